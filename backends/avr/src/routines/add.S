; Sums and differences.

#define b_sign r30
; Bit 7 tells that the signs differ.
#define signs r31
#define factor r16

float_subtract:
        subi  b3, 0x80
        rjmp  float_add

float_add:
        bst   a3, 7
        mov   b_sign, b3
        mov   signs, a3
        eor   signs, b3
        lsl   a2
        rol   a3
        lsl   b2
        rol   b3
        cp    a0, b0
        cpc   a1, b1
        cpc   a2, b2
        cpc   a3, b3
        brsh  .ordered
        bst   b_sign, 7         ; The larger goes to A, and gives its sign.
        movw  r0, a0
        movw  a0, b0
        movw  b0, r0
        movw  r0, a2
        movw  a2, b2
        movw  b2, r0
.ordered:
        clr   guard
        cpi   a3, 255           ; Leaves the carry set, for the leading 1.
        breq  .not_finite
        tst   b3
        breq  .subnormal
        ror   b2
.lead_a:
        sec
        ror   a2
.align:
        sub   b3, a3            ; Minus the places that B must move down.
        breq  .aligned
        cpi   b3, -25
        brlo  float_finish       ; B is less than half of A's last place.
#if SPEED && MUL
        ldi   factor, 1         ; A product moves B down by 1 to 8 places.
        sbrc  b3, 1
        ldi   factor, 4
        sbrc  b3, 0
        lsl   factor
        sbrc  b3, 2
        swap  factor
        mul   b0, factor
        mov   guard, r0
        mov   b0, r1
        mul   b1, factor
        or    b0, r0
        mov   b1, r1
        mul   b2, factor
        or    b1, r0
        mov   b2, r1
        subi  b3, -8
        brlo  .byte_down
#else
.next_byte:
        cpi   b3, -7
        brlo  .byte_down
.bit_down:
        lsr   b2
        ror   b1
        ror   b0
        ror   guard
        brcc  .none_lost
        ori   guard, 1
.none_lost:
        inc   b3
        brne  .bit_down
#endif
.aligned:
        sbrc  signs, 7
        rjmp  .difference
        add   a0, b0
        adc   a1, b1
        adc   a2, b2
        brcc  .normalize
        ror   a2
        ror   a1
        ror   a0
        ror   guard
        brcc  .carried
        ori   guard, 1
.carried:
        inc   a3
        cpi   a3, 255
        brne  float_finish
        rjmp  float_infinity

.byte_down:
        cpi   guard, 1
        mov   guard, b0
        brlo  .byte_kept
        ori   guard, 1
.byte_kept:
        mov   b0, b1
        mov   b1, b2
        clr   b2
        subi  b3, -8
#if SPEED && MUL
        brlo  .byte_down
#else
        brne  .next_byte
#endif
        rjmp  .aligned

.subnormal:                     ; Such a number has exponent 1, and no leading 1. So has 0.
        lsr   b2
        inc   b3
        tst   a3
        brne  .lead_a
        lsr   a2
        inc   a3
        rjmp  .align

.not_finite:
        or    a0, a1
        or    a0, a2
        brne  float_nan
        inc   b3
        brne  float_infinity
        sbrc  signs, 7
        rjmp  float_nan
        rjmp  float_infinity

.cancelled:
        clt
        rjmp  float_zero

.difference:
        neg   guard
        sbc   a0, b0
        sbc   a1, b1
        sbc   a2, b2
        breq  .cancelled
.normalize:
        brmi  float_finish
#if SPEED
.byte_up:
        tst   a2
        brne  .bit_up
        cpi   a3, 9
        brlo  .bit_up
        subi  a3, 8
        or    a2, a1
        mov   a1, a0
        mov   a0, guard
        ldi   guard, 0
        brpl  .byte_up
        rjmp  float_finish
#endif
.bit_up:
        dec   a3
        breq  float_finish       ; The result is subnormal.
        lsl   guard
        rol   a0
        rol   a1
        rol   a2
        brpl  .bit_up
        rjmp  float_finish
