CON
  _clkmode = xtal1 + pll16x
  _xinfreq = 5_000_000
  PAUSE = 2_000_000

OBJ
  lamp : "Flashing Lamp Driver"
  near : "Running Total Keeper"
  far  : "Running Total Keeper"

PUB main
  lamp.Start(16)
  repeat
    near.Count(lamp.Send(string("bye", 34, 13)))
    far.Count(lamp.Send(@greeting))
    rounds += near.Count(1) + far.Count(2)
    outa ^= $4000_0000
    frqa := rounds + delay++
    waitcnt(cnt + PAUSE)

DAT
greeting      byte      "Hello, ", "world", 0   ' sent every round
rounds        word      0
delay         long      0                       ' the driver has one too
