# Closed form: the cubic smoothing spline.
name: fit-smoother
data:
  gps: {file: fit-smoother.csv, time: seconds}
time: {final: 10}
states: {x: , v: }
controls: {a: }
dynamics: {x: v, v: a}
minimize: gps.sum((x - gps.pos)^2) + 0.05*integral(a^2)
