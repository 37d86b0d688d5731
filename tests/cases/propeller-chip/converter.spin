' The MCP3208: two single channels, and a pair in both directions.
CON
  #24, SELECT, CLOCK, DATA_IN, DATA_OUT
VAR long r[4]
PUB main
  outa[SELECT] := 1
  dira[DATA_IN..SELECT]~~
  r[0] := convert(%1_010)
  r[1] := convert(%1_011)
  r[2] := convert(%0_010)
  r[3] := convert(%0_011)
PRI convert(request) | place
  outa[SELECT] := 0
  repeat place from 4 to 0
    outa[DATA_IN] := (request | $10) >> place
    pulse
  repeat 13
    pulse
    result := result << 1 | ina[DATA_OUT]
  outa[SELECT] := 1
PRI pulse
  outa[CLOCK] := 1
  outa[CLOCK] := 0
