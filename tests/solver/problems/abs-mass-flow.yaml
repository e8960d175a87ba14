# A cold-gas tug burns, coasts and brakes; abs in the dynamics.
name: abs-mass-flow
constants: {c: 200}
time: {final: 600}
states:
  x: {initial: 0, final: 2500, unit: m}
  v: {initial: 0, final: 0, unit: m/s}
  m: {initial: 500, min: 100, unit: kg}
controls:
  F: {min: -20, max: 20, unit: N}
dynamics: {x: v, v: F/m, m: -abs(F)/c}
maximize: m(tf)
