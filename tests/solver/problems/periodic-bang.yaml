# Closed form: u = sign(sin t + cos t), J = 2 sqrt(2).
name: periodic-bang
time: {final: 2*pi}
states:
  x:
controls:
  u: {min: -1, max: 1}
dynamics:
  x: u - x
constraints:
  - x(tf) == x(t0)
maximize: integral(x * sin(t))
