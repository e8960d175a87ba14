# After the five-link walker of OptimTraj. The links are the stance shin and thigh, the torso, and the swing thigh and
# shin; q holds their angles from the vertical. The equations of motion and of the impact are derived here, by diff.
name: five-link-biped
description: A walker without ankle torque takes a periodic step of 0.5 m in 0.7 s, on the least squared torque.
constants:
  g: 9.81
  mass: [3.2, 6.8, 20, 6.8, 3.2]
  inertia: [0.93, 1.08, 2.22, 1.08, 0.93]
  leg: 0.4       # the length of a shin or a thigh
  shin: 0.128    # from the knee to the centre of mass
  thigh: 0.163   # from the hip to the centre of mass
  torso: 0.425
  reach:         # row i: how far along each link the way to the centre of link i leads
    - [leg - shin, 0, 0, 0, 0]
    - [leg, leg - thigh, 0, 0, 0]
    - [leg, leg, torso, 0, 0]
    - [leg, leg, 0, -thigh, 0]
    - [leg, leg, 0, -leg, -shin]
  to_foot: [leg, leg, 0, -leg, -leg]
  first: [-0.3, 0.7, 0, -0.5, -0.6]
functions:
  # The momentum about each of the angles q, if the links move at the rates w from the angles s. Link i then has the
  # row i of `other` as its way.
  momentum(q, s, w, other): (transpose(reach) @ diag(mass) @ other*cos(q[:, None] - s)) @ w
  kinetic(q, w): dot(w, momentum(q, q, w, reach) + inertia*w)/2
  potential(q): g*(mass @ reach) @ cos(q)
  impulse(q, w): momentum(q, q, w, reach) + inertia*w
time: {final: 0.7}
states:
  q: {size: 5, min: -pi/2, max: pi/2, guess: [first, "first[::-1]"]}
  w: {size: 5, min: -10, max: 10, guess: "(first[::-1] - first)/0.7"}
controls:
  u: {size: 4, min: -100, max: 100, guess: 0}   # at the knees and hips
definitions:
  foot: "[-to_foot @ sin(q), to_foot @ cos(q)]"
  foot_climb: diff(foot[1], q) @ w
dynamics:
  q: w
equations:
  lagrange: >
    impulse(q, der(w)) + diff(impulse(q, w), q) @ w
    == diff(kinetic(q, w) - potential(q), q) + concat(0, u) - concat(u, 0)
constraints:
  swap: q(t0) == q(tf)[::-1]
  impact: impulse(q(t0), w(t0)) == momentum(q(t0), q(tf), w(tf), reach[::-1]) + inertia*w(tf)[::-1]
  stance_knee: q[0] <= q[1]
  swing_knee: q[4] <= q[3]
  step: foot(tf) == [0.5, 0]
  lift: foot_climb(t0) >= 0
  land: foot_climb(tf) <= 0
minimize: integral(dot(u, u))
