# The push falls in a straight line from 0.6 to 0 at t = 2. There the crate stops and sticks, at a cost of 0.24.
name: dry-friction
description: A sliding crate is nudged, with the least effort, so that friction stops it on its mark.
constants:
  friction: 1
time:
  final: 3
states:
  x: {initial: 0, final: 1.6}
  v: {initial: 1.4, final: 0}
controls:
  push:
dynamics:
  x: v
  v: push - friction*sign(v)
minimize: integral(push^2)
