' Spin gets the same objects. The cogs that they take stop after the program's last one.
CON
  _clkmode = xtal1 + pll16x
  _xinfreq = 4_000_000

OBJ
  time    : "Time"
  pwm     : "PWM"
  line    : "Serial"
  wire    : "OneWire"
  storage : "Storage"
  strip   : "Pixels"

VAR
  long present, ended, stack[80]
  byte back[4]

PUB main
  pwm.Start(3, 1000)
  pwm.Set(16384)
  wire.Start(7)
  present := wire.Reset
  storage.Write(5, string("spin"), 3)
  storage.Read(5, @back, 3)
  strip.Show(6, @back, 1)
  line.Start(-1, 4, 9600)
  line.Str(@back)
  cognew(linger(time.Millis), @stack)

PRI linger(since)
  time.DelayMs(100)
  ended := time.Millis - since
