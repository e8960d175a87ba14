# The house stores heat while the tariff is low. The numbers are ours.
name: heater-week
description: Keep a house warm for a week at least cost, with a heater that must stay on or off for half an hour.
constants:
  days: 7
  power: 6       # kW
  capacity: 3    # kWh per degree
  leak: 0.15     # kW per degree
  rest: 0.5      # hours between two switches
time: {final: 24*days, unit: h}
tables:
  tariff: {x: [0, 6, 9, 17, 21], values: [0.12, 0.30, 0.22, 0.38, 0.16], interpolation: previous}
states:
  inside: {initial: 20, min: 19, max: 23, final: {min: 20}, unit: °C}
controls:
  heater: {values: [0, power], dwell: rest, unit: kW}
definitions:
  outside: 5 + 4*sin(2*pi*(t - 9)/24)
  price: tariff(mod(t, 24))
dynamics:
  inside: (heater - leak*(inside - outside))/capacity
minimize: integral(price*heater)
