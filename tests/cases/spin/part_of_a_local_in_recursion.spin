' An index into a local is added to its address, wherever on the stack that lies.
VAR
  long total

PUB main
  descend(5, $0102_0300)

PRI descend(depth, seed) | cell
  if depth == 0
    return
  cell := seed + depth
  descend(depth - 1, seed)
  cell.word[cell & 1] := 0
  total += cell
