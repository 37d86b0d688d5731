; Products.

; The bytes of the product of the significands, the lowest first. p2 is the guard.
#define p0 r16
#define p1 r17
#define p3 r31
#define zero a0
#define p4 b0
#define p5 r17

#define sum0 r16
#define sum1 r17
#define sum2 r31
#define count r30

float_multiply:
        mov   r0, a3
        eor   r0, b3
        bst   r0, 7
        lsl   a2
        rol   a3
        breq  .unusual_a
        cpi   a3, 255
        breq  .unusual_a
        lsl   b2
        rol   b3
        breq  .unusual_b
        cpi   b3, 255           ; Leaves the carry set, for the leading 1.
        breq  .unusual_b
        ror   b2
        sec
        ror   a2
        add   a3, b3
        ldi   b3, 0
        rol   b3
.unbias:
        subi  a3, 127
        sbci  b3, 0
#if MUL
        mul   a0, b0
        movw  p0, r0
        mul   a0, b2
        movw  guard, r0
        mul   a0, b1
        clr   zero
        add   p1, r0
        adc   guard, r1
        adc   p3, zero
        mul   a1, b0
        add   p1, r0
        adc   guard, r1
        adc   p3, zero          ; The sum so far is below 2^32.
        or    p0, p1
        mul   a2, b0
        clr   p4
        add   guard, r0
        adc   p3, r1
        adc   p4, zero
        mul   a1, b1
        add   guard, r0
        adc   p3, r1
        adc   p4, zero
        mul   a1, b2
        mov   a1, p4
        add   p3, r0
        adc   a1, r1
        clr   p5
        rol   p5
        mul   a2, b1
        add   p3, r0
        adc   a1, r1
        adc   p5, zero
        mul   a2, b2
        mov   a2, p5
        mov   a0, p3
        tst   p0
        breq  .exact
        ori   guard, 1
.exact:
        add   a1, r0
        adc   a2, r1
#else
        clr   sum0
        clr   sum1
        clr   sum2
        ldi   count, 25
        rjmp  .next_bit
.add_if_set:                    ; The low half of the product comes into A as its own bits leave.
        brcc  .shift
        add   sum0, b0
        adc   sum1, b1
        adc   sum2, b2
.shift:
        ror   sum2
        ror   sum1
        ror   sum0
.next_bit:
        ror   a2
        ror   a1
        ror   a0
        dec   count
        brne  .add_if_set
        mov   guard, a2
        or    a0, a1
        breq  .exact
        ori   guard, 1
.exact:
        movw  a0, sum0
        mov   a2, sum2
        tst   a2
#endif
        brmi  float_pack
        lsl   guard
        rol   a0
        rol   a1
        rol   a2
        subi  a3, 1
        sbci  b3, 0
        rjmp  float_pack

.unusual_a:
        lsl   b2
        rol   b3
.unusual_b:
        rcall float_examine
        movw  a_high, high
        rcall float_examine
        or    kind, a_kind
        brne  float_special
        add   a3, b3
        adc   high, a_high
        mov   b3, high
        rjmp  .unbias
