# After Dido: a circular arc of length 2.5 on a chord of 2.
name: dido
time: {final: 2}
states:
  x: {initial: 0, final: 0}
controls:
  u:
dynamics:
  x: u
constraints:
  rope: integral(sqrt(1 + u^2)) == 2.5
maximize: integral(x)
