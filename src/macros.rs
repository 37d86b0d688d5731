//! The macros that a program gets from outside: those of `-D`, and those that tell of its target.
//! A front end takes each as `NAME text`.

use std::path::PathBuf;

use retrocc_source::{Diagnostic, Sources, Span};

use crate::Failure;
use crate::input::Source;
use crate::platform::Platform;

/// The longest name that PMC and Spin have.
const LONGEST_NAME: usize = 30;

/// Reads what follows each `-D`.
pub fn read_defines(flags: &[String]) -> Result<Vec<String>, Failure> {
    let mut defines: Vec<(&str, &str)> = Vec::new();
    for flag in flags {
        let (name, text) = flag.split_once('=').unwrap_or((flag, "1"));
        let refuse = |reason: &str| Err(Failure::Usage(format!("-D {flag}: {reason}")));
        if !is_name(name) {
            return refuse(&format!(
                "write -D NAME or -D NAME=TEXT. A name has up to {LONGEST_NAME} letters, digits and `_`, and no digit comes first"
            ));
        }
        if runs_on(text) {
            return refuse("the text of a macro must end on its one line");
        }
        match defines.iter().find(|(earlier, _)| earlier.eq_ignore_ascii_case(name)) {
            Some((earlier, other)) if *other != text => {
                return refuse(&format!("`{earlier}` is `{other}` already; give it once"));
            }
            _ => defines.push((name, text)),
        }
    }
    Ok(defines.iter().map(|(name, text)| format!("{name} {text}")).collect())
}

fn is_name(name: &str) -> bool {
    name.len() <= LONGEST_NAME
        && name.starts_with(|first: char| !first.is_ascii_digit())
        && name.chars().all(|letter| letter.is_ascii_alphanumeric() || letter == '_')
}

/// Whether a `#define` with this text would take in the line after it.
fn runs_on(text: &str) -> bool {
    let opens_comment = text.rsplit_once("/*").is_some_and(|(_, rest)| !rest.contains("*/"));
    opens_comment || text.contains(['\n', '\r']) || text.trim_end().ends_with('\\')
}

/// A warning for each `-D` that none of the user's files, `inputs`, names.
pub fn idle_defines(source: &Source<'_>, sources: &Sources, inputs: &[PathBuf]) -> Vec<Diagnostic> {
    let is_named = |name: &str| {
        let mut files = sources.iter().map(|(_, file)| file);
        let in_a_file = files.any(|file| {
            let path = file.path();
            let frontend = source.registry.frontend_of(path).filter(|_| path != source.path);
            inputs.iter().any(|input| input == path)
                && frontend.unwrap_or(source.frontend).names_macro(file.text(), name)
        });
        let mut texts = source.defines.iter().filter_map(|define| define.split_once(' '));
        in_a_file || texts.any(|(_, text)| source.frontend.names_macro(text, name))
    };
    let warning = |name: &str| {
        Diagnostic::warning(Span::NONE, format!("-D {name} has no effect: no file uses that macro"))
            .note("PMC and Spin have macros, and in Spin their case matters")
    };
    let names = source.defines.iter().filter_map(|define| define.split(' ').next());
    names.filter(|name| !is_named(name)).map(warning).collect()
}

/// The macro `__NAME__`, which stands for 1.
pub fn flag(name: &str) -> String {
    let name = name.replace(|letter: char| !letter.is_ascii_alphanumeric(), "_");
    format!("__{}__ 1", name.to_ascii_uppercase())
}

/// The macros for the pins of a chip's console.
pub fn console_pins(receive: u8, transmit: u8) -> [String; 2] {
    [format!("__CONSOLE_RX__ {receive}"), format!("__CONSOLE_TX__ {transmit}")]
}

/// The macros that tell every file about the target.
pub fn of_target(platform: &Platform) -> Vec<String> {
    let Platform { target, chip, family, backend, .. } = platform;
    let mut macros = vec![
        flag(family.table.unwrap_or(&target.backend)),
        flag(&format!("TARGET_{}", target.name)),
        format!("__CLOCK_HZ__ {}", target.clock_hz),
    ];
    macros.extend(backend.output_language().map(flag));
    macros.extend(chip.macros());
    macros
}

/// Whether one of the user's files, `inputs`, names a macro of this target. Only PMC has those.
#[cfg(feature = "cli")]
pub fn asks_target(platform: &Platform, sources: &Sources, inputs: &[PathBuf]) -> bool {
    use retrocc_frontend::Frontend;

    let macros = of_target(platform);
    let names = || macros.iter().filter_map(|define| define.split(' ').next());
    let files = sources.iter().map(|(_, file)| file);
    files
        .filter(|file| file.text().contains("__") && inputs.iter().any(|it| it == file.path()))
        .filter(|file| crate::paths::extension(file.path()) == "pmc")
        .any(|file| names().any(|name| retrocc_pmc::Pmc.names_macro(file.text(), name)))
}
