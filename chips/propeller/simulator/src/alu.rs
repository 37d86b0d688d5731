//! The result and the flags of each instruction, including those that no manual promises.

use retrocc_propeller_isa::pasm::Opcode;

#[derive(Clone, Copy)]
pub struct Outcome {
    pub value: u32,
    pub c: bool,
    pub z: bool,
    /// `min`, `max` and `cmpsub` have a value even when they leave the destination alone.
    pub stores: bool,
}

impl Outcome {
    #[inline]
    pub fn new(value: u32, c: bool) -> Outcome {
        Outcome { value, c, z: value == 0, stores: true }
    }
}

/// `next` is the address that `jmpret` stores.
#[inline(always)]
pub fn compute(opcode: Opcode, d: u32, s: u32, c: bool, z: bool, next: u16) -> Outcome {
    let places = s & 31;
    let (signed_d, signed_s) = (i64::from(d as i32), i64::from(s as i32));
    let is_negative = signed_s < 0;
    let rightwards = |value| Outcome::new(value, d & 1 != 0);
    let leftwards = |value| Outcome::new(value, signed_d < 0);
    let limit = |less: bool, replace_if: bool| Outcome {
        stores: less == replace_if,
        ..Outcome::new(s, less)
    };
    let field =
        |value: u32, shift: u32| Outcome::new(d & !(511 << shift) | (value & 511) << shift, d < s);
    let logic = |value: u32| Outcome::new(value, value.count_ones() % 2 == 1);
    let mux = |set| logic(if set { d | s } else { d & !s });
    let unsigned = |wide: u64| Outcome::new(wide as u32, wide >> 32 != 0);
    let add = |carry: bool| unsigned(u64::from(d) + u64::from(s) + u64::from(carry));
    let subtract =
        |borrow: bool| unsigned(u64::from(d).wrapping_sub(u64::from(s) + u64::from(borrow)));
    let signed = |wide: i64| Outcome::new(wide as u32, wide != i64::from(wide as i32));
    let sum = |negate| signed(if negate { signed_d - signed_s } else { signed_d + signed_s });
    let copy = |negate| Outcome::new(if negate { s.wrapping_neg() } else { s }, is_negative);
    let extended = |outcome: Outcome| Outcome { z: z && outcome.z, ..outcome };
    let fill = if c { u32::MAX } else { 0 };
    match opcode {
        // The hub supplies these. Those that were never built give what is left on its bus.
        Opcode::HubByte
        | Opcode::HubWord
        | Opcode::HubLong
        | Opcode::HubOp
        | Opcode::Mul
        | Opcode::Muls
        | Opcode::Enc
        | Opcode::Ones => Outcome::new(0, false),
        Opcode::Ror => rightwards(d.rotate_right(places)),
        Opcode::Rol => leftwards(d.rotate_left(places)),
        Opcode::Shr => rightwards(d >> places),
        Opcode::Shl => leftwards(d << places),
        Opcode::Rcr => rightwards(d >> places | fill & !(u32::MAX >> places)),
        Opcode::Rcl => leftwards(d << places | fill & !(u32::MAX << places)),
        Opcode::Sar => rightwards((signed_d >> places) as u32),
        Opcode::Rev => rightwards(d.reverse_bits() >> places),
        Opcode::Mins => limit(signed_d < signed_s, true),
        Opcode::Maxs => limit(signed_d < signed_s, false),
        Opcode::Min => limit(d < s, true),
        Opcode::Max => limit(d < s, false),
        Opcode::Movs => field(s, 0),
        Opcode::Movd => field(s, 9),
        Opcode::Movi => field(s, 23),
        Opcode::Jmpret => field(next.into(), 0),
        Opcode::And => logic(d & s),
        Opcode::Andn => logic(d & !s),
        Opcode::Or => logic(d | s),
        Opcode::Xor => logic(d ^ s),
        Opcode::Muxc => mux(c),
        Opcode::Muxnc => mux(!c),
        Opcode::Muxz => mux(z),
        Opcode::Muxnz => mux(!z),
        Opcode::Add | Opcode::Waitpeq | Opcode::Waitcnt | Opcode::Waitvid => add(false),
        Opcode::Waitpne => add(true),
        Opcode::Sub => subtract(false),
        Opcode::Addabs | Opcode::Subabs if is_negative == (opcode == Opcode::Addabs) => {
            subtract(false)
        }
        Opcode::Addabs | Opcode::Subabs => add(false),
        Opcode::Sumc => sum(c),
        Opcode::Sumnc => sum(!c),
        Opcode::Sumz => sum(z),
        Opcode::Sumnz => sum(!z),
        Opcode::Mov => copy(false),
        Opcode::Neg => copy(true),
        Opcode::Abs => copy(is_negative),
        Opcode::Absneg => copy(!is_negative),
        Opcode::Negc => copy(c),
        Opcode::Negnc => copy(!c),
        Opcode::Negz => copy(z),
        Opcode::Negnz => copy(!z),
        Opcode::Cmps => Outcome { c: signed_d < signed_s, ..subtract(false) },
        Opcode::Cmpsx => extended(Outcome { c: signed_d < signed_s + i64::from(c), ..subtract(c) }),
        Opcode::Addx => extended(add(c)),
        Opcode::Subx => extended(subtract(c)),
        Opcode::Adds => sum(false),
        Opcode::Subs => sum(true),
        Opcode::Addsx => extended(signed(signed_d + signed_s + i64::from(c))),
        Opcode::Subsx => extended(signed(signed_d - signed_s - i64::from(c))),
        Opcode::Cmpsub => Outcome { c: d >= s, stores: d >= s, ..subtract(false) },
        Opcode::Djnz => Outcome::new(d.wrapping_sub(1), d == 0),
        Opcode::Tjnz | Opcode::Tjz => Outcome::new(d, false),
    }
}
