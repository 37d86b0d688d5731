//! Compiles one object. Its bytes are:
//!
//! ```text
//! word length, byte methods + 1, byte instances
//! for each method, public ones first:  word offset of the code, word bytes of locals
//! for each child instance:             word offset of the object, word offset of its VAR
//! DAT, then the methods, padded to a long
//! ```

use retrocc_propeller_isa::Size;
use retrocc_propeller_isa::bytecode::Base;
use retrocc_source::{Diagnostic, Diagnostics, Span};
use retrocc_spin_syntax::limits::METHODS_AND_OBJECTS;

use crate::assembler::assemble;
use crate::load::Unit;
use crate::method::{self, Callee, CompiledMethod, Context};
use crate::program::{Child, Label, Line, Routine, Variable};
use crate::scope::{Meaning, Scope};
use crate::timing::Mark;

/// Which methods and `OBJ` lines of a unit go into the image.
pub struct Kept {
    pub methods: Vec<bool>,
    pub children: Vec<bool>,
}

/// An object whose place is not yet known. Its addresses are offsets.
#[derive(Default)]
pub struct Compiled {
    pub bytes: Vec<u8>,
    /// The table entries for children: where each lies, and the unit that it must point to.
    pub instances: Vec<(usize, usize)>,
    /// The lines of `OBJ` that are kept, each with its unit.
    pub children: Vec<(Child, usize)>,
    /// The entries of the table, which may be more than fit.
    pub entries: usize,
    /// The bytes of `VAR` of one instance, with those of its children.
    pub variable_bytes: u32,
    pub variables: Vec<Variable>,
    /// Where `DAT` lies in the bytes.
    pub data: std::ops::Range<usize>,
    pub labels: Vec<Label>,
    pub methods: Vec<Routine>,
    pub lines: Vec<Line>,
    /// Where the code of each method starts, and its marks.
    pub marks: Vec<(u32, Vec<Mark>)>,
    /// What each method of the tree calls.
    pub calls: Vec<Vec<Callee>>,
    /// The bytes of the first method's result, parameters and locals.
    pub first_frame: u32,
}

pub fn compile_all(units: &[Unit], kept: &[Kept], diagnostics: &mut Diagnostics) -> Vec<Compiled> {
    let numbers: Vec<_> =
        units.iter().zip(kept).map(|(unit, kept)| method_numbers(unit, kept)).collect();
    let mut objects = Vec::new();
    for (index, unit) in units.iter().enumerate() {
        let builder =
            Builder { unit, diagnostics, scope: Scope::default(), output: Compiled::default() };
        objects.push(builder.build(units, &numbers, index, &kept[index], &objects));
    }
    objects
}

/// Compiles the last of `units`. Of the others, only the interfaces are looked at.
pub fn compile_last(units: &[Unit], kept: &Kept, diagnostics: &mut Diagnostics) -> Compiled {
    let own = units.len() - 1;
    let numbers_of = |unit: &Unit| {
        vec![0; unit.interface.methods().map(|method| method.index + 1).max().unwrap_or(0)]
    };
    let mut numbers: Vec<_> = units[..own].iter().map(numbers_of).collect();
    numbers.push(method_numbers(&units[own], kept));
    let earlier: Vec<_> = (0..own).map(|_| Compiled::default()).collect();
    let builder = Builder {
        unit: &units[own],
        diagnostics,
        scope: Scope::default(),
        output: Compiled::default(),
    };
    builder.build(units, &numbers, own, kept, &earlier)
}

/// The indices of the methods that are kept, in the order of the table.
pub fn table_order(unit: &Unit, kept: &Kept) -> Vec<usize> {
    let mut order: Vec<_> =
        (0..unit.tree.methods.len()).filter(|&index| kept.methods[index]).collect();
    order.sort_by_key(|&index| !unit.tree.methods[index].public);
    order
}

/// Each method's place in the table.
fn method_numbers(unit: &Unit, kept: &Kept) -> Vec<u8> {
    let mut numbers = vec![0; kept.methods.len()];
    for (place, index) in table_order(unit, kept).into_iter().enumerate() {
        numbers[index] = (place + 1) as u8;
    }
    numbers
}

pub fn write_word(bytes: &mut [u8], at: usize, value: u32) {
    bytes[at..at + 2].copy_from_slice(&(value as u16).to_le_bytes());
}

struct Builder<'a> {
    unit: &'a Unit,
    diagnostics: &'a mut Diagnostics,
    scope: Scope<'a>,
    output: Compiled,
}

