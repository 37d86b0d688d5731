//! The words that every file may use.

use retrocc_frontend::index::{Kind, Syntax};
use retrocc_ir::Register;
use retrocc_propeller_isa::clock;
use retrocc_targets::Target;

use crate::lower::avr::bit_names;
use crate::lower::builtins::{UNRESERVED, reserved_names};
use crate::parse::{KEYWORDS, TYPE_WORDS};
use crate::preprocess::DIRECTIVES;

/// Those of every target, in lower case.
pub fn built_ins() -> impl Iterator<Item = (String, Kind)> {
    let kind = |name: &str| match name {
        "true" | "false" | "null" => Kind::Constant,
        "result" | "spr" => Kind::Variable,
        _ if Register::from_name(name).is_some() => Kind::Variable,
        _ if clock::setting(name).is_some() => Kind::Constant,
        _ => Kind::Function,
    };
    let names = reserved_names().chain(UNRESERVED.iter().copied()).chain(clock::SETTINGS);
    names.map(move |name| (name.to_owned(), kind(name)))
}

/// The registers and bits of an AVR.
pub fn chip_names(target: &Target) -> Vec<(String, Kind)> {
    let Some(part) = target.avr() else { return Vec::new() };
    let registers = part.registers.iter().map(|register| (register.name.clone(), Kind::Variable));
    registers.chain(bit_names(part).into_iter().map(|(name, _)| (name, Kind::Constant))).collect()
}

pub fn syntax(target: &Target) -> Syntax {
    let mut syntax = Syntax::default();
    syntax.keywords = KEYWORDS.iter().chain(TYPE_WORDS).map(|&word| word.to_owned()).collect();
    syntax.keywords.extend(DIRECTIVES.map(|word| format!("#{word}")));
    syntax.built_ins = built_ins().collect();
    syntax.built_ins.extend(chip_names(target));
    let vectors = target.avr().into_iter().flat_map(|part| part.vectors.iter().skip(1));
    syntax.built_ins.extend(vectors.map(|name| (name.clone(), Kind::Constant)));
    syntax.line_comments = vec!["//"];
    syntax.block_comments = vec![("/*", "*/")];
    syntax.quotes = vec!['"', '\''];
    syntax.escape = Some('\\');
    syntax.member_marks = vec![".", "->"];
    syntax.ignores_case = true;
    syntax
}
