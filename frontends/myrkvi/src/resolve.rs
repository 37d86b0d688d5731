//! Binds each name, and finds the variables that can be read while they are still `null`.

use cranelift_entity::{PrimaryMap, SecondaryMap, entity_impl};
use retrocc_source::{Diagnostic, FileId, Span};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::syntax::{DefId, Form, Name, NodeId, Tree};

/// After this many errors no names are suggested, since each search looks at all of them.
const MAX_SUGGESTIONS: usize = 100;

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct VariableId(u32);
entity_impl!(VariableId);

pub struct Variable {
    pub name: String,
    pub span: Span,
    /// Whether some read can come before any assignment.
    pub is_read_unset: bool,
}

#[derive(Default)]
pub struct Names {
    pub main: DefId,
    pub variables: PrimaryMap<VariableId, Variable>,
    /// The parameters of each function, and then its other variables.
    pub locals: SecondaryMap<DefId, Vec<VariableId>>,
    /// For a read, an assignment or a declaration.
    pub variable_of: SecondaryMap<NodeId, VariableId>,
    /// For a call.
    pub callee_of: SecondaryMap<NodeId, DefId>,
}

pub fn names(tree: &Tree, file: FileId) -> Result<Names, Vec<Diagnostic>> {
    let mut resolver = Resolver {
        tree,
        names: Names::default(),
        functions: FxHashMap::default(),
        scope: FxHashMap::default(),
        unknown: FxHashSet::default(),
        assigned: Assigned::default(),
        errors: Vec::new(),
    };
    resolver.headings(file);
    for (id, def) in &tree.defs {
        resolver.scope = FxHashMap::default();
        resolver.unknown = FxHashSet::default();
        for param in &def.params {
            let variable = resolver.declare(id, param);
            resolver.assigned.insert(variable);
        }
        resolver.visit(def.body);
    }
    if resolver.errors.is_empty() { Ok(resolver.names) } else { Err(resolver.errors) }
}

/// The variables that have been assigned to on every path to here, in that order.
#[derive(Default)]
struct Assigned {
    order: Vec<VariableId>,
    members: FxHashSet<VariableId>,
}

impl Assigned {
    fn insert(&mut self, variable: VariableId) {
        if self.members.insert(variable) {
            self.order.push(variable);
        }
    }

    fn take_from(&mut self, start: usize) -> Vec<VariableId> {
        let taken = self.order.split_off(start);
        for variable in &taken {
            self.members.remove(variable);
        }
        taken
    }
}

struct Resolver<'a> {
    tree: &'a Tree,
    names: Names,
    functions: FxHashMap<&'a str, DefId>,
    scope: FxHashMap<&'a str, VariableId>,
    /// The names that have been reported in this function.
    unknown: FxHashSet<&'a str>,
    assigned: Assigned,
    errors: Vec<Diagnostic>,
}

impl<'a> Resolver<'a> {
    fn headings(&mut self, file: FileId) {
        for (id, def) in &self.tree.defs {
            let first = *self.functions.entry(&def.name.text).or_insert(id);
            if first != id {
                let error = Diagnostic::error(
                    def.name.span,
                    format!("`{}` is defined twice", def.name.text),
                );
                let error = error.label(self.tree.defs[first].name.span, "first defined here");
                self.errors.push(error.help("give one of them another name"));
            }
        }
        let Some(&main) = self.functions.get("main") else {
            let near =
                self.tree.defs.values().find(|def| def.name.text.eq_ignore_ascii_case("main"));
            let span = near.map_or(Span::new(file, 0..0), |def| def.name.span);
            let error = Diagnostic::error(span, "the program has no function `main`");
            return self
                .errors
                .push(error.help("it starts at `def main() { ... }`, in lower case"));
        };
        self.names.main = main;
        if let Some(param) = self.tree.defs[main].params.first() {
            let error = Diagnostic::error(param.span, "`main` takes no parameters");
            self.errors.push(error.help("write `def main()`"));
        }
    }

    fn declare(&mut self, owner: DefId, name: &'a Name) -> VariableId {
        if let Some(&first) = self.scope.get(name.text.as_str()) {
            let error = Diagnostic::error(
                name.span,
                format!("`{}` is declared twice in this function", name.text),
            )
            .label(self.names.variables[first].span, "first declared here")
            .help(
                "a variable lasts to the end of its function: assign to it, or choose another name",
            );
            self.errors.push(error);
            return first;
        }
        let variable = Variable { name: name.text.clone(), span: name.span, is_read_unset: false };
        let id = self.names.variables.push(variable);
        self.names.locals[owner].push(id);
        self.scope.insert(&name.text, id);
        id
    }

