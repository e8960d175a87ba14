# Closed form: the duration D solves 9/D^2 = 1 + D.
name: free-start
time: {initial: free, final: 5}
states:
  x: {initial: 0, final: 3}
controls:
  u:
dynamics:
  x: u
minimize: integral(u^2 + 6 - t)
