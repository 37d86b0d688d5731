VAR long stack[24], answer
PUB start(side)
  cognew(square(side), @stack)
PUB finish
  repeat until result := answer
PRI square(side)
  answer := side * side
