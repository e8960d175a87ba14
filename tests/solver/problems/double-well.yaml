# Closed form by Weierstrass-Erdmann: 4u(u^2 - 1) = 1 - t, and u jumps from 1 to -1.
name: double-well
time: {final: 2}
states:
  x: {initial: 0, final: 0, guess: [0, 1, 0]}
controls:
  u: {guess: [1, -1]}
dynamics:
  x: u
minimize: integral((u^2 - 1)^2 - x)
