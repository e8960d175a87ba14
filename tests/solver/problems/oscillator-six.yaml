# After Pontryagin et al.: every interior arc lasts pi.
name: oscillator-six
time: {final: {min: 1, max: 60}}
states:
  x: {initial: 12, final: 0}
  v: {initial: 3, final: 0}
controls:
  u: {min: -1, max: 1}
dynamics: {x: v, v: -x + u}
minimize: tf
