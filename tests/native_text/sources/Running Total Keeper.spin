VAR
  long total

PUB Count(amount)
  total += amount
  total <#= 100_000
  return total
