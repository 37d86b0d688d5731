; Square roots, a bit at a time.
;
; A holds the root so far plus half of the bit on trial, which is what that bit takes from the
; remainder in B. The mask has the bit on trial and the one below it.

#define mask0 r30
#define mask1 r31
#define mask2 r16

float_sqrt:
        bst   a3, 7
        mov   r16, a3
        lsl   a2
        rol   a3
        rcall float_examine
        cpi   kind, ZERO
        breq  float_zero
        sbrc  r16, 7
        rjmp  float_nan
        tst   kind
        brne  float_special
        mov   a3, b3
        subi  a3, -127
        sbci  high, -1
        lsr   high
        ror   a3                ; The carry tells that the significand counts twice.
        ldi   a0, 0
        ldi   a1, 0
        ldi   a2, 0xA0
        movw  mask0, a0
        ldi   mask2, 0x60
        brcs  .doubled
        subi  b2, 0x80
        rjmp  .compare
.doubled:
        subi  b2, 0x40
.next_bit:
        lsl   b0
        rol   b1
        rol   b2
        brcs  .take
.compare:
        cp    b0, a0
        cpc   b1, a1
        cpc   b2, a2
        brlo  .move_on
.take:
        sub   b0, a0
        sbc   b1, a1
        sbc   b2, a2
        or    a0, mask0
        or    a1, mask1
        or    a2, mask2
.move_on:
        lsr   mask2
        ror   mask1
        ror   mask0
        eor   a0, mask0
        eor   a1, mask1
        eor   a2, mask2
        brcc  .next_bit
        lsl   b0                ; Half of the last bit lies below A, so the remainder must be larger.
        rol   b1
        rol   b2
        brcs  .take_last
        cp    a0, b0
        cpc   a1, b1
        cpc   a2, b2
        brsh  .round
.take_last:
        sbc   b0, a0
        sbc   b1, a1
        sbc   b2, a2
        ori   a0, 1
        sec
.round:
        rol   b0                ; Likewise for the bit to round by. No root lies halfway.
        rol   b1
        rol   b2
        brcs  .rounded
        cp    a0, b0
        cpc   a1, b1
        cpc   a2, b2
.rounded:
        sbc   guard, guard
        rjmp  float_finish
