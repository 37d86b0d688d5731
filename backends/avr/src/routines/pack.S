; Putting a result together, and taking unusual operands apart.

; Rounds A and its guard to nearest even. The exponent is from 1 to 254, or 0 without a leading 1.
float_finish:
        lsl   a2
        lsr   a3
        ror   a2
        bld   a3, 7
#if SPEED
        lsl   guard
        brcs  .half
        ret
.half:
        breq  .tie
.up:
        inc   a0
        breq  .carry
        ret
.tie:
        sbrc  a0, 0
        rjmp  .up
        ret
.carry:
        subi  a1, -1
#else
        sbrc  a0, 0
        ori   guard, 1
        cpi   guard, 0x81       ; Adds 1 unless this borrows.
        sbci  a0, -1
        sbci  a1, -1
#endif
        sbci  a2, -1            ; A carry goes on into the exponent, as far as infinity.
        sbci  a3, -1
        ret

float_nan:
        ldi   a3, 0x7F
        ldi   a2, 0xC0
        rjmp  float_clear_low

float_infinity:
        ldi   a3, 0x7F
        ldi   a2, 0x80
        rjmp  float_set_sign

float_zero:
        clr   a3
        clr   a2
        rjmp  float_set_sign

float_set_sign:
        bld   a3, 7
        rjmp  float_clear_low

float_clear_low:
        clr   a1
        clr   a0
        ret

; Like float_finish, for any exponent. b3:a3 is 1 less than that.
float_pack:
        tst   b3
        brne  .out_of_range
        cpi   a3, 254
        inc   a3
        brlo  float_finish
        rjmp  float_infinity
.out_of_range:
        brpl  float_infinity
        cpi   a3, -24
        sbci  b3, -1
        brlo  float_zero
.bit_down:
        lsr   a2
        ror   a1
        ror   a0
        ror   guard
        brcc  .none_lost
        ori   guard, 1
.none_lost:
        inc   a3
        brne  .bit_down
        rjmp  float_finish

; The result for a kind that is not 0.
float_special:
        cpi   kind, INFINITE
        brlo  float_zero
        breq  float_infinity
        rjmp  float_nan

; Takes any number in A apart, of which a3:a2 has been shifted left. A subnormal one gets a leading 1,
; and an exponent below 1. NaN is both zero and infinite. Then A and B change places.
float_examine:
        clr   high
        clr   kind
        cp    high, a0          ; The carry tells that the fraction is not 0.
        cpc   high, a1
        cpc   high, a2
        inc   a3
        breq  .not_finite
        dec   a3
        brne  .normal
        brcc  .zero
        lsr   a2
        inc   a3
.bit_up:
        subi  a3, 1
        sbci  high, 0
        lsl   a0
        rol   a1
        rol   a2
        brpl  .bit_up
        rjmp  .exchange
.not_finite:
        ldi   kind, INFINITE
        brcc  .exchange
.zero:
        ori   kind, ZERO
.normal:
        sec
        ror   a2
.exchange:
        movw  r0, a0
        movw  a0, b0
        movw  b0, r0
        movw  r0, a2
        movw  a2, b2
        movw  b2, r0
        ret
