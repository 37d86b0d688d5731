//! Checks one object alone, for a compiler that makes other code than bytecode of it.

use std::rc::Rc;

use retrocc_source::{Diagnostic, Diagnostics, FileId, Span};
use retrocc_spin_syntax::tree::{Expr, ExprKind, Object, Place};
use rustc_hash::FxHashMap;

use crate::evaluate::evaluate;
use crate::load::Unit;
use crate::timing::Mark;
use crate::{Constants, Interface, Label, Line, Timing, Value, object, prune};

/// An object without errors: every name is declared and used as what it is.
pub struct Checked {
    /// Its syntax.
    pub tree: Object,
    /// Its constants.
    pub constants: Constants,
    /// Its assembled `DAT`.
    pub data: Vec<u8>,
    /// The offset of `DAT` in the object, which a constant `@label` includes.
    pub data_start: u32,
    labels: FxHashMap<String, Label>,
    lines: Vec<Line>,
    bytes: Vec<u8>,
    marks: Vec<(u32, Vec<Mark>)>,
}

/// Reports what [`compile`](crate::compile) would of this object. `children` has an interface for
/// each `OBJ` line, and `data_files` the contents for each `file` line.
pub fn check(
    file: FileId,
    tree: Object,
    children: &[Rc<Interface>],
    data_files: impl IntoIterator<Item = (String, Vec<u8>)>,
    diagnostics: &mut Diagnostics,
) -> Option<Checked> {
    let errors_before = diagnostics.error_count();
    let constants = Constants::new(&tree, children, diagnostics)?;
    let stand_in = |interface: &Rc<Interface>| Unit {
        file,
        tree: Object::default(),
        constants: Constants::default(),
        interface: interface.clone(),
        children: Vec::new(),
        data_files: FxHashMap::default(),
    };
    let mut units: Vec<Unit> = children.iter().map(stand_in).collect();
    units.push(Unit {
        file,
        interface: Rc::new(Interface::new(&tree, constants.iter())),
        tree,
        constants,
        children: (0..children.len()).collect(),
        data_files: data_files.into_iter().collect(),
    });
    let compiled = object::compile_last(&units, &prune::keep_all(&units).pop()?, diagnostics);
    let Unit { tree, constants, .. } = units.pop()?;
    let labels = compiled.labels.into_iter().map(|label| (label.name.to_ascii_lowercase(), label));
    (diagnostics.error_count() == errors_before).then(|| Checked {
        tree,
        constants,
        data_start: compiled.data.start as u32,
        data: compiled.bytes[compiled.data].to_vec(),
        labels: labels.collect(),
        lines: compiled.lines,
        bytes: compiled.bytes,
        marks: compiled.marks,
    })
}

impl Checked {
    /// How long its methods take as bytecode. Only `with_memory` are there [points for
    /// that](crate::Point::Memory).
    pub fn timing(&self, with_memory: bool) -> Timing {
        Timing::of(&self.bytes, &self.marks, with_memory)
    }

    /// The hub RAM that `_stack` and `_free` ask to be left, if this is the top object.
    pub fn reserved_bytes(&self) -> Result<u32, Diagnostic> {
        crate::link::reserved_bytes(&self.constants, 0)
    }

    /// The `DAT` label of this name, in lower case. Its address is an offset in the object.
    pub fn label(&self, key: &str) -> Option<&Label> {
        self.labels.get(key)
    }

    /// The bytes that the `DAT` line at `span` has made.
    pub fn bytes_of(&self, span: Span) -> &[u8] {
        let Some(Line { bytes, .. }) = self.lines.iter().find(|line| line.span == span) else {
            return &[];
        };
        &self.data[(bytes.start - self.data_start) as usize..][..bytes.len()]
    }

    /// Where the last `DAT` line before an offset in the object ends. Only padding lies between them.
    pub fn end_before(&self, offset: u32) -> u32 {
        let lines = self.lines.iter().filter(|line| !line.bytes.is_empty());
        lines.map(|line| line.bytes.end).filter(|&end| end <= offset).max().unwrap_or(0)
    }

    /// The value of a constant expression in a method, where a label stands for its offset.
    pub fn evaluate(&self, expr: &Expr) -> Result<Value, Diagnostic> {
        evaluate(expr, &mut |leaf| {
            let name = match &leaf.kind {
                ExprKind::Name(name) => name,
                ExprKind::AddressOf(place) if let Place::Named { name, .. } = &**place => name,
                _ => return self.constants.leaf(leaf),
            };
            match self.label(&name.key()) {
                Some(label) => Ok(Value::Integer(label.address as i32)),
                None => self.constants.leaf(leaf),
            }
        })
    }
}
