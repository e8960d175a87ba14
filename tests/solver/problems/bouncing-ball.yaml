# Closed form: the slowest throw that reaches the cup at the fourth impact, vx = 6/tf.
name: bouncing-ball
constants: {g: 9.81, e: 0.8}
time: {initial: 0}
states:
  x: {initial: 0, final: 6}
  y: {initial: 2, min: 0}
  vx:
  vy: {initial: 0}
dynamics: {x: vx, y: vy, vx: 0, vy: -g}
phases:
  drop: {time: {final: free, duration: {min: 0.1, max: 3}}, states: {y: {final: 0}}}
  hop1: {time: {final: free, duration: {min: 0.1, max: 3}}, states: {y: {final: 0}}, jumps: {vy: -e*vy}}
  hop2: {time: {final: free, duration: {min: 0.1, max: 3}}, states: {y: {final: 0}}, jumps: {vy: -e*vy}}
  hop3: {time: {final: free, duration: {min: 0.1, max: 3}}, states: {y: {final: 0}}, jumps: {vy: -e*vy}}
minimize: vx(t0)
