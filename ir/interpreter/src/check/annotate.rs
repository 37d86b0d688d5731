//! Puts the [notes](super::notes) into the tree form of a program.
//!
//! ```text
//! table[i] = n / d    =>    table[index(i)] = n / divisor(d)
//! &queue.items[i]     =>    &address_of_items(&address_of_queue(&queue).items)[i]
//! ```

use cranelift_entity::{PrimaryMap, SecondaryMap};
use retrocc_flow::{Routines, Site, Sites};
use retrocc_ir::visit::mutable::{self as visit, Node};
use retrocc_ir::{
    BinaryOp, Call, Expr, ExprKind, Function, FunctionId, Global, LocalId, Module, Object, Place,
    Program, Stmt, StmtKind, Type, UnaryOp, Use, Via, uses,
};
use retrocc_source::Sources;

use super::notes::{Method, Note, NoteId, Notes, Variable, VariableId};

/// What a library calls the routine that ends a program for dividing by 0.
const REFUSED_DIVISION: &str = "division_by_zero";

impl Notes {
    /// Adds the notes to a linked program. Its meaning stays the same.
    pub fn add_to(
        program: &mut Program,
        entry: FunctionId,
        routines: &Routines,
        sources: &Sources,
    ) -> Notes {
        let starts_task = |function: &Function| {
            uses(program, function).iter().any(|(what, _)| matches!(what, Use::Task(_)))
        };
        let has_tasks = program.functions.values().any(starts_task);
        let plain_name = |it: &retrocc_ir::Reported| it.ty.scalar().map(|_| it.name.clone());
        let (results, ids) =
            (program.reported.iter().map(plain_name).collect(), program.functions.keys());
        let mut notes = Notes {
            function: add_identity(program),
            notes: PrimaryMap::new(),
            variables: PrimaryMap::new(),
            methods: SecondaryMap::new(),
            results,
            has_tasks,
            statics: Vec::new(),
        };
        for id in ids {
            let mut body = std::mem::take(&mut program.functions[id].body);
            let function = &program.functions[id];
            let module = &program.modules[function.module];
            let is_users = !module.is_library && !module.is_built_in;
            notes.methods[id] = Method { name: function.name.clone(), is_users };
            let mut annotator =
                Annotator { program, sources, function, notes: &mut notes, is_next_noted: false };
            if !module.is_library {
                visit::body(&mut body, &mut |node| annotator.visit(node));
                body.splice(..0, annotator.unset_locals());
            } else if function.name == REFUSED_DIVISION {
                body.insert(0, Stmt::eval(annotator.noted(Expr::int(0), Note::Divisor(None))));
            }
            program.functions[id].body = body;
        }
        // An initial value has no room for a note, so an address in one is known by where it leads.
        for (id, site) in Sites::new(program, entry, routines).globals {
            if let Site::Data(data, offset) = site {
                let global = &program.globals[id];
                let variable = Variable::new(program, name_of(global, sources), &global.ty);
                notes.statics.push((data, offset, notes.variables.push(variable)));
            }
        }
        notes
    }
}

/// A library function that is kept is never inlined.
fn add_identity(program: &mut Program) -> FunctionId {
    let module = program.modules.push(Module { is_library: true, ..Module::new("check") });
    let mut function =
        Function { is_kept: true, results: vec![Type::I32], ..Function::new(module, "note") };
    let value = function.add_param("value", Type::I32);
    function.add_param("number", Type::I32);
    function.body.push(StmtKind::Return(vec![Place::Local(value).read()]).into());
    program.functions.push(function)
}

/// A front end may have put the name of its owner before that of a global.
fn name_of(global: &Global, sources: &Sources) -> String {
    let declared = sources.get(global.span.file).and_then(|it| it.text().get(global.span.range()));
    let is_end = |text: &&str| !text.is_empty() && global.name.ends_with(text);
    declared.filter(is_end).unwrap_or(&global.name).to_owned()
}

