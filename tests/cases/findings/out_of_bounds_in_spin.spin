VAR
  long a, b, table[4], seen
  byte text[4], more[4]

PUB main | four
  four := 4 + ina[0]
  long[@a][1] := 7
  table[four] := 1
  seen := primes[four + 1]
  longfill(@table, 0, four + 1)
  bytemove(@text, string("abcd"), 4)
  seen := strsize(@text)
  frame(four)
  poke(@squares, four - 1)

PRI frame(at) | buffer[4], last
  buffer[at] := 1

PRI poke(address, at)
  word[address][at] := 1

DAT
primes  byte 2, 3, 5
        byte 7, 11
squares word 0, 1, 4
ending  long 0
