' A receiver with a buffer of two bytes loses nothing to a slow reader, since input is paced.
CON
  _clkmode = xtal1 + pll16x
  _xinfreq = 5_000_000
VAR
  long written, ring, outgoing
PUB main | taken, character
  cognew(@receiver, @written)
  cognew(@sender, @outgoing)
  taken := 0
  repeat
    repeat while taken == written
    waitcnt(clkfreq / 100 + cnt)
    character := ring.byte[taken++ & 1]
    outgoing := character ^ $20
    repeat while outgoing
  until character == "z"
  cogstop(1)
  cogstop(2)
DAT             org
receiver        test    rx, ina wz
        if_nz   jmp     #receiver
                mov     due, cnt
                add     due, first_bit
                mov     left, #8
:bit            waitcnt due, period
                test    rx, ina wc
                rcr     data, #1
                djnz    left, #:bit
                waitcnt due, #0
                shr     data, #24
                mov     slot, count
                and     slot, #1
                add     slot, #4
                add     slot, par
                wrbyte  data, slot
                add     count, #1
                wrlong  count, par
                jmp     #receiver
rx              long    |< 31
period          long    694
first_bit       long    1020
count           long    0
due             res     1
left            res     1
data            res     1
slot            res     1

                org
sender          mov     outa, tx
                mov     dira, tx
:idle           rdlong  frame, par wz
        if_z    jmp     #:idle
                or      frame, #$100
                shl     frame, #1
                mov     edge, cnt
                add     edge, bit_time
:bit            shr     frame, #1 wc, wz
                muxc    outa, tx
                waitcnt edge, bit_time
        if_nz   jmp     #:bit
                wrlong  frame, par
                jmp     #:idle
tx              long    |< 30
bit_time        long    694
frame           res     1
edge            res     1
