' A pull-up holds while its pin is an input, whatever `outa` says.
OBJ
  pins : "Pins"
VAR
  long levels[4]
PUB main
  pins.PullUp(4, true)
  levels[0] := ina[4]
  dira[4]~~
  levels[1] := ina[4]
  dira[4]~
  levels[2] := ina[4]
  outa[4]~~
  pins.PullUp(4, false)
  levels[3] := ina[4]
