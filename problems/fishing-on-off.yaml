# After Sager's Lotka-Volterra fishing problem.
name: fishing-on-off
description: A fleet that is either out or in port calms the cycle of a prey and a predator species.
constants:
  most: 12   # switches; try --set most=4
time: {final: 12}
states:
  prey: {initial: 0.5}
  predator: {initial: 0.7}
controls:
  fishing: {values: [0, 1], switches: most}
dynamics:
  prey: prey - prey*predator - 0.4*prey*fishing
  predator: -predator + prey*predator - 0.2*predator*fishing
minimize: integral((prey - 1)^2 + (predator - 1)^2)
