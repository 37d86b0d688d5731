10 REM Reads some numbers, and prints them in order.
20 DIM A(7)
30 PRINT "Your name? "; : INPUT N$
40 PRINT "How many numbers? "; : INPUT C
50 I = 0
60 IF I = C THEN 100
70 INPUT X
80 GOSUB 200
90 I = I + 1 : GOTO 60
100 IF N$ = "" THEN N$ = "stranger"
110 PRINT "Here they are, "; N$; ":";
120 I = 0
130 IF I < C THEN PRINT " "; A(I); : I = I + 1 : GOTO 130
140 PRINT
150 END
200 REM Puts X among the first I numbers.
210 J = I
220 IF J = 0 THEN 240
230 IF A(J - 1) > X THEN A(J) = A(J - 1) : J = J - 1 : GOTO 220
240 A(J) = X
250 RETURN
