//! Checks the syntax tree and builds the tree IR from it, in one walk.
//!
//! Declarations come first, in their order, then the headings of the methods, and then their
//! bodies, so a method may use whatever the file has. A function that returns `None` has reported
//! why, or met a name whose own declaration was reported: that is what keeps errors from cascading.

mod arguments;
mod assembler;
mod assembler_data;
mod assignments;
mod avr;
mod avr_assembler;
mod builtins;
mod calls;
mod clock;
mod constants;
mod declarations;
mod declarators;
mod expressions;
mod floats;
mod index;
mod initializers;
mod memory;
mod method_pointers;
mod methods;
mod names;
mod numbers;
mod operand;
mod operators;
mod overruns;
mod places;
mod prototypes;
mod signature;
mod sizes;
mod specifiers;
mod statements;
mod types;
mod warnings;

use std::ops::RangeBounds;
use std::rc::Rc;

use retrocc_frontend::glossary::Owner;
use retrocc_frontend::{Loader, Request, Role};
use retrocc_ir::{
    ConstantId, Function, FunctionId, Indirect, Module, ModuleId, Place, Program, RecordId,
    VerbatimId,
};
use retrocc_source::{Diagnostic, Span};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::ast::{Item, ItemKind, Name};
use crate::lex::Token;
use crate::parse::Scopes;
use crate::preprocess::Annotations;
pub use builtins::reserved_names;
use index::Recorder;
pub use index::syntax;
use names::Scope;
use types::{Enumeration, Heading, RecordInfo, Ty};

/// Adds the items to the program as a module, as far as they are right. `tokens` are the file
/// as it is written.
pub fn module(
    request: &Request<'_>,
    tokens: &[Token],
    items: &[Item],
    file_names: Scopes,
    mut annotations: Annotations,
    loader: &mut dyn Loader,
    problems: &mut Vec<Diagnostic>,
) -> Option<ModuleId> {
    let mut program = std::mem::take(&mut loader.compilation().program);
    let module = program.modules.push(Module {
        comment: annotations.heading.take(),
        is_library: request.role == Role::Library,
        is_built_in: request.role == Role::BuiltInObject,
        ..Module::new(request.name)
    });
    let mut lowering = Lowering {
        recorder: loader.index().map(|_| Box::new(Recorder::new(request.file))),
        loader,
        problems,
        program,
        module,
        role: request.role,
        annotations,
        file_names,
        prototypes: Vec::new(),
        scopes: vec![Scope::default()],
        unknown_names: FxHashSet::default(),
        records: FxHashMap::default(),
        enumerations: Vec::new(),
        macro_constants: FxHashMap::default(),
        interfaces: FxHashMap::default(),
        routines: FxHashMap::default(),
        assembler_methods: FxHashMap::default(),
        method: Method::new(Function::new(module, ""), Ty::VOID),
        indirect: Indirect::default(),
        early_methods: FxHashMap::default(),
        float_calls: FxHashSet::default(),
        passed_for_pointers: Vec::new(),
        in_clock_mode: false,
        in_address: false,
        lacks_a_file: false,
    };
    lowering.items(items);
    let warnings = std::mem::take(&mut lowering.indirect).finish(&mut lowering.program);
    lowering.problems.extend(warnings);
    if request.role == Role::Top {
        lowering.set_entry(Span::new(request.file, 0..0));
        lowering.set_clock();
    }
    let scope = lowering.scopes.remove(0);
    lowering.describe(&scope, Owner::Module(module));
    lowering.index_scope(&scope, false);
    lowering.finish_index(tokens, request.defines);
    if let Some(glossary) = lowering.loader.glossary() {
        glossary.closed.insert(module);
    }
    lowering.loader.compilation().program = lowering.program;
    (!lowering.lacks_a_file).then_some(module)
}

struct Lowering<'a> {
    loader: &'a mut dyn Loader,
    problems: &'a mut Vec<Diagnostic>,
    /// There is one if an editor wants to know the names.
    recorder: Option<Box<Recorder>>,
    /// Taken from the loader, and lent back whenever that compiles something else.
    program: Program,
    module: ModuleId,
    role: Role,
    annotations: Annotations,
    /// What the parser knows of the file, to parse macros with.
    file_names: Scopes,
    /// The prototypes outside methods, until there are headings to compare them with.
    prototypes: Vec<(Name, Rc<Heading>)>,
    /// The object's own scope, and then one for each open block.
    scopes: Vec<Scope>,
    /// The names that were reported as unknown, so that each is reported once.
    unknown_names: FxHashSet<String>,
    records: FxHashMap<RecordId, RecordInfo>,
    enumerations: Vec<Enumeration>,
    /// The constant for each macro, by the place of its definition and its value.
    macro_constants: FxHashMap<(Span, i32), ConstantId>,
    interfaces: FxHashMap<ModuleId, Rc<calls::Interface>>,
    routines: FxHashMap<&'static str, FunctionId>,
    /// On an AVR, the method that a call of each plain `asm` method goes to.
    assembler_methods: FxHashMap<VerbatimId, Rc<signature::Signature>>,
    method: Method,
    indirect: Indirect,
    /// The methods that an initial value has needed before the others, by their names in lower case.
    early_methods: FxHashMap<String, Option<Rc<signature::Signature>>>,
    /// The calls that give a float to a method in Spin, by their places and their methods.
    float_calls: FxHashSet<(Span, FunctionId)>,
    /// The `int` variables that are passed for pointers, each with the warning that it may earn.
    passed_for_pointers: Vec<(numbers::Variable, Diagnostic)>,
    /// Whether `xtal1` and its kin are known.
    in_clock_mode: bool,
    /// Whether the operand of a `&` is being lowered.
    in_address: bool,
    /// Whether the loader reported that something could not be loaded.
    lacks_a_file: bool,
}

