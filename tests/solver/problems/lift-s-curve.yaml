# Closed form: the seven-segment profile, tf = d/V + V/A + A/J.
name: lift-s-curve
time: {final: {min: 1, max: 100}}
states:
  h: {initial: 0, final: 30}
  v: {initial: 0, final: 0, min: -2.5, max: 2.5}
  a: {initial: 0, final: 0, min: -1, max: 1}
controls:
  jerk: {min: -0.8, max: 0.8}
dynamics: {h: v, v: a, a: jerk}
minimize: tf
