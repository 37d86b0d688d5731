' Division by zero, the random operator, fields of registers, and constants that differ from the chip's arithmetic.
#define WIDE
#ifdef WIDE
#define COUNT 14
#else
#error this branch is not compiled
#endif
CON
  HIGH = -7 ** 3
  ROUNDED = round(-2.7)
VAR long r[COUNT], stack[20]
PUB main | x
  x := 5
  r[0] := x / 0
  r[1] := x // 0
  r[2] := ?x
  r[3] := x?
  outb := 15
  r[4] := ++outb[3..0]
  outb[0..3] := %0011
  r[5] := outb
  r[6] := HIGH
  r[7] := -7 ** 3
  r[8] := ROUNDED
  r[9] := -2
  case x
    1: x := string("one")
    other: r[10] := strsize(string("another"))
  coginit(5, report(12, 13), @stack)
  repeat until r[13]
PRI report(a, b)
  r[11] := cogid
  r[12] := a
  r[13] := b
