' Spin alone keeps up with 9600 baud. Each byte is answered with the next one.
CON
  _clkmode = xtal1 + pll16x
  _xinfreq = 5_000_000
  BIT = 80_000_000 / 9600
PUB main
  outa[30] := 1
  dira[30] := 1
  repeat 3
    send(receive + 1)
PRI receive : data | due
  waitpeq(0, |< 31, 0)
  due := cnt + constant(BIT / 3)
  repeat 8
    waitcnt(due += BIT)
    data := ina[31] << 7 | data >> 1
  waitcnt(due + BIT)
PRI send(data) | due
  data := (data | $100) << 2
  due := cnt
  repeat 10
    waitcnt(due += BIT)
    outa[30] := (data >>= 1)
  waitcnt(due + BIT)
