//! How an object talks with the assembler that it starts, as far as its instructions tell.

use retrocc_ir::visit::{self, Node};
use retrocc_ir::{BinaryOp, Builtin, Expr, ExprKind, GlobalId, ModuleId, Place, Program};
use retrocc_propeller_isa::COG_LONGS;
use retrocc_propeller_isa::pasm::{self, Instruction, Opcode};

/// A `VAR`, or `DAT` and an offset in it.
type Variable = (GlobalId, i32);

fn variable(place: &Place) -> Option<Variable> {
    match place {
        Place::Global(id) => Some((*id, 0)),
        Place::Element(array, Expr { kind: ExprKind::Literal(0, _), .. }) => variable(array),
        Place::At { address, index: None, .. } => variable_at(address),
        _ => None,
    }
}

fn variable_at(address: &Expr) -> Option<Variable> {
    match &address.kind {
        ExprKind::AddressOf(place) => variable(place),
        ExprKind::Unary(_, operand) => variable_at(operand),
        ExprKind::Binary(BinaryOp::Add, start, offset) => {
            let ExprKind::Literal(offset, _) = offset.kind else { return None };
            Some((variable_at(start)?.0, offset))
        }
        _ => None,
    }
}

/// The variables that an object gives its cogs as `par`, by their use, and the cogs' images.
#[derive(Default)]
pub struct Driver {
    /// Those that the cog reads and then overwrites, as it does to take a command.
    mailboxes: Vec<Variable>,
    /// Those that the cog writes.
    results: Vec<Variable>,
    /// Where the images start.
    images: Vec<Variable>,
}

impl Driver {
    pub fn of(program: &Program, module: ModuleId) -> Driver {
        let (mut given, mut images) = (Vec::new(), Vec::new());
        for function in program.functions.values().filter(|function| function.module == module) {
            visit::body(&function.body, &mut |node| {
                if let Node::Expr(Expr { kind: ExprKind::Builtin(Builtin::NewCog, args), .. }) =
                    node
                {
                    images.extend(variable_at(&args[0]));
                    given.extend(variable_at(&args[1]));
                }
            });
        }
        let longs = images.iter().flat_map(|&(data, _)| &program.globals[data].initial);
        let longs = longs.filter_map(|long| program.constant_value(long));
        let accesses = accesses_through_par(longs.map(|bits| Instruction(bits as u32)));
        let reads = accesses.iter().any(|access| access.writes_result());
        let writes = accesses.iter().any(|access| !access.writes_result());
        Driver {
            mailboxes: if reads && writes { given.clone() } else { Vec::new() },
            results: if writes { given } else { Vec::new() },
            images,
        }
    }

    pub fn is_mailbox(&self, place: &Place) -> bool {
        variable(place).is_some_and(|variable| self.mailboxes.contains(&variable))
    }

    pub fn is_result(&self, place: &Place) -> bool {
        variable(place).is_some_and(|variable| self.results.contains(&variable))
    }

    /// How many longs into an image a place is.
    pub fn cog_address(&self, place: &Place) -> Option<u32> {
        let (data, offset) = variable(place)?;
        let images = self.images.iter().filter(|image| image.0 == data && image.1 <= offset);
        let longs = images.map(|&(_, start)| offset.abs_diff(start) / 4).min()?;
        (longs < COG_LONGS.into()).then_some(longs)
    }
}

/// The hub accesses whose address is `par`, or a register that it has just been copied to.
fn accesses_through_par(code: impl Iterator<Item = Instruction>) -> Vec<Instruction> {
    let (mut accesses, mut copy) = (Vec::new(), None);
    for instruction in code {
        let source = Some(instruction.source()).filter(|_| !instruction.is_immediate());
        let is_par = source == Some(pasm::Register::Par.address());
        let is_access =
            matches!(instruction.opcode(), Opcode::HubByte | Opcode::HubWord | Opcode::HubLong);
        if is_access && (is_par || source.is_some() && source == copy) {
            accesses.push(instruction);
        }
        if is_par && instruction.opcode() == Opcode::Mov {
            copy = Some(instruction.destination());
        } else if instruction.writes_result() && copy == Some(instruction.destination()) {
            copy = None;
        }
    }
    accesses
}
