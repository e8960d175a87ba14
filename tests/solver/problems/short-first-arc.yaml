# Closed form: tf = v0 + 2 sqrt(x0 + v0^2/2); the first arc lasts 0.001.
name: short-first-arc
time: {final: free}
states:
  x: {initial: 2, final: 0}
  v: {initial: -1.998, final: 0}
controls:
  u: {min: -1, max: 1}
dynamics:
  x: v
  v: u
minimize: tf
