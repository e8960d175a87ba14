description: An aircraft as a rigid body, with definitions many levels deep. The numbers are made up; it is only derived.
constants: {m: 1100, g: 9.81, Ix: 1300, Iy: 1800, Iz: 2700, Ixz: 120, S: 16, span: 11, chord: 1.5}
time: {final: 20}
states:
  north: {initial: 0}
  east: {initial: 0, final: 300}
  h: {initial: 1000, final: 1000}
  u: {initial: 50, min: 10}
  v: {initial: 0}
  w: {initial: 2}
  phi: {initial: 0}
  theta: {initial: 0}
  psi: {initial: 0}
  p: {initial: 0}
  q: {initial: 0}
  r: {initial: 0}
controls:
  thrust: {min: 0, max: 3000}
  aileron: {min: -0.3, max: 0.3}
  elevator: {min: -0.3, max: 0.3}
  rudder: {min: -0.3, max: 0.3}
definitions:
  V: sqrt(u^2 + v^2 + w^2)
  alpha: atan2(w, u)
  beta: asin(v / V)
  temperature: 288.15 - 0.0065*h
  rho: 1.225 * (temperature / 288.15)^4.256
  mach: V / sqrt(401.9 * temperature)
  force: 0.5 * rho * V^2 * S
  CL: (0.3 + 1.3*tanh(4*alpha) + 0.4*elevator + 2*q*chord/V) / sqrt(1 - mach^2)
  CD: 0.03 + 0.05*CL^2 + 0.2*beta^2
  CY: -0.3*beta + 0.2*rudder
  X: thrust + force * (CL*sin(alpha) - (CD*cos(beta) + CY*sin(beta))*cos(alpha))
  Y: force * (CY*cos(beta) - CD*sin(beta))
  Z: -force * (CL*cos(alpha) + (CD*cos(beta) + CY*sin(beta))*sin(alpha))
  roll: force * span * (0.2*aileron - 0.1*beta + (0.12*CL*r - 0.25*p)*span/V)
  pitch: force * chord * (0.04 - 0.15*CL - 1.2*elevator - 6*q*chord/V)
  yaw: force * span * (0.07*beta - 0.07*rudder - (0.06*CL*p + 0.05*r)*span/V)
  net_roll: roll + Ixz*p*q - (Iz - Iy)*q*r
  net_yaw: yaw - Ixz*q*r - (Iy - Ix)*p*q
  down: v*sin(phi) + w*cos(phi)
  ahead: u*cos(theta) + down*sin(theta)
  aside: v*cos(phi) - w*sin(phi)
  turn: (q*sin(phi) + r*cos(phi)) / cos(theta)
dynamics:
  north: ahead*cos(psi) - aside*sin(psi)
  east: ahead*sin(psi) + aside*cos(psi)
  h: u*sin(theta) - down*cos(theta)
  u: X/m - g*sin(theta) + r*v - q*w
  v: Y/m + g*cos(theta)*sin(phi) + p*w - r*u
  w: Z/m + g*cos(theta)*cos(phi) + q*u - p*v
  phi: p + turn*sin(theta)
  theta: q*cos(phi) - r*sin(phi)
  psi: turn
  p: (Iz*net_roll + Ixz*net_yaw) / (Ix*Iz - Ixz^2)
  q: (pitch - (Ix - Iz)*p*r - Ixz*(p^2 - r^2)) / Iy
  r: (Ixz*net_roll + Ix*net_yaw) / (Ix*Iz - Ixz^2)
constraints:
  load_factor: -Z / (m*g) <= 3
minimize: integral(thrust*V/1e5 + aileron^2 + elevator^2 + rudder^2)
