# Closed form: traction limit, power limit (entered without a jump), braking.
name: power-limited-car
constants: {m: 1500, power: 90e3}
time: {final: {guess: 20}}
states:
  x: {initial: 0, final: 400}
  v: {initial: 0, final: 0}
controls:
  F: {min: -12000, max: 6000, unit: N}
dynamics: {x: v, v: F/m}
constraints:
  engine: F*v <= power
minimize: tf
