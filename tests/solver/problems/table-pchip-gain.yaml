# Closed form: u is constant, J = (integral of dx/gain)^2/T.
name: table-pchip-gain
tables:
  gain: {x: [0, 1, 2, 3, 5, 8], values: [1, 1, 2.5, 2.6, 0.8, 0.7], interpolation: pchip}
time: {final: 4}
states:
  x: {initial: 0, final: 7.5}
controls:
  u:
dynamics:
  x: gain(x) * u
minimize: integral(u^2)
