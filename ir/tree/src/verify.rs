//! The verifier of the tree form. A program that it accepts can be lowered and printed.
//!
//! Invariants:
//! 1. The entry, set-up functions, vectors and the targets of tail calls have no parameters. There
//!    are at most 256 vectors.
//! 2. No module holds itself, and no variable or set of objects is larger than any target.
//! 3. A call has one argument for each parameter, and names the object if it leaves its own.
//! 4. A per-instance global is used only in its own module.
//! 5. Only scalars are read, stored, passed and returned, and nothing read-only is stored to.
//! 6. `break` and `continue` have something to leave; a label that is jumped to stands once.
//! 7. Initial values and the values of a switch are constant.
//!
//! Ids are taken on trust: they come from the program's own tables.

use cranelift_entity::{EntitySet, SecondaryMap};
use retrocc_source::{Diagnostic, Span};

use crate::visit::{self, Node};
use crate::*;

/// The errors in a program; none if it is well formed.
pub fn verify(program: &Program) -> Vec<Diagnostic> {
    let mut verifier = Verifier { program, function: None, span: Span::NONE, errors: Vec::new() };
    verifier.roots();
    verifier.instances();
    program.globals.values().for_each(|global| verifier.global(global));
    program.functions.values().for_each(|function| verifier.function(function));
    verifier.errors
}

struct Verifier<'a> {
    program: &'a Program,
    function: Option<&'a Function>,
    span: Span,
    errors: Vec<Diagnostic>,
}

impl<'a> Verifier<'a> {
    fn require(&mut self, holds: bool, message: &str) {
        if !holds {
            self.errors.push(Diagnostic::error(self.span, message));
        }
    }

    fn roots(&mut self) {
        let program = self.program;
        self.require(program.entry.is_some(), "the program has no entry");
        let top = program.entry.map(|entry| program.functions[entry].module);
        for (id, module) in program.modules.iter() {
            for &(number, handler) in &module.vectors {
                self.span = program.functions[handler].span;
                self.require(number <= 255, "a vector is numbered from 0 to 255");
            }
            for root in
                module.setup.into_iter().chain(module.vectors.iter().map(|&(_, handler)| handler))
            {
                let function = &program.functions[root];
                self.span = function.span;
                self.require(
                    function.params.is_empty(),
                    "a set-up function or handler takes no parameters",
                );
                let is_unique = module.is_library || Some(id) == top;
                self.require(
                    function.module == id && (is_unique || module.setup != Some(root)),
                    "only the top module and libraries have set-up functions, and a handler is its module's own",
                );
            }
        }
        if let Some(entry) = program.entry {
            self.span = program.functions[entry].span;
            self.require(
                program.functions[entry].params.is_empty(),
                "the entry takes no parameters",
            );
        }
        for reported in &program.reported {
            let global = &program.globals[reported.global];
            self.span = global.span;
            let end = reported.offset.saturating_add(program.size_of(&reported.ty));
            self.require(
                end <= program.size_of(&global.ty),
                "a reported variable lies outside its global",
            );
            let is_unique = global.storage != Storage::Instance || Some(global.module) == top;
            self.require(is_unique, "a reported variable belongs to the top module");
            self.require(reported.bit.is_none_or(|bit| bit < 32), "a bit is numbered from 0 to 31");
        }
    }

    /// Sizes each module once all that it holds are sized. Those left over hold themselves.
    fn instances(&mut self) {
        let program = self.program;
        let mut own: SecondaryMap<ModuleId, u32> = SecondaryMap::with_default(1);
        for global in program.globals.values().filter(|global| global.storage == Storage::Instance)
        {
            let size = program.size_of(&global.ty);
            own[global.module] = own[global.module].saturating_add(size);
        }
        let mut sizes: SecondaryMap<ModuleId, Option<u32>> = SecondaryMap::new();
        let size_of = |module: ModuleId, sizes: &SecondaryMap<ModuleId, Option<u32>>| {
            let mut held = program.instances.values().filter(|instance| instance.owner == module);
            held.try_fold(own[module], |total, instance| {
                Some(total.saturating_add(
                    sizes[instance.of]?.saturating_mul(instance.count.unwrap_or(1)),
                ))
            })
        };
        while let Some((module, size)) =
            (program.modules.keys().filter(|&module| sizes[module].is_none()))
                .find_map(|module| Some((module, size_of(module, &sizes)?)))
        {
            sizes[module] = Some(size);
        }
        for instance in program.instances.values() {
            self.span = instance.span;
            self.require(sizes[instance.of].is_some(), "this object holds itself");
            let size = sizes[instance.of].unwrap_or(0).saturating_mul(instance.count.unwrap_or(1));
            self.require(
                size <= Program::MAX_TYPE_SIZE,
                "these objects need more memory than any target has",
            );
            self.require(instance.count != Some(0), "an array of objects has at least one");
            self.require(!program.modules[instance.of].is_library, "a library has no instances");
        }
    }

