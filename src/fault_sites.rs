//! Tells which line of the user's a fault comes from.
//!
//! A fault ends as any halt does, in code that the optimizer may share, so no address tells that.
//! Each one in the user's files therefore first stores its number in a variable, which is read
//! after the run. That works on every target.

use std::collections::{BTreeMap, BTreeSet};

use retrocc_backend::{Backend, Output, Piece};
use retrocc_ir::visit::mutable::{self, Node};
use retrocc_ir::{Builtin, Expr, ExprKind, Global, Place, Program, Storage, Type};
use retrocc_source::{FileId, Span};

/// The places of the faults. Each module that has any numbers them from 1, in a variable of its own.
#[derive(Default)]
pub struct FaultSites {
    modules: Vec<Vec<Span>>,
    /// Where each of those variables is, once that is known.
    variables: Vec<Vec<Piece>>,
}

impl FaultSites {
    /// Numbers the faults outside the files that are `built_in`.
    pub fn add(
        program: &mut Program,
        built_in: &BTreeSet<FileId>,
        backend: &dyn Backend,
    ) -> FaultSites {
        // A bare program has all the RAM to itself.
        if program.bare.is_some() {
            return FaultSites::default();
        }
        let mut modules = BTreeMap::new();
        let Program { functions, globals, .. } = program;
        for function in functions.values_mut().filter(|it| !built_in.contains(&it.span.file)) {
            let (module, mut here) = (function.module, function.span);
            mutable::body(&mut function.body, &mut |node| match node {
                Node::Stmt(statement) => here = statement.span.or(here),
                Node::Expr(Expr { kind: ExprKind::Builtin(Builtin::Fault, args), span }) => {
                    let (global, sites) = modules.entry(module).or_insert_with(|| {
                        let name = format!("retrocc_fault_site{}", module.as_u32());
                        let global = Global::new(module, name, Type::U16);
                        (globals.push(Global { storage: Storage::Static, ..global }), Vec::new())
                    });
                    sites.push(span.or(here));
                    let store = Expr::assign(Place::Global(*global), Expr::int(sites.len() as i32));
                    let steps = [store].into_iter().chain(args.drain(..)).collect();
                    args.push(ExprKind::Sequence(steps).into());
                }
                _ => {}
            });
        }
        let mut all = FaultSites::default();
        for (global, sites) in modules.into_values() {
            // A translation keeps the variable under its name, but reports only the top object's.
            if backend.output_language().is_some() {
                all.variables.push(vec![Piece::at(&program.globals[global].name, 2)]);
            } else {
                program.report(global);
            }
            all.modules.push(sites);
        }
        all
    }

    /// Takes its variables, which were added last, out of those that a run reports.
    pub fn claim_variables(&mut self, program: &mut Program, output: &mut Output) {
        if self.variables.len() < self.modules.len() {
            let others = program.reported.len() - self.modules.len();
            program.reported.truncate(others);
            self.variables = output.variables.split_off(others.min(output.variables.len()));
        }
    }

    /// The place of the fault that has happened, given a way to `read` the machine's memory.
    pub fn find(&self, read: impl Fn(&[Piece]) -> Option<Vec<u8>>) -> Option<Span> {
        self.modules.iter().zip(&self.variables).find_map(|(sites, variable)| {
            let number = u16::from_le_bytes(*read(variable)?.first_chunk()?);
            sites.get(usize::from(number).checked_sub(1)?).copied()
        })
    }
}
