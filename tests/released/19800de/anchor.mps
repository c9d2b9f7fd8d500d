* The largest H of a bdam instance. Maximise: a solver that passes over OBJSENSE, as CBC does, must be told so.
* pi_N is the distance to node N, x_N makes it a ward, y_N destroys edge N. Positions count from 0.
NAME          anchor
OBJSENSE
 MAX
ROWS
 N  OBJ
 L  arc_0
 L  arc_1
 L  arc_2
 L  arc_3
 L  arc_4
 L  arc_5
 L  arc_6
 L  arc_7
 L  arc_8
 L  arc_11
 L  arc_12
 L  arc_13
 L  arc_14
 L  arc_15
 L  arc_16
 L  arc_17
 L  arc_18
 L  arc_19
 L  wards
 L  edges
COLUMNS
    pi_0      arc_0     -1.000000000000e+00
    pi_0      arc_2     -1.000000000000e+00
    pi_0      arc_5     -1.000000000000e+00
    pi_0      arc_11     1.000000000000e+00
    pi_0      arc_13     1.000000000000e+00
    pi_0      arc_16     1.000000000000e+00
    pi_1      arc_0      1.000000000000e+00
    pi_1      arc_1     -1.000000000000e+00
    pi_1      arc_4     -1.000000000000e+00
    pi_1      arc_7      1.000000000000e+00
    pi_1      arc_11    -1.000000000000e+00
    pi_1      arc_12     1.000000000000e+00
    pi_1      arc_15     1.000000000000e+00
    pi_1      arc_18    -1.000000000000e+00
    pi_2      arc_2      1.000000000000e+00
    pi_2      arc_3     -1.000000000000e+00
    pi_2      arc_4      1.000000000000e+00
    pi_2      arc_13    -1.000000000000e+00
    pi_2      arc_14     1.000000000000e+00
    pi_2      arc_15    -1.000000000000e+00
    pi_3      arc_5      1.000000000000e+00
    pi_3      arc_6     -1.000000000000e+00
    pi_3      arc_8      1.000000000000e+00
    pi_3      arc_16    -1.000000000000e+00
    pi_3      arc_17     1.000000000000e+00
    pi_3      arc_19    -1.000000000000e+00
    pi_4      arc_1      1.000000000000e+00
    pi_4      arc_3      1.000000000000e+00
    pi_4      arc_6      1.000000000000e+00
    pi_4      arc_12    -1.000000000000e+00
    pi_4      arc_14    -1.000000000000e+00
    pi_4      arc_17    -1.000000000000e+00
    pi_4      OBJ        1.000000000000e+00
    pi_5      arc_7     -1.000000000000e+00
    pi_5      arc_8     -1.000000000000e+00
    pi_5      arc_18     1.000000000000e+00
    pi_5      arc_19     1.000000000000e+00
    MARK      'MARKER'                 'INTORG'
    x_1       arc_0     -1.500000000000e+00
    x_1       arc_7     -1.500000000000e+00
    x_1       arc_12    -2.250000000000e+00
    x_1       arc_15    -7.500000000000e-01
    x_1       wards      1.000000000000e+00
    MARK      'MARKER'                 'INTEND'
    MARK      'MARKER'                 'INTORG'
    x_3       arc_5     -3.000000000000e+00
    x_3       arc_8     -1.125000000000e+00
    x_3       arc_17    -3.187500000000e+00
    x_3       wards      1.000000000000e+00
    MARK      'MARKER'                 'INTEND'
    MARK      'MARKER'                 'INTORG'
    x_6       wards      1.000000000000e+00
    MARK      'MARKER'                 'INTEND'
    MARK      'MARKER'                 'INTORG'
    y_0       arc_0     -3.000000000000e+00
    y_0       arc_11    -3.000000000000e+00
    y_0       edges      1.000000000000e+00
    MARK      'MARKER'                 'INTEND'
    MARK      'MARKER'                 'INTORG'
    y_1       arc_1     -4.500000000000e+00
    y_1       arc_12    -4.500000000000e+00
    y_1       edges      2.000000000000e+00
    MARK      'MARKER'                 'INTEND'
    MARK      'MARKER'                 'INTORG'
    y_10      edges      1.000000000000e+00
    MARK      'MARKER'                 'INTEND'
    MARK      'MARKER'                 'INTORG'
    y_2       arc_2     -4.500000000000e+00
    y_2       arc_13    -4.500000000000e+00
    y_2       edges      1.000000000000e+00
    MARK      'MARKER'                 'INTEND'
    MARK      'MARKER'                 'INTORG'
    y_3       arc_3     -5.250000000000e+00
    y_3       arc_14    -5.250000000000e+00
    y_3       edges      1.000000000000e+00
    MARK      'MARKER'                 'INTEND'
    MARK      'MARKER'                 'INTORG'
    y_4       arc_4     -1.500000000000e+00
    y_4       arc_15    -1.500000000000e+00
    y_4       edges      1.000000000000e+00
    MARK      'MARKER'                 'INTEND'
    MARK      'MARKER'                 'INTORG'
    y_5       arc_5     -6.000000000000e+00
    y_5       arc_16    -6.000000000000e+00
    y_5       edges      1.000000000000e+00
    MARK      'MARKER'                 'INTEND'
    MARK      'MARKER'                 'INTORG'
    y_6       arc_6     -6.375000000000e+00
    y_6       arc_17    -6.375000000000e+00
    y_6       edges      1.000000000000e+00
    MARK      'MARKER'                 'INTEND'
    MARK      'MARKER'                 'INTORG'
    y_7       arc_7     -3.000000000000e+00
    y_7       arc_18    -3.000000000000e+00
    y_7       edges      1.000000000000e+00
    MARK      'MARKER'                 'INTEND'
    MARK      'MARKER'                 'INTORG'
    y_8       arc_8     -2.250000000000e+00
    y_8       arc_19    -2.250000000000e+00
    y_8       edges      1.000000000000e+00
    MARK      'MARKER'                 'INTEND'
    MARK      'MARKER'                 'INTORG'
    y_9       edges      1.000000000000e+00
    MARK      'MARKER'                 'INTEND'
RHS
    RHS       arc_0      2.000000000000e+00
    RHS       arc_1      3.000000000000e+00
    RHS       arc_2      3.000000000000e+00
    RHS       arc_3      3.500000000000e+00
    RHS       arc_4      1.000000000000e+00
    RHS       arc_5      4.000000000000e+00
    RHS       arc_6      4.250000000000e+00
    RHS       arc_7      2.000000000000e+00
    RHS       arc_8      1.500000000000e+00
    RHS       arc_11     2.000000000000e+00
    RHS       arc_12     3.000000000000e+00
    RHS       arc_13     3.000000000000e+00
    RHS       arc_14     3.500000000000e+00
    RHS       arc_15     1.000000000000e+00
    RHS       arc_16     4.000000000000e+00
    RHS       arc_17     4.250000000000e+00
    RHS       arc_18     2.000000000000e+00
    RHS       arc_19     1.500000000000e+00
    RHS       wards      1.000000000000e+00
    RHS       edges      2.000000000000e+00
BOUNDS
 FX BND       pi_0       0.000000000000e+00
 BV BND       x_1     
 BV BND       x_3     
 BV BND       x_6     
 BV BND       y_0     
 BV BND       y_1     
 BV BND       y_10    
 BV BND       y_2     
 BV BND       y_3     
 BV BND       y_4     
 BV BND       y_5     
 BV BND       y_6     
 BV BND       y_7     
 BV BND       y_8     
 BV BND       y_9     
ENDATA
