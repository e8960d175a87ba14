# Closed form: tf = d/V + V/(2a) + V/(2b).
name: metro-speed-limit
time: {final: free}
states:
  x: {initial: 0, final: 1200}
  v: {initial: 0, final: 0, max: 22}
controls:
  u: {min: -0.9, max: 1.1}
dynamics:
  x: v
  v: u
minimize: tf
