# A rigid rocket with one gimballed engine, in units of its own. The first axis points up, and along the rocket.
# The quaternion q, scalar part first, turns the body's axes into those of the ground. The numbers are ours.
name: six-dof-landing
description: A rocket with a gimballed engine lands upright, with its attitude as a quaternion, on the least squared thrust.
constants:
  gravity: [-1, 0, 0]
  J: [[0.02, 0, 0], [0, 0.1, 0], [0, 0, 0.12]]
  nozzle: [-0.25, 0, 0]
  exhaust: 30
  gimbal: 10*deg
functions:
  rotated(q, a): a + 2*cross(q[1:], cross(q[1:], a) + q[0]*a)
  turning(q, w): concat(-dot(q[1:], w), q[0]*w + cross(q[1:], w))/2
time: {final: 6}
states:
  r: {size: 3, initial: [5, 3, 1], final: 0}
  v: {size: 3, initial: [-1, -0.5, 0.4], final: [-0.1, 0, 0]}
  # The dynamics keep the length of q, and the engine cannot roll the rocket, so neither is asked for at the end.
  q: {size: 4, initial: [1, 0, 0, 0], final: [free, free, 0, 0]}
  w: {size: 3, initial: 0, final: [free, 0, 0]}
  m: {initial: 2, min: 1}
controls:
  thrust: {size: 3, guess: [2, 0, 0]}   # in the body's axes
dynamics:
  r: v
  v: rotated(q, thrust)/m + gravity
  q: turning(q, w)
  w: solve(J, cross(nozzle, thrust) - cross(w, J @ w))
  m: -norm(thrust)/exhaust
constraints:
  engine: 1 <= norm(thrust) <= 2.5
  gimbal: cos(gimbal)*norm(thrust) <= thrust[0]
minimize: integral(dot(thrust, thrust))
