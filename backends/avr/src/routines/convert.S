; Conversions between floats and integers, and comparison.

float_from_int:
        bst   a3, 7
        clr   guard
        tst   a3
        brpl  .magnitude
        com   a3
        com   a2
        com   a1
        neg   a0
        sbci  a1, -1
        sbci  a2, -1
        sbci  a3, -1
        tst   a3
.magnitude:
        breq  .three_bytes
        mov   guard, a0
        mov   a0, a1
        mov   a1, a2
        mov   a2, a3
        ldi   a3, 158
        tst   a2
        rjmp  .normalize
.three_bytes:
        ldi   a3, 150
        tst   a2
        brne  .normalize
.byte_up:
        subi  a3, 8
        brpl  float_zero        ; The third time, the exponent falls below 128.
        or    a2, a1
        mov   a1, a0
        ldi   a0, 0
        breq  .byte_up
.normalize:
        brmi  float_finish
.bit_up:
        dec   a3
        lsl   guard
        rol   a0
        rol   a1
        rol   a2
        brpl  .bit_up
        rjmp  float_finish

; All ones if a half is rounded away from zero, and 0 if the fraction is cut off.
#define rounds r31
#define places r30
#define sign r0

float_round:
        ldi   rounds, 0xFF
        rjmp  float_to_int

float_truncate:
        ldi   rounds, 0
        rjmp  float_to_int

; What is too large for an int gives the nearest one, and NaN gives 0.
float_to_int:
        mov   sign, a3
        mov   places, a3
        clr   a3
        lsl   a2
        rol   places
        subi  places, 126       ; The bits before the point.
        brlo  .zero
        cpi   places, 32        ; Leaves the carry set, for the leading 1.
        brsh  .too_large
        ror   a2
        subi  places, 24
        brlo  .next_byte
.bit_up:
        dec   places
        brmi  .give_sign
        lsl   a0
        rol   a1
        rol   a2
        rol   a3
        rjmp  .bit_up
.byte_down:
        mov   a0, a1
        mov   a1, a2
        clr   a2
        subi  places, -8
.next_byte:
        cpi   places, -8
        brlo  .byte_down
.bit_down:
        lsr   a2
        ror   a1
        ror   a0
        inc   places
        brne  .bit_down
        sbc   places, places    ; The last bit to leave was the half.
        and   places, rounds
        sub   a0, places
        sbc   a1, places
        sbc   a2, places
.give_sign:
        sbrs  sign, 7
        ret
        com   a3
        com   a2
        com   a1
        neg   a0
        sbci  a1, -1
        sbci  a2, -1
        sbci  a3, -1
        ret
.too_large:
        or    a0, a1
        or    a0, a2
        breq  .saturate
        cpi   places, 129
        breq  .zero
.saturate:
        ldi   a3, 0x80
        cp    sign, a3
        sbc   a0, a0
        eor   a3, a0
        rjmp  .spread
.zero:
        clr   a0
.spread:
        mov   a1, a0
        mov   a2, a0
        ret

#define a_sign r31
#define b_sign r30
#define order b0
#define LESS 1
#define EQUAL 2
#define GREATER 4

; Gives one of the three, or 0 if either number is NaN. The larger magnitude alone decides.
float_compare:
        mov   a_sign, a3
        mov   b_sign, b3
        andi  a3, 0x7F
        andi  b3, 0x7F
        cp    a0, b0
        cpc   a1, b1
        cpc   a2, b2
        cpc   a3, b3
        brlo  .b_decides
        brne  .a_decides
        eor   b_sign, a_sign
        brpl  .equal
        or    b0, b1            ; The two zeros are equal too.
        or    b0, b2
        or    b0, b3
        brne  .a_decides
.equal:
        ldi   order, EQUAL
        rjmp  .check
.b_decides:
        movw  a0, b0
        movw  a2, b2
        mov   a_sign, b_sign
        com   a_sign
.a_decides:
        ldi   order, GREATER
        sbrc  a_sign, 7
        ldi   order, LESS
.check:
        subi  a0, 1
        sbci  a1, 0
        sbci  a2, 0x80
        sbci  a3, 0x7F
        brlo  .done
        clr   order
.done:
        ret
