DAT
'> double 2*
double          movd    :shift, sa
                nop
:shift          shl     stack, places
double_ret      ret
'> quadruple 4*
quadruple       call    #double
                call    #double
quadruple_ret   ret
'> halve 2/
halve           movd    :shift, sa
                nop
:shift          sar     stack, places
halve_ret       ret
places          long    1
