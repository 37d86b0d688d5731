#define STEP_SIZE 4
CON
  LONGEST = 1_000
  HALF = 0.5

VAR
  long pin_mask, letter

PUB Start(pin)
  pin_mask := |< pin
  cognew(@entry, @pin_mask)

PUB Send(text)
  repeat while byte[text]
    letter := byte[text++]
  return byte[@weights][letter & 3]

DAT
{ Shows each letter
  as a flash. }
              org
entry         rdlong  mask, par         ' which pin
              mov     box, par
              add     box, #STEP_SIZE

:idle         rdlong  delay, box wz
        if_e  jmp     #:idle
              call    #flash
              wrlong  none, box         { ready for more }
              jmp     #:idle

flash         xor     outa, mask
              shl     delay, # >|LONGEST - -1
              max     delay, limit
:spin         djnz    delay, #:spin
flash_ret     ret

none          long    0-0
limit         long    LONGEST * 2
scale         long    1.5, HALF * 3.0
where         long    @limit, @scale - @limit
weights       byte    %01, %10, $10[2], word 300
              file    "pattern.dat"

mask          res     1
box           res     1
delay         res     1
              fit
