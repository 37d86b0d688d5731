' What looks like a bug at first sight, and is none.
VAR
  long a, b, c, total
  word address
  byte digits[3]

PUB main | zero, i
  start(1, 2, 3)
  address := @digits[1]
  byte[address][1] := 4
  total := a + b + c + digits[2] + low[1] + byte[@font][3] + strsize(@@names[1]) + receive
  repeat while i < 3 and digits[i] => 0
    i++
  if zero <> 0 and total // zero + total / zero
    total := 0

PRI start(x, y, z) | p, q
  longmove(@a, @x, 3)
  longmove(@p, @a, 2)
  if q <> 2
    a := 0

PRI receive | bits
  repeat 8
    bits := bits << 1 | 1
  return bits & $FF

DAT
low     long 10
high    long 20
font
letter  byte 1, 2
spare   byte 3, 4
names   word @one, @three
one     byte "one", 0
three   byte "three", 0
