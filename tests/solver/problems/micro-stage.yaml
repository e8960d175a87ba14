# Closed form: tf = d/V + V/a for a 40 micrometre move, in SI units.
name: micro-stage
time: {final: free}
states:
  x: {initial: 0, final: 40e-6}
  v: {initial: 0, final: 0, max: 2e-3}
controls:
  u: {min: -1e-3, max: 1e-3}
dynamics:
  x: v
  v: u/2e-3
minimize: tf
