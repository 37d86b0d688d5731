//! Tells which method of the source an instruction was written in, and says so in the text where
//! that changes.
//!
//! ```text
//! ' 12: terminal.Str(greeting)
//! ' --> terminal.Str, inlined
//!         ...
//! ' <-- back in main
//! ```
//!
//! The optimizer keeps no record of what it inlines, but every instruction keeps its span.

use std::collections::{BTreeMap, BTreeSet};

use retrocc_backend::{Job, TextFile};
use retrocc_flow::{Func, ObjectNames};
use retrocc_ir::visit::{self, Node};
use retrocc_ir::{FunctionId, Program, Use, reachable, uses};
use retrocc_source::{FileId, Sources, Span};

/// The methods of a program that can run, and the calls between them.
pub struct Methods<'a> {
    program: &'a Program,
    sources: &'a Sources,
    entry: FunctionId,
    objects: ObjectNames,
    /// Where each heading and statement starts. One of a macro may be in several methods.
    starts: BTreeMap<(FileId, u32), Option<FunctionId>>,
    calls: BTreeMap<FunctionId, Vec<(FunctionId, Span)>>,
    callers: BTreeMap<FunctionId, Vec<FunctionId>>,
    /// The methods that are started as tasks.
    tasks: Vec<FunctionId>,
}

impl<'a> Methods<'a> {
    /// Those of a job.
    pub fn new(job: &Job<'a>) -> Methods<'a> {
        let program = job.program;
        let mut methods = Methods {
            program,
            sources: job.sources,
            entry: job.entry,
            objects: ObjectNames::new(program, program.functions[job.entry].module),
            starts: BTreeMap::new(),
            calls: BTreeMap::new(),
            callers: BTreeMap::new(),
            tasks: Vec::new(),
        };
        reachable(program, job.routines.values().copied())
            .into_iter()
            .for_each(|id| methods.add(id));
        methods
    }

    fn add(&mut self, id: FunctionId) {
        let function = &self.program.functions[id];
        let mut note = |span: Span| {
            if !span.is_none() {
                let owner = self.starts.entry((span.file, span.start)).or_insert(Some(id));
                owner.take_if(|owner| *owner != id);
            }
        };
        note(function.span);
        visit::body(&function.body, &mut |node| {
            if let Node::Stmt(statement) = node {
                note(statement.span);
            }
        });
        for (what, span) in uses(self.program, function) {
            match what {
                Use::Call(callee) => {
                    self.calls.entry(id).or_default().push((callee, span));
                    self.callers.entry(callee).or_default().push(id);
                }
                Use::Task(started) => self.tasks.push(started),
                _ => {}
            }
        }
    }

    fn at(&self, span: Span) -> Option<FunctionId> {
        *self.starts.range((span.file, 0)..=(span.file, span.start)).next_back()?.1
    }

    /// The flow form's name for the method that `span` is in, unless that is a library's.
    pub fn name_at(&self, span: Span) -> Option<String> {
        let function = &self.program.functions[self.at(span)?];
        let is_library = self.program.modules[function.module].is_library;
        (!is_library).then(|| self.objects.qualify(function.module, &function.name))
    }

    /// The name as a caller writes it.
    fn title(&self, id: FunctionId) -> String {
        let function = &self.program.functions[id];
        match self.objects.of(function.module) {
            Some(object) => format!("{object}.{}", function.name),
            None => function.name.clone(),
        }
    }

    /// `callee`, and all that can lead to a call of it.
    fn leading_to(&self, callee: FunctionId) -> BTreeSet<FunctionId> {
        let (mut found, mut pending) = (BTreeSet::new(), vec![callee]);
        while let Some(id) = pending.pop() {
            if found.insert(id) {
                pending.extend(self.callers.get(&id).into_iter().flatten());
            }
        }
        found
    }
}

/// Writes the comments that lead from a program's text back to its source.
pub struct Commentary<'a> {
    methods: &'a Methods<'a>,
    /// What a comment starts with.
    lead: &'static str,
    /// The source line that was shown last.
    shown: Span,
    /// The method that a task's own code is about to run.
    awaited: Option<FunctionId>,
    /// The method of this function, and those inlined in it that have not been seen to end.
    open: Vec<FunctionId>,
    leading_to: BTreeMap<FunctionId, BTreeSet<FunctionId>>,
}

impl<'a> Commentary<'a> {
    /// For comments that start with `lead`.
    pub fn new(methods: &'a Methods<'a>, lead: &'static str) -> Commentary<'a> {
        let (open, leading_to) = (Vec::new(), BTreeMap::new());
        Commentary { methods, lead, shown: Span::NONE, awaited: None, open, leading_to }
    }

    /// Starts on a function, or on code that is in none.
    pub fn start(&mut self, func: Option<&Func>) {
        let methods = self.methods;
        (self.shown, self.awaited) = (Span::NONE, None);
        self.open.clear();
        match func {
            Some(func) if func.task.is_some() => {
                let name = func.name.strip_suffix("_task");
                let is_started =
                    |id: &FunctionId| name == Some(&methods.program.functions[*id].name);
                self.awaited = methods.tasks.iter().copied().find(is_started);
            }
            Some(func) if func.rank == 0 && func.span.is_none() => {
                self.awaited = Some(methods.entry)
            }
            Some(func) => self.open.extend(methods.at(func.span)),
            None => {}
        }
    }

    /// Writes what is to be said before an instruction that comes from `span`.
    pub fn introduce(&mut self, span: Span, file: &mut TextFile) {
        if let Some(method) = self.methods.at(span).filter(|it| self.open.last() != Some(it)) {
            self.move_to(method, span, file);
        }
        self.show_line(span, file);
    }

    /// Shows only the source line. That suits a jump, which often has the span of where it leads.
    pub fn show_line(&mut self, span: Span, file: &mut TextFile) {
        file.show_source(self.lead, span, self.methods.sources, &mut self.shown);
    }

    fn move_to(&mut self, method: FunctionId, span: Span, file: &mut TextFile) {
        let (methods, lead) = (self.methods, self.lead);
        let leading = self.leading_to.entry(method).or_insert_with(|| methods.leading_to(method));
        if let Some(root) = self.awaited.take_if(|root| leading.contains(root)) {
            self.open.push(root);
            file.push_for(span, format!("{lead} --> {}", methods.title(root)));
        } else if let Some(depth) = self.open.iter().position(|&open| open == method) {
            self.open.truncate(depth + 1);
            return file.push_for(span, format!("{lead} <-- back in {}", methods.title(method)));
        }
        let Some(depth) = self.open.iter().rposition(|open| leading.contains(open)) else { return };
        self.open.truncate(depth + 1);
        while self.open.last() != Some(&method) {
            // A call is shown only if no other can have brought this code here.
            let calls = self.open.iter().filter_map(|open| methods.calls.get(open)).flatten();
            let ways: Vec<(FunctionId, Span)> = calls
                .copied()
                .filter(|(callee, _)| leading.contains(callee) && !self.open.contains(callee))
                .collect();
            let next = match ways[..] {
                [(callee, call)] => {
                    file.show_source(lead, call, methods.sources, &mut self.shown);
                    callee
                }
                [(callee, _), ..] if ways.iter().all(|&(other, _)| other == callee) => callee,
                _ => method,
            };
            self.open.push(next);
            file.push_for(span, format!("{lead} --> {}, inlined", methods.title(next)));
        }
    }
}
