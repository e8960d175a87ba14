# Closed form: tf = 2 sqrt(d/8); the zero guess is stationary.
name: cubic-actuator-min-time
time: {final: {min: 0.1, max: 20}}
states:
  x: {initial: 0, final: 6}
  v: {initial: 0, final: 0}
controls:
  u: {min: -2, max: 2}
dynamics:
  x: v
  v: u^3
minimize: tf
