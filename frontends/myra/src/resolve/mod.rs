//! Puts each process together from its functions, and finds what every word means.

mod body;
pub mod editor;
mod macros;
mod scope;

use retrocc_source::Diagnostic;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::code::{Body, Op, Process, Resolved, Slot};
use crate::lex::Token;
use crate::library::Library;
use crate::syntax::{Declaration, Entry, System};
use scope::Scope;

/// How the error for an unknown variable ends.
pub const NOT_DECLARED: &str = "is not declared";

/// The cogs of a Propeller, and the tasks of any other target.
const SLOT_LIMIT: usize = 8;
/// The most processes that one global selects among.
const CHOICE_LIMIT: usize = 64;
const CALL_DEPTH_LIMIT: usize = 200;

/// Where each name stands in a list.
type Names<'a> = FxHashMap<&'a str, usize>;

/// Numbers the names from `first`, and reports those that stand twice.
fn index<'a>(
    kind: &str,
    names: impl IntoIterator<Item = &'a Token>,
    first: usize,
    problems: &mut Vec<Diagnostic>,
) -> Names<'a> {
    let names: Vec<&Token> = names.into_iter().collect();
    let mut index = Names::default();
    for (position, name) in names.iter().enumerate() {
        let earlier = *index.entry(&name.text).or_insert(first + position) - first;
        if earlier != position {
            let problem =
                Diagnostic::error(name.span, format!("there is already a {kind} `{}`", name.text));
            problems.push(
                problem
                    .label(names[earlier].span, "the first one")
                    .help("give one of them another name"),
            );
        }
    }
    index
}

pub fn system(system: &System, library: &Library, problems: &mut Vec<Diagnostic>) -> Resolved {
    let globals = index("global", system.globals.iter().map(|global| &global.name), 0, problems);
    let processes =
        index("process", system.processes.iter().map(|process| &process.main.name), 0, problems);
    let mut resolved = Resolved::default();
    if let Some(problem) = too_many(&system.exec) {
        problems.push(problem);
        return resolved;
    }
    let mut words_left = macros::WORD_LIMIT;
    for entry in &system.exec {
        let selector = entry.selector.as_ref().and_then(|name| {
            let global = globals.get(name.text.as_str()).copied();
            if global.is_none() {
                let problem = Diagnostic::error(
                    name.span,
                    format!("`{}` selects a process, but is no global", name.text),
                );
                problems.push(
                    problem
                        .suggest(&name.text, globals.keys().copied())
                        .help("declare it under `global`"),
                );
            }
            global
        });
        problems.extend(selector.and_then(|global| late_start(&system.globals[global], entry)));
        let mut slot = Slot { selector, processes: Vec::new() };
        for name in &entry.processes {
            let Some(&source) = processes.get(name.text.as_str()) else {
                let problem =
                    Diagnostic::error(name.span, format!("there is no process `{}`", name.text));
                problems.push(problem.suggest(&name.text, processes.keys().copied()));
                continue;
            };
            let scope = Scope::new(system, library, source, &globals, problems);
            let mut bodies = Vec::new();
            for index in 0..scope.bodies.len() {
                let Some(words) = macros::expand(&scope, index, &mut words_left, problems) else {
                    return resolved;
                };
                bodies.push(body::resolve(&scope, index, &words, problems));
            }
            let order = callees_first(&bodies).unwrap_or_else(|problem| {
                problems.push(problem);
                Vec::new()
            });
            slot.processes.push(resolved.processes.len());
            resolved.processes.push(Process { variables: scope.variables, bodies, order });
        }
        resolved.slots.push(slot);
    }
    resolved
}

/// The warning for a selector that does not start at 0, as the manual says that it always does.
fn late_start(selector: &Declaration, entry: &Entry) -> Option<Diagnostic> {
    let value = Some(selector.first_value()).filter(|&value| value != 0)?;
    let (name, first) = (&selector.name, &entry.processes[0]);
    let chosen = usize::try_from(value).ok().and_then(|index| entry.processes.get(index));
    let chosen = chosen.map_or("no process".to_owned(), |process| format!("`{}`", process.text));
    let message = format!(
        "`{}` starts at {value}, so {chosen} runs at first, not `{}`",
        name.text, first.text
    );
    let warning = Diagnostic::warning(name.span, message).label(first.span, "0 selects this one");
    Some(
        warning.help(
            "a selector starts at 0: remove its value, and list first the process that starts",
        ),
    )
}

fn too_many(entries: &[Entry]) -> Option<Diagnostic> {
    if let Some(extra) = entries.iter().find_map(|entry| entry.processes.get(CHOICE_LIMIT)) {
        return Some(Diagnostic::error(
            extra.span,
            format!("a global can select among at most {CHOICE_LIMIT} processes"),
        ));
    }
    // The task that starts the system cannot be one that a selector replaces meanwhile.
    let limit = SLOT_LIMIT - usize::from(entries.iter().all(|entry| entry.selector.is_some()));
    let problem = Diagnostic::error(
        entries.get(limit)?.processes[0].span,
        format!("at most {limit} of these processes can run at once"),
    );
    Some(problem.help("let some take turns, as in `sema/first/second`"))
}

fn callees_first(bodies: &[Body]) -> Result<Vec<usize>, Diagnostic> {
    let mut walk = Walk { bodies, path: Vec::new(), done: FxHashSet::default(), order: Vec::new() };
    (0..bodies.len()).try_for_each(|body| walk.visit(body))?;
    Ok(walk.order)
}

struct Walk<'a> {
    bodies: &'a [Body],
    path: Vec<usize>,
    done: FxHashSet<usize>,
    order: Vec<usize>,
}

impl Walk<'_> {
    fn visit(&mut self, body: usize) -> Result<(), Diagnostic> {
        if !self.done.insert(body) {
            return Ok(());
        }
        self.path.push(body);
        for step in &self.bodies[body].steps {
            let Op::Call(callee) = step.op else { continue };
            if let Some(first) = self.path.iter().position(|&caller| caller == callee) {
                let cycle: Vec<&str> = self.path[first..]
                    .iter()
                    .chain([&callee])
                    .map(|&body| self.bodies[body].name.as_str())
                    .collect();
                let problem = Diagnostic::error(
                    step.span,
                    format!("`{}` calls itself: {}", cycle[0], cycle.join(" → ")),
                );
                return Err(
                    problem.help("Myra has no recursion; write a loop with a label and `go`")
                );
            }
            if self.path.len() > CALL_DEPTH_LIMIT {
                return Err(Diagnostic::error(
                    step.span,
                    format!("calls are nested more than {CALL_DEPTH_LIMIT} deep here"),
                ));
            }
            self.visit(callee)?;
        }
        self.path.pop();
        self.order.push(body);
        Ok(())
    }
}
