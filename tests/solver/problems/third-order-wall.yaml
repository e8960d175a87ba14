# After Jacobson, Lele and Speyer (1971): a quintic spline with two touch points.
name: third-order-wall
time: {final: 1}
states:
  x: {initial: 0, final: 0, max: 0.2}
  v: {initial: 1, final: -1}
  a: {initial: 2, final: 2}
controls:
  u:
dynamics: {x: v, v: a, a: u}
minimize: 0.5*integral(u^2)