/// The method that is being built; outside any, an empty one that is thrown away.
struct Method {
    id: Option<FunctionId>,
    function: Function,
    result_type: Ty,
    /// Where `result` is, if the method gives a structure.
    result_record: Option<Place>,
    /// Whether the starting value of `result` can be seen.
    reads_result: bool,
    open_loops: usize,
    open_switches: usize,
    /// The offset up to which its text has been lowered.
    reach: u32,
}

impl Method {
    fn new(function: Function, result_type: Ty) -> Method {
        Method {
            id: None,
            function,
            result_type,
            result_record: None,
            reads_result: false,
            open_loops: 0,
            open_switches: 0,
            reach: 0,
        }
    }
}

impl Lowering<'_> {
    fn items(&mut self, items: &[Item]) {
        self.define_macro_constants();
        let (mut methods, mut prototypes, mut assemblers) = (Vec::new(), Vec::new(), Vec::new());
        let mut called_assemblers = Vec::new();
        let mut previous_end = 0;
        for item in items {
            let first = previous_end.max(self.start_of_remarks(item.span));
            let comments = self.take_comments(first.min(item.span.start)..=item.span.start);
            let comment = (!comments.is_empty()).then(|| comments.join("\n"));
            previous_end = item.span.end;
            self.index_item(item);
            match &item.kind {
                ItemKind::Declaration(declaration) if prototypes::can_wait(declaration) => {
                    prototypes.push(declaration)
                }
                ItemKind::Declaration(declaration) => {
                    self.declare_methods_in(declaration, items);
                    self.declaration(declaration, comment, &mut Vec::new())
                }
                ItemKind::Class { file, instances } => self.class(file, instances),
                ItemKind::Method(method) => methods.push((method, comment)),
                ItemKind::Asm(name, body) if self.loader.target().avr().is_some() => {
                    let (id, signature) =
                        (self.declare_assembler(name), self.plain_assembler_method(name));
                    self.assembler_methods.insert(id, signature.clone());
                    called_assemblers.push((Some(signature), body));
                }
                ItemKind::Asm(name, body) => assemblers.push((self.declare_assembler(name), body)),
                ItemKind::TypedAsm(method, body) => {
                    called_assemblers.push((self.declare_typed_assembler(method, comment), body))
                }
            }
        }
        for (id, body) in assemblers {
            self.program.verbatims[id].lines = self.assembler_lines(body);
        }
        self.methods(methods, &prototypes);
        for (signature, body) in called_assemblers {
            signature.and_then(|signature| self.assembler_method(&signature, body));
        }
        self.report_numbers_for_pointers();
    }

    /// Where the comments about an item can start. A library is trimmed to what is used, so there a
    /// comment above a blank line, which speaks of a whole section, goes with no item.
    fn start_of_remarks(&mut self, item: Span) -> u32 {
        if !self.program.modules[self.module].is_library {
            return 0;
        }
        let text = self.loader.compilation().sources[item.file].text();
        text[..item.start as usize].rfind("\n\n").unwrap_or(0) as u32
    }

    /// Reports an error, as the reason for a `None`.
    fn fail<T>(&mut self, mistake: Diagnostic) -> Option<T> {
        self.problems.push(mistake);
        None
    }

    /// Reports an error with its advice, as the reason for a `None`.
    fn refuse<T>(
        &mut self,
        span: Span,
        message: impl Into<String>,
        advice: impl AsRef<str>,
    ) -> Option<T> {
        self.fail(Diagnostic::error(span, message).help(advice))
    }

    fn load<T>(&mut self, request: impl FnOnce(&mut dyn Loader) -> Option<T>) -> Option<T> {
        std::mem::swap(&mut self.program, &mut self.loader.compilation().program);
        let loaded = request(self.loader);
        std::mem::swap(&mut self.program, &mut self.loader.compilation().program);
        self.lacks_a_file |= loaded.is_none();
        loaded
    }

    fn take_comments(&mut self, offsets: impl RangeBounds<u32>) -> Vec<Rc<str>> {
        self.annotations
            .comments
            .extract_if(offsets, |_, _| true)
            .flat_map(|(_, comments)| comments)
            .collect()
    }
}

/// Like collecting into an `Option`, but goes on after a `None`, so that every error is reported.
fn all<T>(results: impl IntoIterator<Item = Option<T>>) -> Option<Vec<T>> {
    let results: Vec<Option<T>> = results.into_iter().collect();
    results.into_iter().collect()
}
