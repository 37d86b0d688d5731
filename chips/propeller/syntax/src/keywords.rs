//! The reserved words: those of Spin and of the assembler, wherever they stand.

use std::sync::LazyLock;

use retrocc_propeller_isa::bytecode::MathOp;
use retrocc_propeller_isa::pasm::{Condition, Effect, MNEMONICS, Register};
use retrocc_propeller_isa::{Size, clock};
use rustc_hash::FxHashMap;

use crate::token::{Block, Kind};
use crate::tree::{Builtin, Conversion, Look, Notation};

const PLAIN: [&str; 24] = [
    "if",
    "ifnot",
    "elseif",
    "elseifnot",
    "else",
    "case",
    "other",
    "repeat",
    "from",
    "to",
    "step",
    "while",
    "until",
    "next",
    "quit",
    "return",
    "abort",
    "constant",
    "string",
    "spr",
    "file",
    "org",
    "res",
    "fit",
];

const INTEGERS: [(&str, i32); 4] =
    [("true", -1), ("false", 0), ("posx", i32::MAX), ("negx", i32::MIN)];

const OTHERS: [(&str, Kind); 23] = [
    ("con", Kind::Block(Block::Con)),
    ("var", Kind::Block(Block::Var)),
    ("obj", Kind::Block(Block::Obj)),
    ("pub", Kind::Block(Block::Pub)),
    ("pri", Kind::Block(Block::Pri)),
    ("dat", Kind::Block(Block::Dat)),
    ("and", Kind::Operator(MathOp::And)),
    ("or", Kind::Operator(MathOp::Or)),
    ("not", Kind::Operator(MathOp::Not)),
    ("pi", Kind::Float(std::f32::consts::PI)),
    ("float", Kind::Convert(Conversion::Float)),
    ("round", Kind::Convert(Conversion::Round)),
    ("trunc", Kind::Convert(Conversion::Truncate)),
    ("lookup", Kind::Look(Look { down: false, from_zero: false })),
    ("lookupz", Kind::Look(Look { down: false, from_zero: true })),
    ("lookdown", Kind::Look(Look { down: true, from_zero: false })),
    ("lookdownz", Kind::Look(Look { down: true, from_zero: true })),
    ("wz", Kind::Effect(Effect::WriteZ)),
    ("wc", Kind::Effect(Effect::WriteC)),
    ("wr", Kind::Effect(Effect::WriteResult)),
    ("nr", Kind::Effect(Effect::NoResult)),
    ("orgx", Kind::Fixed("orgx")),
    ("result", Kind::Fixed("result")),
];

/// Constants that a program defines to tell the compiler something.
const SETTINGS: [&str; 5] = ["_clkmode", "_clkfreq", "_xinfreq", "_stack", "_free"];

/// The macros that the preprocessor starts with.
const MACROS: [&str; 2] = ["__spin__", "__target__"];

static KEYWORDS: LazyLock<FxHashMap<&str, Kind>> = LazyLock::new(|| {
    // A word of both languages, such as `waitcnt`, ends up as Spin's; the parser knows.
    let mut words: FxHashMap<_, _> =
        MNEMONICS.iter().map(|mnemonic| (mnemonic.name, Kind::Mnemonic(mnemonic))).collect();
    words.extend(Condition::NAMES.map(|(name, bits)| (name, Kind::Condition(Condition(bits)))));
    words.extend(Register::ALL.map(|register| (register.name(), Kind::Register(register))));
    words.extend([Size::Byte, Size::Word, Size::Long].map(|size| (size.name(), Kind::Size(size))));
    words.extend(Builtin::ALL.iter().map(|&builtin| (builtin.name(), Kind::Builtin(builtin))));
    words.extend(PLAIN.map(|word| (word, Kind::Fixed(word))));
    let clock_settings = clock::SETTINGS.into_iter().zip((0..).map(|bit| 1 << bit));
    for (name, value) in INTEGERS.into_iter().chain(clock_settings) {
        words.insert(name, Kind::Integer(value, Notation::Keyword(name)));
    }
    words.extend(OTHERS);
    words
});

/// What kind of token a word is.
pub(crate) fn classify(word: &str) -> Kind {
    KEYWORDS.get(word.to_ascii_lowercase().as_str()).copied().unwrap_or(Kind::Name)
}

/// Whether Spin gives `name` a meaning of its own, in any case.
pub fn is_reserved(name: &str) -> bool {
    let mut others = SETTINGS.iter().chain(&MACROS);
    classify(name) != Kind::Name || others.any(|word| word.eq_ignore_ascii_case(name))
}

/// Every word for which [`is_reserved`] holds, in lower case and sorted.
pub fn reserved_words() -> Vec<&'static str> {
    let mut words: Vec<_> = KEYWORDS.keys().copied().chain(SETTINGS).chain(MACROS).collect();
    words.sort_unstable();
    words
}
