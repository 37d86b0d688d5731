PUB multiply_high_unsigned(a, b)
  return a ** b + (a ~> 31) & b + (b ~> 31) & a

' Halving the dividend makes it positive, and leaves the quotient at most 1 short.
PUB divide_unsigned(a, b)
  if b > 0
    result := (a >> 1 / b) << 1
  if (a - result * b) ^ negx => b ^ negx
    result++

PUB remainder_unsigned(a, b)
  return a - divide_unsigned(a, b) * b
