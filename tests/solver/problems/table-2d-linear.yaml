# Full throttle on a bilinear engine map, then full braking.
name: table-2d-linear
tables:
  pull: {x: [0, 20, 45, 80], y: [0, 500, 1500, 4000], values: [[6, 5.6, 5, 4], [5, 4.8, 4.1, 3.2], [3, 2.9, 2.6, 2], [1, 1, 0.8, 0.5]], interpolation: linear}
time: {final: {min: 10, max: 200}}
states:
  s: {initial: 0, final: 2000}
  v: {initial: 0, final: 0, min: 0}
controls:
  throttle: {min: 0, max: 1}
  brake: {min: 0, max: 4}
dynamics:
  s: v
  v: throttle*pull(v, s) - brake - 0.0004*v^2
minimize: tf
