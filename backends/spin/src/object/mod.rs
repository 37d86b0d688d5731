//! One Spin file: its `CON`, `OBJ` and `VAR` blocks, its methods, and its `DAT`.

mod assembler;
mod constants;
mod data;
mod records;

use std::collections::BTreeMap;

use retrocc_backend::description::TextNames;
use retrocc_backend::{Line, Names, Piece, TextFile};
use retrocc_ir::{
    FunctionId, GlobalId, InstanceId, LocalId, ModuleId, Program, Storage, VerbatimId, VerbatimKind,
};
use retrocc_source::{Diagnostic, Diagnostics, Span};
use retrocc_spin_syntax::limits;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::code::print_comment;
use crate::idioms::SharedLocals;
use crate::plan::{Plan, is_trimmed};
use crate::runtime::{Part, Runtime};
use crate::storage::{self, Home, Variable, dimensions};
use crate::value::{Value, width_name};
use records::Layouts;

pub struct Object<'a> {
    pub plan: &'a Plan<'a>,
    pub module: ModuleId,
    pub diagnostics: &'a mut Diagnostics,
    program: &'a Program,
    runtime: &'a mut Runtime,
    /// The names that every method sees.
    pub names: Names,
    /// Those and the locals so far, which a name that is made up later must avoid too.
    pub all_names: Names,
    pub homes: BTreeMap<GlobalId, Home>,
    /// Those of the locals of each method that has been written.
    pub locals: BTreeMap<FunctionId, FxHashMap<LocalId, Home>>,
    pub instances: BTreeMap<InstanceId, String>,
    pub cog_programs: BTreeMap<VerbatimId, String>,
    /// The name for each library's file.
    libraries: BTreeMap<String, String>,
    texts: FxHashMap<Vec<u8>, String>,
    /// The label of the results that Spin cannot return, for each function that has several.
    extra_results: FxHashMap<FunctionId, String>,
    layouts: Layouts,
    /// What the methods have added to `DAT`.
    data: Vec<Line>,
}

/// Adds a block, if it has lines.
fn block(file: &mut TextFile, heading: &str, lines: Vec<Line>) {
    if !lines.is_empty() {
        file.push("");
        file.push(heading);
        lines.into_iter().for_each(|line| file.push_for(line.span, line.text.trim_end()));
    }
}

/// Adds a declaration, with a short comment beside it or a long one above.
fn commented(lines: &mut Vec<Line>, text: String, comment: Option<&String>, span: Span) {
    match comment {
        Some(comment) if comment.len() <= 50 && !comment.contains('\n') => {
            lines.push(Line { text: format!("{text:<31} ' {comment}"), span })
        }
        _ => {
            let indent = if text.starts_with(' ') { "  " } else { "" };
            let above = comment
                .into_iter()
                .flat_map(|comment| comment.lines())
                .map(|line| format!("{indent}' {}", line.trim()));
            lines.extend(above.chain([text]).map(|text| Line { text, span }));
        }
    }
}

impl<'a> Object<'a> {
    pub fn new(
        plan: &'a Plan<'a>,
        module: ModuleId,
        runtime: &'a mut Runtime,
        diagnostics: &'a mut Diagnostics,
    ) -> Object<'a> {
        let (program, mut names) = (plan.program, plan.names[&module].clone());
        let own_functions = program.functions.values().filter(|function| function.module == module);
        let mut addressed: FxHashSet<Variable> = own_functions
            .flat_map(|function| storage::addressed(program, Some(function), &function.body))
            .collect();
        let partly_reported = program
            .reported
            .iter()
            .filter(|reported| reported.ty != program.globals[reported.global].ty);
        addressed.extend(partly_reported.map(|reported| Variable::Global(reported.global)));

