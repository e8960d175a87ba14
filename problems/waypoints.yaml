# The path of least squared acceleration through given points is the cubic spline through them, here with zero slope
# at both ends. Its acceleration is linear between the times 0, 1, 2, 3, where ax is 2.4, 1.2, -1.2, -2.4 and ay is
# 8, -4, -4, 8. So the least cost is 7.2 + 48 = 55.2.
name: waypoints
description: A camera moves from rest to rest as gently as it can, and passes two marks at set times.
time: {final: 3}
states:
  x: {initial: 0, final: 4, unit: m}
  y: {initial: 0, final: 0, unit: m}
  vx: {initial: 0, final: 0, unit: m/s}
  vy: {initial: 0, final: 0, unit: m/s}
controls:
  ax: {unit: m/s^2}
  ay: {unit: m/s^2}
dynamics:
  x: vx
  y: vy
  vx: ax
  vy: ay
constraints:
  - x(1) == 1
  - y(1) == 2
  - x(2) == 3
  - y(2) == 2
minimize: integral(ax^2 + ay^2)
