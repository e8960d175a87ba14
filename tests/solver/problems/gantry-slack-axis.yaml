# Closed form: the x axis decides, tf = 2 sqrt(d/a); ay is not unique.
name: gantry-slack-axis
time: {final: {min: 0.1, max: 30}}
states:
  x: {initial: 0, final: 6}
  y: {initial: 0, final: 1}
  vx: {initial: 0, final: 0}
  vy: {initial: 0, final: 0}
controls:
  ax: {min: -0.8, max: 0.8}
  ay: {min: -0.5, max: 0.5}
dynamics: {x: vx, y: vy, vx: ax, vy: ay}
minimize: tf
