# A regulator with a 0.1 ms actuator lag; Riccati equation.
name: stiff-actuator
time: {final: 8}
states:
  x: {initial: 1}
  v: {initial: 0}
  force: {initial: 2}
controls: {u: }
dynamics: {x: v, v: -x - 0.2*v + force, force: (u - force)/1e-4}
minimize: integral(x^2 + 0.1*v^2 + 0.1*u^2)
