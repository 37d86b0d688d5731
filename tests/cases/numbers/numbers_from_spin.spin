CON
  _clkmode = xtal1 + pll16x
  _xinfreq = 5_000_000
OBJ
  pst : "Parallax Serial Terminal"
  format : "Format"
  math : "Math"
PUB main
  pst.Start(115_200)
  pst.Str(format.Float(math.Atan2(1.0, 1.0), 5))
  pst.Str(format.Float_(math.Floor(-0.5), 0))
  pst.Str(format.Dec(42, 4))
