Minimize
 obj: -112 x(0) -132 x(1) -144 x(2) -148 x(3) -144 x(4) -148 x(5) -144 x(6) -132 x(7) -112 x(8)
  +0 helper_1 +0 helper_2 +0 helper_3 +0 helper_4 +0 helper_5 +0 helper_6 +0 helper_7 +0 helper_8
  +0 helper_9 +0 helper_10 +0 helper_11 +0 helper_12 +0 helper_13 +0 helper_14 +0 helper_15
  +0 helper_16 +0 helper_17 +0 helper_18 +0 helper_19 +0 helper_20 +0 helper_21 +0 helper_22
  +0 helper_23 +0 helper_24 +0 helper_25 +204 objective_constant + [ +192 x(0) * x(1)
  +176 x(0) * x(2) +160 x(0) * x(3) +144 x(0) * x(4) +160 x(0) * x(5) +144 x(0) * x(6)
  +128 x(0) * x(7) +112 x(0) * x(8) -128 x(0) * helper_1 -128 x(0) * helper_2 -64 x(0) * helper_4
  -64 x(0) * helper_5 -64 x(0) * helper_6 -64 x(0) * helper_15 +192 x(1) * x(2) +208 x(1) * x(3)
  +192 x(1) * x(4) +208 x(1) * x(5) +192 x(1) * x(6) +176 x(1) * x(7) +128 x(1) * x(8)
  -192 x(1) * helper_1 -128 x(1) * helper_2 -128 x(1) * helper_4 -64 x(1) * helper_5
  -64 x(1) * helper_6 -128 x(1) * helper_13 -64 x(1) * helper_16 -64 x(1) * helper_18
  +224 x(2) * x(3) +208 x(2) * x(4) +224 x(2) * x(5) +240 x(2) * x(6) +192 x(2) * x(7)
  +144 x(2) * x(8) -128 x(2) * helper_1 -64 x(2) * helper_3 -128 x(2) * helper_4 -128 x(2) * helper_7
  -128 x(2) * helper_8 -128 x(2) * helper_9 -64 x(2) * helper_10 -64 x(2) * helper_11
  -128 x(2) * helper_12 -64 x(2) * helper_14 -128 x(2) * helper_17 -128 x(2) * helper_19
  +256 x(3) * x(4) +240 x(3) * x(5) +224 x(3) * x(6) +208 x(3) * x(7) +160 x(3) * x(8)
  -192 x(3) * helper_2 -128 x(3) * helper_3 -128 x(3) * helper_4 -128 x(3) * helper_5
  -64 x(3) * helper_6 -128 x(3) * helper_7 -64 x(3) * helper_9 -192 x(3) * helper_15 +256 x(4) * x(5)
  +208 x(4) * x(6) +192 x(4) * x(7) +144 x(4) * x(8) -192 x(4) * helper_2 -128 x(4) * helper_3
  -128 x(4) * helper_4 -128 x(4) * helper_5 -64 x(4) * helper_6 -64 x(4) * helper_7
  -128 x(4) * helper_15 +224 x(5) * x(6) +208 x(5) * x(7) +160 x(5) * x(8) -128 x(5) * helper_1
  -128 x(5) * helper_3 -128 x(5) * helper_4 -128 x(5) * helper_7 -128 x(5) * helper_8
  -64 x(5) * helper_9 -64 x(5) * helper_10 -64 x(5) * helper_11 -192 x(5) * helper_12
  -192 x(5) * helper_14 +192 x(6) * x(7) +176 x(6) * x(8) -192 x(6) * helper_1 -128 x(6) * helper_2
  -128 x(6) * helper_3 -128 x(6) * helper_5 -128 x(6) * helper_6 -64 x(6) * helper_10
  -128 x(6) * helper_13 -128 x(6) * helper_16 +192 x(7) * x(8) -192 x(7) * helper_1
  -128 x(7) * helper_2 -128 x(7) * helper_3 -128 x(7) * helper_5 -128 x(7) * helper_6
  -64 x(7) * helper_8 -64 x(7) * helper_10 -128 x(7) * helper_13 -128 x(7) * helper_16
  -64 x(7) * helper_18 -64 x(8) * helper_1 -64 x(8) * helper_3 -64 x(8) * helper_4
  -64 x(8) * helper_7 -64 x(8) * helper_8 -128 x(8) * helper_9 -64 x(8) * helper_11
  -64 x(8) * helper_12 -128 x(8) * helper_14 -64 x(8) * helper_17 -64 x(8) * helper_19
  +128 helper_1 * helper_2 +128 helper_1 * helper_3 +128 helper_1 * helper_4 +128 helper_1 * helper_7
  +128 helper_1 * helper_11 +128 helper_1 * helper_15 +128 helper_1 * helper_20
  +128 helper_1 * helper_23 +128 helper_2 * helper_7 +128 helper_2 * helper_8
  +128 helper_2 * helper_11 +128 helper_2 * helper_12 +128 helper_2 * helper_14
  +128 helper_2 * helper_21 +128 helper_3 * helper_4 +128 helper_3 * helper_13
  +128 helper_3 * helper_15 +128 helper_3 * helper_22 +128 helper_3 * helper_23
  +128 helper_4 * helper_5 +128 helper_4 * helper_13 +128 helper_4 * helper_20
  +128 helper_4 * helper_22 +128 helper_5 * helper_8 +128 helper_5 * helper_12
  +128 helper_5 * helper_14 +128 helper_5 * helper_21 +128 helper_6 * helper_9
  +128 helper_6 * helper_17 +128 helper_6 * helper_19 +128 helper_6 * helper_25
  +128 helper_7 * helper_16 +128 helper_9 * helper_18 +128 helper_10 * helper_24 ] / 2
