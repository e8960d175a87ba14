# Closed form: J = eps tanh(T/eps) with eps = 0.001.
name: cheap-control
time: {final: 2}
states:
  x: {initial: 1}
controls:
  u:
dynamics:
  x: u
minimize: integral(x^2 + 1e-6*u^2)