impl Builder<'_> {
    fn build(
        mut self,
        units: &[Unit],
        numbers: &[Vec<u8>],
        own: usize,
        kept: &Kept,
        earlier: &[Compiled],
    ) -> Compiled {
        let tree = &self.unit.tree;
        for (name, value) in self.unit.constants.iter() {
            self.scope.declare(name, Meaning::Constant(value), self.diagnostics);
        }
        for (index, method) in tree.methods.iter().enumerate() {
            self.scope.declare(&method.name, Meaning::Method(index), self.diagnostics);
        }
        if !tree.methods.iter().any(|method| method.public) {
            let error = Diagnostic::error(
                Span::new(self.unit.file, 0..0),
                "an object needs a `PUB` method",
            );
            self.diagnostics.push(error.help("add one, even if it is empty"));
        }
        let order = table_order(self.unit, kept);
        self.output.bytes = vec![0; 4 * (1 + order.len())];
        self.place_variables();
        let child_numbers = self.place_children(kept, earlier);
        self.output.entries = order.len() + self.output.instances.len();
        self.place_data();

        let context =
            Context { unit: self.unit, units, scope: &self.scope, numbers, own, child_numbers };
        let mut output = self.output;
        output.calls = vec![Vec::new(); tree.methods.len()];
        for (place, &index) in order.iter().enumerate() {
            let (method, start) = (&tree.methods[index], output.bytes.len() as u32);
            let CompiledMethod { code, local_bytes, frame, calls } =
                method::compile(method, start, &context, self.diagnostics);
            write_word(&mut output.bytes, 4 + 4 * place, start);
            write_word(&mut output.bytes, 6 + 4 * place, local_bytes);
            if place == 0 {
                output.first_frame =
                    local_bytes.saturating_add(4 + 4 * method.parameters.len() as u32);
            }
            output.bytes.extend(code.bytes);
            output.lines.extend(code.lines);
            output.marks.push((start, code.marks));
            output.methods.push(Routine {
                name: method.name.text.clone(),
                span: method.name.span,
                bytes: start..output.bytes.len() as u32,
                frame,
                parameters: method.parameters.len(),
            });
            output.calls[index] = calls;
        }
        let length = output.bytes.len().next_multiple_of(4);
        output.bytes.resize(length, 0);
        write_word(&mut output.bytes, 0, length as u32);
        output.bytes[2..4]
            .copy_from_slice(&[(order.len() + 1) as u8, output.instances.len() as u8]);
        output
    }

    /// Longs come first, then words, then bytes.
    fn place_variables(&mut self) {
        let declared = &self.unit.tree.variables;
        let mut order: Vec<_> = declared.iter().enumerate().collect();
        order.sort_by_key(|(_, variable)| std::cmp::Reverse(variable.size));
        let (mut offset, mut placed) = (0, Vec::new());
        for (index, variable) in order {
            let (name, size) = (&variable.name, variable.size);
            let count = self.unit.constants.count(variable.count.as_ref());
            let count = count.map_err(|error| self.diagnostics.push(error)).unwrap_or(1);
            self.scope.declare(
                name,
                Meaning::Variable { base: Base::Variables, offset, size },
                self.diagnostics,
            );
            let length = variable.count.is_some().then_some(count);
            placed.push((
                index,
                Variable { name: name.text.clone(), address: offset, size, count: length },
            ));
            offset = offset.saturating_add(count * size.bytes());
        }
        placed.sort_by_key(|&(index, _)| index);
        self.output.variables = placed.into_iter().map(|(_, variable)| variable).collect();
        self.output.variable_bytes =
            offset.checked_next_multiple_of(Size::Long.bytes()).unwrap_or(offset);
    }

    /// Adds the table's entries for children, and gives the place of each one's first.
    fn place_children(&mut self, kept: &Kept, earlier: &[Compiled]) -> Vec<u8> {
        let mut numbers = Vec::new();
        for (index, (child, &unit)) in
            self.unit.tree.children.iter().zip(&self.unit.children).enumerate()
        {
            self.scope.declare(&child.name, Meaning::Child(index), self.diagnostics);
            let count = self.unit.constants.count(child.count.as_ref());
            let mut count = count.map_err(|error| self.diagnostics.push(error)).unwrap_or(1);
            if !(1..METHODS_AND_OBJECTS as u32).contains(&count) {
                let message = format!(
                    "an array of objects has from 1 to {} of them, not {count}",
                    METHODS_AND_OBJECTS - 1
                );
                self.diagnostics.push(Diagnostic::error(child.name.span, message));
                count = 1;
            }
            let output = &mut self.output;
            numbers.push((output.bytes.len() / 4) as u8);
            let instances = if kept.children[index] { count } else { 0 };
            if instances > 0 {
                let (name, count) = (child.name.text.clone(), child.count.as_ref().map(|_| count));
                let (offset, size) = (output.variable_bytes, earlier[unit].variable_bytes);
                output.children.push((Child { name, count, object: 0, offset, size }, unit));
            }
            for _ in 0..instances {
                output.instances.push((output.bytes.len(), unit));
                output.bytes.extend((output.variable_bytes << 16).to_le_bytes());
                output.variable_bytes =
                    output.variable_bytes.saturating_add(earlier[unit].variable_bytes);
            }
        }
        numbers
    }

    fn place_data(&mut self) {
        let unit = self.unit;
        let files = |name: &str| unit.data_files.get(name).map(Vec::as_slice);
        let start = self.output.bytes.len() as u32;
        let data = assemble(&unit.tree.data, start, &unit.constants, &files, self.diagnostics);
        let names = unit.tree.data.iter().filter_map(|line| line.label.as_ref());
        for (index, name) in names.filter(|name| !name.text.starts_with(':')).enumerate() {
            // After an error, the assembler may not have come as far as this label.
            let (offset, size) =
                data.labels.get(index).map_or((0, Size::Long), |label| (label.address, label.size));
            self.scope.declare(
                name,
                Meaning::Variable { base: Base::Object, offset, size },
                self.diagnostics,
            );
        }
        self.output.bytes.extend(data.bytes);
        self.output.data = start as usize..self.output.bytes.len();
        (self.output.labels, self.output.lines) = (data.labels, data.lines);
    }
}
