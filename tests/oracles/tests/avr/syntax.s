; Every piece of syntax that the assembler takes.
        .text
        .global start
        .equ    PORTB, 0x18
        .set    step, 1
count = 17
        .equ    pair, 24
        .equ    buffer, 0x100

start:  rjmp    main            ; a comment
        .org    8
        reti                    /* another
                                   over two lines */
# and a third
main:   ldi     count, lo8(table)
        LDI     R18, hi8(table)
        ldi     r19, lo8(-(table + 1))
        ldi     r20, hi8(-(table + 1))
        ldi     ZL, pm_lo8(main)
        ldi     ZH, pm_hi8(main)
        ldi     r30, lo8(pm(main))
        ldi     r31, hi8(gs(main))
        ldi     r16, hlo8(0x12345678)
        ldi     r16, hhi8(0x12345678)
        ldi     r16, 'a'
        ldi     r16, '\n'
        ldi     r16, -1
        ldi     r16, (1 << 3) | (1 << step)
        .set    step, step + 1
        ldi     r16, step
        ldi     r16, later
        mov     count, pair
        mov     pair+1, r0
        movw    pair, r30
        adiw    pair, 63
        sbiw    XL, 1
        out     PORTB, count
        sbi     PORTB, 7
        lds     r0, buffer + 3
        sts     buffer, r0
        ld      r1, x+
        st      -Y, r1
        ldd     r2, Y + 2 * 3
        std     z+0, r2
        lpm     r3, Z+
        clr     r1 $ tst r2 $ lsl r3 $ rol r4
        ser     r16
        sbr     r16, 0b101
        cbr     r16, 017
1:      dec     r16
        brne    1b
        brlo    1f
        brsh    .+2
        breq    .
1:      rcall   .Llocal
.Llocal: rjmp   .-2

table:  .byte   1, -1, 255, 'x', lo8(table), hi8(table)
        .word   table, pm(main), gs(main), -2, end - table
        .long   0x89abcdef, 1 + 2 * 3, 1 | 2 + 3, 6 & 3 << 1, 7 / 2, -7 % 4, ~5, 1 < 2, 1 == 2, 3 && 4, 5 ^ 1
        .ascii  "a;b\"c\\\t\101\x42"
        .asciz  "one", "two"
        .balign 2
        .space  3, 0xaa
        .fill   2, 2, 0x1234
        .zero   2
        .p2align 2
end:    nop
        .byte   9
later = 42
