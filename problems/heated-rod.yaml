# The heat equation with radiation, by finite differences. The far end is insulated. The numbers are ours.
name: heated-rod
description: Warm a rod of n cells evenly from one end, without overheating it.
constants:
  n: 8           # --set n=100 refines the rod
  dx: 1/(n + 1)
time: {final: 0.5}
states:
  T: {size: n, initial: 0, max: 1.2}
controls:
  u: {min: 0, max: 3}   # the temperature at the near end
dynamics:
  T: (concat(u, T[:-1]) - 2*T + concat(T[1:], T[-1]))/dx^2 - 0.1*T^3
minimize: integral(sum((T - 1)^2)/n + 0.01*u^2)
