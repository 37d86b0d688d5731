//! What of a program's results may rightly differ from target to target.

use std::collections::BTreeSet;

use retrocc_ir::visit::{self, Node};
use retrocc_ir::{
    Builtin, Expr, ExprKind, GlobalId, Operation, Place, Program, Register, Type, Use, reachable,
    uses,
};
use serde_json::Value;

#[derive(Clone, Debug, Default)]
pub struct Variance {
    /// Why its results may depend on the speed of the chip, if they may.
    pub timing: Option<&'static str>,
    /// Whether its source names a macro that tells of its target.
    pub asks_target: bool,
    /// The variables that are stacks of tasks, or are given addresses.
    unportable: BTreeSet<GlobalId>,
}

fn global_of(place: &Place) -> Option<GlobalId> {
    match place.root() {
        Place::Global(id) => Some(*id),
        _ => None,
    }
}

/// Whether an expression is an address, perhaps moved or scaled.
fn is_address(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::AddressOf(_) | ExprKind::Text(_) => true,
        ExprKind::Unary(_, operand) => is_address(operand),
        ExprKind::Binary(op, a, b) => !op.is_comparison() && is_address(a) != is_address(b),
        _ => false,
    }
}

impl Variance {
    pub fn of(program: &Program, asks_target: bool) -> Variance {
        let mut variance = Variance { asks_target, ..Variance::default() };
        let is_users = |id: &_| !program.modules[program.functions[*id].module].is_library;
        for function in
            reachable(program, []).into_iter().filter(is_users).map(|id| &program.functions[id])
        {
            let reason = uses(program, function).into_iter().find_map(|(what, _)| match what {
                Use::Operation(
                    Operation::Read(Register::Cnt) | Operation::Builtin(Builtin::ClockRate),
                ) => Some("it reads the clock"),
                Use::Task(_) => Some("it has several tasks"),
                _ => None,
            });
            if variance.timing.is_none() {
                variance.timing =
                    if function.is_handler { Some("it has interrupts") } else { reason };
            }
            visit::body(&function.body, &mut |node| match node {
                Node::Expr(Expr { kind: ExprKind::Assign(place, _, value), .. })
                    if is_address(value) =>
                {
                    variance.unportable.extend(global_of(place));
                }
                Node::Expr(Expr { kind: ExprKind::Start(start), .. }) => {
                    if let Some(memory) = &start.memory {
                        visit::expr(memory, &mut |inner| {
                            if let Node::Expr(Expr { kind: ExprKind::AddressOf(stack), .. }) = inner
                            {
                                variance.unportable.extend(global_of(stack));
                            }
                        });
                    }
                }
                _ => {}
            });
        }
        variance.unportable.extend(
            program
                .globals
                .iter()
                .filter(|(_, global)| global.initial.iter().any(is_address))
                .map(|(id, _)| id),
        );
        variance
    }

    /// The first variable that differs between two runs of `program`, in words.
    pub fn difference(
        &self,
        program: &Program,
        [ours, theirs]: [&serde_json::Map<String, Value>; 2],
    ) -> Option<String> {
        program
            .reported
            .iter()
            .filter(|variable| !self.unportable.contains(&variable.global))
            .find_map(|variable| {
                difference(
                    program,
                    &variable.ty,
                    variable.name.clone(),
                    ours.get(&variable.name)?,
                    theirs.get(&variable.name)?,
                )
            })
    }
}

fn difference(
    program: &Program,
    ty: &Type,
    path: String,
    ours: &Value,
    theirs: &Value,
) -> Option<String> {
    match (ty, ours, theirs) {
        (Type::Pointer(_), ..) => None,
        (Type::Array(inner, _), ..) if matches!(**inner, Type::Array(..)) => {
            difference(program, inner, path, ours, theirs)
        }
        (Type::Array(element, _), Value::Array(ours), Value::Array(theirs)) => {
            let items =
                ours.iter().zip(theirs).enumerate().filter(|(_, (ours, theirs))| ours != theirs);
            items.into_iter().find_map(|(index, (ours, theirs))| {
                difference(program, element, format!("{path}[{index}]"), ours, theirs)
            })
        }
        (Type::Record(id), ..) => program.records[*id].fields.iter().find_map(|field| {
            difference(
                program,
                &field.ty,
                format!("{path}.{}", field.name),
                ours.get(&field.name)?,
                theirs.get(&field.name)?,
            )
        }),
        _ => (ours != theirs).then(|| format!("{path} is {ours}, not {theirs}")),
    }
}
