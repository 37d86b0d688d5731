//! The compiler's own subroutines. They are machine code like any other, so the allocator chooses
//! their registers too, and each is made only as wide as its callers need. Those for floats are
//! [assembler](crate::routines).

use retrocc_flow::Op as FlowOp;
use retrocc_ir::BinaryOp;

use super::builder::{Builder, sources};
use super::{Facts, bytes_of};
use crate::chip::Chip;
use crate::expand::floats::Float;
use crate::mir::{Address, Alu, Exit, Flag, Op, Proc, ProcId, Reg, RoutineBody, Src, Test, Unary};
use crate::routines::{self, Routine};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Subroutine {
    /// Two factors and their product, of so many bytes each.
    Multiply(usize),
    MultiplyHigh,
    Divide(Division),
    DivideSigned,
    SwitchTask,
    Float(Float),
    /// What those for floats share: the routine at this position.
    Shared(usize),
}

/// The bytes of the dividend and the divisor, and so of the quotient and the remainder.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Division {
    pub dividend: usize,
    pub divisor: usize,
}

impl Division {
    pub const WIDEST: Division = Division { dividend: 4, divisor: 4 };

    fn covering(self, other: Division) -> Division {
        Division {
            dividend: self.dividend.max(other.dividend),
            divisor: self.divisor.max(other.divisor),
        }
    }
}

pub struct Subroutines {
    first: usize,
    made: Vec<(Subroutine, Proc)>,
    /// Read when the first is needed.
    routines: Vec<Routine>,
    /// Whether the wide multiplications are calls, to save room.
    pub shares_products: bool,
    /// Where size counts, one subroutine of each kind serves all, and these are its sizes.
    least_product: usize,
    least_division: Division,
}

impl Subroutines {
    /// `first` is the id of the first subroutine.
    pub(super) fn new(facts: &Facts<'_>, chip: &Chip<'_>, first: usize) -> Subroutines {
        let (mut products, mut product, mut division) = (0, 0, Division::default());
        for id in facts.graph.bottom_up() {
            let size = |operand| {
                Some(facts.ranges.of(id).of(operand))
                    .filter(|range| range.is_natural())
                    .map_or(4, bytes_of)
            };
            for inst in facts.unit.funcs[id].insts() {
                match inst.op {
                    FlowOp::Binary(BinaryOp::Mul) => {
                        let width = facts.width(id, inst.results[0]);
                        products +=
                            usize::from(width > 2 && size(inst.args[0]) * size(inst.args[1]) > 3);
                        product = product.max(width);
                    }
                    FlowOp::DivRem { signed: true } => division = Division::WIDEST,
                    FlowOp::DivRem { .. } => {
                        let (dividend, divisor) = (size(inst.args[0]), size(inst.args[1]));
                        division = division.covering(Division { dividend, divisor });
                    }
                    _ => {}
                }
            }
        }
        if chip.favors_speed {
            (product, division) = (0, Division::default());
        }
        Subroutines {
            first,
            made: Vec::new(),
            routines: Vec::new(),
            shares_products: !chip.favors_speed && products > 1,
            least_product: product,
            least_division: division,
        }
    }

    pub fn product_size(&self, needed: usize) -> usize {
        self.least_product.max(needed)
    }

    pub fn division_sizes(&self, needed: Division) -> Division {
        self.least_division.covering(needed)
    }

    pub fn finish(self) -> impl Iterator<Item = Proc> {
        self.made.into_iter().map(|(_, proc)| proc)
    }

    pub fn call(
        &mut self,
        code: &mut Builder<'_>,
        which: Subroutine,
        args: Vec<Src>,
        result_bytes: usize,
    ) -> Vec<Src> {
        let callee = self.id(code.chip, which);
        let results = code.new_regs(result_bytes);
        code.push(Op::Call { callee, args, results: results.iter().copied().map(Some).collect() });
        sources(&results)
    }

