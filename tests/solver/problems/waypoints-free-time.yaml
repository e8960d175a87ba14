# Closed form: a clamped cubic spline, minimised over tf.
name: waypoints-free-time
time: {final: {min: 3, max: 20}}
states:
  x: {initial: 0, final: 5}
  v: {initial: 0, final: 0}
controls: {u: }
dynamics: {x: v, v: u}
constraints:
  - x(1) == 2
  - x(2.5) == 1
minimize: 3*tf + integral(u^2)
