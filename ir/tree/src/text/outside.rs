//! What IR text uses of other files: objects, routines of libraries, and arithmetic on floats.

use retrocc_source::{Diagnostic, FileId, SourceFile, Span};

use super::list::{Item, Parsed, error};
use super::read::Reader;
use crate::*;

/// What loads the files that IR text names. It reports why an object or a routine is not to be had.
#[doc(hidden)]
pub trait Outside {
    /// Whether the chip is a Propeller, which cannot start with a wrong clock.
    fn needs_clock(&self) -> bool;

    /// Adds the object of this name to the program.
    fn object(&mut self, program: &mut Program, name: &str, span: Span) -> Option<ModuleId>;

    /// Adds the library to the program, and gives its function of this name.
    fn routine(
        &mut self,
        program: &mut Program,
        library: &str,
        name: &str,
        span: Span,
    ) -> Option<FunctionId>;

    /// An author's file, if it is there.
    fn source(&mut self, path: &str, span: Span) -> Option<(FileId, SourceFile)>;
}

/// The libraries that need no front end or back end to set them up.
const LIBRARIES: [&str; 2] = ["float", "integer"];

/// Each operator that the library `float` carries out: its word, its operands, and the routine.
pub(super) const FLOAT_OPERATORS: [(&str, usize, &str); 14] = [
    ("float_add", 2, "float_add"),
    ("float_sub", 2, "float_subtract"),
    ("float_mul", 2, "float_multiply"),
    ("float_div", 2, "float_divide"),
    ("float_eq", 2, "float_equal"),
    ("float_ne", 2, "float_equal"),
    ("float_lt", 2, "float_less"),
    ("float_le", 2, "float_at_most"),
    ("float_gt", 2, "float_greater"),
    ("float_ge", 2, "float_at_least"),
    ("float_sqrt", 1, "float_sqrt"),
    ("float_from_int", 1, "float_from_int"),
    ("float_truncate", 1, "float_truncate"),
    ("float_round", 1, "float_round"),
];

const FLOAT_SIGN: i32 = i32::MIN;

/// The one of `items` that has this name, or else the one that has it in another case.
fn named<Id: Copy>(items: &[(Id, &str)], name: &str) -> Option<Id> {
    let exact = items.iter().find(|&&(_, known)| known == name);
    let found = exact.or_else(|| items.iter().find(|(_, known)| known.eq_ignore_ascii_case(name)));
    found.map(|&(id, _)| id)
}

impl Reader<'_> {
    fn load<T>(
        &mut self,
        span: Span,
        request: impl FnOnce(&mut dyn Outside, &mut Program) -> Option<T>,
    ) -> Parsed<T> {
        let Some(outside) = self.outside.as_deref_mut() else {
            return error(span, "this needs another file, which only a `Compiler` can load");
        };
        let loaded = request(outside, self.program);
        self.lacks_a_file |= loaded.is_none();
        loaded.map_or_else(|| error(span, "this cannot be loaded"), Ok)
    }

    /// The module of the object that a string names.
    pub fn load_object(&mut self, file: &Item) -> Parsed<ModuleId> {
        let name = file.string()?;
        self.load(file.span, |outside, program| outside.object(program, &name, file.span))
    }

    pub fn load_routine(&mut self, library: &Item, name: &Item) -> Parsed<FunctionId> {
        let (library_name, routine) = (library.string()?, name.string()?);
        if !LIBRARIES.contains(&library_name.as_str()) {
            return library.expected(&format!("the library \"{}\"", LIBRARIES.join("\" or \"")));
        }
        self.load(name.span, |outside, program| {
            outside.routine(program, &library_name, &routine, name.span)
        })
    }

    /// A public function of an object from another file.
    pub fn method(&self, module: ModuleId, name: &Item) -> Parsed<FunctionId> {
        let mut offered = Vec::new();
        for (id, function) in &self.program.functions {
            if function.module == module && function.is_public {
                offered.push((id, function.name.as_str()));
            }
        }
        self.offered(module, &offered, "public function", name.word()?, name.span)
    }

    /// `$NAME`, or `$OBJECT.NAME` for a constant of an object from another file.
    pub fn named_constant(&self, item: &Item) -> Parsed<ConstantId> {
        let word = item.word()?;
        if self.constants.get(word).is_none()
            && let Some((object, name)) = word[1..].rsplit_once('.')
            && let Some(module) = self.instances.get(object).and_then(|id| self.loaded[id])
        {
            let constants = self.program.constants.iter().filter(|(_, it)| it.module == module);
            let offered: Vec<_> = constants.map(|(id, it)| (id, it.name.as_str())).collect();
            return self.offered(module, &offered, "constant", name, item.span);
        }
        self.constants.find(item)
    }

    fn offered<Id: Copy>(
        &self,
        module: ModuleId,
        items: &[(Id, &str)],
        kind: &str,
        name: &str,
        span: Span,
    ) -> Parsed<Id> {
        named(items, name).ok_or_else(|| {
            let object = &self.program.modules[module].name;
            let message = format!("the object \"{object}\" has no {kind} `{name}`");
            let known = items.iter().map(|&(_, known)| known);
            Box::new(Diagnostic::error(span, message).suggest(name, known))
        })
    }

    /// The operator on floats that `item` is, if it is one.
    pub fn float_operator(&mut self, item: &Item) -> Parsed<Option<Expr>> {
        let (head, operands) = item.form()?;
        let mask = |bits| Expr::from(ExprKind::Literal(bits, Radix::Hex));
        let row = FLOAT_OPERATORS.iter().find(|row| (row.0, row.1) == (head, operands.len()));
        Ok(Some(match (head, operands, row) {
            ("float_neg", [operand], _) => {
                Expr::binary(BinaryOp::Xor, self.expr(operand)?, mask(FLOAT_SIGN))
            }
            ("float_abs", [operand], _) => {
                Expr::binary(BinaryOp::And, self.expr(operand)?, mask(!FLOAT_SIGN))
            }
            (_, _, Some(&(_, _, name))) => {
                let routine = self.load(item.span, |outside, program| {
                    outside.routine(program, "float", name, item.span)
                })?;
                let call = Expr::call(routine, self.exprs(operands)?).at(self.span_of(item));
                if head == "float_ne" { Expr::unary(UnaryOp::LogicalNot, call) } else { call }
            }
            _ => return Ok(None),
        }))
    }
}