    fn id(&mut self, chip: &Chip<'_>, which: Subroutine) -> ProcId {
        let index = self.made.iter().position(|&(made, _)| made == which).unwrap_or_else(|| {
            let proc = self.make(chip, which);
            self.made.push((which, proc));
            self.made.len() - 1
        });
        self.first + index
    }

    fn routine(&mut self, chip: &Chip<'_>, name: &str) -> &Routine {
        if self.routines.is_empty() {
            self.routines = routines::read(chip);
        }
        self.routines.iter().find(|it| it.name == name).expect("every routine is defined")
    }

    /// `operation` is what the routine does for the program, if that calls it.
    fn wrap(&mut self, chip: &Chip<'_>, routine: Routine, operation: Option<Float>) -> Proc {
        let mut callees = Vec::new();
        for name in &routine.callees {
            let shared = Subroutine::Shared(self.routine(chip, name).position);
            callees
                .push(self.id(chip, Float::with_routine(name).map_or(shared, Subroutine::Float)));
        }
        let mut code = Builder::new(chip, Proc { name: routine.name.clone(), ..Proc::default() });
        if let Some(operation) = operation {
            (code.proc.params, code.proc.results) = (operation.params(), operation.results());
        }
        let (arguments, changed) = (code.proc.params.clone(), routine.changed_registers());
        code.push(Op::Routine(Box::new(RoutineBody { routine, callees, arguments, changed })));
        code.proc
    }

    fn make(&mut self, chip: &Chip<'_>, which: Subroutine) -> Proc {
        let (name, sizes) = match which {
            Subroutine::Float(operation) => {
                let routine = self.routine(chip, operation.routine()).clone();
                return self.wrap(chip, routine, Some(operation));
            }
            Subroutine::Shared(position) => {
                return self.wrap(chip, self.routines[position].clone(), None);
            }
            Subroutine::Multiply(size) => (format!("multiply_{}", 8 * size), [size, size, 0]),
            Subroutine::MultiplyHigh => ("multiply_high".to_owned(), [4, 4, 0]),
            Subroutine::Divide(Division { dividend, divisor }) => {
                (format!("divide_{}_by_{}", 8 * dividend, 8 * divisor), [dividend, divisor, 0])
            }
            Subroutine::DivideSigned => ("divide_signed".to_owned(), [4, 4, 0]),
            Subroutine::SwitchTask => ("switch_task".to_owned(), [2, 2, 2]),
        };
        let mut code = Builder::new(chip, Proc { name, ..Proc::default() });
        let [a, b, c] = sizes.map(|size| code.new_regs(size));
        code.proc.params = [&a[..], &b, &c].concat();
        code.proc.results = match which {
            Subroutine::Multiply(size) if chip.multiplies => {
                code.product(&sources(&a), &sources(&b), size)
            }
            Subroutine::Multiply(_) => multiply_by_shifts(&mut code, &a, &b),
            Subroutine::MultiplyHigh => multiply_high(&mut code, &a, &b),
            Subroutine::Divide(..) => divide(&mut code, &a, &b),
            Subroutine::DivideSigned => self.divide_signed(&mut code, &a, &b),
            _ => switch_task(&mut code, &a, &b, &c),
        };
        code.end(Exit::Return);
        code.proc
    }

    fn divide_signed(&mut self, code: &mut Builder<'_>, a: &[Reg], b: &[Reg]) -> Vec<Reg> {
        let (remainder_sign, quotient_sign) =
            (code.copy_byte(a[3].into()), code.copy_byte(a[3].into()));
        code.alu(Alu::Eor, quotient_sign, b[3]);
        code.negate_if_negative(a[3], a);
        code.negate_if_negative(b[3], b);
        let results =
            self.call(code, Subroutine::Divide(Division::WIDEST), sources(&[a, b].concat()), 8);
        let results = code.copy(&results);
        code.negate_if_negative(quotient_sign, &results[..4]);
        code.negate_if_negative(remainder_sign, &results[4..]);
        results
    }
}

