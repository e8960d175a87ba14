# Closed form: both misses are equal, (3 - e)^2 + (2.5 - e)^2 = 4.
name: minimax-miss
time: {final: 2}
states:
  x: {initial: 0}
  y: {initial: 0}
controls: {u: , w: }
dynamics: {x: u, y: w}
constraints:
  energy: integral(u^2 + w^2) <= 2
minimize: max(abs(x(tf) - 3), abs(y(tf) + 2.5))
