name: hop
description: A cart is pushed, drops its load, and brakes to a stop.
constants: {push: 2, load: 1}
parameters:
  overshoot: {min: 0, max: 1}
states:
  x: {initial: 0, unit: m}
  v: {initial: 0, final: 0, unit: m/s}
  m: {initial: 2, unit: kg}
controls:
  force: {min: -push, max: push, unit: N}
definitions:
  energy: m * v^2 / 2
dynamics: {x: v, v: force / m, m: 0}
constraints:
  speed: v^2 <= 9
  arrival: x(tf) == 3 + overshoot
phases:
  loaded:
    time: {initial: 0, final: 1}
  empty:
    time: {final: {min: 1.5, max: 10, guess: 3}}
    jumps: {m: m - load}
minimize: tf
