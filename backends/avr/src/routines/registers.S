; The names of the registers in the routines for floats.
;
; The first operand comes in A and the second in B, lowest byte first, and a result goes back in A.
; A number that has been taken apart has its significand in the lower three bytes, with the leading
; 1 on top, and its biased exponent in the fourth. The sign of the result waits in the T flag.

#define a0 r22
#define a1 r23
#define a2 r24
#define a3 r25
#define b0 r18
#define b1 r19
#define b2 r20
#define b3 r21

; The byte below a significand, to round by. Any 1 that is shifted out of it is remembered in bit 0.
#define guard r30

; What float_examine tells of a number: the upper byte of its exponent, and its kind.
#define high r30
#define kind r31
; The same of the first operand, while the second is examined.
#define a_high r16
#define a_kind r17

; An ordinary number is of kind 0. Kinds combine by `or`, and `swap` gives that of the reciprocal.
#define ZERO 0x01
#define INFINITE 0x10
