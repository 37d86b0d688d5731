//! The one lowering from the tree form to the flow form.
//!
//! Only what the entry can reach is lowered. Objects become data and a hidden first parameter,
//! `abort` becomes a hidden last result, and the operations that the target leaves to its library
//! become calls.

mod builder;
mod calls;
mod expressions;
mod layout;
mod lookups;
mod marks;
mod places;
mod sites;
mod statements;
mod tasks;

use std::collections::BTreeMap;

use cranelift_entity::{EntitySet, PrimaryMap, SecondaryMap};
use retrocc_ir::{FunctionId, ModuleId, Operation, Program};
use retrocc_source::Span;

use crate::{DataId, ExitKind, Func, FuncId, Unit};
use builder::Builder;
use calls::Aborts;
use layout::Layout;
pub use layout::Site;
use places::{Location, Memory};
pub use sites::Sites;

/// The library function that carries out each operation that the target does not do by itself.
/// Inside that function, the operation is the target's own.
pub type Routines = BTreeMap<Operation, FunctionId>;

/// Lowers a program that has passed [`retrocc_ir::verify`], and starts at `entry`.
pub fn lower(program: &Program, entry: FunctionId, routines: &Routines) -> Unit {
    Lowering::new(program, entry, routines, false).into_unit(entry)
}

/// The same, with [marks](crate::Mark) in the functions that the user wrote. Only the passes that
/// always run know how to treat those.
pub fn lower_marked(program: &Program, entry: FunctionId, routines: &Routines) -> Unit {
    Lowering::new(program, entry, routines, true).into_unit(entry)
}

/// The state of the lowering between functions.
struct Lowering<'a> {
    program: &'a Program,
    routines: &'a Routines,
    layout: Layout<'a>,
    aborts: Aborts,
    funcs: PrimaryMap<FuncId, Func>,
    lowered: SecondaryMap<FunctionId, Option<FuncId>>,
    pending: Vec<(FunctionId, FuncId)>,
    modules: EntitySet<ModuleId>,
    fault_code: Option<DataId>,
    /// The entry of a bare program, which nothing calls: its return ends the task.
    final_function: Option<FunctionId>,
    has_marks: bool,
}

impl<'a> Lowering<'a> {
    fn new(
        program: &'a Program,
        entry: FunctionId,
        routines: &'a Routines,
        has_marks: bool,
    ) -> Lowering<'a> {
        Lowering {
            program,
            routines,
            layout: Layout::new(program, program.functions[entry].module),
            aborts: Aborts::new(program),
            funcs: PrimaryMap::new(),
            lowered: SecondaryMap::new(),
            pending: Vec::new(),
            modules: EntitySet::new(),
            fault_code: None,
            final_function: program.bare.as_ref().map(|_| entry),
            has_marks,
        }
    }

    fn into_unit(mut self, entry: FunctionId) -> Unit {
        let unit = self.run(entry);
        Unit { funcs: self.funcs, data: self.layout.data, ..unit }
    }

    /// Lowers all that can run. Gives the unit, but for its functions and its data.
    fn run(&mut self, entry: FunctionId) -> Unit {
        let (program, routines) = (self.program, self.routines);
        let main = self.func(entry);
        for (id, _) in program.functions.iter().filter(|(_, function)| function.is_kept) {
            self.func(id);
        }
        let yield_routine = routines.get(&Operation::Yield).map(|&routine| self.func(routine));
        routines.get(&Operation::EndTask).map(|&routine| self.func(routine));
        self.finish_pending();

        let used = || program.modules.iter().filter(|(id, _)| self.modules.contains(*id));
        let setups: Vec<FunctionId> = used().filter_map(|(_, module)| module.setup).collect();
        let vectors: Vec<(u32, FunctionId)> =
            used().flat_map(|(_, module)| module.vectors.clone()).collect();
        let vectors = vectors.into_iter().map(|(number, id)| (number, self.func(id))).collect();
        let reported =
            program.reported.iter().map(|variable| self.layout.report(variable)).collect();
        let needs_setup = !setups.is_empty() || !self.layout.short_links.is_empty();
        let start =
            if program.bare.is_some() && !needs_setup { main } else { self.start(&setups, entry) };
        Unit {
            funcs: PrimaryMap::new(),
            data: PrimaryMap::new(),
            entry: start,
            vectors,
            reported,
            fault_code: self.fault_code,
            yield_routine,
            bare: program.bare.clone(),
        }
    }

    /// The flow function for `id`. Its body follows later.
    fn func(&mut self, id: FunctionId) -> FuncId {
        if let Some(known) = self.lowered[id] {
            return known;
        }
        let function = &self.program.functions[id];
        let module = &self.program.modules[function.module];
        let name = self.layout.names.qualify(function.module, &function.name);
        let func = self.funcs.push(Func {
            results: self.aborts.result_count(id, function),
            is_library: module.is_library,
            is_handler: function.is_handler,
            is_kept: function.is_kept,
            pool: function.pool,
            rank: id.as_u32() + 1,
            ..Func::new(name, function.span)
        });
        self.lowered[id] = Some(func);
        self.pending.push((id, func));
        if self.modules.insert(function.module) {
            for root in
                module.setup.into_iter().chain(module.vectors.iter().map(|&(_, handler)| handler))
            {
                self.func(root);
            }
        }
        func
    }

    fn finish_pending(&mut self) {
        while let Some((id, func)) = self.pending.pop() {
            let head = self.funcs[func].clone();
            let mut builder = Builder::new(self, head, id);
            builder.function_body();
            self.funcs[func] = builder.finish();
        }
    }

    /// The function that sets the data and the libraries up, calls the entry, and ends the first task.
    fn start(&mut self, setups: &[FunctionId], entry: FunctionId) -> FuncId {
        let program = self.program;
        let short_links = std::mem::take(&mut self.layout.short_links);
        let mut builder = Builder::detached(self, Func::new("start", Span::NONE), entry);
        for (place, ty, address) in short_links {
            builder.write(&Location::Memory(Memory::at(place, ty)), address);
        }
        for &id in setups.iter().chain([&entry]) {
            let args = vec![0.into(); program.functions[id].params.len()];
            builder.plain_call(id, &args);
        }
        builder.end_task();
        builder.leave(ExitKind::Stop, &[], Vec::new());
        let func = builder.finish();
        self.funcs.push(func)
    }
}
