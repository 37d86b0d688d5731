//! Which method the code at each address was written in.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use retrocc_ir::{FunctionId, Program, VerbatimKind};
use retrocc_source::{FileId, Span};

use crate::failure::unknown;
use crate::family::{Image, Placement};
use crate::paths::stem;
use crate::{Build, Failure};

/// Where each method starts in its file.
pub struct Headings(BTreeMap<(FileId, u32), FunctionId>);

impl Headings {
    pub fn new(program: &Program) -> Headings {
        let starts = program.functions.iter().map(|(id, it)| ((it.span.file, it.span.start), id));
        // A function that a front end adds may borrow the heading of an earlier one, which keeps it.
        Headings(starts.rev().collect())
    }

    pub fn method_at(&self, span: Span) -> Option<FunctionId> {
        let before = self.0.range((span.file, 0)..=(span.file, span.start)).next_back();
        before.filter(|_| !span.is_none()).map(|(_, &id)| id)
    }
}

/// The lines of the cogs' programs, which stand between methods and are part of none.
pub fn lines_apart(program: &Program) -> BTreeSet<Span> {
    let cog_programs = program.verbatims.values().filter(|it| it.kind == VerbatimKind::CogProgram);
    cog_programs.flat_map(|it| &it.lines).map(|line| line.1).filter(|it| !it.is_none()).collect()
}

/// The method that the assembler has put some code in, where its language has methods.
pub fn assembled_method<'a>(build: &'a Build, placement: &Placement) -> Option<&'a str> {
    let mut methods = build.image.iter().flat_map(|image| &image.methods);
    methods.find(|(_, code)| code.contains(&placement.address)).map(|(name, _)| name.as_str())
}

struct Method {
    name: String,
    /// What may stand before the name and a dot: its file, and each instance of that.
    objects: Vec<String>,
    is_library: bool,
    code: Vec<Range<u32>>,
}

impl Method {
    fn is_called(&self, wanted: &str, is_same: fn(&str, &str) -> bool) -> bool {
        is_same(&self.name, wanted)
            || wanted.rsplit_once('.').is_some_and(|(object, name)| {
                is_same(&self.name, name) && self.objects.iter().any(|it| is_same(it, object))
            })
    }
}

/// The addresses of all that was written in the methods with these names, wherever it was inlined.
pub fn code_of(build: &Build, names: &[String]) -> Result<BTreeSet<u32>, Failure> {
    let image = build.runnable()?;
    let mut methods = compiled(build, image);
    methods.extend(assembled(build, image));
    let mut addresses = BTreeSet::new();
    for name in names {
        let called = |is_same| -> Vec<&Method> {
            methods.iter().filter(|method| method.is_called(name, is_same)).collect()
        };
        let mut found = called(|one, other| one == other);
        if found.is_empty() {
            found = called(str::eq_ignore_ascii_case);
        }
        if found.is_empty() {
            return Err(no_such_method(name, &methods));
        }
        if found.iter().all(|method| method.code.is_empty()) {
            return Err(Failure::Usage(format!(
                "the method `{name}` has no code to trace: nothing calls it, or it was optimized away"
            )));
        }
        addresses.extend(found.iter().flat_map(|method| method.code.iter().cloned().flatten()));
    }
    Ok(addresses)
}

/// The methods that a front end has seen.
fn compiled(build: &Build, image: &Image) -> Vec<Method> {
    let program = &build.program;
    let headings = Headings::new(program);
    let apart = lines_apart(program);
    let mut code: BTreeMap<FunctionId, Vec<Range<u32>>> = BTreeMap::new();
    for placement in image.placements.iter().filter(|it| !apart.contains(&it.source)) {
        if let Some(id) = headings.method_at(placement.source) {
            code.entry(id).or_default().push(placement.address..placement.address + placement.size);
        }
    }
    let mut methods = Vec::new();
    for (id, function) in &program.functions {
        let module = &program.modules[function.module];
        let instances = program.instances.values().filter(|it| it.of == function.module);
        methods.push(Method {
            name: function.name.clone(),
            objects: instances.map(|it| it.name.clone()).chain([module.name.clone()]).collect(),
            is_library: module.is_library,
            code: code.remove(&id).unwrap_or_default(),
        });
    }
    methods
}

/// Those of a finished image, and of files that went to the assembler as people wrote them.
fn assembled(build: &Build, image: &Image) -> Vec<Method> {
    let mut methods = Vec::new();
    for (name, code) in &image.methods {
        let first = image.placement_at(code.start);
        if first.is_none_or(|placement| placement.source == placement.text) {
            let file = first.map(|placement| stem(build.sources[placement.text.file].path()));
            let (name, objects) = (name.clone(), file.into_iter().collect());
            methods.push(Method { name, objects, is_library: false, code: vec![code.clone()] });
        }
    }
    methods
}

/// The choices are named as the user has tried to: with their objects, or without.
fn no_such_method(name: &str, methods: &[Method]) -> Failure {
    let traceable = methods.iter().filter(|method| !method.is_library && !method.code.is_empty());
    let title = |method: &Method| match method.objects.first() {
        Some(object) if name.contains('.') => format!("{object}.{}", method.name),
        _ => method.name.clone(),
    };
    let known: BTreeSet<String> = traceable.map(title).collect();
    if known.is_empty() {
        return Failure::Usage(format!("there is no method `{name}`: this image names none"));
    }
    unknown("method", name, &known.iter().map(String::as_str).collect::<Vec<&str>>())
}
