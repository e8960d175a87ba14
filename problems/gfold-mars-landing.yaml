# After Acikmese and Ploen (2007), in three dimensions and with the non-convex thrust limits as they are.
# The first axis points up, and the guess hovers.
name: gfold-mars-landing
description: A Mars lander with a floor and a ceiling on its thrust lands in 81 s on the least fuel, above a glide slope.
constants:
  gravity: [-3.7114, 0, 0]
  cant: 27*deg
  full: 6*3100*cos(cant)
  exhaust: 225*9.807*cos(cant)
  wet: 1905
time: {final: 81, unit: s}
states:
  r: {size: 3, initial: [1500, 0, 2000], final: 0, unit: m}
  v: {size: 3, initial: [-75, 0, 100], final: 0, unit: m/s}
  m: {initial: wet, min: 1505, unit: kg}
controls:
  thrust: {size: 3, guess: -wet*gravity, unit: N}
definitions:
  force: {value: norm(thrust), unit: N}
dynamics:
  r: v
  v: thrust/m + gravity
  m: -force/exhaust
constraints:
  throttle: 0.3*full <= force <= 0.8*full
  glide_slope: r[0] >= tan(4*deg)*norm(r[1:])
minimize: wet - m(tf)
