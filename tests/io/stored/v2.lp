\ dds: column Constant is the number 1
Minimize
 obj: + 1.0 plain - 2.0 capped + 0.1 boxed + 2.5 Constant + [ + 2.0 plain ^2 - 2.0 plain * capped
   + 0.6666666666666666 capped ^2 ] / 2
Subject To
 most: + 1.0 plain + 1.0 capped + 1.0 boxed <= 6.0
 equal: + 1.0 plain - 1.0 capped = 0.5
Bounds
 -inf <= capped <= 4.0
 -2.0 <= boxed <= 3.0
 Constant = 1.0
End
