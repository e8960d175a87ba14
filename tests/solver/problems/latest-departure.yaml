# Closed form: leave 2 sqrt(d/a) before the deadline.
name: latest-departure
time: {initial: {min: -30, max: -6}, final: -5}
states:
  x: {initial: 0, final: 9}
  v: {initial: 0, final: 0}
controls:
  u: {min: -1, max: 1}
dynamics:
  x: v
  v: u
maximize: t0
