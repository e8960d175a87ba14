# Closed form by Snell's law: the quickest ray through twenty layers.
name: twenty-layers
constants: {c: 1}
time: {initial: 0}
states:
  x: {initial: 0, final: 15}
  z: {initial: 0}
controls:
  angle: {min: -1.5, max: 1.5}
dynamics: {x: c*sin(angle), z: c*cos(angle)}
phases:
  layer1: {constants: {c: 1.0}, time: {final: free}, states: {z: {final: 1}}}
  layer2: {constants: {c: 1.352}, time: {final: free}, states: {z: {final: 2}}}
  layer3: {constants: {c: 1.553}, time: {final: free}, states: {z: {final: 3}}}
  layer4: {constants: {c: 1.522}, time: {final: free}, states: {z: {final: 4}}}
  layer5: {constants: {c: 1.287}, time: {final: free}, states: {z: {final: 5}}}
  layer6: {constants: {c: 0.975}, time: {final: free}, states: {z: {final: 6}}}
  layer7: {constants: {c: 0.744}, time: {final: free}, states: {z: {final: 7}}}
  layer8: {constants: {c: 0.719}, time: {final: free}, states: {z: {final: 8}}}
  layer9: {constants: {c: 0.924}, time: {final: free}, states: {z: {final: 9}}}
  layer10: {constants: {c: 1.278}, time: {final: free}, states: {z: {final: 10}}}
  layer11: {constants: {c: 1.628}, time: {final: free}, states: {z: {final: 11}}}
  layer12: {constants: {c: 1.824}, time: {final: free}, states: {z: {final: 12}}}
  layer13: {constants: {c: 1.787}, time: {final: free}, states: {z: {final: 13}}}
  layer14: {constants: {c: 1.55}, time: {final: free}, states: {z: {final: 14}}}
  layer15: {constants: {c: 1.237}, time: {final: free}, states: {z: {final: 15}}}
  layer16: {constants: {c: 1.01}, time: {final: free}, states: {z: {final: 16}}}
  layer17: {constants: {c: 0.99}, time: {final: free}, states: {z: {final: 17}}}
  layer18: {constants: {c: 1.201}, time: {final: free}, states: {z: {final: 18}}}
  layer19: {constants: {c: 1.557}, time: {final: free}, states: {z: {final: 19}}}
  layer20: {constants: {c: 1.905}, time: {final: free}, states: {z: {final: 20}}}
minimize: tf
