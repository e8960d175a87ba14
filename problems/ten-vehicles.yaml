# Two streams of robots cross a hall at right angles. The numbers are ours.
name: ten-vehicles
description: Five robots drive east and five north, from rest to rest. All 45 pairs stay 2 m apart.
constants:
  n: 10          # up to 10: --set n=6 takes the first three of each stream
  separation: 2
  start: [[0, 3], [4, 0], [-2, 7.5], [8.5, -1], [1, 11.5], [12, 1], [-1, 16], [16.5, -2], [0, 20.5], [20, 0]]
  goal: [[24, 4.5], [3.5, 25], [25, 8], [8, 23], [23, 12.5], [13, 24], [26, 15.5], [16, 25], [24, 19.5], [21, 24]]
time: {initial: 0, final: 10}
states:
  p: {size: [n, 2], initial: "start[:n]", final: "goal[:n]"}
  v: {size: [n, 2], initial: 0, final: 0}
controls:
  a: {size: [n, 2]}
dynamics:
  p: v
  v: a
constraints:
  apart: norm(p[i] - p[j])^2 >= separation^2 for i in range(n) for j in range(i)
minimize: integral(sum(a^2))