        let mut homes = BTreeMap::new();
        for (id, global) in program.globals.iter().filter(|(_, global)| global.module == module) {
            if is_trimmed(program, module) && !plan.mentions.globals.contains(&id) {
                continue;
            }
            let may_split = global.storage == Storage::Instance
                && !program.modules[module].fixed_layout
                && !addressed.contains(&Variable::Global(id));
            homes.insert(id, Home::new(program, &global.name, &global.ty, may_split, &mut names));
        }
        let held = program.instances.iter().filter(|(_, instance)| instance.owner == module);
        let instances = held.map(|(id, instance)| (id, names.claim(&instance.name))).collect();
        let own_text = program
            .verbatims
            .iter()
            .filter(|(_, text)| text.module == module && text.kind == VerbatimKind::CogProgram)
            .filter(|(_, text)| !text.name.starts_with('@'));
        let cog_programs = own_text.map(|(id, text)| (id, names.claim(&text.name))).collect();
        Object {
            plan,
            module,
            diagnostics,
            program,
            runtime,
            all_names: names.clone(),
            names,
            homes,
            locals: BTreeMap::new(),
            instances,
            cog_programs,
            libraries: BTreeMap::new(),
            texts: FxHashMap::default(),
            extra_results: FxHashMap::default(),
            layouts: Layouts::default(),
            data: Vec::new(),
        }
    }

    /// Where the reported variables are, if this is the top object.
    pub fn reported(&self) -> Result<Vec<Vec<Piece>>, Diagnostic> {
        let mut all = Vec::new();
        for reported in &self.program.reported {
            let Some(home) = self.homes.get(&reported.global) else {
                let message = format!("in Spin, `{}` lies outside the top object", reported.name);
                let error = Diagnostic::error(self.program.globals[reported.global].span, message);
                return Err(
                    error.help("to report it, move it to the top module, or use -t propeller")
                );
            };
            all.push(home.pieces(self.program, &reported.ty, reported.offset));
        }
        Ok(all)
    }

    /// Says what the text calls all that the `source` has in this module, once it is written.
    pub fn describe(&self, source: &Program, shared: &SharedLocals, names: &mut TextNames) {
        names.files.insert(self.module, format!("{}.spin", self.plan.files[&self.module]));
        names.objects.extend(self.instances.clone());
        for (&id, home) in self.homes.iter().filter(|(id, _)| source.globals.is_valid(**id)) {
            names.globals.insert(id, home.pieces(source, &source.globals[id].ty, 0));
        }
        for (&id, homes) in self.locals.iter().filter(|(id, _)| source.functions.is_valid(**id)) {
            names.methods.insert(id, self.plan.function_names[&id].clone());
            for (local, declared) in &source.functions[id].locals {
                if let Some(home) = homes.get(shared.get(&(id, local)).unwrap_or(&local)) {
                    names.locals.insert((id, local), home.pieces(source, &declared.ty, 0));
                }
            }
        }
    }

    fn new_name(&mut self, wish: &str) -> String {
        let name = self.all_names.claim(wish);
        self.names.reserve(&name);
        name
    }

    /// The name under which this object holds a library.
    pub fn library(&mut self, file: &str, wish: &str) -> String {
        if !self.libraries.contains_key(file) {
            let name = self.new_name(wish);
            self.libraries.insert(file.to_owned(), name);
        }
        self.libraries[file].clone()
    }

    /// The name of the run-time object, which from now on has this part.
    pub fn runtime(&mut self, part: Part) -> String {
        self.runtime.parts.insert(part);
        self.runtime.parts.extend((part == Part::Fault).then_some(Part::Halt));
        self.library(&self.plan.runtime_file, "runtime")
    }

    /// The whole file. `write_method` adds the lines of one function.
    pub fn write(
        &mut self,
        write_method: impl Fn(&mut Self, FunctionId, &mut TextFile),
    ) -> TextFile {
        let (plan, module) = (self.plan, &self.program.modules[self.module]);
        let mut file = TextFile::new(format!("{}.spin", plan.files[&self.module]), "'");
        let mut methods = TextFile { name: String::new(), lines: Vec::new() };
        let mut functions: Vec<FunctionId> = plan
            .functions
            .iter()
            .copied()
            .filter(|&id| self.program.functions[id].module == self.module)
            .collect();
        // A program starts at the first public method.
        functions.sort_by_key(|&id| id != plan.entry);
        let assembler = self.assembler();
        functions.iter().for_each(|&id| write_method(self, id, &mut methods));
        if !functions.iter().any(|&id| self.is_public(id)) {
            methods.push("");
            methods.push("' Every object needs a public method.");
            methods.push(format!("PUB {}", self.new_name("nothing")));
        }
        self.check_count(&functions);

        if let Some(comment) = &module.comment {
            file.push("");
            if comment.contains(['{', '}', '\'', '"', '#']) {
                print_comment(&mut file, 0, comment);
            } else {
                let lines: Vec<&str> = comment.lines().map(str::trim).collect();
                format!("{{ {} }}", lines.join("\n  "))
                    .lines()
                    .for_each(|line| file.push(line.trim_end()));
            }
        }
        let variables = self.variables();
        let mut constants = [self.constants(), self.layout_constants()].concat();
        if constants.first().is_some_and(|line| line.text.is_empty()) {
            constants.remove(0);
        }
        block(&mut file, "CON", constants);
        block(&mut file, "OBJ", self.objects());
        block(&mut file, "VAR", variables);
        file.lines.append(&mut methods.lines);
        block(&mut file, "DAT", [self.tables(), std::mem::take(&mut self.data)].concat());
        assembler.into_iter().for_each(|lines| block(&mut file, "DAT", lines));
        file
    }

    pub fn is_public(&self, id: FunctionId) -> bool {
        self.program.functions[id].is_public
            || id == self.plan.entry
            || self.plan.called_from_outside.contains(&id)
    }

    fn check_count(&mut self, functions: &[FunctionId]) {
        let program = self.program;
        let objects = self.instances.keys().map(|&id| {
            (program.instances[id].count.unwrap_or(1) as usize, program.instances[id].span)
        });
        let mut count = self.libraries.len();
        let mut entries =
            objects.chain(functions.iter().map(|&id| (1, program.functions[id].span)));
        let mut last_span = Span::NONE;
        if entries.any(|(more, span)| {
            (count, last_span) = (count + more, span.or(last_span));
            count > limits::METHODS_AND_OBJECTS
        }) {
            let message = format!(
                "a Spin object has at most {} methods and objects together, and this is one more",
                limits::METHODS_AND_OBJECTS
            );
            self.diagnostics.push(
                Diagnostic::error(last_span, message)
                    .help("move some into another object, or choose -t propeller"),
            );
        }
    }

    fn objects(&self) -> Vec<Line> {
        let held = self.instances.iter().map(|(&id, name)| {
            let instance = &self.program.instances[id];
            let sizes =
                self.plan.spelling.sizes(instance.span, instance.count.as_slice(), self.module);
            let count = sizes.first().map(|size| format!("[{}]", size.text)).unwrap_or_default();
            Line {
                text: format!("  {name}{count} : \"{}\"", self.plan.files[&instance.of]),
                span: instance.span,
            }
        });
        held.chain(
            self.libraries.iter().map(|(file, name)| Line {
                text: format!("  {name} : \"{file}\""),
                span: Span::NONE,
            }),
        )
        .collect()
    }

    /// The sizes of a global's dimensions.
    pub fn sizes(&self, id: GlobalId) -> Vec<Value> {
        let global = &self.program.globals[id];
        self.plan.spelling.sizes(global.span, &dimensions(&global.ty), self.module)
    }

    fn variables(&mut self) -> Vec<Line> {
        let (program, mut lines) = (self.program, Vec::new());
        for (id, home) in self.homes.clone() {
            let global = &program.globals[id];
            if global.storage != Storage::Instance {
                continue;
            }
            let mut comment = global.comment.as_ref();
            for cell in home.cells() {
                let declared = self.declared(cell, &global.ty, home.is_split(), self.sizes(id));
                let text = format!("  {} {declared}", width_name(cell.width));
                commented(&mut lines, text, comment.take(), global.span);
            }
        }
        lines
    }
}
