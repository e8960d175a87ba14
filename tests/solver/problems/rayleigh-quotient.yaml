# Closed form: x = sin(pi t/2), J = pi^2/4.
name: rayleigh-quotient
time: {final: 1}
states:
  x: {initial: 0, final: 1}
controls:
  u:
dynamics:
  x: u
minimize: integral(u^2) / integral(x^2)
