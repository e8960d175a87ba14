# The hardest layout that we know for ten vehicles: all meet at the centre. The numbers are ours.
name: ten-on-a-ring
description: Ten robots on an uneven ring swap places with those opposite. All 45 pairs stay 1.5 m apart.
constants:
  separation: 1.5
time: {initial: 0, final: 10}
states:  # the guesses pass the centre as on a roundabout, which decides who goes round whom
  x1: {initial: 10, final: -11.5, guess: [10, 0.1, -11.5]}
  y1: {initial: 0, final: 0.4, guess: [0, 3, 0.4]}
  vx1: {initial: 0, final: 0}
  vy1: {initial: 0, final: 0}
  x2: {initial: 9.2, final: -7.8, guess: [9.2, -1.8, -7.8]}
  y2: {initial: 6, final: -6.3, guess: [6, 2.4, -6.3]}
  vx2: {initial: 0, final: 0}
  vy2: {initial: 0, final: 0}
  x3: {initial: 2.6, final: -2.9, guess: [2.6, -2.9, -2.9]}
  y3: {initial: 9.1, final: -8.5, guess: [9.1, 0.9, -8.5]}
  vx3: {initial: 0, final: 0}
  vy3: {initial: 0, final: 0}
  x4: {initial: -2.9, final: 3, guess: [-2.9, -2.9, 3]}
  y4: {initial: 10.1, final: -10.6, guess: [10.1, -0.8, -10.6]}
  vx4: {initial: 0, final: 0}
  vy4: {initial: 0, final: 0}
  x5: {initial: -7.5, final: 8.8, guess: [-7.5, -1.6, 8.8]}
  y5: {initial: 4.9, final: -5.7, guess: [4.9, -2.5, -5.7]}
  vx5: {initial: 0, final: 0}
  vy5: {initial: 0, final: 0}
  x6: {initial: -11.5, final: 10, guess: [-11.5, -0.1, 10]}
  y6: {initial: 0.4, final: 0, guess: [0.4, -3, 0]}
  vx6: {initial: 0, final: 0}
  vy6: {initial: 0, final: 0}
  x7: {initial: -7.8, final: 9.2, guess: [-7.8, 1.8, 9.2]}
  y7: {initial: -6.3, final: 6, guess: [-6.3, -2.4, 6]}
  vx7: {initial: 0, final: 0}
  vy7: {initial: 0, final: 0}
  x8: {initial: -2.9, final: 2.6, guess: [-2.9, 2.9, 2.6]}
  y8: {initial: -8.5, final: 9.1, guess: [-8.5, -0.9, 9.1]}
  vx8: {initial: 0, final: 0}
  vy8: {initial: 0, final: 0}
  x9: {initial: 3, final: -2.9, guess: [3, 2.9, -2.9]}
  y9: {initial: -10.6, final: 10.1, guess: [-10.6, 0.8, 10.1]}
  vx9: {initial: 0, final: 0}
  vy9: {initial: 0, final: 0}
  x10: {initial: 8.8, final: -7.5, guess: [8.8, 1.6, -7.5]}
  y10: {initial: -5.7, final: 4.9, guess: [-5.7, 2.5, 4.9]}
  vx10: {initial: 0, final: 0}
  vy10: {initial: 0, final: 0}
controls:
  ax1:
  ay1:
  ax2:
  ay2:
  ax3:
  ay3:
  ax4:
  ay4:
  ax5:
  ay5:
  ax6:
  ay6:
  ax7:
  ay7:
  ax8:
  ay8:
  ax9:
  ay9:
  ax10:
  ay10:
dynamics:
  x1: vx1
  y1: vy1
  vx1: ax1
  vy1: ay1
  x2: vx2
  y2: vy2
  vx2: ax2
  vy2: ay2
  x3: vx3
  y3: vy3
  vx3: ax3
  vy3: ay3
  x4: vx4
  y4: vy4
  vx4: ax4
  vy4: ay4
  x5: vx5
  y5: vy5
  vx5: ax5
  vy5: ay5
  x6: vx6
  y6: vy6
  vx6: ax6
  vy6: ay6
  x7: vx7
  y7: vy7
  vx7: ax7
  vy7: ay7
  x8: vx8
  y8: vy8
  vx8: ax8
  vy8: ay8
  x9: vx9
  y9: vy9
  vx9: ax9
  vy9: ay9
  x10: vx10
  y10: vy10
  vx10: ax10
  vy10: ay10