    fn variable(&mut self, node: NodeId, name: &'a Name) -> Option<VariableId> {
        let text = name.text.as_str();
        if let Some(&variable) = self.scope.get(text) {
            self.names.variable_of[node] = variable;
            return Some(variable);
        }
        if self.unknown.insert(text) {
            let known = self.scope.keys().copied().chain(["true", "false", "null"]);
            let advice = match (text, self.suggestion(text, known)) {
                _ if self.functions.contains_key(text) => {
                    format!("to call the function, write `{text}(...)`")
                }
                ("break" | "continue", _) => {
                    format!(
                        "Myrkvi has no `{text}`; use the loop's condition, an `if` or a `return`"
                    )
                }
                ("nil" | "None", _) => "write `null`".to_owned(),
                (_, Some(advice)) => advice,
                _ => format!("write `var {text};` at the start of the body"),
            };
            self.errors.push(
                Diagnostic::error(name.span, format!("`{text}` is not declared")).help(advice),
            );
        }
        None
    }

    fn suggestion(&self, name: &str, known: impl Iterator<Item = &'a str>) -> Option<String> {
        let near = (self.errors.len() < MAX_SUGGESTIONS)
            .then(|| retrocc_source::closest(name, known))??;
        Some(format!("did you mean `{near}`?"))
    }

    fn call(&mut self, node: NodeId, name: &'a Name, given: usize) {
        let text = name.text.as_str();
        let Some(&callee) = self.functions.get(text) else {
            if self.unknown.insert(text) {
                let known = self.functions.keys().copied().chain(["print", "println"]);
                let advice = self
                    .suggestion(text, known)
                    .unwrap_or_else(|| format!("define it with `def {text}`"));
                let error = Diagnostic::error(name.span, format!("there is no function `{text}`"));
                self.errors.push(error.help(advice));
            }
            return;
        };
        self.names.callee_of[node] = callee;
        let def = &self.tree.defs[callee];
        let wanted = def.params.len();
        if given != wanted {
            let plural = if wanted == 1 { "" } else { "s" };
            let message = format!("`{text}` takes {wanted} argument{plural}, but is given {given}");
            let params: Vec<_> = def.params.iter().map(|param| param.text.as_str()).collect();
            let error = Diagnostic::error(name.span, message).label(def.name.span, "defined here");
            self.errors.push(error.help(format!("call it as `{text}({})`", params.join(", "))));
        }
    }

    /// Gives whether the node can end other than by a `return`.
    fn visit(&mut self, id: NodeId) -> bool {
        let node = &self.tree.nodes[id];
        match node.form {
            Form::If(condition, then, otherwise) => return self.choice(condition, then, otherwise),
            Form::Logic { left, right, .. } | Form::While(left, right) => {
                let ends = self.visit(left);
                self.branch(right);
                return ends;
            }
            _ => {}
        }
        let mut ends = !matches!(node.form, Form::Return(_));
        for child in node.form.children() {
            ends &= self.visit(child);
        }
        match &node.form {
            Form::Declare(name) => self.names.variable_of[id] = self.declare(node.owner, name),
            Form::Call(name, args) => self.call(id, name, args.len()),
            Form::Read(name) => {
                if let Some(variable) = self.variable(id, name) {
                    self.names.variables[variable].is_read_unset |=
                        !self.assigned.members.contains(&variable);
                }
            }
            Form::Assign(name, _) => {
                if let Some(variable) = self.variable(id, name) {
                    self.assigned.insert(variable);
                }
            }
            _ => {}
        }
        ends
    }

    /// Visits code that may be skipped, and gives what it assigns to unless it always returns.
    fn branch(&mut self, id: NodeId) -> Option<Vec<VariableId>> {
        let start = self.assigned.order.len();
        let ends = self.visit(id);
        let assigned = self.assigned.take_from(start);
        ends.then_some(assigned)
    }

    fn choice(&mut self, condition: NodeId, then: NodeId, otherwise: NodeId) -> bool {
        let ends = self.visit(condition);
        let certain = match (self.branch(then), self.branch(otherwise)) {
            (None, None) => return false,
            (Some(only), None) | (None, Some(only)) => only,
            (Some(mut first), Some(second)) => {
                let second: FxHashSet<_> = second.into_iter().collect();
                first.retain(|variable| second.contains(variable));
                first
            }
        };
        certain.into_iter().for_each(|variable| self.assigned.insert(variable));
        ends
    }
}
