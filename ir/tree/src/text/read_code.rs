//! Reads statements, expressions and places.

use super::list::{Item, Kind, Parsed};
use super::read::{Reader, malformed};
use crate::*;

fn update(item: &Item) -> Parsed<Update> {
    Ok(match item.word()? {
        "clear" => Update::Clear,
        "set" => Update::Set,
        word => match UnaryOp::from_name(word) {
            Some(op) => Update::Apply(op),
            None => Update::Step(item.number()?),
        },
    })
}

fn literal(item: &Item) -> Parsed<ExprKind> {
    if let Some(bits) = item.float()? {
        return Ok(ExprKind::Literal(bits, Radix::Float));
    }
    let (value, base) = item.number_and_base()?;
    let radix = match base {
        16 => Radix::Hex,
        2 => Radix::Binary,
        4 => Radix::Quaternary,
        _ => Radix::Decimal,
    };
    Ok(ExprKind::Literal(value, radix))
}

impl Reader<'_> {
    /// The statements inside something. A debugger stops at that, and so not at them, unless they
    /// have places of their own: they inherit only its start.
    pub fn body(&mut self, items: &[Item]) -> Parsed<Vec<Stmt>> {
        let (outer, mut body) = (self.here, Vec::new());
        self.here = outer.at_start();
        let outcome = items.iter().try_for_each(|item| self.add_statement(item, &mut body));
        self.here = outer;
        outcome.map(|()| body)
    }

    fn add_statement(&mut self, item: &Item, body: &mut Vec<Stmt>) -> Parsed<()> {
        if let Some([place, items @ ..]) = item.after("from") {
            return self.each_from(place, items, |reader, item| reader.add_statement(item, body));
        }
        match item.after("goto_value") {
            Some([address]) => body.extend(self.jump_through(item, address)?),
            _ => body.push(Stmt { span: self.span_of(item), kind: self.statement(item)? }),
        }
        // The statements that share a place are one step.
        if !matches!(body[body.len() - 1].kind, StmtKind::Comment(_) | StmtKind::Label(_)) {
            self.here = self.here.at_start();
        }
        Ok(())
    }

    fn statement(&mut self, item: &Item) -> Parsed<StmtKind> {
        if !matches!(item.kind, Kind::List(_)) {
            return Ok(StmtKind::Eval(self.expr(item)?));
        }
        Ok(match item.form()? {
            ("comment", [text]) => StmtKind::Comment(text.string()?),
            ("receive", [call, places @ ..]) => {
                let call = self.call(call, places.len())?;
                let places = places.iter().map(|place| self.place(place)).collect::<Parsed<_>>()?;
                StmtKind::Receive(places, call)
            }
            ("copy", [to, from]) => {
                StmtKind::Copy(self.place(to)?.into(), self.place(from)?.into())
            }
            ("if", [condition, then]) => {
                StmtKind::If(self.expr(condition)?, self.block("then", then)?, Vec::new())
            }
            ("if", [condition, then, otherwise]) => StmtKind::If(
                self.expr(condition)?,
                self.block("then", then)?,
                self.block("else", otherwise)?,
            ),
            ("loop", items) => StmtKind::Loop(self.repeated(items)?),
            ("switch", [value, arms @ ..]) => StmtKind::Switch(
                self.expr(value)?,
                arms.iter().map(|arm| self.arm(arm)).collect::<Parsed<_>>()?,
            ),
            ("break", []) => StmtKind::Break,
            ("continue", []) => StmtKind::Continue,
            ("label", [name]) => StmtKind::Label(self.label(name)?),
            ("goto", [name]) => StmtKind::Goto(self.label(name)?),
            ("return", values) => StmtKind::Return(self.exprs(values)?),
            ("tail_call", [name]) => StmtKind::TailCall(self.functions.find(name)?),
            ("abort", [value]) => StmtKind::Abort(self.expr(value)?),
            ("verbatim", [name]) => StmtKind::Verbatim(self.verbatims.find(name)?),
            _ => StmtKind::Eval(self.expr(item)?),
        })
    }

    fn block(&mut self, head: &str, item: &Item) -> Parsed<Vec<Stmt>> {
        match item.after(head) {
            Some(items) => self.body(items),
            None => item.expected(&format!("`({head} ...)`")),
        }
    }

    fn repeated(&mut self, mut items: &[Item]) -> Parsed<Loop> {
        let mut repeated =
            Loop { condition: None, tests_last: false, body: Vec::new(), step: Vec::new() };
        while let [first, rest @ ..] = items {
            match first.form() {
                Ok((head @ ("while" | "while_after"), [condition])) => {
                    repeated.condition = Some(self.expr(condition)?);
                    repeated.tests_last = head == "while_after";
                }
                Ok(("step", steps)) => repeated.step = self.exprs(steps)?,
                _ => break,
            }
            items = rest;
        }
        repeated.body = self.body(items)?;
        Ok(repeated)
    }

    fn arm(&mut self, item: &Item) -> Parsed<Arm> {
        let (head @ ("case" | "default"), [values, body @ ..]) = item.form()? else {
            return malformed(item);
        };
        Ok(Arm {
            values: self.exprs(values.list()?)?,
            is_default: head == "default",
            body: self.body(body)?,
        })
    }

    pub fn exprs(&mut self, items: &[Item]) -> Parsed<Vec<Expr>> {
        items.iter().map(|item| self.expr(item)).collect()
    }

    fn optional(&mut self, items: &[Item]) -> Parsed<Option<Expr>> {
        match items {
            [_, extra, ..] => extra.expected("the end of the list"),
            _ => items.first().map(|item| self.expr(item)).transpose(),
        }
    }

    pub fn expr(&mut self, item: &Item) -> Parsed<Expr> {
        if let Some([place, inner]) = item.after("from") {
            let origin = self.origin(place)?;
            return self.within(origin, |reader| reader.expr(inner));
        }
        let kind = match &item.kind {
            Kind::Text(bytes) => ExprKind::Text(bytes.clone()),
            Kind::Word(word) if word.starts_with('$') => {
                ExprKind::Constant(self.named_constant(item)?)
            }
            Kind::Word(word)
                if word.starts_with(|first: char| first == '-' || first.is_ascii_digit()) =>
            {
                literal(item)?
            }
            Kind::Word(_) => ExprKind::Read(Box::new(self.place(item)?)),
            Kind::List(_) => self.compound(item)?,
        };
        Ok(Expr { kind, span: self.span_of(item) })
    }

    fn boxed(&mut self, item: &Item) -> Parsed<Box<Expr>> {
        self.expr(item).map(Box::new)
    }

    fn boxed_place(&mut self, item: &Item) -> Parsed<Box<Place>> {
        self.place(item).map(Box::new)
    }

    fn compound(&mut self, item: &Item) -> Parsed<ExprKind> {
        Ok(match item.form()? {
            (head, [value]) if let Some(radix) = Radix::from_name(head) => {
                ExprKind::Literal(value.number()?, radix)
            }
            (head, [operand]) if let Some(op) = UnaryOp::from_name(head) => {
                ExprKind::Unary(op, self.boxed(operand)?)
            }
            (head, [left, right]) if let Some(op) = BinaryOp::from_name(head) => {
                ExprKind::Binary(op, self.boxed(left)?, self.boxed(right)?)
            }
            (head, args) if let Some(builtin) = Builtin::from_name(head) => {
                ExprKind::Builtin(builtin, self.exprs(args)?)
            }
            ("address", [of]) => ExprKind::AddressOf(self.boxed_place(of)?),
            ("set", [target, value]) => {
                ExprKind::Assign(self.boxed_place(target)?, None, self.boxed(value)?)
            }
            ("change", [op, target, value]) => ExprKind::Assign(
                self.boxed_place(target)?,
                Some(op.named("an operator", BinaryOp::from_name)?),
                self.boxed(value)?,
            ),
            ("prefix", [how, target]) => ExprKind::Prefix(update(how)?, self.boxed_place(target)?),
            ("postfix", [how, target]) => {
                ExprKind::Postfix(update(how)?, self.boxed_place(target)?)
            }
            ("choose", [condition, then, otherwise]) => {
                Expr::conditional(self.expr(condition)?, self.expr(then)?, self.expr(otherwise)?)
                    .kind
            }
            ("sequence", parts) => ExprKind::Sequence(self.exprs(parts)?),
            ("call" | "call_value", _) => ExprKind::Call(self.call(item, 1)?),
            ("trap" | "trap_value", _) => ExprKind::Trap(self.call(item, 1)?),
            ("function_address", [name]) => {
                self.indirect.function_address(self.functions.find(name)?).kind
            }
            ("label_address", [label]) => self.label_address(label, None)?.kind,
            ("label_address", [label, function]) => self.label_address(label, Some(function))?.kind,
            (head @ ("lookup" | "lookupz" | "lookdown" | "lookdownz"), [key, items @ ..]) => {
                ExprKind::Lookup(Box::new(self.lookup(head, key, items)?))
            }
            ("start", [task, details @ ..]) => {
                ExprKind::Start(Box::new(self.start(task, details)?))
            }
            _ => match self.float_operator(item)? {
                Some(expr) => expr.kind,
                None => ExprKind::Read(self.boxed_place(item)?),
            },
        })
    }

    /// `results` is how many a call through a value is to give.
    fn call(&mut self, item: &Item, results: usize) -> Parsed<Call> {
        let (name, rest) = match item.form()? {
            ("call" | "trap", [name, rest @ ..]) => (name, rest),
            ("call_value" | "trap_value", [address, args @ ..]) => {
                return self.call_through(item, address, args, results);
            }
            _ => return item.expected("`(call NAME ...)`"),
        };
        let (object, args) = match rest.first().and_then(|first| first.after("of")) {
            Some([instance, index @ ..]) => {
                let index = self.optional(index)?.map(Box::new);
                (Some(Object { instance: self.instances.find(instance)?, index }), &rest[1..])
            }
            _ => (None, rest),
        };
        let function = match object.as_ref().and_then(|object| self.loaded[object.instance]) {
            Some(module) => self.method(module, name)?,
            None => self.functions.find(name)?,
        };
        Ok(Call { function, object, args: self.exprs(args)? })
    }

    fn lookup(&mut self, head: &str, key: &Item, items: &[Item]) -> Parsed<Lookup> {
        let read = |item: &Item| match item.after("range") {
            Some([first, last]) => Ok((self.expr(first)?, Some(self.expr(last)?))),
            _ => Ok((self.expr(item)?, None)),
        };
        let items = items.iter().map(read).collect::<Parsed<_>>()?;
        Ok(Lookup {
            finds_position: head.contains("down"),
            from_one: !head.ends_with('z'),
            key: self.expr(key)?,
            items,
        })
    }

    fn start(&mut self, task: &Item, details: &[Item]) -> Parsed<Start> {
        let task = match task.after("verbatim") {
            Some([name]) => Task::Verbatim(self.verbatims.find(name)?),
            _ => Task::Call(self.call(task, 1)?),
        };
        let mut start = Start { number: None, task, memory: None };
        for item in details {
            match item.form()? {
                ("number", [number]) => start.number = Some(self.expr(number)?),
                ("memory", [memory]) => start.memory = Some(self.expr(memory)?),
                _ => return malformed(item),
            }
        }
        Ok(start)
    }

    fn place(&mut self, item: &Item) -> Parsed<Place> {
        Ok(match item.form()? {
            (word, []) if word.starts_with('%') => Place::Local(self.locals.find(item)?),
            (word, []) if word.starts_with('@') => Place::Global(self.globals.find(item)?),
            (word, []) if let Some(register) = Register::from_name(word) => {
                Place::Register(register)
            }
            ("element", [array, index]) => {
                Place::Element(self.boxed_place(array)?, self.expr(index)?)
            }
            ("member", [record, position]) => {
                Place::Member(self.boxed_place(record)?, position.count()? as usize)
            }
            ("at", [via, ty, address, index @ ..]) => {
                let via = match via.word()? {
                    "pointer" => Via::Pointer,
                    "direct" => Via::Direct,
                    _ => Via::Chip(via.named(
                        "`pointer`, `direct`, `data`, `program` or `eeprom`",
                        Space::from_name,
                    )?),
                };
                Place::At {
                    ty: self.ty(ty)?,
                    via,
                    address: self.expr(address)?,
                    index: self.optional(index)?,
                }
            }
            ("special", [index]) => Place::Special(self.expr(index)?),
            ("bits", [of, first, last @ ..]) => {
                Place::Bits(self.boxed_place(of)?, self.expr(first)?, self.optional(last)?)
            }
            _ => return malformed(item),
        })
    }
}
