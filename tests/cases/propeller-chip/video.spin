' `waitvid` returns once a frame: 101 periods of a PLL at a third of the clock, or nearly.
VAR long r[6]
PUB main
  coginit(0, @entry, @r)
DAT             org
entry           mov     out, par
                mov     vscl, #101
                movi    frqa, #21
                movi    ctra, #%0_00001_110
                movi    vcfg, #%0_01_000000
:frame          waitvid left, #0
                mov     now, cnt
                wrlong  now, out
                add     out, #4
                djnz    left, #:frame
                cogstop left
left            long    6
out             res     1
now             res     1
