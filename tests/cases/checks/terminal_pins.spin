CON
  _clkmode = xtal1 + pll16x
  _xinfreq = 5_000_000
OBJ
  radio : "Parallax Serial Terminal"
PUB main
  open(4)
PRI open(pin)
  radio.StartRxTx(pin, pin + 1, 0, 9600)
