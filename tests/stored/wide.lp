Minimize
 obj: - 13421772.71 n + [ 0.2 n^2 ] / 2
Subject To
Bounds
 0 <= n <= 100000000
General
 n
End
