PUB Twice(n)
  return n * 2
