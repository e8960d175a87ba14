# After COPS 3.0 (1.01283): full thrust, singular arc, coast.
name: goddard-normalised
constants: {c: 0.5, Dc: 310, hc: 500}
time: {final: {min: 0.01, max: 1}}
states:
  h: {initial: 1, min: 1}
  v: {initial: 0, min: 0}
  m: {initial: 1, final: 0.6, min: 0.6, max: 1}
controls:
  T: {min: 0, max: 3.5}
dynamics:
  h: v
  v: (T - Dc*v^2*exp(-hc*(h - 1)))/m - 1/h^2
  m: -T/c
maximize: h(tf)
