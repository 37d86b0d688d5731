//! Arithmetic on floats: worked out here for constants, and otherwise by the `float` library.

use retrocc_ir::{BinaryOp, Expr, ExprKind, Radix, UnaryOp};

use super::Lowering;
use super::types::Ty;

const SIGN: i32 = i32::MIN;
/// The NaN that the library makes. The host's own differs from one processor to the next.
const NAN: i32 = 0x7FC0_0000;

fn literal(value: f32) -> Expr {
    ExprKind::Literal(if value.is_nan() { NAN } else { value.to_bits() as i32 }, Radix::Float)
        .into()
}

fn masked(op: BinaryOp, bits: Expr, mask: i32) -> Expr {
    Expr::binary(op, bits, ExprKind::Literal(mask, Radix::Hex).into())
}

impl Lowering<'_> {
    pub(super) fn float_constant(&self, expr: &Expr) -> Option<f32> {
        self.program.constant_value(expr).map(|bits| f32::from_bits(bits as u32))
    }

    fn float_routine(&mut self, name: &'static str, args: Vec<Expr>) -> Option<Expr> {
        let routine = match self.routines.get(name) {
            Some(&routine) => routine,
            None => self.load(|loader| loader.routine("float", name))?,
        };
        self.routines.insert(name, routine);
        Some(Expr::call(routine, args))
    }

    /// Whether an expression has no effects, though it may call the library's routines.
    pub(super) fn is_float_arithmetic(&self, expr: &Expr) -> bool {
        match &expr.kind {
            ExprKind::Call(call) => {
                self.routines.values().any(|&routine| routine == call.function)
                    && call.args.iter().all(|arg| self.is_float_arithmetic(arg))
            }
            _ => self.program.is_pure(expr),
        }
    }

    pub(super) fn float_magnitude(&self, operand: Expr) -> Expr {
        masked(BinaryOp::And, operand, !SIGN)
    }

    /// `op` is one of `Negate`, `Abs` and `Sqrt`.
    pub(super) fn float_unary(&mut self, op: UnaryOp, operand: Expr) -> Option<Expr> {
        match (op, self.float_constant(&operand).filter(|value| !value.is_nan())) {
            (UnaryOp::Negate, Some(value)) => Some(literal(-value)),
            (UnaryOp::Negate, None) => Some(masked(BinaryOp::Xor, operand, SIGN)),
            (UnaryOp::Abs, Some(value)) => Some(literal(value.abs())),
            (UnaryOp::Abs, None) => Some(self.float_magnitude(operand)),
            (_, Some(value)) => Some(literal(value.sqrt())),
            (_, None) => self.float_routine("float_sqrt", vec![operand]),
        }
    }

    /// `op` is a comparison, or one of the four operations of arithmetic.
    pub(super) fn float_binary(&mut self, op: BinaryOp, left: Expr, right: Expr) -> Option<Expr> {
        fn truth(holds: bool) -> Expr {
            ExprKind::Literal(-i32::from(holds), Radix::Bool).into()
        }
        let (routine, fold): (_, fn(f32, f32) -> Expr) = match op {
            BinaryOp::Add => ("float_add", |a, b| literal(a + b)),
            BinaryOp::Sub => ("float_subtract", |a, b| literal(a - b)),
            BinaryOp::Mul => ("float_multiply", |a, b| literal(a * b)),
            BinaryOp::Div => ("float_divide", |a, b| literal(a / b)),
            BinaryOp::Lt => ("float_less", |a, b| truth(a < b)),
            BinaryOp::Le => ("float_at_most", |a, b| truth(a <= b)),
            BinaryOp::Gt => ("float_greater", |a, b| truth(a > b)),
            BinaryOp::Ge => ("float_at_least", |a, b| truth(a >= b)),
            BinaryOp::Eq => ("float_equal", |a, b| truth(a == b)),
            _ => {
                return Some(Expr::unary(
                    UnaryOp::LogicalNot,
                    self.float_binary(BinaryOp::Eq, left, right)?,
                ));
            }
        };
        match self
            .float_constant(&right)
            .and_then(|right| Some(fold(self.float_constant(&left)?, right)))
        {
            Some(folded) => Some(folded),
            None => self.float_routine(routine, vec![left, right]),
        }
    }

    /// The same bits as a value of another type. A constant is written anew, as its radix tells its type.
    pub(super) fn reinterpreted(&self, bits: Expr, ty: &Ty) -> Expr {
        let radix = if ty.is_float() { Radix::Float } else { Radix::Hex };
        self.program
            .constant_value(&bits)
            .map_or(bits, |bits| ExprKind::Literal(bits, radix).into())
    }

    pub(super) fn float_from_integer(&mut self, operand: Expr) -> Option<Expr> {
        self.check_spin_result(&operand);
        match self.program.constant_value(&operand) {
            Some(number) => Some(literal(number as f32)),
            None => self.float_routine("float_from_int", vec![operand]),
        }
    }

    /// Rounds halves away from zero, or else cuts the fraction off.
    pub(super) fn float_to_integer(&mut self, operand: Expr, rounds: bool) -> Option<Expr> {
        match self.float_constant(&operand) {
            Some(value) => Some(Expr::int(if rounds { value.round() } else { value } as i32)),
            None => self.float_routine(
                if rounds { "float_round" } else { "float_truncate" },
                vec![operand],
            ),
        }
    }
}
