name: tank
constants: {inflow: 1}
parameters:
  leak: {min: 0, guess: 1}
tables:
  valve: {file: valve.csv, x: t, values: opening, interpolation: linear}
data:
  gauge: {file: gauge.csv, time: t}
time: {final: 2}
states:
  level: {initial: 0, unit: m}
definitions:
  outflow: leak * level
dynamics: {level: inflow * valve(t) - outflow}
minimize: gauge.sum((level - gauge.level)^2)
