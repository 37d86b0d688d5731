' Methods in other cogs, on stacks as small as bytecode allows, from one instance and from several.
OBJ worker[2] : "worker_object"
VAR long small[12], stacks[48], sums[4], last[2], number
PUB main | i
  cognew(add_up(0, 10), @small)
  repeat i from 1 to 2
    cognew(add_up(i, i * 100), @stacks[(i - 1) * 24])
  repeat until sums[0] and sums[1] and sums[2]
  repeat i from 0 to 1
    worker[i].start(i + 5)
  repeat i from 0 to 1
    last[i] := worker[i].finish
  ' A number that names no cog takes a free one.
  number := last[0]
  coginit(number, add_up(3, 4), @stacks)
  repeat until sums[3]
PRI add_up(slot, limit) | total
  total := 0
  repeat while limit
    total += limit--
  sums[slot] := total
