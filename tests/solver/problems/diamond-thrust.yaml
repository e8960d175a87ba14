# Closed form: tf = 2 sqrt(abs(dx) + abs(dy)); the controls are not unique.
name: diamond-thrust
time: {final: {guess: 5}}
states:
  x: {initial: 0, final: 3}
  y: {initial: 0, final: -2}
  vx: {initial: 0, final: 0}
  vy: {initial: 0, final: 0}
controls: {ax: , ay: }
dynamics: {x: vx, y: vy, vx: ax, vy: ay}
constraints:
  - abs(ax) + abs(ay) <= 1
minimize: tf
