# Closed form: the reference can be followed exactly, J = 0.
name: zero-cost-tracking
time: {final: 6}
states:
  x: {initial: 0}
  v: {initial: 1}
  odometer: {initial: 0}
controls:
  u:
dynamics: {x: v, v: u, odometer: v^2}
minimize: integral((x - sin(t))^2 + (u + sin(t))^2)
