# Closed form: a straight line with quadratic drag, full thrust then full braking.
name: drag-from-rest
time: {final: {min: 1, max: 60}}
states:
  x: {initial: 0, final: 40}
  y: {initial: 0, final: 30}
  vx: {initial: 0, final: 0}
  vy: {initial: 0, final: 0}
controls: {ax: , ay: }
definitions:
  speed: sqrt(vx^2 + vy^2)
dynamics: {x: vx, y: vy, vx: ax - 0.02*speed*vx, vy: ay - 0.02*speed*vy}
constraints:
  thrust: ax^2 + ay^2 <= 9
minimize: tf