    fn fits(&mut self, ty: &Type) -> bool {
        let fits = self.program.size_of(ty) <= Program::MAX_TYPE_SIZE;
        self.require(fits, "this variable needs more memory than any target has");
        fits
    }

    fn global(&mut self, global: &Global) {
        self.span = global.span;
        let is_library = self.program.modules[global.module].is_library;
        self.require(
            !is_library || global.storage != Storage::Instance,
            "a library's variables are static",
        );
        if !self.fits(&global.ty) || global.initial.is_empty() {
            return;
        }
        let room = self.program.scalars_of(&global.ty).len();
        self.require(
            global.initial.len() <= room,
            "there are more initial values than room for them",
        );
        self.require(
            !matches!(global.storage, Storage::Fixed(..)),
            "a fixed variable has no initial value",
        );
        for value in &global.initial {
            let is_known =
                self.program.constant_value(value).is_some() || self.is_address(global, value);
            self.require(
                is_known,
                "an initial value is a constant, or an address with a constant added",
            );
        }
    }

    fn is_address(&self, holder: &Global, value: &Expr) -> bool {
        match &value.kind {
            ExprKind::Text(_) => true,
            ExprKind::AddressOf(place) => {
                self.program.type_of(None, place).is_some() && self.is_static(holder, place)
            }
            ExprKind::Binary(BinaryOp::Add | BinaryOp::Sub, base, offset) => {
                self.is_address(holder, base) && self.program.constant_value(offset).is_some()
            }
            _ => false,
        }
    }

    fn is_static(&self, holder: &Global, place: &Place) -> bool {
        match place {
            Place::Global(id) => {
                let global = &self.program.globals[*id];
                let shares_instance =
                    holder.storage == Storage::Instance && holder.module == global.module;
                global.storage != Storage::Instance || shares_instance
            }
            Place::Member(base, _) => self.is_static(holder, base),
            Place::Element(base, index) => {
                self.is_static(holder, base) && self.program.constant_value(index).is_some()
            }
            _ => false,
        }
    }

    fn function(&mut self, function: &'a Function) {
        self.function = Some(function);
        self.span = function.span;
        for local in function.locals.values() {
            self.fits(&local.ty);
        }
        let passed =
            function.params.iter().chain(&function.result).map(|&local| &function.locals[local].ty);
        let are_scalars = passed.chain(&function.results).all(|ty| ty.scalar().is_some());
        self.require(are_scalars, "parameters and results are scalars");
        self.require(
            function.result.is_none() || function.results.len() == 1,
            "`result` stands for one result",
        );
        self.jumps(&function.body, false, false);

        let mut placed = EntitySet::new();
        let mut jumps = Vec::new();
        visit::body(&function.body, &mut |node| match node {
            Node::Stmt(statement) => {
                self.span = statement.span.or(self.span);
                match statement.kind {
                    StmtKind::Label(label) => {
                        self.require(placed.insert(label), "this label stands twice")
                    }
                    StmtKind::Goto(label) => jumps.push((label, self.span)),
                    _ => self.statement(function, statement),
                }
            }
            Node::Expr(expr) => {
                self.span = expr.span.or(self.span);
                self.expression(function, expr);
            }
            Node::Place(place) => self.place(function, place),
        });
        for (label, span) in jumps {
            self.span = span;
            self.require(placed.contains(label), "this jumps to a label that stands nowhere");
        }
    }

    fn jumps(&mut self, body: &[Stmt], can_break: bool, can_continue: bool) {
        for statement in body {
            self.span = statement.span.or(self.span);
            match &statement.kind {
                StmtKind::Break => {
                    self.require(can_break, "`break` stands outside any loop or switch")
                }
                StmtKind::Continue => {
                    self.require(can_continue, "`continue` stands outside any loop")
                }
                StmtKind::If(_, then, otherwise) => {
                    self.jumps(then, can_break, can_continue);
                    self.jumps(otherwise, can_break, can_continue);
                }
                StmtKind::Loop(repeated) => self.jumps(&repeated.body, true, true),
                StmtKind::Switch(_, arms) => {
                    arms.iter().for_each(|arm| self.jumps(&arm.body, true, can_continue))
                }
                _ => {}
            }
        }
    }

