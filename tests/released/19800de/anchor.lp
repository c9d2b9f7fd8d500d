\ The largest H of a bdam instance. Maximise: a solver that passes over OBJSENSE, as CBC does, must be told so.
\ pi_N is the distance to node N, x_N makes it a ward, y_N destroys edge N. Positions count from 0.
\* anchor *\
Maximize
OBJ: pi_4
Subject To
arc_0: - pi_0 + pi_1 - 1.5 x_1 - 3 y_0 <= 2
arc_1: - pi_1 + pi_4 - 4.5 y_1 <= 3
arc_11: pi_0 - pi_1 - 3 y_0 <= 2
arc_12: pi_1 - pi_4 - 2.25 x_1 - 4.5 y_1 <= 3
arc_13: pi_0 - pi_2 - 4.5 y_2 <= 3
arc_14: pi_2 - pi_4 - 5.25 y_3 <= 3.5
arc_15: pi_1 - pi_2 - 0.75 x_1 - 1.5 y_4 <= 1
arc_16: pi_0 - pi_3 - 6 y_5 <= 4
arc_17: pi_3 - pi_4 - 3.1875 x_3 - 6.375 y_6 <= 4.25
arc_18: - pi_1 + pi_5 - 3 y_7 <= 2
arc_19: - pi_3 + pi_5 - 2.25 y_8 <= 1.5
arc_2: - pi_0 + pi_2 - 4.5 y_2 <= 3
arc_3: - pi_2 + pi_4 - 5.25 y_3 <= 3.5
arc_4: - pi_1 + pi_2 - 1.5 y_4 <= 1
arc_5: - pi_0 + pi_3 - 3 x_3 - 6 y_5 <= 4
arc_6: - pi_3 + pi_4 - 6.375 y_6 <= 4.25
arc_7: pi_1 - pi_5 - 1.5 x_1 - 3 y_7 <= 2
arc_8: pi_3 - pi_5 - 1.125 x_3 - 2.25 y_8 <= 1.5
edges: y_0 + 2 y_1 + y_10 + y_2 + y_3 + y_4 + y_5 + y_6 + y_7 + y_8 + y_9 <= 2
wards: x_1 + x_3 + x_6 <= 1
Bounds
 pi_0 = 0
Binaries
x_1
x_3
x_6
y_0
y_1
y_10
y_2
y_3
y_4
y_5
y_6
y_7
y_8
y_9
End
