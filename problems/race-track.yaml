# A point mass on a given line. The independent variable t is the distance along it, so the lap time is an integral.
# The curvature sums to one full turn, in two like halves: a tight bend and a gentle slalom. The numbers are ours.
name: race-track
description: Drive the fastest flying lap of a circuit, within the grip of the tyres and the power of the engine.
constants:
  lap: 1500      # m
  grip: 12       # m/s²
  power: 250     # W/kg
  drag: 8e-4     # 1/m
time: {final: lap, unit: m}
states:
  speed: {min: 5, unit: m/s}
controls:
  push: {unit: m/s²}
definitions:
  angle: 2*pi*t/lap
  curvature: 2*pi/lap * (1 - 1.5*cos(2*angle) + 0.8*cos(4*angle))
dynamics:
  speed: push/speed - drag*speed
constraints:
  tyres: push^2 + (curvature*speed^2)^2 <= grip^2
  engine: push*speed <= power
  flying: speed(tf) == speed(t0)
minimize: integral(1/speed)
