Minimize
 obj: +0 x +0 y
Subject To
 c1: +0.0845638177256069 x +0.915436182274393 y = 1
Binary
 x y
End
