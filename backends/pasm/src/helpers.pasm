' The assembler that compiled programs are linked with, in sections under `'>` headings.
' A line that is not only a label or a comment is one long. Words in capitals stand for facts of
' the program and its board, and every label is renamed where it would clash.

'> multiply sorted
' r2 = r0 * r1. The factor of smaller magnitude is the one whose bits are walked.
multiply                abs     r3, r1 wc
                        negc    r0, r0
                        abs     r1, r0 wc
                        negc    r2, r3
                        max     r1, r3 wc
        if_c            mov     r0, r2
'> multiply unrolled
multiply_natural        mov     r2, #0
:bits                   shr     r1, #1 wc
        if_c            add     r2, r0
                        shl     r0, #1
                        shr     r1, #1 wc, wz
        if_c            add     r2, r0
                        shl     r0, #1
        if_nz           jmp     #:bits
multiply_ret
multiply_natural_ret    ret
'> multiply small
' r2 = r0 * r1
multiply                abs     r1, r1 wc
                        negc    r0, r0
multiply_natural        mov     r2, #0
:bit                    shr     r1, #1 wc, wz
        if_c            add     r2, r0
                        shl     r0, #1
        if_nz           jmp     #:bit
multiply_ret
multiply_natural_ret    ret
'> multiply high
' r2 = the high half of the unsigned r0 * r1
multiply_high           mov     r2, #0
                        mov     r3, #32
:bit                    shr     r1, #1 wc
        if_c            add     r2, r0 wc
                        rcr     r2, #1
                        djnz    r3, #:bit
multiply_high_ret       ret
'> multiply high fast
' r2 = the high half of the unsigned r0 * r1. The nibbles of r1 below its lowest one are skipped.
multiply_high           mov     r2, #0
                        mov     r3, #8
:skip                   test    r1, #15 wz
        if_z            shr     r1, #4
        if_z            djnz    r3, #:skip
        if_z            jmp     multiply_high_ret
:nibble                 shr     r1, #1 wc
        if_c            add     r2, r0 wc
                        rcr     r2, #1
                        shr     r1, #1 wc
        if_c            add     r2, r0 wc
                        rcr     r2, #1
                        shr     r1, #1 wc
        if_c            add     r2, r0 wc
                        rcr     r2, #1
                        shr     r1, #1 wc
        if_c            add     r2, r0 wc
                        rcr     r2, #1
                        djnz    r3, #:nibble
multiply_high_ret       ret
'> multiply bits
' r1 = r1 * a, where r1 has as many bits as the label says, and r0 = a << one less than that.
' The product moves into r1 from the left as the factor leaves on the right.
'> multiply a bit
                        sar     r1, #1 wc
        if_c            add     r1, r0
'> return
                        ret
'> divide fast
' r0 = r0 / r1 and r2 = the remainder, unsigned. Only the quotient's nibbles that can be set are worked out.
divide                  min     r1, #1
                        mov     r2, r0
                        mov     r3, #0
:measure                shr     r2, #4
                        add     r3, #1
                        cmp     r2, r1 wc
        if_nc           jmp     #:measure
                        neg     r4, r3 wc
                        shl     r4, #2
                        shl     r0, r4
:nibble                 rcl     r0, #1 wc
                        rcl     r2, #1
                        cmpsub  r2, r1 wc
                        rcl     r0, #1 wc
                        rcl     r2, #1
                        cmpsub  r2, r1 wc
                        rcl     r0, #1 wc
                        rcl     r2, #1
                        cmpsub  r2, r1 wc
                        rcl     r0, #1 wc
                        rcl     r2, #1
                        cmpsub  r2, r1 wc
                        djnz    r3, #:nibble
                        rcl     r0, #1
divide_ret              ret
'> divide small
' r0 = r0 / r1 and r2 = the remainder, unsigned
divide                  mov     r2, #0
                        mov     r3, #32
:bit                    rcl     r0, #1 wc
                        rcl     r2, #1
                        cmpsub  r2, r1 wc
                        djnz    r3, #:bit
                        rcl     r0, #1
divide_ret              ret
'> wait until
' Waits until cnt has reached r0. A time too near for waitcnt has passed by the return.
wait_until              mov     r1, r0
                        sub     r1, cnt
                        cmps    r1, #12 wc
        if_nc           waitcnt r0, #0
wait_until_ret          ret
'> read special
read_special            add     r0, #$1F0
                        movs    :read, r0
                        nop
:read                   mov     r0, 0-0
read_special_ret        ret
'> write special
write_special           add     r0, #$1F0
                        movd    :write, r0
                        nop
:write                  mov     0-0, r1
write_special_ret       ret
'> write to the pin
' Sends the byte in r0. Before the first, the line rests for a frame.
console_write           rdlong  r3, write_rate
                        min     r3, #24
                        or      r0, #$100
                        shl     r0, #1
                        cmp     write_rest, #11 wc      ' ones come in before the first byte
                        rcl     r0, write_rest
                        mov     r1, #10
                        add     r1, write_rest
                        mov     write_rest, #0
                        mov     r2, r3
                        add     r2, cnt
:bit                    shr     r0, #1 wc
                        muxc    outa, write_pin
                        waitcnt r2, r3
                        djnz    r1, #:bit
console_write_ret       ret
write_rest              long    10
write_rate              long    CONSOLE_TICKS
write_pin               long    TRANSMIT_MASK
'> write to the console cog
' Offers the byte in r0, and waits until it is taken, which keeps the order among cogs.
console_write           or      r0, #$100
                        cogid   r1
                        shl     r1, #1
                        add     r1, write_offers
                        wrword  r0, r1
:wait                   rdword  r0, r1 wz
        if_nz           jmp     #:wait
console_write_ret       ret
write_offers            long    CONSOLE_OFFERS
'> read from the console cog
' Waits for a byte, and gives it in r0.
console_read            rdword  r1, read_taken
                        rdword  r2, read_stored
                        cmp     r1, r2 wz
        if_z            jmp     #console_read
                        mov     r2, r1
                        and     r2, #BUFFER_MASK
                        add     r2, read_buffer
                        rdbyte  r0, r2
                        add     r1, #1
                        wrword  r1, read_taken
console_read_ret        ret
read_taken              long    CONSOLE_TAKEN
read_stored             long    CONSOLE_STORED
read_buffer             long    CONSOLE_BUFFER
'> take the converter
' r2 = the level of channel r0 of the MCP3208. Cogs take turns under the last lock.
analog_read             mov     r3, #7
:turn                   lockset r3 wc
        if_c            jmp     #:turn
'> own the converter
' r2 = the level of channel r0 of the MCP3208
analog_read
'> convert
                        andn    outa, analog_outputs
                        or      outa, analog_select
                        or      dira, analog_outputs
                        or      r0, #%11000             ' the start bit, and single-ended
                        shl     r0, #27
                        mov     r1, #19
                        mov     r3, cnt
                        add     r3, #48
                        waitcnt r3, #48
                        andn    outa, analog_select
:bit                    shl     r0, #1 wc
                        muxc    outa, analog_request
                        waitcnt r3, #48
                        or      outa, analog_clock
                        waitcnt r3, #48
                        test    analog_answer, ina wc
                        andn    outa, analog_clock
                        rcl     r2, #1
                        djnz    r1, #:bit
                        or      outa, analog_select
                        shl     r2, #20
                        shr     r2, #16
'> release the converter
                        andn    dira, analog_outputs
                        mov     r3, #7
                        lockclr r3
'> end converting
analog_read_ret         ret
analog_outputs          long    SELECT_MASK | CLOCK_MASK | REQUEST_MASK
analog_select           long    SELECT_MASK
analog_clock            long    CLOCK_MASK
analog_request          long    REQUEST_MASK
analog_answer           long    ANSWER_MASK
'> operand push
operand_push            add     sa, #1
                        movd    :put, sa
                        nop
:put                    mov     0-0, r0
operand_push_ret        ret
'> operand pop
operand_pop             movs    :get, sa
                        sub     sa, #1
:get                    mov     r0, 0-0
operand_pop_ret         ret
'> operand unpop
operand_unpop           add     sa, #1
operand_unpop_ret       ret
'> stop the others
halt                    cogid   r1
                        mov     r0, #8
:next                   sub     r0, #1
                        cmp     r0, r1 wz
        if_nz           cmp     r0, #CONSOLE_NUMBER wz
        if_nz           cogstop r0
                        tjnz    r0, #:next
'> tell the console
                        wrlong  r0, :running
                        add     :running, #4
                        wrlong  r0, :running
                        cogstop r1
:running                long    CONSOLE_RUNNING
'> stop
                        cogstop r1
halt_ret                ret
'> fetch
' Runs the code in hub memory that pc points to, one instruction in each hub window.
fetch
'> fetch one
                        rdlong  $+2, pc
                        add     pc, #4
                        nop
'> fetch again
                        jmp     #fetch
' Takes the next long as a number.
literal                 rdlong  number, pc
                        add     pc, #4
literal_ret             ret
'> load a loop
' Runs the loop that follows its length at pc, from the cache.
load_loop               cmp     pc, cached wz
        if_z            jmp     #cache
                        mov     cached, pc
                        movd    :copy, #cache
                        rdlong  number, pc
:next                   add     pc, #4
:copy                   rdlong  0-0, pc
                        add     :copy, next_destination
                        djnz    number, #:next
                        jmp     #cache
cached                  long    0
next_destination        long    1 << 9
'> start the console
' The console. Each cog offers its bytes in a word of its own. It stops after the program's last cog.
                        or      outa, transmit_pin
                        or      dira, transmit_pin
                        rdlong  ticks, rate_address
serve
'> receive
                        tjnz    bits_left, #:sample
                        test    receive_pin, ina wz
        if_nz           jmp     #send
                        mov     sample_time, ticks      ' early in the first data bit, as this loop may be late
                        shr     sample_time, #2
                        add     sample_time, ticks
                        add     sample_time, cnt
                        mov     bits_left, #9
:sample                 mov     scratch, cnt
                        sub     scratch, sample_time
                        shl     scratch, #1 wc
        if_c            jmp     #send
                        add     sample_time, ticks
                        test    receive_pin, ina wc
                        rcr     received, #1
                        djnz    bits_left, #send
                        shr     received, #23
                        rdword  scratch, taken_address
                        sub     scratch, stored
                        and     scratch, #BUFFER_MASK
                        cmp     scratch, #1 wz          ' a full buffer drops the byte
                        mov     scratch, stored
                        and     scratch, #BUFFER_MASK
                        add     scratch, buffer_address
        if_nz           wrbyte  received, scratch
        if_nz           add     stored, #1
                        wrword  stored, stored_address
                        jmp     #serve
receive_pin             long    RECEIVE_MASK
taken_address           long    CONSOLE_TAKEN
stored_address          long    CONSOLE_STORED
buffer_address          long    CONSOLE_BUFFER
stored                  long    0
bits_left               long    0
sample_time             long    0
received                long    0
send                    tjz     frame, #seek
                        mov     scratch, cnt
                        sub     scratch, send_time
                        shl     scratch, #1 wc
        if_c            jmp     #serve
                        add     send_time, ticks
'> only send
                        tjz     frame, #seek
                        min     ticks, #40
                        waitcnt send_time, ticks
'> send
                        shr     frame, #1 wc
                        muxc    outa, transmit_pin
                        jmp     #serve
seek                    add     sender, #2
                        and     sender, #14 wz
                        mov     scratch, offers_address
                        add     scratch, sender
                        rdword  frame, scratch
                        tjnz    frame, #:take
        if_nz           jmp     #serve
                        rdlong  ticks, rate_address
                        rdlong  scratch, running_low wz
        if_z            rdlong  scratch, running_high wz
        if_nz           jmp     #serve
                        cogid   scratch
                        cogstop scratch
:take                   wrword  nothing, scratch
                        rdlong  ticks, rate_address
                        and     frame, #$1FF
                        or      frame, last_bit         ' one more high bit marks the end of the stop bit
                        shl     frame, #1
                        cmp     rest, #11 wc            ' the line rests for a frame before the first byte
                        rcl     frame, rest
                        mov     rest, #0
                        mov     send_time, cnt
                        add     send_time, #40
                        jmp     #serve
transmit_pin            long    TRANSMIT_MASK
rate_address            long    CONSOLE_TICKS
offers_address          long    CONSOLE_OFFERS
running_low             long    CONSOLE_RUNNING
running_high            long    CONSOLE_RUNNING + 4
rest                    long    10
last_bit                long    $200
nothing                 long    0
frame                   long    0
sender                  long    0
send_time               long    0
ticks                   long    0
scratch                 long    0
