//! Stores to the pin registers that a front end has built from masks and shifts.

use retrocc_ir::visit::{self, Node, mutable};
use retrocc_ir::{
    BinaryOp, Constant, Expr, ExprKind, ModuleId, Place, Program, Radix, Register, UnaryOp,
};

use super::Context;
use super::conditions::flagged;
use crate::tree::{reads, stored_places, supplied_number, take};

const DIRA: Place = Place::Register(Register::Dira);

/// For `(pins & !kept) | (dira & kept)`, the `pins` and the bits that are `kept`.
fn partial_directions(value: &Expr) -> Option<(&Expr, i32)> {
    let ExprKind::Binary(BinaryOp::Or, new, old) = &value.kind else { return None };
    let (
        ExprKind::Binary(BinaryOp::And, pins, changed),
        ExprKind::Binary(BinaryOp::And, dira, kept),
    ) = (&new.kind, &old.kind)
    else {
        return None;
    };
    let kept = supplied_number(kept)?;
    (reads(dira, &DIRA) && supplied_number(changed) == Some(!kept)).then_some((pins, kept))
}

/// The bits of `dira` that no store of the program changes.
fn untouched_directions(program: &Program) -> i32 {
    let mut untouched = -i32::from(program.modules.values().all(|it| it.external.is_none()));
    for function in program.functions.values() {
        visit::body(&function.body, &mut |node| {
            let may_be_dira = |place: &Place| matches!(place.root(), &DIRA | Place::Special(_));
            if stored_places(&node).iter().any(may_be_dira) {
                untouched &= match node {
                    Node::Expr(Expr { kind: ExprKind::Assign(place, None, value), .. })
                        if **place == DIRA =>
                    {
                        partial_directions(value).map_or(0, |(_, kept)| kept)
                    }
                    _ => 0,
                };
            }
        });
    }
    untouched
}

fn reserved_pins(program: &mut Program, module: ModuleId, mask: i32) -> Expr {
    const NAME: &str = "RESERVED_PINS";
    let is_it = |it: &Constant| it.module == module && it.name == NAME && it.value == mask;
    let known = program.constants.iter().find(|(_, constant)| is_it(constant)).map(|(id, _)| id);
    let id = known.unwrap_or_else(|| {
        program.constants.push(Constant {
            module,
            name: NAME.to_owned(),
            value: mask,
            definition: ExprKind::Literal(mask, Radix::Hex).into(),
            enumerator: None,
            comment: Some("the run-time object drives these".to_owned()),
        })
    });
    ExprKind::Constant(id).into()
}

/// Every pin starts as an input, and the run-time object leaves none an output of its caller's cog.
/// So a store to `dira` need not keep the bits that the program never changes.
pub fn set_directions_whole(program: &mut Program) {
    let inputs = untouched_directions(program);
    if inputs == 0 {
        return;
    }
    for id in program.functions.keys() {
        let mut body = std::mem::take(&mut program.functions[id].body);
        mutable::body(&mut body, &mut |node| {
            if let mutable::Node::Expr(Expr { kind: ExprKind::Assign(place, None, value), .. }) =
                node
                && **place == DIRA
                && let Some((pins, kept)) = partial_directions(value)
                && kept & !inputs == 0
            {
                let mut pins = pins.clone();
                if program.constant_value(&pins).is_none_or(|pins| pins & kept != 0) {
                    let reserved = reserved_pins(program, program.functions[id].module, kept);
                    let others = Expr::unary(UnaryOp::Not, reserved);
                    pins = Expr::binary(BinaryOp::And, pins, others);
                }
                **value = pins;
            }
        });
        program.functions[id].body = body;
    }
}

impl Context<'_> {
    /// Some bits of a register take only the low bits of a value, so what forms the others can go.
    pub(super) fn simplify_pin_store(&self, expr: &mut Expr) {
        let ExprKind::Assign(place, None, value) = &mut expr.kind else { return };
        let Place::Bits(_, first, last) = &**place else { return };
        let (Some(highest @ 0..32), Some(lowest @ 0..32)) =
            (supplied_number(first), supplied_number(last.as_ref().unwrap_or(first)))
        else {
            return;
        };
        if highest < lowest {
            return;
        }
        if let ExprKind::Binary(BinaryOp::Shr, levels, count) = &mut value.kind
            && supplied_number(count) == Some(lowest)
        {
            if let Some(number) = self.program.constant_value(levels) {
                let bits = ((number as u32) << (31 - highest) >> (31 - highest + lowest)) as i32;
                let radix = if matches!(bits, 0 | 1) { Radix::Decimal } else { Radix::Binary };
                **value = ExprKind::Literal(bits, radix).into();
            } else if let Some(unshifted) = self.unshifted(levels, lowest) {
                **value = unshifted;
            }
        }
        self.simplify_test(value);
        if highest == lowest
            && let Some(truth) = flagged(value)
        {
            **value = take(truth);
        }
    }

    /// The `x` of `x << count`, or of the product that is the same.
    fn unshifted(&self, expr: &mut Expr, count: i32) -> Option<Expr> {
        let ExprKind::Binary(op, left, right) = &mut expr.kind else { return None };
        let is = |expr: &Expr, number: i32| self.program.constant_value(expr) == Some(number);
        match op {
            BinaryOp::Shl if is(right, count) => Some(take(left)),
            BinaryOp::Mul if is(right, 1 << count) => Some(take(left)),
            BinaryOp::Mul if is(left, 1 << count) => Some(take(right)),
            _ => None,
        }
    }
}
