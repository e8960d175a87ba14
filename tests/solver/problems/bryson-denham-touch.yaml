# After Bryson and Ho: for 1/6 < wall < 1/4 two cubics touch the wall at t = 1/2.
name: bryson-denham-touch
time: {final: 1}
states:
  x: {initial: 0, final: 0, max: 0.2}
  v: {initial: 1, final: -1}
controls:
  u:
dynamics: {x: v, v: u}
minimize: 0.5*integral(u^2)
