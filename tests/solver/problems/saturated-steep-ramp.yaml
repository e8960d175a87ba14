# Closed form: u is a clipped line whose ramp lasts 2 sqrt(3(T^2/4 - 1)) = 0.049.
name: saturated-steep-ramp
time: {final: 2.0002}
states:
  x: {initial: 0, final: 1}
  v: {initial: 0, final: 0}
controls:
  u: {min: -1, max: 1}
dynamics:
  x: v
  v: u
minimize: integral(u^2)
