# Closed form: weak drive until t = 2, then bang-bang; u itself does not jump at t = 2.
name: where-free-time
time: {final: {min: 0.5, max: 20}}
states:
  x: {initial: 0, final: 10}
  v: {initial: 0, final: 0}
controls:
  u: {min: -1, max: 1}
dynamics:
  x: v
  v: where(t < 2, 0.5, 2) * u
minimize: tf
