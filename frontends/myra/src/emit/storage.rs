//! Decides where each variable of a process is kept.

use retrocc_ir::{
    self as ir, Builtin, Constant, ConstantId, Expr, Global, GlobalId, ModuleId, Place, Program,
    Sharing, Stmt, Type,
};

use crate::code::{Access, Body, MAIN, Op, Process, Variable};
use crate::depth::DEPTH_LIMIT;
use crate::syntax::Declaration;
use crate::words::Word;

/// The room of a run-time stack, beyond the depth that the code certainly reaches.
const STACK_ROOM: usize = 32;
/// The least size of a run-time stack.
const STACK_SIZE: usize = 64;
/// How deep `S` can go.
const SAVED_SIZE: u32 = 8;
/// How many steps may be searched in all to show that variables can be locals.
const SEARCH_LIMIT: usize = 20_000_000;

#[derive(Clone, Copy, Debug)]
pub enum Home {
    Unused,
    /// It is never written.
    Constant(ConstantId),
    /// One body uses it, and no call depends on what an earlier one left in it.
    Local {
        is_read_first: bool,
    },
    Global(GlobalId),
}

/// A stack in memory. Its size is a power of two, and it wraps round so that it harms nothing else.
#[derive(Clone, Copy, Debug)]
pub struct Ring {
    pub values: GlobalId,
    pub count: GlobalId,
    pub size: u32,
}

pub struct Storage {
    pub homes: Vec<Home>,
    /// The run-time stack, unless the process needs none or shares that of assembler functions.
    pub stack: Option<Ring>,
    /// What `S` pushes onto.
    pub saved: Option<Ring>,
    /// What gives the variables their initial values again.
    pub reset: Vec<Stmt>,
}

#[derive(Clone, Copy, Default)]
struct Usage {
    body: Option<usize>,
    is_in_several_bodies: bool,
    can_change: bool,
    needs_address: bool,
}

pub fn initial_value(declaration: &Declaration) -> Expr {
    declaration.values.first().cloned().unwrap_or(Expr::int(0))
}

pub fn global(
    module: ModuleId,
    prefix: &str,
    declaration: &Declaration,
    sharing: Sharing,
) -> Global {
    let ty = declaration.length.map_or(Type::I32, |length| Type::I32.array(length));
    Global {
        storage: if declaration.values.is_empty() {
            ir::Storage::Instance
        } else {
            ir::Storage::Static
        },
        sharing,
        initial: declaration.values.clone(),
        comment: declaration.name.comment.clone(),
        span: declaration.name.span,
        ..Global::new(module, format!("{prefix}{}", declaration.name.text), ty)
    }
}

impl Storage {
    pub fn new(
        program: &mut Program,
        module: ModuleId,
        prefix: &str,
        process: &Process,
        is_reloaded: bool,
    ) -> Storage {
        let mut ring = |name: &str, size: u32| {
            let mut add = |name, ty| {
                program
                    .globals
                    .push(Global { sharing: Sharing::Private, ..Global::new(module, name, ty) })
            };
            Ring {
                values: add(format!("{prefix}{name}"), Type::I32.array(size)),
                count: add(format!("{prefix}{name}_depth"), Type::U16),
                size,
            }
        };
        let is_dynamic = process.bodies.iter().any(|body| body.shape.is_dynamic);
        let deepest = process.bodies[MAIN].shape.deepest.min(DEPTH_LIMIT as usize);
        let size = (deepest + STACK_ROOM).max(STACK_SIZE).next_power_of_two() as u32;
        let stack = (is_dynamic && !process.ops().any(|op| matches!(op, Op::Routine(_))))
            .then(|| ring("stack", size));
        let saved = process
            .ops()
            .any(|op| matches!(op, Op::Word(Word::Save | Word::Restore)))
            .then(|| ring("saved", SAVED_SIZE));

        let mut storage = Storage { homes: Vec::new(), stack, saved, reset: Vec::new() };
        let mut search_left = SEARCH_LIMIT;
        for (index, (declaration, usage)) in
            process.variables.iter().zip(usages(process)).enumerate()
        {
            let Some(body) = usage.body else {
                storage.homes.push(Home::Unused);
                continue;
            };
            let mut global = global(module, prefix, declaration, Sharing::Private);
            if declaration.length.is_none() && !usage.needs_address {
                if !usage.can_change {
                    let constant = Constant {
                        module,
                        name: global.name,
                        value: declaration.first_value(),
                        definition: initial_value(declaration),
                        enumerator: None,
                        comment: global.comment,
                    };
                    storage.homes.push(Home::Constant(program.constants.push(constant)));
                    continue;
                }
                let is_read_first = usage.is_in_several_bodies
                    || is_read_first(&process.bodies[body], Variable::Own(index), &mut search_left);
                if !is_read_first || body == MAIN && !usage.is_in_several_bodies {
                    storage.homes.push(Home::Local { is_read_first });
                    continue;
                }
            }
            if !usage.can_change {
                global.storage = ir::Storage::ReadOnly;
            }
            let id = program.globals.push(global);
            if is_reloaded && usage.can_change {
                storage.add_reset(program, id, declaration);
            }
            storage.homes.push(Home::Global(id));
        }
        storage
    }

    fn add_reset(&mut self, program: &mut Program, id: GlobalId, declaration: &Declaration) {
        let initial = std::mem::take(&mut program.globals[id].initial);
        let Some(length) = declaration.length else {
            return self.reset.push(Stmt::assign(Place::Global(id), initial_value(declaration)));
        };
        let (builtin, source) = if initial.is_empty() {
            (Builtin::FillLongs, Expr::int(0))
        } else {
            let global = &program.globals[id];
            let table = Global {
                name: format!("{}_initial", global.name),
                storage: ir::Storage::ReadOnly,
                initial,
                ..global.clone()
            };
            (Builtin::MoveLongs, Place::Global(program.globals.push(table)).address())
        };
        self.reset.push(Stmt::eval(Expr::builtin(
            builtin,
            vec![Place::Global(id).address(), source, Expr::int(length as i32)],
        )));
    }
}

fn usages(process: &Process) -> Vec<Usage> {
    let mut usages = vec![Usage::default(); process.variables.len()];
    for (number, body) in process.bodies.iter().enumerate() {
        for (access, variable) in body.ops().filter_map(Op::access) {
            let Variable::Own(index) = variable else { continue };
            let usage = &mut usages[index];
            usage.is_in_several_bodies |= *usage.body.get_or_insert(number) != number;
            usage.can_change |= !matches!(access, Access::Read | Access::ReadElement);
            usage.needs_address |= !matches!(access, Access::Read | Access::Write);
        }
    }
    usages
}

/// Whether the body may read the variable before it writes it.
fn is_read_first(body: &Body, variable: Variable, search_left: &mut usize) -> bool {
    let Some(left) = search_left.checked_sub(body.steps.len()) else { return true };
    *search_left = left;
    let mut seen = vec![false; body.steps.len()];
    let mut pending = vec![0];
    while let Some(index) = pending.pop() {
        match body.steps[index].op.access().filter(|&(_, accessed)| accessed == variable) {
            Some((Access::Read, _)) => return true,
            None if !std::mem::replace(&mut seen[index], true) => {
                pending.extend(body.successors(index))
            }
            _ => {}
        }
    }
    false
}
