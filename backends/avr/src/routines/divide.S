; Quotients.

; The bits of the quotient after its leading 1, the lowest first: 23, and one to round by.
#define q0 r30
#define q1 r16
#define q2 r17
#define reciprocal r31

float_divide:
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
        sub   a3, b3
        sbc   b3, b3
.bias:
        cp    a0, b0
        cpc   a1, b1
        cpc   a2, b2
        brsh  .first_bit
        lsl   a0                ; The bit that leaves A is made up for by the borrow below.
        rol   a1
        rol   a2
        sec
.first_bit:
        sbci  a3, -126
        sbci  b3, -1
        sub   a0, b0
        sbc   a1, b1
        sbc   a2, b2
#if SPEED && MUL
        ; With y = 255 - b2, 256 / (b2 + 1) is 1 + y/256 + (y/256)^2 + ... The terms after the 1 are
        ; summed in 256ths, and rounded down so that no estimate is too large.
        mov   reciprocal, b2
        com   reciprocal
        mul   reciprocal, reciprocal
        add   r1, reciprocal
        mul   r1, reciprocal
        add   r1, reciprocal
        mul   r1, reciprocal
        add   r1, reciprocal
        mul   r1, reciprocal
        add   r1, reciprocal
        mul   r1, reciprocal
        add   reciprocal, r1
        rcall float_quotient_byte
        mov   q2, q0
        rcall float_quotient_byte
        mov   q1, q0
        rcall float_quotient_byte
        sec
#else
        ldi   q0, 1             ; This 1 ends the loop when it comes out. The bits after it are inverted.
        clr   q1
        clr   q2
.next_bit:
        lsl   a0
        rol   a1
        rol   a2
        brcs  .subtract
        cp    a0, b0
        cpc   a1, b1
        cpc   a2, b2
        brlo  .note_bit
.subtract:
        sub   a0, b0
        sbc   a1, b1
        sbc   a2, b2
        clc
.note_bit:
        rol   q0
        rol   q1
        rol   q2
        brcc  .next_bit
        com   q0
        com   q1
        com   q2                ; Leaves the carry set, for the leading 1.
#endif
        or    a0, a1
        or    a0, a2
        mov   a0, q0
        mov   a1, q1
        mov   a2, q2
        ldi   guard, 0
        breq  .exact
        ldi   guard, 2          ; Something remains.
.exact:
        ror   a2
        ror   a1
        ror   a0
        ror   guard
        rjmp  float_pack

.unusual_a:
        lsl   b2
        rol   b3
.unusual_b:
        rcall float_examine
        movw  a_high, high
        rcall float_examine
        swap  kind
        or    kind, a_kind
        brne  float_special
        sub   a3, b3
        sbc   a_high, high
        mov   b3, a_high
        rjmp  .bias

#if SPEED && MUL
; One step of long division in base 256: q0 = 256 * A / B, and A becomes the remainder.
float_quotient_byte:
        mul   a2, reciprocal    ; An estimate, which is seldom more than 1 too small.
        add   r0, a1
        adc   r1, a2
        mov   q0, r1
        mul   q0, b2
        sub   a1, r0
        sbc   a2, r1
        mul   q0, b1
        sub   a0, r0
        sbc   a1, r1
        sbci  a2, 0
        mul   q0, b0
        neg   r0
        sbc   a0, r1
        sbci  a1, 0
        sbci  a2, 0
        mov   r1, a2            ; The fourth byte of the remainder.
        mov   a2, a1
        mov   a1, a0
        mov   a0, r0
.check:
        tst   r1
        brne  .one_more
        cp    a0, b0
        cpc   a1, b1
        cpc   a2, b2
        brsh  .one_more
        ret
.one_more:
        inc   q0
        sub   a0, b0
        sbc   a1, b1
        sbc   a2, b2
        brcc  .check
        dec   r1
        rjmp  .check
#endif