    fn statement(&mut self, function: &Function, statement: &Stmt) {
        let program = self.program;
        match &statement.kind {
            StmtKind::Receive(places, call) => {
                self.call(function, call);
                let results = program.functions[call.function].results.len();
                self.require(places.len() == results, "there is one place for each result");
                places.iter().for_each(|place| self.stored_scalar(place));
            }
            StmtKind::Copy(to, from) => {
                self.stored(to);
                let (to, from) =
                    (program.type_of(self.function, to), program.type_of(self.function, from));
                let is_whole = to == from && to.is_some_and(|ty| ty.scalar().is_none());
                self.require(is_whole, "a copy takes two arrays or records of one type");
            }
            StmtKind::Switch(_, arms) => {
                let mut values = arms.iter().flat_map(|arm| &arm.values);
                let are_known = values.all(|value| program.constant_value(value).is_some());
                self.require(are_known, "the values of a switch are constants");
                self.require(
                    arms.iter().filter(|arm| arm.is_default).count() < 2,
                    "a switch has one default",
                );
            }
            StmtKind::Return(values) => {
                let is_complete = values.is_empty() || values.len() == function.results.len();
                self.require(is_complete, "a return names every result, or none");
            }
            StmtKind::TailCall(callee) => {
                let callee = &program.functions[*callee];
                let is_plain =
                    |function: &Function| function.params.is_empty() && function.results.is_empty();
                self.require(
                    is_plain(function) && is_plain(callee),
                    "a tail call has no parameters or results",
                );
                self.require(callee.module == function.module, "a tail call stays in its module");
            }
            StmtKind::Verbatim(id) => {
                let is_program = program.verbatims[*id].kind == VerbatimKind::CogProgram;
                self.require(!is_program, "a cog program is started, not called");
            }
            _ => {}
        }
    }

    fn expression(&mut self, function: &Function, expr: &Expr) {
        match &expr.kind {
            ExprKind::Read(place) => self.scalar(place),
            ExprKind::AddressOf(place) => {
                self.require(is_in_memory(place), "a register or a bit has no address")
            }
            ExprKind::Assign(place, ..)
            | ExprKind::Prefix(_, place)
            | ExprKind::Postfix(_, place) => {
                self.stored_scalar(place);
            }
            ExprKind::Call(call) | ExprKind::Trap(call) => self.call(function, call),
            ExprKind::Builtin(builtin, args) => {
                let message = format!("`{}` takes {} arguments", builtin.name(), builtin.arity());
                self.require(args.len() == builtin.arity(), &message);
                if let (Builtin::AllowInterrupts, [on]) = (builtin, args.as_slice()) {
                    self.require(
                        self.program.constant_value(on).is_some(),
                        "this takes a constant",
                    );
                }
            }
            ExprKind::Start(start) => match &start.task {
                Task::Call(call) => {
                    self.call(function, call);
                    self.require(
                        call.object.is_none(),
                        "a task runs a function of the starter's own object",
                    );
                    self.require(
                        call.args.is_empty() || start.memory.is_some(),
                        "arguments need a stack",
                    );
                }
                Task::Verbatim(id) => {
                    let is_program = self.program.verbatims[*id].kind == VerbatimKind::CogProgram;
                    self.require(is_program, "only a cog program can be started");
                }
            },
            _ => {}
        }
    }

    fn call(&mut self, caller: &Function, call: &Call) {
        let program = self.program;
        let callee = &program.functions[call.function];
        let message = format!("`{}` takes {} arguments", callee.name, callee.params.len());
        self.require(call.args.len() == callee.params.len(), &message);
        match &call.object {
            Some(object) => {
                let instance = &program.instances[object.instance];
                let is_right = instance.owner == caller.module && instance.of == callee.module;
                self.require(is_right, "the caller holds no such object with this function");
            }
            None => {
                let is_near =
                    callee.module == caller.module || program.modules[callee.module].is_library;
                self.require(is_near, "a call to another module names its object");
            }
        }
    }

    fn place(&mut self, function: &Function, place: &Place) {
        self.require(
            self.program.type_of(self.function, place).is_some(),
            "there is no such member",
        );
        match place {
            Place::Global(id) => {
                let global = &self.program.globals[*id];
                let is_near =
                    global.storage != Storage::Instance || global.module == function.module;
                self.require(is_near, "this variable belongs to another object");
            }
            Place::Element(base, _) => {
                self.require(is_in_memory(base), "a register or a bit has no elements")
            }
            Place::At { ty, .. } => drop(self.fits(ty)),
            Place::Bits(base, ..) => {
                self.scalar(base);
                self.require(!matches!(**base, Place::Bits(..)), "bits have no bits of their own");
            }
            _ => {}
        }
    }

    fn scalar(&mut self, place: &Place) {
        let ty = self.program.type_of(self.function, place);
        self.require(
            ty.is_none_or(|ty| ty.scalar().is_some()),
            "an array or record has no value: name a part of it",
        );
    }

    fn stored_scalar(&mut self, place: &Place) {
        self.scalar(place);
        self.stored(place);
    }

    fn stored(&mut self, place: &Place) {
        let is_writable = match place.root() {
            Place::Global(id) => !matches!(
                self.program.globals[*id].storage,
                Storage::ReadOnly | Storage::Fixed(Space::Program, _)
            ),
            Place::At { via, .. } => *via != Via::Chip(Space::Program),
            Place::Register(register) => register.is_writable(),
            _ => true,
        };
        self.require(is_writable, "this place is read-only");
    }
}

fn is_in_memory(place: &Place) -> bool {
    !matches!(place, Place::Register(_) | Place::Special(_) | Place::Bits(..))
}
