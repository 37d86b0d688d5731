' The level of an MCP3208's channel, scaled to 16 bits.
PUB analog_read(channel) | request
  claim_converter
  outa[SELECT_PIN] := 1
  outa[CLOCK_PIN] := 0
  dira |= constant(|<SELECT_PIN | |<CLOCK_PIN | |<REQUEST_PIN)
  outa[SELECT_PIN] := 0
  ' A start bit, single-ended mode and the channel; two more clocks pass before the answer.
  request := (%11000 | channel & 7) << 27
  repeat 19
    outa[REQUEST_PIN] := request <-= 1
    request &= !1
    outa[CLOCK_PIN] := 1
    result := result << 1 | ina[ANSWER_PIN]
    outa[CLOCK_PIN] := 0
  outa[SELECT_PIN] := 1
  ' The pins are released for the next cog that reads.
  dira &= constant(!(|<SELECT_PIN | |<CLOCK_PIN | |<REQUEST_PIN))
  converter_wanted.byte[cogid] := 0
  return (result & $FFF) << 4

' Waits until no other cog wants the converter. It takes none of the program's locks.
PRI claim_converter
  repeat
    converter_wanted.byte[cogid] := 1
    if converter_wanted[0] + converter_wanted[1] == |<(cogid << 3)
      return
    converter_wanted.byte[cogid] := 0
    repeat cogid * 16

DAT
converter_wanted        long    0, 0            ' a byte for each cog
