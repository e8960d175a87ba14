# Closed form: u is inversely proportional to the price.
name: tariff-steps
time: {final: 24}
states:
  x: {initial: 0, final: 60}
controls:
  u: {min: 0}
dynamics:
  x: u
definitions:
  price: where(t < 6.5, 0.1, where(t < 17, 0.25, where(t < 20.25, 0.4, 0.15)))
minimize: integral(price * u^2)
