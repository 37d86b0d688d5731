' The console is a cog of its own, as bytecode is too slow for the line. That cog stops by itself
' once no cog is marked as running, so it never keeps a program from halting.

' Called first of all by a program that keeps the marks.
PUB open_console(cog, listens)
  running.byte[cogid] := 1
  listening := listens
  bit_time := clkfreq / DEFAULT_BAUD
  console_cog := cog + 1
  coginit(cog, @console, @posted)

PUB set_baud(baud)
  bit_time := clkfreq / baud
  ifnot console_cog
    listening := true
    wake_console

PUB send(character) | box
  box := @posted + cogid << 2
  long[box] := character & $FF | $100
  repeat while long[box]
    ifnot console_cog
      wake_console

PUB receive | was_running
  ifnot waiting
    was_running := running.byte[cogid]~~
    repeat until waiting
    running.byte[cogid] := was_running
  result := received[taken]
  taken := (taken + 1) & $FF

' How many bytes wait to be received.
PUB waiting
  listening := true
  ifnot console_cog
    wake_console
  return (stored - taken) & $FF

' Marks a cog that has been started, or is about to be, and gives its number back.
PUB started(cog)
  if cog => 0
    running.byte[cog] := 1
  return cog

PUB forget(cog)
  running.byte[cog & 7] := 0
  return cog

PUB stop(cog)
  cogstop(forget(cog))

' Stops every cog but the console's, which first finishes its byte.
PUB halt | cog
  repeat cog from cogid + 1 to cogid + 8
    if cog & 7 <> console_cog - 1
      stop(cog)

' Hand-written Spin keeps no marks, so for it the cog stays a while after each use.
PRI wake_console
  ifnot bit_time
    bit_time := clkfreq / DEFAULT_BAUD
  patience := clkfreq >> 2
  console_cog := cognew(@console, @posted) + 1

DAT
posted          long    0[8]                    ' for each cog, $100 + the byte that it sends
running         long    0, 0                    ' a byte for each cog
bit_time        long    0
patience        long    0
console_cog     long    0                       ' its number + 1, or 0
listening       long    0
stored          long    0
taken           long    0
received        byte    0[256]

                org
console         mov     outa, transmit_mask
                mov     dira, transmit_mask
                mov     receiver, #listen
                mov     send_time, cnt

poll            jmpret  sender, receiver
                add     turn, #4
                and     turn, #7 * 4
                mov     address, par
                add     address, turn
                rdlong  frame, address wz
        if_nz   jmp     #take
                tjnz    turn, #poll
                jmpret  sender, receiver
                mov     address, par
                add     address, #@running - @posted
                rdlong  frame, address wz
                add     address, #4
        if_z    rdlong  frame, address wz
        if_nz   mov     send_time, cnt
                jmpret  sender, receiver
                mov     address, par
                add     address, #@patience - @posted
                rdlong  send_ticks, address
                add     send_ticks, #511
                mov     elapsed, cnt
                sub     elapsed, send_time
                cmp     elapsed, send_ticks wc
                tjnz    frame, #poll
        if_c    jmp     #poll
                add     address, #@console_cog - @patience
                wrlong  nothing, address
                cogid   address
                cogstop address

take            shl     frame, #1               ' the start bit; the $100 is the stop bit
                cmp     rest, #11 wc            ' the line rests for a frame before the first byte
                rcl     frame, rest
                mov     elapsed, par
                add     elapsed, #@bit_time - @posted
                rdlong  send_ticks, elapsed
                wrlong  nothing, address
                mov     send_bits, #10
                add     send_bits, rest
                mov     rest, #0
                mov     send_time, cnt
:bit            shr     frame, #1 wc
                muxc    outa, transmit_mask
                add     send_time, send_ticks
:hold           jmpret  sender, receiver
                mov     elapsed, cnt
                sub     elapsed, send_time
                cmps    elapsed, #0 wc
        if_c    jmp     #:hold
                djnz    send_bits, #:bit
                jmp     #poll

listen          jmpret  receiver, sender
                mov     slot, par
                add     slot, #@listening - @posted
                rdlong  incoming, slot wz
        if_z    jmp     #listen
:idle           jmpret  receiver, sender
                test    receive_mask, ina wz
        if_nz   jmp     #:idle
                mov     sample_time, cnt
                mov     slot, par
                add     slot, #@bit_time - @posted
                rdlong  sample_ticks, slot
                mov     elapsed, sample_ticks   ' aim early, as both polls come late
                shr     elapsed, #2
                add     sample_time, elapsed
                mov     sample_bits, #9
:bit            add     sample_time, sample_ticks
:hold           jmpret  receiver, sender
                mov     elapsed, cnt
                sub     elapsed, sample_time
                cmps    elapsed, #0 wc
        if_c    jmp     #:hold
                test    receive_mask, ina wc
                rcr     incoming, #1
                djnz    sample_bits, #:bit
                shr     incoming, #32 - 9
                add     slot, #@stored - @bit_time
                rdlong  sample_bits, slot
                mov     elapsed, slot
                add     elapsed, #@received - @stored
                add     elapsed, sample_bits
                wrbyte  incoming, elapsed
                add     sample_bits, #1
                and     sample_bits, #$FF
                wrlong  sample_bits, slot
                jmp     #:idle

transmit_mask   long    |<TRANSMIT_PIN
receive_mask    long    |<RECEIVE_PIN
nothing         long    0
turn            long    0
rest            long    10
sender          res     1
receiver        res     1
address         res     1
elapsed         res     1
frame           res     1
send_bits       res     1
send_ticks      res     1
send_time       res     1
slot            res     1
incoming        res     1
sample_bits     res     1
sample_ticks    res     1
sample_time     res     1
