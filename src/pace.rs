//! Reports a `--pace` that asks for what the program does not have.

use retrocc_frontend::Pace;
use retrocc_ir::{ModuleId, Program};
use retrocc_source::{Diagnostic, Span};

/// `objects` are those that can be paced.
pub fn idle_pace(pace: &Pace, program: &Program, objects: &[ModuleId]) -> Vec<Diagnostic> {
    let known: Vec<&str> = objects.iter().map(|&id| program.modules[id].name.as_str()).collect();
    let names = match pace {
        Pace::Named(names) => names,
        Pace::WhereNeeded if known.is_empty() => {
            let message = "--pace has no effect: the program has no Spin object";
            return vec![Diagnostic::warning(Span::NONE, message)];
        }
        _ => return Vec::new(),
    };
    let is_unknown = |name: &&String| {
        let alone = Pace::Named(vec![name.to_string()]);
        !known.iter().any(|object| alone.names(object))
    };
    let error = |name: &String| {
        let message = format!("--pace names \"{name}\", which is no Spin object of this program");
        let error = Diagnostic::error(Span::NONE, message);
        let mut instances = program.instances.values().filter(|it| objects.contains(&it.of));
        match instances.find(|instance| instance.name.eq_ignore_ascii_case(name)) {
            Some(it) => error.help(format!("name its file, \"{}\"", program.modules[it.of].name)),
            None if known.is_empty() => error,
            None => error.help(format!("choose among \"{}\"", known.join("\", \""))),
        }
    };
    names.iter().filter(is_unknown).map(error).collect()
}
