# Closed form: burn, coast, burn along a straight line; the direction is free in the coast.
name: throttle-and-direction
time: {final: 10}
states:
  x: {initial: 0, final: 4}
  y: {initial: 0, final: 3}
  vx: {initial: 0, final: 0}
  vy: {initial: 0, final: 0}
controls:
  throttle: {min: 0, max: 1}
  ex: {min: -1, max: 1, guess: [1, -1]}
  ey: {min: -1, max: 1, guess: 0.5}
dynamics: {x: vx, y: vy, vx: 0.5*throttle*ex, vy: 0.5*throttle*ey}
constraints:
  unit: ex^2 + ey^2 == 1
minimize: integral(throttle)
