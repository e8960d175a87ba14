# Closed form: fuel = T - sqrt(T^2 - 4); the coast lasts 0.009.
name: short-coast
time: {final: 2.00002}
states:
  x: {initial: 0, final: 1}
  v: {initial: 0, final: 0}
controls:
  u: {min: -1, max: 1}
dynamics:
  x: v
  v: u
minimize: integral(abs(u))
