' A driver in assembler: set up through DAT, commanded through VAR, and given a method's parameters.
VAR long command, answer, r[4]
PUB main | cog
  factor := 3
  cog := cognew(@entry, @command)
  r[0] := ask(10, 4)
  r[1] := ask(-1, 1)
  factor := 5
  coginit(cog, @@pointer, @command)
  r[2] := ask(10, 4)
  r[3] := cog
  cogstop(cog)
PRI ask(first, second)
  command := @first
  repeat while command
  return answer
DAT
pointer word    @entry
        org
entry   rdlong  address, par wz
  if_z  jmp     #entry
        rdlong  sum, address
        add     address, #4
        rdlong  term, address
        mov     count, factor
:add    add     sum, term
        djnz    count, #:add
        mov     address, par
        add     address, #4
        wrlong  sum, address
        wrlong  count, par
        jmp     #entry
factor  long    0
address res     1
sum     res     1
term    res     1
count   res     1
