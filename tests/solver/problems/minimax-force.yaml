# Closed form: the least peak is 4 d/T^2.
name: minimax-force
parameters:
  peak:
time: {final: 3}
states:
  x: {initial: 0, final: 7}
  v: {initial: 0, final: 0}
controls:
  u:
dynamics:
  x: v
  v: u
constraints:
  - abs(u) <= peak
minimize: peak