constraints:
  apart_1_2: (x1 - x2)^2 + (y1 - y2)^2 >= separation^2
  apart_1_3: (x1 - x3)^2 + (y1 - y3)^2 >= separation^2
  apart_1_4: (x1 - x4)^2 + (y1 - y4)^2 >= separation^2
  apart_1_5: (x1 - x5)^2 + (y1 - y5)^2 >= separation^2
  apart_1_6: (x1 - x6)^2 + (y1 - y6)^2 >= separation^2
  apart_1_7: (x1 - x7)^2 + (y1 - y7)^2 >= separation^2
  apart_1_8: (x1 - x8)^2 + (y1 - y8)^2 >= separation^2
  apart_1_9: (x1 - x9)^2 + (y1 - y9)^2 >= separation^2
  apart_1_10: (x1 - x10)^2 + (y1 - y10)^2 >= separation^2
  apart_2_3: (x2 - x3)^2 + (y2 - y3)^2 >= separation^2
  apart_2_4: (x2 - x4)^2 + (y2 - y4)^2 >= separation^2
  apart_2_5: (x2 - x5)^2 + (y2 - y5)^2 >= separation^2
  apart_2_6: (x2 - x6)^2 + (y2 - y6)^2 >= separation^2
  apart_2_7: (x2 - x7)^2 + (y2 - y7)^2 >= separation^2
  apart_2_8: (x2 - x8)^2 + (y2 - y8)^2 >= separation^2
  apart_2_9: (x2 - x9)^2 + (y2 - y9)^2 >= separation^2
  apart_2_10: (x2 - x10)^2 + (y2 - y10)^2 >= separation^2
  apart_3_4: (x3 - x4)^2 + (y3 - y4)^2 >= separation^2
  apart_3_5: (x3 - x5)^2 + (y3 - y5)^2 >= separation^2
  apart_3_6: (x3 - x6)^2 + (y3 - y6)^2 >= separation^2
  apart_3_7: (x3 - x7)^2 + (y3 - y7)^2 >= separation^2
  apart_3_8: (x3 - x8)^2 + (y3 - y8)^2 >= separation^2
  apart_3_9: (x3 - x9)^2 + (y3 - y9)^2 >= separation^2
  apart_3_10: (x3 - x10)^2 + (y3 - y10)^2 >= separation^2
  apart_4_5: (x4 - x5)^2 + (y4 - y5)^2 >= separation^2
  apart_4_6: (x4 - x6)^2 + (y4 - y6)^2 >= separation^2
  apart_4_7: (x4 - x7)^2 + (y4 - y7)^2 >= separation^2
  apart_4_8: (x4 - x8)^2 + (y4 - y8)^2 >= separation^2
  apart_4_9: (x4 - x9)^2 + (y4 - y9)^2 >= separation^2
  apart_4_10: (x4 - x10)^2 + (y4 - y10)^2 >= separation^2
  apart_5_6: (x5 - x6)^2 + (y5 - y6)^2 >= separation^2
  apart_5_7: (x5 - x7)^2 + (y5 - y7)^2 >= separation^2
  apart_5_8: (x5 - x8)^2 + (y5 - y8)^2 >= separation^2
  apart_5_9: (x5 - x9)^2 + (y5 - y9)^2 >= separation^2
  apart_5_10: (x5 - x10)^2 + (y5 - y10)^2 >= separation^2
  apart_6_7: (x6 - x7)^2 + (y6 - y7)^2 >= separation^2
  apart_6_8: (x6 - x8)^2 + (y6 - y8)^2 >= separation^2
  apart_6_9: (x6 - x9)^2 + (y6 - y9)^2 >= separation^2
  apart_6_10: (x6 - x10)^2 + (y6 - y10)^2 >= separation^2
  apart_7_8: (x7 - x8)^2 + (y7 - y8)^2 >= separation^2
  apart_7_9: (x7 - x9)^2 + (y7 - y9)^2 >= separation^2
  apart_7_10: (x7 - x10)^2 + (y7 - y10)^2 >= separation^2
  apart_8_9: (x8 - x9)^2 + (y8 - y9)^2 >= separation^2
  apart_8_10: (x8 - x10)^2 + (y8 - y10)^2 >= separation^2
  apart_9_10: (x9 - x10)^2 + (y9 - y10)^2 >= separation^2
minimize: >
  integral(ax1^2 + ay1^2 + ax2^2 + ay2^2 + ax3^2 + ay3^2 + ax4^2 + ay4^2 + ax5^2 + ay5^2
  + ax6^2 + ay6^2 + ax7^2 + ay7^2 + ax8^2 + ay8^2 + ax9^2 + ay9^2 + ax10^2 + ay10^2)
