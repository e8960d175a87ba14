# The index-3 pendulum; the reference integrates the angle form.
name: pendulum-dae
time: {final: 2}
states:
  x: {initial: 0.6}
  y: {initial: -0.8}
  vx: {initial: 0}
  vy: {initial: 0}
controls:
  tension: {min: 0, guess: 10}
dynamics: {x: vx, y: vy, vx: -tension*x, vy: -tension*y - 9.81}
constraints:
  rod: x^2 + y^2 == 1
minimize: integral(x^2) + x(tf)
