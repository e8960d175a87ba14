# Closed form: a damped cart, tf = d + 2 log(1 + sqrt(1 - exp(-d))).
name: bounds-as-constraints
time: {final: {guess: 5}}
states:
  x: {initial: 0, final: 3}
  v: {initial: 0, final: 0}
controls:
  u:
dynamics:
  x: v
  v: u - v
constraints:
  - u <= 1
  - 2*u + 2 >= 0
minimize: tf
