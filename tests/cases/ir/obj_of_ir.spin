OBJ
  counter : "counter"

VAR
  long seen

PUB Main
  counter.half(0)
  seen := counter#FIRST
