# Closed form: tf = d/V + V/A + A/J, the jerk limit written as a rate.
name: lift-rate
time: {final: {min: 1, max: 100}}
states:
  x: {initial: 0, final: 30}
  v: {initial: 0, final: 0, max: 2.5}
controls:
  u: {min: -1, max: 1, initial: 0, final: 0, rate: {min: -0.8, max: 0.8}}
dynamics:
  x: v
  v: u
minimize: tf
