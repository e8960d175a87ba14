# After Dubins (1957): left turn, straight (singular), right turn.
name: dubins-car
time: {final: {min: 1, max: 60}}
states:
  x: {initial: 0, final: 40}
  y: {initial: 0, final: 25}
  psi: {initial: 0, final: 0}
controls:
  turn: {min: -0.4, max: 0.4}
dynamics: {x: 2*cos(psi), y: 2*sin(psi), psi: turn}
minimize: tf
