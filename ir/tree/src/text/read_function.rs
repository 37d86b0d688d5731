//! Reads the heading of a function, and what goes through the address of a function or a label.

use retrocc_source::Span;

use super::list::{Item, Parsed, error};
use super::names::Scope;
use super::read::{Reader, malformed};
use crate::*;

impl Reader<'_> {
    /// Its labels are declared with it, as a table above it may hold their addresses.
    pub fn declare_function(
        &mut self,
        module: ModuleId,
        name: &Item,
        details: &[Item],
        span: Span,
    ) -> Parsed<()> {
        let function = |name| Function { span, ..Function::new(module, name) };
        let id =
            self.functions.declare(name, |name| self.program.functions.push(function(name)))?;
        let labels = self.labels.entry(id).or_insert(Scope::new("label", ""));
        for name in details.iter().filter_map(|item| item.after("labels")).flatten() {
            labels.declare(name, |name| self.program.functions[id].labels.push(name))?;
        }
        Ok(())
    }

    pub fn define_function(&mut self, id: FunctionId, details: &[Item]) -> Parsed<()> {
        self.function = Some(id);
        let outcome = details.iter().try_for_each(|item| self.detail(id, item));
        self.function = None;
        self.locals = Scope::new("local", "%");
        outcome
    }

    fn detail(&mut self, id: FunctionId, item: &Item) -> Parsed<()> {
        let function = &mut self.program.functions[id];
        match item.form()? {
            ("private", []) => function.is_public = false,
            ("handler", []) => function.is_handler = true,
            ("kept", []) => function.is_kept = true,
            ("fixed_layout", []) => function.fixed_layout = true,
            ("pool", [pool]) => function.pool = Some(pool.count()?),
            ("result", [local]) => function.result = Some(self.locals.find(local)?),
            ("labels", _) => {}
            ("comment", [text]) => function.comment = Some(text.string()?),
            ("locals", locals) => drop(self.declare_locals(id, locals)?),
            ("params", params) => {
                self.program.functions[id].params = self.declare_locals(id, params)?
            }
            ("results", types) => {
                self.program.functions[id].results =
                    types.iter().map(|ty| self.ty(ty)).collect::<Parsed<_>>()?
            }
            ("body", statements) => self.program.functions[id].body = self.body(statements)?,
            _ => return malformed(item),
        }
        Ok(())
    }

    fn declare_locals(&mut self, id: FunctionId, items: &[Item]) -> Parsed<Vec<LocalId>> {
        let declare = |item: &Item| {
            let [name, ty] = item.list()? else {
                return item.expected("a local, as in `(%x i32)`");
            };
            let ty = self.ty(ty)?;
            self.locals.declare(name, |name| self.program.functions[id].add_local(name, ty))
        };
        items.iter().map(declare).collect()
    }

    /// The function that `item` stands in.
    fn holder(&self, item: &Item) -> Parsed<FunctionId> {
        self.function.map_or_else(|| error(item.span, "this can stand only in a function"), Ok)
    }

    /// A label of the function that is being read.
    pub fn label(&self, name: &Item) -> Parsed<LabelId> {
        self.labels[&self.holder(name)?].find(name)
    }

    pub fn label_address(&mut self, label: &Item, function: Option<&Item>) -> Parsed<Expr> {
        let function = match function {
            Some(name) => self.own_function(name)?,
            None => self.holder(label)?,
        };
        let label = self.labels[&function].find(label)?;
        Ok(self.indirect.label_address(function, label))
    }

    pub fn jump_through(&mut self, item: &Item, address: &Item) -> Parsed<Vec<Stmt>> {
        let (id, span, address) = (self.holder(item)?, self.span_of(item), self.expr(address)?);
        Ok(self.indirect.jump(id, &mut self.program.functions[id], address, span))
    }

    pub fn call_through(
        &mut self,
        item: &Item,
        address: &Item,
        args: &[Item],
        results: usize,
    ) -> Parsed<Call> {
        let (module, span) =
            (self.program.functions[self.holder(item)?].module, self.span_of(item));
        let (address, args) = (self.expr(address)?, self.exprs(args)?);
        Ok(self.indirect.call(self.program, module, address, args, results, span))
    }
}
