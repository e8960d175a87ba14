# After Ramsey: c = c0 exp((r - rho) t).
name: log-consumption
time: {final: 30}
states:
  x: {initial: 100, final: 0}
controls:
  u:
dynamics:
  x: 0.05*x - u
maximize: integral(exp(-0.08*t) * log(u))
