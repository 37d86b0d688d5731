' Stacks with just the room that bytecode needs, each with a mark after it.
CON MARK = $5555
VAR long first[33], second[33], third[47], sums[3], marks[3]
PUB main | i
  first[32] := second[32] := third[46] := MARK
  repeat i from 0 to 1
    cognew(job(i), @first[i * 33])
  cognew(recurse, @third)
  repeat until sums[0] and sums[1] and sums[2]
  marks[0] := first[32]
  marks[1] := second[32]
  marks[2] := third[46]
PRI job(n)
  sums[n] := this(n) + that(n)
PRI this(n) | buffer[20]
  longfill(@buffer, n + 1, 20)
  return buffer[n]
PRI that(n) | buffer[20]
  longfill(@buffer, n + 2, 20)
  return buffer[n]
PRI recurse
  sums[2] := fibonacci(10)
PRI fibonacci(n)
  if n < 2
    return n
  return fibonacci(n - 1) + fibonacci(n - 2)
