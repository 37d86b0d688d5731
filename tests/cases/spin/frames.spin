' A frame lies in Spin's order and on a long's boundary, at every depth of a recursion.
VAR long r[7]
PUB main
  r[0] := rounded_down(3, $1234_5678)
  r[1] := past_an_array(3)
  r[2] := sum_of(1, 20, 300)
  r[3] := lookdown(5 + r[4] : negx + r[4]..posx) - negx
  r[4] := strsize(marked) + strsize(string("abc"))
  r[5] := inside_an_array
  r[6] := counter_that_strays
PRI inside_an_array | i, j, grid[6]
  repeat i from 0 to 1
    repeat j from 2 to 0
      grid[i * 3 + j] := i + j
  repeat i from 1 to 6
    result := result * 10 + grid[i - 1]
PRI counter_that_strays | i, pair[2], third
  repeat i from 0 to 1
    i += 2
    pair[i] := 8
  return third
PRI rounded_down(depth, value)
  result := word[@value + depth]
  if depth
    result += rounded_down(depth - 1, value)
PRI past_an_array(last) | i, pair[2], third, fourth
  repeat i from 0 to last
    pair[i] := i + 1
  return third * 10 + fourth
PRI sum_of(a, b, c) | i
  repeat i from 1 to 3
    result += result[i]
PRI marked
  result := string("abc")
  byte[result][1] := 0
