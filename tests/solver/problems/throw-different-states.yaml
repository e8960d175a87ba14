# Closed form: a rail launch at full push, then a ballistic flight from 1.5 m up.
name: throw-different-states
constants: {g: 9.81}
parameters:
  elevation: {min: 0, max: pi/2}
phases:
  rail:
    time: {initial: 0, final: {guess: 0.5}}
    states:
      s: {initial: 0, final: 2}
      w: {initial: 0, min: 0}
    controls:
      push: {min: 0, max: 15}
    dynamics: {s: w, w: push}
  flight:
    time: {final: {guess: 2}, duration: {min: 0.1, max: 10}}
    states:
      x: {initial: 0}
      y: {initial: 1.5, final: 0}
      vx:
      vy:
    dynamics: {x: vx, y: vy, vx: 0, vy: -g}
constraints:
  - vx(flight.t0) == w(rail.tf) * cos(elevation)
  - vy(flight.t0) == w(rail.tf) * sin(elevation)
maximize: x(tf)