fn divides(op: BinaryOp) -> bool {
    matches!(op, BinaryOp::Div | BinaryOp::Rem | BinaryOp::DivUnsigned | BinaryOp::RemUnsigned)
}

fn take(expr: &mut Expr) -> Expr {
    std::mem::replace(expr, Expr::int(0))
}

struct Annotator<'a> {
    program: &'a Program,
    sources: &'a Sources,
    function: &'a Function,
    notes: &'a mut Notes,
    /// Whether the next node is an address that has its note already.
    is_next_noted: bool,
}

impl<'a> Annotator<'a> {
    fn noted(&mut self, value: Expr, note: Note) -> Expr {
        let number = self.notes.notes.push(note).as_u32() as i32;
        Expr::call(self.notes.function, vec![value, Expr::int(number)])
    }

    fn variable(&mut self, name: String, ty: &Type) -> VariableId {
        self.notes.variables.push(Variable::new(self.program, name, ty))
    }

    fn type_of<'p>(&self, place: &'p Place) -> Option<&'p Type>
    where
        'a: 'p,
    {
        self.program.type_of(Some(self.function), place)
    }

    fn unset_locals(&mut self) -> Vec<Stmt> {
        let Function { locals, params, result, .. } = self.function;
        let unset = locals.keys().filter(|id| !params.contains(id) && *result != Some(*id));
        unset.map(|id| self.unset(id)).collect()
    }

    fn unset(&mut self, id: LocalId) -> Stmt {
        let (place, local) = (Place::Local(id), &self.function.locals[id]);
        let variable = self.variable(local.name.clone(), &local.ty);
        match local.ty.scalar() {
            Some(_) => Stmt::assign(place.clone(), self.noted(place.read(), Note::Unset(variable))),
            None => Stmt::eval(self.noted(place.address(), Note::UnsetAt(variable))),
        }
    }

    fn visit(&mut self, node: Node<'_>) {
        if std::mem::take(&mut self.is_next_noted) {
            return;
        }
        match node {
            Node::Stmt(statement) if let Some(id) = statement.redeclared() => {
                *statement = self.unset(id);
            }
            Node::Stmt(Stmt { kind: StmtKind::Receive(places, call), .. }) => {
                self.call(call);
                places.iter_mut().for_each(|place| self.store(place));
            }
            Node::Stmt(Stmt { kind: StmtKind::Copy(to, from), .. }) => {
                self.store(to);
                self.access(from);
            }
            Node::Expr(expr) => self.expr(expr),
            _ => {}
        }
    }

    fn expr(&mut self, expr: &mut Expr) {
        match &mut expr.kind {
            ExprKind::Read(place) => self.access(place),
            ExprKind::AddressOf(place) => self.address(place, false),
            ExprKind::Prefix(_, place) | ExprKind::Postfix(_, place) => self.store(place),
            ExprKind::Assign(place, op, value) => {
                self.store(place);
                if op.is_some_and(divides) {
                    self.divisor(value);
                }
            }
            ExprKind::Binary(op, _, right) if divides(*op) => self.divisor(right),
            // In `i < count && table[i]` the first operand guards the second, though both are evaluated.
            ExprKind::Binary(op @ (BinaryOp::LogicalAnd | BinaryOp::LogicalOr), first, second)
                if self.program.is_pure(second) =>
            {
                let not = |operand| Expr::unary(UnaryOp::LogicalNot, operand);
                let (first, second) = (take(first), not(not(take(second))));
                expr.kind = match op {
                    BinaryOp::LogicalAnd => Expr::conditional(first, second, Expr::int(0)).kind,
                    _ => Expr::conditional(first, Expr::int(-1), second).kind,
                };
            }
            ExprKind::Call(call) | ExprKind::Trap(call) => self.call(call),
            _ => {}
        }
    }

    fn call(&mut self, call: &mut Call) {
        if call.function == self.notes.function
            && let Some(number) = self.program.constant_value(&call.args[1])
        {
            let note = &self.notes.notes[NoteId::from_u32(number as u32)];
            self.is_next_noted = matches!(note, Note::AddressOf(_));
        } else if let Some(Object { instance, index: Some(index) }) = &mut call.object {
            let instance = &self.program.instances[*instance];
            self.index(index, instance.name.clone(), instance.count.unwrap_or(1));
        }
    }

    fn divisor(&mut self, divisor: &mut Expr) {
        if self.program.constant_value(divisor).is_none_or(|number| number == 0) {
            // What a front end reads of its own accord has no span.
            let name = match &divisor.kind {
                ExprKind::Read(place) if is_named(place) && !divisor.span.is_none() => {
                    Some(self.name(place))
                }
                _ => None,
            };
            *divisor = self.noted(take(divisor), Note::Divisor(name));
        }
    }

    fn index(&mut self, index: &mut Expr, name: String, count: u32) {
        if self.program.constant_value(index).is_none_or(|number| number as u32 >= count) {
            *index = self.noted(take(index), Note::Index(name, count));
        }
    }

    /// A race is told by the address that is stored to, which must then know its variable.
    fn store(&mut self, place: &mut Place) {
        self.access(place);
        if self.notes.has_tasks && matches!(place.root(), Place::Global(_)) {
            self.address(place, false);
        }
    }

    /// Notes the indexes of a place that is read or written.
    fn access(&mut self, place: &mut Place) {
        match place {
            Place::Element(base, index) => match self.type_of(base) {
                Some(&Type::Array(_, count @ 1..)) => {
                    self.index(index, self.name(base), count);
                    self.access(base);
                }
                _ => self.address(base, false),
            },
            Place::Member(base, _) | Place::Bits(base, ..) => self.access(base),
            _ => {}
        }
    }

    /// Notes each variable and member that the address of a place comes from. The rows of an array
    /// have no bounds of their own here, as a pointer may well walk through all of them.
    fn address(&mut self, place: &mut Place, is_within: bool) {
        let Some(ty) = self.type_of(place).cloned() else { return };
        let is_noted = match (&*place, &ty) {
            (_, Type::Array(_, 0)) => false,
            (Place::Local(_) | Place::Global(_), _) | (Place::Member(..), Type::Array(..)) => true,
            (Place::Member(base, _), _) => ty.scalar().is_some() && !is_within && is_named(base),
            _ => false,
        };
        let name = self.name(place);
        match place {
            Place::Element(base, _) | Place::Member(base, _) => self.address(base, true),
            Place::Bits(base, ..) => self.address(base, is_within),
            _ => {}
        }
        if is_noted {
            let note = Note::AddressOf(self.variable(name, &ty));
            let address = self.noted(place.clone().address(), note);
            *place = Place::At { ty, via: Via::Pointer, address, index: None };
        }
    }

    /// What the source calls a place, as far as that is short.
    fn name(&self, place: &Place) -> String {
        match place {
            Place::Local(id) => self.function.locals[*id].name.clone(),
            Place::Global(id) => name_of(&self.program.globals[*id], self.sources),
            Place::Element(base, _) => format!("{}[]", self.name(base)),
            Place::Member(base, position) => {
                let Some(Type::Record(record)) = self.type_of(base) else { return String::new() };
                let member = &self.program.records[*record].fields[*position].name;
                if is_named(base) && !self.is_in_union(place) {
                    format!("{}.{member}", self.name(base))
                } else {
                    member.clone()
                }
            }
            Place::At { address: Expr { kind: ExprKind::Read(pointer), .. }, .. } => {
                format!("*{}", self.name(pointer))
            }
            _ => "*".to_owned(),
        }
    }

    fn is_in_union(&self, place: &Place) -> bool {
        let Place::Member(base, _) = place else { return false };
        matches!(self.type_of(base), Some(Type::Record(id)) if self.program.records[*id].is_union)
            || self.is_in_union(base)
    }
}

/// Whether a place is reached by names alone.
fn is_named(place: &Place) -> bool {
    match place {
        Place::Member(base, _) => is_named(base),
        _ => matches!(place, Place::Local(_) | Place::Global(_)),
    }
}
