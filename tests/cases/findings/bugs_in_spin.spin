VAR
  long stack[32], done, quotient, remainder

PUB main | zero
  cognew(worker, @stack)
  hits++
  repeat until done
  quotient := 7 / zero
  remainder := 7 // zero
  sum(zero)
  framed

PRI worker
  hits := hits + 2
  done~~

PRI sum(n) | total
  if n
    total := 0
  if total > 3
    outa[0]~~

PRI framed | low, high
  longfill(@low, 1, 1)
  outa[low] := high

DAT
hits long 0
