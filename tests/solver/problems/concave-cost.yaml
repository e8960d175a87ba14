# Closed form: economies of scale make u bang-bang; produce while the price is lowest.
name: concave-cost
time: {final: 3}
states:
  x: {initial: 0, final: 1.3}
controls:
  u: {min: 0, max: 1}
dynamics:
  x: u
minimize: integral((1 + (t - 1.2)^2) * (1.5*u - 0.5*u^2))
