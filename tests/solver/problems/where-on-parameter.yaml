# When to turn a heater off; closed-form states and a scalar minimisation.
name: where-on-parameter
parameters:
  t_off: {min: 0.1, max: 2.9}
time: {final: 3}
states:
  x: {initial: 0}
dynamics:
  x: where(t < t_off, 1, 0) - x
minimize: integral((x - 0.4)^2)
