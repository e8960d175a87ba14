# Closed form: the cycloid to (10, 5), the direction written as a unit vector.
name: brachistochrone-unit-vector
time: {final: {min: 0.5, max: 10}}
states:
  x: {initial: 0, final: 10}
  y: {initial: 10, final: 5}
  v: {initial: 0}
controls: {ex: , ey: }
dynamics: {x: v*ex, y: v*ey, v: -9.80665*ey}
constraints:
  - ex^2 + ey^2 == 1
minimize: tf
