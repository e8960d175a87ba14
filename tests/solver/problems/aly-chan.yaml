# After Aly and Chan (1973): wholly singular, u = -sin(t), cost 0.
name: aly-chan
time: {final: pi/2}
states:
  x1: {initial: 0}
  x2: {initial: 1}
controls:
  u: {min: -1, max: 1}
dynamics: {x1: x2, x2: u}
minimize: 0.5*integral(x2^2 - x1^2)