/// Shifts and adds until the second factor has no bits left.
fn multiply_by_shifts(code: &mut Builder<'_>, a: &[Reg], b: &[Reg]) -> Vec<Reg> {
    let product = code.copy(&vec![Src::ZERO; a.len()]);
    let head = code.start_loop();
    code.shift_right(b, Unary::Lsr);
    code.only_if(Test::Flag(Flag::Carry), true, |code| code.chain(Alu::Add, &product, &sources(a)));
    code.shift_left(a);
    code.chain(Alu::Cp, b, &[]);
    code.end_loop(head, Test::Flag(Flag::Zero), false);
    product
}

fn multiply_high(code: &mut Builder<'_>, a: &[Reg], b: &[Reg]) -> Vec<Reg> {
    let (high, counter) = (code.copy(&[Src::ZERO; 4]), code.copy_byte(Src::number(32)));
    code.count_down(counter, |code| {
        code.shift_right(b, Unary::Lsr);
        code.only_if(Test::Flag(Flag::Carry), true, |code| {
            code.chain(Alu::Add, &high, &sources(a))
        });
        code.shift_right(&high, Unary::Ror);
    });
    high
}

/// Long division. The quotient's bits come into the dividend's registers as its own bits leave.
fn divide(code: &mut Builder<'_>, dividend: &[Reg], divisor: &[Reg]) -> Vec<Reg> {
    let remainder = code.copy(&vec![Src::ZERO; divisor.len()]);
    let counter = code.copy_byte(Src::number(8 * dividend.len() as u8));
    let (all, done) = ([dividend, &remainder].concat(), code.new_block());
    if code.chip.favors_speed && dividend.len() > 1 {
        // While the next eight bits of the quotient are all 0, a whole byte moves at once.
        let bitwise = code.new_block();
        let head = code.start_loop();
        code.chain(Alu::Cp, &all[dividend.len() - 1..], &sources(divisor));
        code.jump_if(Test::Flag(Flag::Carry), false, bitwise);
        all.windows(2).rev().for_each(|pair| code.push(Op::Move(pair[1], pair[0].into())));
        code.push(Op::Move(all[0], Src::ZERO));
        code.alu(Alu::Sub, counter, Src::number(8));
        code.end_loop(head, Test::Flag(Flag::Zero), false);
        code.end(Exit::Jump(done));
        code.enter(bitwise);
    }
    code.count_down(counter, |code| {
        let (subtract, next) = (code.new_block(), code.new_block());
        code.shift_left(&all);
        if divisor.len() < dividend.len() {
            code.jump_if(Test::Flag(Flag::Carry), true, subtract);
        }
        code.chain(Alu::Cp, &remainder, &sources(divisor));
        code.end(Exit::Branch(Test::Flag(Flag::Carry), [next, subtract]));
        code.enter(subtract);
        code.chain(Alu::Sub, &remainder, &sources(divisor));
        code.unary(Unary::Inc, dividend[0]);
        code.run_into(next);
    });
    code.run_into(done);
    all
}

/// It counts as changing every register, so its callers have put all that they need on their stack.
fn switch_task(code: &mut Builder<'_>, save: &[Reg], stack: &[Reg], entry: &[Reg]) -> Vec<Reg> {
    let word = |regs: &[Reg]| [Src::Reg(regs[0]), Src::Reg(regs[1])];
    let old = code.stack_pointer();
    let from = old.map(|byte| code.in_reg(byte).into()).to_vec();
    code.push(Op::Store { from, at: Address { pointer: Some(word(save)), ..Address::default() } });
    code.push(Op::SetStack(word(stack)));
    code.chain(Alu::Cp, entry, &[]);
    let resume = code.new_block();
    code.jump_if(Test::Flag(Flag::Zero), true, resume);
    code.end(Exit::Indirect(word(entry)));
    code.enter(resume);
    Vec::new()
}
