# Closed form: each axis accelerates, then brakes to rest.
name: nearly-coinciding-switches
time: {final: 3}
states:
  x: {initial: 0}
  y: {initial: 0}
  vx: {initial: 0, final: 0}
  vy: {initial: 0.004, final: 0}
controls:
  ax: {min: -1, max: 1}
  ay: {min: -2, max: 2}
dynamics: {x: vx, y: vy, vx: ax, vy: ay}
maximize: x(tf) + 0.5*y(tf)
