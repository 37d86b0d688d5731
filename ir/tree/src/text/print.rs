//! Prints a program's declarations. [`print_code`](super::print_code) prints what functions do.

use std::cell::Cell;

use cranelift_entity::{EntitySet, SecondaryMap};
use retrocc_source::{FileId, Sources, Span};

use super::FORMAT;
use super::list::quote;
use super::names::unique;
use super::print_origins::Origins;
use crate::*;

/// The program as IR text.
pub fn print(program: &Program) -> String {
    print_with_origins(program, &Sources::default(), &[])
}

/// The same, with the places that things have in some files. Each comes with the path to write for it.
#[doc(hidden)]
pub fn print_with_origins(
    program: &Program,
    sources: &Sources,
    paths: &[(FileId, String)],
) -> String {
    let origins = Origins::new(sources, paths);
    let mut out = format!("(format {})", if paths.is_empty() { 1 } else { FORMAT });
    origins.declarations.iter().for_each(|declaration| out += &format!("\n{declaration}"));
    let records = record_order(program);
    let mut printer = Printer {
        program,
        modules: unique("", program.modules.iter().map(|(id, item)| (id, &item.name))),
        instances: unique("", program.instances.iter().map(|(id, item)| (id, &item.name))),
        records: unique("", records.iter().map(|&id| (id, &program.records[id].name))),
        constants: unique("$", program.constants.iter().map(|(id, item)| (id, &item.name))),
        globals: unique("@", program.globals.iter().map(|(id, item)| (id, &item.name))),
        functions: unique("", program.functions.iter().map(|(id, item)| (id, &item.name))),
        verbatims: unique("", program.verbatims.iter().map(|(id, item)| (id, &item.name))),
        locals: SecondaryMap::new(),
        labels: SecondaryMap::new(),
        module: None,
        origins,
        here: Cell::new(Span::NONE),
        out,
    };
    records.into_iter().for_each(|id| printer.record(id));
    printer.program();
    printer.out + "\n"
}

/// Each record after those that it holds, since its layout depends on theirs.
fn record_order(program: &Program) -> Vec<RecordId> {
    fn add(
        program: &Program,
        id: RecordId,
        seen: &mut EntitySet<RecordId>,
        order: &mut Vec<RecordId>,
    ) {
        if !seen.insert(id) {
            return;
        }
        for field in &program.records[id].fields {
            let mut inner = &field.ty;
            while let Type::Array(element, _) = inner {
                inner = element;
            }
            if let Type::Record(inner) = inner {
                add(program, *inner, seen, order);
            }
        }
        order.push(id);
    }
    let (mut seen, mut order) = (EntitySet::new(), Vec::new());
    program.records.keys().for_each(|id| add(program, id, &mut seen, &mut order));
    order
}

pub(super) struct Printer<'a> {
    program: &'a Program,
    modules: SecondaryMap<ModuleId, String>,
    records: SecondaryMap<RecordId, String>,
    pub instances: SecondaryMap<InstanceId, String>,
    pub constants: SecondaryMap<ConstantId, String>,
    pub globals: SecondaryMap<GlobalId, String>,
    pub functions: SecondaryMap<FunctionId, String>,
    pub verbatims: SecondaryMap<VerbatimId, String>,
    pub locals: SecondaryMap<LocalId, String>,
    pub labels: SecondaryMap<LabelId, String>,
    /// The module that the next item will be read into.
    module: Option<ModuleId>,
    pub origins: Origins<'a>,
    /// The place that a reader would give to what is printed next.
    pub here: Cell<Span>,
    pub out: String,
}

/// ` (head item item)`, or nothing if there are no items.
pub(super) fn clause(head: &str, items: impl IntoIterator<Item = String>) -> String {
    let items: String = items.into_iter().map(|item| format!(" {item}")).collect();
    if items.is_empty() { items } else { format!(" ({head}{items})") }
}

