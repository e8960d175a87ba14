# After Jacobson, Gershwin and Lele (1970): u = -1, then the singular arc u = x1.
name: jacobson-gershwin-lele
time: {final: 5}
states:
  x1: {initial: 0}
  x2: {initial: 1}
controls:
  u: {min: -1, max: 1}
dynamics: {x1: x2, x2: u}
minimize: integral(x1^2 + x2^2)
