//! The builder: short ways to make each kind of node, and to ask a program about them.

use cranelift_entity::PrimaryMap;
use retrocc_source::Span;

use crate::*;

impl Program {
    /// Makes all of a global part of the program's result, under its own name.
    pub fn report(&mut self, global: GlobalId) {
        let Global { name, ty, .. } = self.globals[global].clone();
        self.reported.push(Reported { name, global, offset: 0, ty, bit: None });
    }

    /// The function of a module that has exactly this name.
    pub fn function_named(&self, module: ModuleId, name: &str) -> Option<FunctionId> {
        let mut functions = self.functions.iter();
        functions
            .find(|(_, function)| function.module == module && function.name == name)
            .map(|(id, _)| id)
    }

    /// What a place holds. `function` is needed for its locals; `None` means an ill-formed place.
    pub fn type_of<'a>(
        &'a self,
        function: Option<&'a Function>,
        place: &'a Place,
    ) -> Option<&'a Type> {
        match place {
            Place::Local(id) => Some(&function?.locals.get(*id)?.ty),
            Place::Global(id) => Some(&self.globals.get(*id)?.ty),
            Place::Element(base, _) => Some(self.type_of(function, base)?.element()),
            Place::Member(base, position) => match self.type_of(function, base)? {
                Type::Record(id) => Some(&self.records.get(*id)?.fields.get(*position)?.ty),
                _ => None,
            },
            Place::At { ty, .. } => Some(ty),
            Place::Register(_) | Place::Special(_) | Place::Bits(..) => Some(&Type::I32),
        }
    }
}

impl Module {
    /// An ordinary module with nothing in it.
    pub fn new(name: impl Into<String>) -> Module {
        Module { name: name.into(), ..Module::default() }
    }
}

impl Global {
    /// A per-instance variable that starts at 0.
    pub fn new(module: ModuleId, name: impl Into<String>, ty: Type) -> Global {
        Global {
            module,
            name: name.into(),
            ty,
            storage: Storage::Instance,
            sharing: Sharing::Inferred,
            initial: Vec::new(),
            comment: None,
            span: Span::NONE,
        }
    }
}

impl Function {
    /// A public function that takes nothing, does nothing and gives nothing.
    pub fn new(module: ModuleId, name: impl Into<String>) -> Function {
        Function {
            module,
            name: name.into(),
            is_public: true,
            is_handler: false,
            is_kept: false,
            fixed_layout: false,
            pool: None,
            params: Vec::new(),
            results: Vec::new(),
            result: None,
            locals: PrimaryMap::new(),
            labels: PrimaryMap::new(),
            body: Vec::new(),
            comment: None,
            span: Span::NONE,
        }
    }

    /// Adds a variable.
    pub fn add_local(&mut self, name: impl Into<String>, ty: Type) -> LocalId {
        self.locals.push(Local { name: name.into(), ty })
    }

    /// Adds a parameter after the others.
    pub fn add_param(&mut self, name: impl Into<String>, ty: Type) -> LocalId {
        let local = self.add_local(name, ty);
        self.params.push(local);
        local
    }
}

impl From<StmtKind> for Stmt {
    fn from(kind: StmtKind) -> Stmt {
        Stmt { kind, span: Span::NONE }
    }
}

impl Stmt {
    /// Evaluates `expr`, whose span the statement takes.
    pub fn eval(expr: Expr) -> Stmt {
        Stmt { span: expr.span, kind: StmtKind::Eval(expr) }
    }

    /// `place = value`.
    pub fn assign(place: Place, value: Expr) -> Stmt {
        Stmt::eval(Expr::assign(place, value))
    }

    /// Runs `body` if `condition` is not 0.
    pub fn when(condition: Expr, body: Vec<Stmt>) -> Stmt {
        Stmt { span: condition.span, kind: StmtKind::If(condition, body, Vec::new()) }
    }

    /// Runs `body` while `condition` is not 0, or for ever.
    pub fn repeat(condition: Option<Expr>, body: Vec<Stmt>) -> Stmt {
        StmtKind::Loop(Loop { condition, tests_last: false, body, step: Vec::new() }).into()
    }

    /// Says that a local is declared anew, and so has only its leftovers: a copy of it onto itself
    /// that stands nowhere in the source.
    #[doc(hidden)]
    pub fn redeclare(local: LocalId, ty: &Type) -> Stmt {
        let place = || Place::Local(local);
        match ty.scalar() {
            Some(_) => Stmt::assign(place(), place().read()),
            None => StmtKind::Copy(Box::new(place()), Box::new(place())).into(),
        }
    }

    /// The local that it [declares anew](Stmt::redeclare).
    #[doc(hidden)]
    pub fn redeclared(&self) -> Option<LocalId> {
        let (to, from) = match &self.kind {
            _ if !self.span.is_none() => return None,
            StmtKind::Copy(to, from) => (to, from),
            StmtKind::Eval(Expr { kind: ExprKind::Assign(to, None, value), .. }) => {
                let ExprKind::Read(from) = &value.kind else { return None };
                (to, from)
            }
            _ => return None,
        };
        let Place::Local(local) = **to else { return None };
        (to == from).then_some(local)
    }

    /// The same statement, standing at `span`.
    #[must_use]
    pub fn at(self, span: Span) -> Stmt {
        Stmt { span, ..self }
    }
}

impl From<ExprKind> for Expr {
    fn from(kind: ExprKind) -> Expr {
        Expr { kind, span: Span::NONE }
    }
}

impl Expr {
    /// A decimal number.
    pub fn int(value: i32) -> Expr {
        ExprKind::Literal(value, Radix::Decimal).into()
    }

    /// `op operand`.
    pub fn unary(op: UnaryOp, operand: Expr) -> Expr {
        ExprKind::Unary(op, Box::new(operand)).into()
    }

    /// `left op right`.
    pub fn binary(op: BinaryOp, left: Expr, right: Expr) -> Expr {
        ExprKind::Binary(op, Box::new(left), Box::new(right)).into()
    }

    /// `place = value`.
    pub fn assign(place: Place, value: Expr) -> Expr {
        ExprKind::Assign(Box::new(place), None, Box::new(value)).into()
    }

    /// `condition ? then : otherwise`.
    pub fn conditional(condition: Expr, then: Expr, otherwise: Expr) -> Expr {
        ExprKind::Conditional(Box::new([condition, then, otherwise])).into()
    }

    /// Calls a function of the caller's own object, or of a library.
    pub fn call(function: FunctionId, args: Vec<Expr>) -> Expr {
        ExprKind::Call(Call { function, object: None, args }).into()
    }

    /// An operation of the machine.
    pub fn builtin(builtin: Builtin, args: Vec<Expr>) -> Expr {
        ExprKind::Builtin(builtin, args).into()
    }

    /// The same expression, standing at `span`.
    #[must_use]
    pub fn at(self, span: Span) -> Expr {
        Expr { span, ..self }
    }
}

impl Place {
    /// Its value.
    pub fn read(self) -> Expr {
        ExprKind::Read(Box::new(self)).into()
    }

    /// Its address.
    pub fn address(self) -> Expr {
        ExprKind::AddressOf(Box::new(self)).into()
    }

    /// Its element at `index`.
    pub fn element(self, index: Expr) -> Place {
        Place::Element(Box::new(self), index)
    }

    /// The place that this one is an element, a member or some bits of, through every level.
    pub fn root(&self) -> &Place {
        match self {
            Place::Element(base, _) | Place::Member(base, _) | Place::Bits(base, ..) => base.root(),
            root => root,
        }
    }
}
