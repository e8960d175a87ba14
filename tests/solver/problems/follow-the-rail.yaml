# Closed form: constant speed along a parabola, J = length^2/T.
name: follow-the-rail
time: {final: 3}
states:
  x: {initial: -1, final: 2}
  y: {initial: 1}
controls: {u: , w: }
dynamics: {x: u, y: w}
constraints:
  rail: y == x^2
minimize: integral(u^2 + w^2)
