//! Makes the IR: a function for each one that runs, and the heap if anything is put there.
//!
//! A tagged value is a counted reference. Each expression gives one that its user must hand on
//! or release, and a function releases its variables as it returns.

mod control;
mod exits;
mod operators;
mod printing;
mod values;

use cranelift_entity::{EntityRef, SecondaryMap};
use fixedbitset::FixedBitSet;
use retrocc_frontend::Loader;
use retrocc_frontend::glossary::{Meaning, Owner};
use retrocc_ir::{
    Constant, ConstantId, Expr, Function, FunctionId, Global, GlobalId, LocalId, Module, ModuleId,
    Place, Stmt, Type,
};
use retrocc_source::Span;
use rustc_hash::FxHashMap;

use crate::kinds::Kinds;
use crate::memory::{Needs, stack_margin};
use crate::resolve::VariableId;
use crate::syntax::DefId;
use crate::{Analysis, show};

/// Where the value of a node goes.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Destination {
    Nowhere,
    Local(LocalId, Kinds),
    Caller,
}

pub fn module(analysis: &Analysis, name: &str, loader: &mut dyn Loader) -> Option<ModuleId> {
    let program = &mut loader.compilation().program;
    let module = program.modules.push(Module::new(name));
    let defs = || analysis.tree.defs.iter().filter(|&(id, _)| analysis.calls.runs(id));
    let functions =
        defs().map(|(id, def)| (id, program.functions.push(Function::new(module, &def.name.text))));
    let functions = functions.collect();
    let mut unit = Unit {
        loader,
        module,
        functions,
        routines: FxHashMap::default(),
        needs: Needs::default(),
        margin: None,
        variables: Vec::new(),
    };
    let mut longs = SecondaryMap::new();
    for (id, _) in defs() {
        longs[id] = Emitter::new(analysis, &mut unit, id).finish();
    }
    unit.finish(analysis, &longs)
}

/// The module in the making.
struct Unit<'a> {
    loader: &'a mut dyn Loader,
    module: ModuleId,
    functions: FxHashMap<DefId, FunctionId>,
    routines: FxHashMap<&'static str, Option<FunctionId>>,
    needs: Needs,
    /// The room that the stack must have before a recursive call. Its value is known only at the end.
    margin: Option<ConstantId>,
    /// Each variable of the source, with its local.
    variables: Vec<(FunctionId, VariableId, LocalId)>,
}

impl Unit<'_> {
    /// Calls a routine of `runtime/myrkvi`.
    fn call(&mut self, name: &'static str, args: Vec<Expr>) -> Expr {
        self.needs.has_heap |= matches!(
            name,
            "tag_integer" | "tag_float" | "tag_literal" | "string_of" | "string_of_integer"
        );
        self.needs.prints_floats |= matches!(name, "print_any" | "string_of_any");
        let routine =
            self.routines.entry(name).or_insert_with(|| self.loader.routine("myrkvi", name));
        routine.map_or(Expr::int(0), |routine| Expr::call(routine, args))
    }

    fn margin(&mut self) -> ConstantId {
        self.needs.recurses = true;
        *self.margin.get_or_insert_with(|| {
            self.loader.compilation().program.constants.push(Constant {
                module: self.module,
                name: "stack_margin".to_owned(),
                value: 0,
                definition: Expr::int(0),
                enumerator: None,
                comment: None,
            })
        })
    }

    fn finish(mut self, analysis: &Analysis, longs: &SecondaryMap<DefId, u32>) -> Option<ModuleId> {
        if let Some(margin) = self.margin {
            let bytes = stack_margin(self.loader.target(), &analysis.calls, longs);
            let constant = &mut self.loader.compilation().program.constants[margin];
            constant.value = i32::try_from(bytes).unwrap_or(i32::MAX);
            constant.definition = Expr::int(constant.value);
        }
        let mut entry = self.functions[&analysis.names.main];
        let mut heap = None;
        if self.needs.has_heap {
            let (start, memory) = self.start_with_heap(entry);
            (entry, heap) = (start, Some(memory));
        }
        self.describe(analysis, heap);
        self.loader.compilation().program.entry = Some(entry);
        self.routines.values().all(Option::is_some).then_some(self.module)
    }

    fn describe(&mut self, analysis: &Analysis, heap: Option<GlobalId>) {
        let Some(glossary) = self.loader.glossary() else { return };
        glossary.closed.insert(self.module);
        for &(function, id, local) in &self.variables {
            let place = Place::Local(local);
            let meaning = match analysis.types.variables[id] {
                Kinds::BOOLEAN => Meaning::Encoded(place, None, show::boolean),
                kinds if kinds.is_counted() => Meaning::Encoded(place, heap, show::tagged_or_gone),
                kinds if kinds.is_tagged() => Meaning::Encoded(place, heap, show::tagged),
                _ => Meaning::Place(place),
            };
            let variable = &analysis.names.variables[id];
            let rest = Span { start: variable.span.end, end: u32::MAX, ..variable.span };
            glossary.add_within(rest, Owner::Function(function), &variable.name, meaning);
        }
    }

    /// A function of its own does this, since a program may call `main` again. Gives that and the heap.
    fn start_with_heap(&mut self, main: FunctionId) -> (FunctionId, GlobalId) {
        let bytes = self.needs.heap_bytes(self.loader.capacity());
        let heap = Global::new(self.module, "heap_memory", Type::I32.array(bytes / 4));
        let heap = self.loader.compilation().program.globals.push(heap);
        let set_up =
            self.call("start_heap", vec![Place::Global(heap).address(), Expr::int(bytes as i32)]);
        let functions = &mut self.loader.compilation().program.functions;
        let mut start = Function::new(self.module, "start_program");
        start.span = functions[main].span;
        start.body = vec![Stmt::eval(set_up), Stmt::eval(Expr::call(main, Vec::new()))];
        (functions.push(start), heap)
    }
}