Subject To
 c1: -1 x(3) +1 helper_1 <= 0
 c2: -1 x(4) +1 helper_1 <= 0
 c3: -1 x(3) -1 x(4) +1 helper_1 >= -1
 c4: -1 x(2) +1 helper_2 <= 0
 c5: -1 x(5) +1 helper_2 <= 0
 c6: -1 x(2) -1 x(5) +1 helper_2 >= -1
 c7: -1 x(0) +1 helper_3 <= 0
 c8: -1 x(1) +1 helper_3 <= 0
 c9: -1 x(0) -1 x(1) +1 helper_3 >= -1
 c10: -1 x(6) +1 helper_4 <= 0
 c11: -1 x(7) +1 helper_4 <= 0
 c12: -1 x(6) -1 x(7) +1 helper_4 >= -1
 c13: -1 x(5) +1 helper_5 <= 0
 c14: -1 x(8) +1 helper_5 <= 0
 c15: -1 x(5) -1 x(8) +1 helper_5 >= -1
 c16: -1 x(2) +1 helper_6 <= 0
 c17: -1 x(8) +1 helper_6 <= 0
 c18: -1 x(2) -1 x(8) +1 helper_6 >= -1
 c19: -1 x(1) +1 helper_7 <= 0
 c20: -1 x(6) +1 helper_7 <= 0
 c21: -1 x(1) -1 x(6) +1 helper_7 >= -1
 c22: -1 x(0) +1 helper_8 <= 0
 c23: -1 x(3) +1 helper_8 <= 0
 c24: -1 x(0) -1 x(3) +1 helper_8 >= -1
 c25: -1 x(1) +1 helper_9 <= 0
 c26: -1 x(7) +1 helper_9 <= 0
 c27: -1 x(1) -1 x(7) +1 helper_9 >= -1
 c28: -1 x(0) +1 helper_10 <= 0
 c29: -1 x(4) +1 helper_10 <= 0
 c30: -1 x(0) -1 x(4) +1 helper_10 >= -1
 c31: -1 x(0) +1 helper_11 <= 0
 c32: -1 x(7) +1 helper_11 <= 0
 c33: -1 x(0) -1 x(7) +1 helper_11 >= -1
 c34: -1 x(1) +1 helper_12 <= 0
 c35: -1 x(4) +1 helper_12 <= 0
 c36: -1 x(1) -1 x(4) +1 helper_12 >= -1
 c37: -1 x(2) +1 helper_13 <= 0
 c38: -1 x(3) +1 helper_13 <= 0
 c39: -1 x(2) -1 x(3) +1 helper_13 >= -1
 c40: -1 x(4) +1 helper_14 <= 0
 c41: -1 x(7) +1 helper_14 <= 0
 c42: -1 x(4) -1 x(7) +1 helper_14 >= -1
 c43: -1 x(5) +1 helper_15 <= 0
 c44: -1 x(6) +1 helper_15 <= 0
 c45: -1 x(5) -1 x(6) +1 helper_15 >= -1
 c46: -1 x(3) +1 helper_16 <= 0
 c47: -1 x(8) +1 helper_16 <= 0
 c48: -1 x(3) -1 x(8) +1 helper_16 >= -1
 c49: -1 x(0) +1 helper_17 <= 0
 c50: -1 x(6) +1 helper_17 <= 0
 c51: -1 x(0) -1 x(6) +1 helper_17 >= -1
 c52: -1 x(3) +1 helper_18 <= 0
 c53: -1 x(5) +1 helper_18 <= 0
 c54: -1 x(3) -1 x(5) +1 helper_18 >= -1
 c55: -1 x(4) +1 helper_19 <= 0
 c56: -1 x(6) +1 helper_19 <= 0
 c57: -1 x(4) -1 x(6) +1 helper_19 >= -1
 c58: -1 x(1) +1 helper_20 <= 0
 c59: -1 x(2) +1 helper_20 <= 0
 c60: -1 x(1) -1 x(2) +1 helper_20 >= -1
 c61: -1 x(3) +1 helper_21 <= 0
 c62: -1 x(6) +1 helper_21 <= 0
 c63: -1 x(3) -1 x(6) +1 helper_21 >= -1
 c64: -1 x(4) +1 helper_22 <= 0
 c65: -1 x(5) +1 helper_22 <= 0
 c66: -1 x(4) -1 x(5) +1 helper_22 >= -1
 c67: -1 x(7) +1 helper_23 <= 0
 c68: -1 x(8) +1 helper_23 <= 0
 c69: -1 x(7) -1 x(8) +1 helper_23 >= -1
 c70: -1 x(2) +1 helper_24 <= 0
 c71: -1 x(6) +1 helper_24 <= 0
 c72: -1 x(2) -1 x(6) +1 helper_24 >= -1
 c73: -1 x(3) +1 helper_25 <= 0
 c74: -1 x(7) +1 helper_25 <= 0
 c75: -1 x(3) -1 x(7) +1 helper_25 >= -1
 objective_constant: +1 objective_constant = 1
Binary
 x(0) x(1) x(2) x(3) x(4) x(5) x(6) x(7) x(8) helper_1 helper_2 helper_3 helper_4 helper_5 helper_6
  helper_7 helper_8 helper_9 helper_10 helper_11 helper_12 helper_13 helper_14 helper_15 helper_16
  helper_17 helper_18 helper_19 helper_20 helper_21 helper_22 helper_23 helper_24 helper_25
  objective_constant
End
