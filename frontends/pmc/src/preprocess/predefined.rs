//! The macros that a file has before its first line.

use retrocc_source::{Diagnostic, Sources};

use crate::lex::{self, Token};

/// The tokens of `#define` lines.
pub struct Predefined {
    /// Those that count as if the file began with them.
    pub given: Vec<Token>,
    /// Those that tell of the target. They reserve no name: only a condition expands them, and
    /// elsewhere they stand for a name that nothing declares.
    pub of_target: Vec<Token>,
}

impl Predefined {
    /// Each of `given` and `of_target` is `NAME text`. `file` holds the tokens of the file.
    pub fn new(
        given: &[String],
        of_target: &[String],
        file: &[Token],
        sources: &mut Sources,
        problems: &mut Vec<Diagnostic>,
    ) -> Predefined {
        let given = definitions(given.iter(), sources, problems);
        let is_wanted = |define: &&String| {
            let name = define.split(' ').next().unwrap_or_default();
            let is_named = file.iter().chain(&given).any(|token| token.is(name));
            is_named && !defines(file, name) && !defines(&given, name)
        };
        let of_target = definitions(of_target.iter().filter(is_wanted), sources, problems);
        Predefined { given, of_target }
    }
}

fn definitions<'a>(
    defines: impl Iterator<Item = &'a String>,
    sources: &mut Sources,
    problems: &mut Vec<Diagnostic>,
) -> Vec<Token> {
    let text: String = defines.map(|define| format!("#define {define}\n")).collect();
    if text.is_empty() {
        return Vec::new();
    }
    let file = sources.add("predefined macros", text);
    lex::tokens(file, sources[file].text(), problems)
}

fn defines(tokens: &[Token], name: &str) -> bool {
    tokens.windows(3).any(|line| line[0].is("#") && line[1].is("define") && line[2].is(name))
}