/// The translation of one function.
struct Emitter<'a, 'b> {
    analysis: &'a Analysis,
    unit: &'a mut Unit<'b>,
    def: DefId,
    function: Function,
    locals: FxHashMap<VariableId, LocalId>,
    temporaries: Vec<LocalId>,
    temporaries_in_use: usize,
    /// The counted variables, and the operands that wait for a later one. A `return` releases them.
    owned: Vec<LocalId>,
    /// How many of those are variables.
    variable_count: usize,
    /// How many releases its returns have written out.
    releases: usize,
    shared_exit: Option<exits::SharedExit>,
    /// The locals that are `null` on every path to here, and so have nothing to release.
    empty: FixedBitSet,
    /// How many operands wait for a later one, and the most that ever do.
    waiting: usize,
    most_waiting: usize,
    /// Whether every path to here has checked the stack.
    has_checked_stack: bool,
}

impl<'a, 'b> Emitter<'a, 'b> {
    fn new(analysis: &'a Analysis, unit: &'a mut Unit<'b>, def: DefId) -> Self {
        let name = &analysis.tree.defs[def].name;
        let mut function = Function::new(unit.module, &name.text);
        function.span = name.span;
        Emitter {
            analysis,
            unit,
            def,
            function,
            locals: FxHashMap::default(),
            temporaries: Vec::new(),
            temporaries_in_use: 0,
            owned: Vec::new(),
            variable_count: 0,
            releases: 0,
            shared_exit: None,
            empty: FixedBitSet::new(),
            waiting: 0,
            most_waiting: 0,
            has_checked_stack: false,
        }
    }

    /// Adds the function to the program, and gives how many values it may hold at once.
    fn finish(mut self) -> u32 {
        let Analysis { tree, names, types, calls, .. } = self.analysis;
        let def = &tree.defs[self.def];
        for (position, &id) in names.locals[self.def].iter().enumerate() {
            let (name, kinds) = (&names.variables[id].name, types.variables[id]);
            let local = self.function.add_local(name, Type::I32);
            self.locals.insert(id, local);
            self.unit.variables.push((self.unit.functions[&self.def], id, local));
            if position < def.params.len() {
                self.function.params.push(local);
            } else if kinds.is_tagged() {
                self.run(Expr::assign(Place::Local(local), values::null()));
                self.empty.grow_and_insert(local.index());
            }
            self.owned.extend(kinds.is_counted().then_some(local));
        }
        if calls.is_result_used[self.def] {
            self.function.results.push(Type::I32);
        }
        self.variable_count = self.owned.len();
        self.deliver(def.body, Destination::Caller);
        self.add_shared_exit();
        let longs = self.function.locals.len() + self.most_waiting;
        self.unit.loader.compilation().program.functions[self.unit.functions[&self.def]] =
            self.function;
        longs as u32
    }

    fn run(&mut self, expr: Expr) {
        self.function.body.push(Stmt::eval(expr));
    }

    /// A local that is free until the end of the current item of a body.
    fn temporary(&mut self) -> LocalId {
        if self.temporaries_in_use == self.temporaries.len() {
            let name = format!("held_{}", self.temporaries.len() + 1);
            self.temporaries.push(self.function.add_local(name, Type::I32));
        }
        self.temporaries_in_use += 1;
        self.temporaries[self.temporaries_in_use - 1]
    }
}

/// An IR expression that is to be evaluated exactly once, and what it may give.
struct Value {
    expr: Expr,
    kinds: Kinds,
}