fn flags<const N: usize>(flags: [(bool, &str); N]) -> String {
    flags.iter().filter(|(is_set, _)| *is_set).map(|(_, word)| format!(" {word}")).collect()
}

fn comment(text: &Option<String>) -> String {
    clause("comment", text.iter().map(quote))
}

impl Printer<'_> {
    /// Starts a new line.
    pub fn line(&mut self, depth: usize, text: &str) {
        self.out.push('\n');
        self.out.extend(std::iter::repeat_n("  ", depth.min(40)));
        self.out.push_str(text);
    }

    fn item(&mut self, module: ModuleId, text: &str) {
        if self.module.replace(module) != Some(module) {
            self.line(0, &format!("(in {})", self.modules[module]));
        }
        self.line(0, text);
    }

    /// Prints a declaration at `span`: its first line, and then whatever `rest` adds.
    fn placed_item(
        &mut self,
        module: ModuleId,
        span: Span,
        text: &str,
        rest: impl FnOnce(&mut Self),
    ) {
        let opening = self.origins.opening(span, Span::NONE);
        self.item(module, &format!("{}{text}", opening.as_deref().unwrap_or_default()));
        self.here.set(if opening.is_some() { span } else { Span::NONE });
        rest(self);
        self.here.set(Span::NONE);
        self.out.push_str(if opening.is_some() { "))" } else { ")" });
    }

    fn program(&mut self) {
        let program = self.program;
        program.modules.iter().for_each(|(id, module)| self.module(id, module));
        for (id, instance) in program.instances.iter() {
            let count = clause("count", instance.count.map(|count| count.to_string()));
            let text =
                format!("(object {} {}{count}", self.instances[id], self.modules[instance.of]);
            self.placed_item(instance.owner, instance.span, &text, |_| {});
        }
        for (id, constant) in program.constants.iter() {
            let position =
                clause("enumerator", constant.enumerator.map(|position| position.to_string()));
            let (name, value) = (&self.constants[id], self.expr(&constant.definition));
            self.item(
                constant.module,
                &format!("(constant {name} {value}{position}{})", comment(&constant.comment)),
            );
        }
        program.globals.iter().for_each(|(id, global)| self.global(id, global));
        program.verbatims.iter().for_each(|(id, verbatim)| self.verbatim(id, verbatim));
        program.functions.iter().for_each(|(id, function)| self.function(id, function));
        self.line(0, "");
        self.settings();
    }

    fn record(&mut self, id: RecordId) {
        let record = &self.program.records[id];
        let mut text =
            format!("({} {}", if record.is_union { "union" } else { "record" }, self.records[id]);
        for field in &record.fields {
            text += &format!(" ({} {})", quote(&field.name), self.ty(&field.ty));
        }
        self.line(0, &(text + ")"));
    }

    fn module(&mut self, id: ModuleId, module: &Module) {
        let mut text = format!("(module {}", self.modules[id]);
        text += &flags([
            (module.is_library, "library"),
            (module.is_built_in, "built_in"),
            (module.fixed_layout, "fixed_layout"),
        ]);
        text +=
            &clause("external", module.external.iter().map(|path| quote(&*path.to_string_lossy())));
        text += &clause("setup", module.setup.map(|function| self.functions[function].clone()));
        for &(number, function) in &module.vectors {
            text += &format!(" (vector {number} {})", self.functions[function]);
        }
        self.line(0, &format!("{text}{})", comment(&module.comment)));
        self.module = Some(id);
    }

    fn global(&mut self, id: GlobalId, global: &Global) {
        let mut text = format!("(global {} {}", self.globals[id], self.ty(&global.ty));
        match global.storage {
            Storage::Instance => {}
            Storage::Static => text += " static",
            Storage::ReadOnly => text += " read_only",
            Storage::Fixed(space, address) => {
                text += &format!(" (fixed {} {address})", space.name())
            }
        }
        text += &flags([(global.sharing != Sharing::Inferred, global.sharing.name())]);
        self.placed_item(global.module, global.span, &text, |printer| {
            let initial = clause("initial", global.initial.iter().map(|value| printer.expr(value)));
            printer.out += &(initial + &comment(&global.comment));
        });
    }

    fn verbatim(&mut self, id: VerbatimId, verbatim: &Verbatim) {
        let functions =
            clause("functions", verbatim.functions.iter().map(|&id| self.functions[id].clone()));
        let text = format!("(assembler {} {}{functions}", self.verbatims[id], verbatim.kind.name());
        self.placed_item(verbatim.module, verbatim.span, &text, |printer| {
            for (line, span) in &verbatim.lines {
                printer.line(1, &printer.origins.place(*span, printer.here.get(), quote(line)));
            }
        });
    }

    fn function(&mut self, id: FunctionId, function: &Function) {
        self.locals = unique("%", function.locals.iter().map(|(id, local)| (id, &local.name)));
        self.labels = unique("", function.labels.iter());
        let declared =
            |id: LocalId| format!("({} {})", self.locals[id], self.ty(&function.locals[id].ty));
        let mut text = format!("(function {}", self.functions[id]);
        text += &flags([
            (!function.is_public, "private"),
            (function.is_handler, "handler"),
            (function.is_kept, "kept"),
            (function.fixed_layout, "fixed_layout"),
        ]);
        text += &clause("pool", function.pool.map(|pool| pool.to_string()));
        text += &clause("params", function.params.iter().copied().map(declared));
        text += &clause("results", function.results.iter().map(|ty| self.ty(ty)));
        let variables = function.locals.keys().filter(|id| !function.params.contains(id));
        let details = [
            clause("locals", variables.map(declared))
                + &clause("result", function.result.map(|id| self.locals[id].clone())),
            clause("labels", function.labels.keys().map(|id| self.labels[id].clone())),
            comment(&function.comment),
        ];
        self.line(0, "");
        self.placed_item(function.module, function.span, &text, |printer| {
            for detail in details.iter().filter(|detail| !detail.is_empty()) {
                printer.line(1, detail.trim_start());
            }
            printer.block(1, "(body", &function.body);
        });
    }

    fn settings(&mut self) {
        let program = self.program;
        if let Some(entry) = program.entry {
            self.line(0, &format!("(entry {})", self.functions[entry]));
        }
        for Reported { name, global, offset, ty, bit } in &program.reported {
            let offset = clause("offset", (*offset != 0).then(|| offset.to_string()));
            let bit = clause("bit", bit.map(|bit| bit.to_string()));
            self.line(
                0,
                &format!(
                    "(report {} {} {}{offset}{bit})",
                    quote(name),
                    self.globals[*global],
                    self.ty(ty)
                ),
            );
        }
        if let Some(Clock { settings, hz }) = program.clock {
            self.line(0, &format!("(clock {settings:#x} {hz})"));
        }
        if program.spare_bytes > 0 {
            self.line(0, &format!("(spare {})", program.spare_bytes));
        }
        if let Some(Bare { owned_registers, options }) = &program.bare {
            let owned = (0..32).filter(|register| owned_registers >> register & 1 == 1);
            let owned = clause("owns", owned.map(|register: u32| register.to_string()));
            let options: String = options
                .iter()
                .map(|(name, value)| format!(" (option {} {value})", quote(name)))
                .collect();
            self.line(0, &format!("(bare{owned}{options})"));
        }
    }

    pub fn ty(&self, ty: &Type) -> String {
        match ty {
            Type::Int(Scalar { width, signed }) => {
                format!("{}{}", if *signed { 'i' } else { 'u' }, 8 * width.bytes())
            }
            Type::Bool => "bool".into(),
            Type::Float => "float".into(),
            Type::Pointer(None) => "pointer".into(),
            Type::Pointer(Some(to)) => format!("(pointer {})", self.ty(to)),
            Type::Array(element, count) => format!("(array {} {count})", self.ty(element)),
            Type::Record(id) => format!("(record {})", self.records[*id]),
        }
    }
}
