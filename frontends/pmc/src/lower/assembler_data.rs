//! The declarations in an `asm` method, such as `long buffer[2]` and `const int k = 5`.
//!
//! PASM has lines that look alike: `long zero[2]` repeats a value, and in `char ret` the first word
//! is a label. A line that means something to PASM keeps that meaning.

use retrocc_ir::{ExprKind, Radix};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Lowering;
use super::names::Symbol;
use crate::lex::{Kind, Token};

/// The words that PASM takes for a size.
pub const SIZES: &[&str] = &["long", "word", "byte"];
const TYPES: &[&str] =
    &["long", "word", "byte", "int", "short", "char", "float", "signed", "const"];
/// What may stand alone after a label.
pub const LONE_WORDS: &[&str] = &["ret", "nop", "res", "fit", "org", "orgx"];
/// The names that have a value in PASM itself.
pub const PASM_VALUES: &[&str] = &["true", "false", "posx", "negx", "pi"];
/// The longest text of a constant. Each use is replaced by that, also in other constants.
const LONGEST_CONSTANT: usize = 1000;

pub struct Constant {
    pub text: String,
    is_float: bool,
}

/// The constants that an `asm` method declares, by their names in lower case.
pub type Constants = FxHashMap<String, Constant>;

/// One name of a declaration.
#[derive(Clone)]
pub struct Variable<'a> {
    /// The words of the type.
    pub words: Vec<&'a Token>,
    is_pointer: bool,
    pub name: &'a Token,
    counts: Vec<&'a [Token]>,
    values: Vec<&'a [Token]>,
}

impl Variable<'_> {
    fn is(&self, spellings: &[&str]) -> bool {
        !self.is_pointer && self.words.iter().any(|word| word.is_any(spellings))
    }

    fn size(&self) -> &'static str {
        match (self.is(&["byte", "char"]), self.is(&["word", "short"])) {
            (true, _) => "byte",
            (_, true) => "word",
            _ => "long",
        }
    }

    pub fn is_named_number(&self) -> bool {
        self.is(&["const"]) && self.counts.is_empty()
    }
}

pub fn is_space(token: &Token) -> bool {
    matches!(token.kind, Kind::AsmText) && token.text.trim().is_empty()
}

pub fn is_code(token: &Token) -> bool {
    !is_space(token) && !matches!(token.kind, Kind::AsmComment)
}

fn trimmed(tokens: &[Token]) -> &[Token] {
    let start = tokens.iter().position(is_code).unwrap_or(tokens.len());
    &tokens[start..tokens.iter().rposition(is_code).map_or(start, |last| last + 1)]
}

/// What follows `mark`, if the tokens start with that.
fn after<'a>(mark: &str, tokens: &'a [Token]) -> Option<&'a [Token]> {
    let (first, rest) = tokens.split_first()?;
    (&*first.text == mark).then(|| trimmed(rest))
}

/// The parts between the separators that stand outside all brackets.
fn split<'a>(tokens: &'a [Token], separator: &str) -> Vec<&'a [Token]> {
    let mut depth = 0;
    let separates = |token: &Token| {
        let text = if is_code(token) { &*token.text } else { "" };
        depth +=
            i32::from(matches!(text, "(" | "[" | "{")) - i32::from(matches!(text, ")" | "]" | "}"));
        depth == 0 && text == separator
    };
    tokens.split(separates).map(trimmed).filter(|part| !part.is_empty()).collect()
}

/// `name`, `name[count]` or `name = value`.
fn declarator<'a>(words: &[&'a Token], mut tokens: &'a [Token]) -> Option<Variable<'a>> {
    let is_pointer = after("*", tokens).is_some();
    while let Some(rest) = after("*", tokens) {
        tokens = rest;
    }
    let (name, rest) = tokens.split_first().filter(|(name, _)| name.is_word())?;
    let (mut rest, mut counts) = (trimmed(rest), Vec::new());
    while let Some(inside) = after("[", rest) {
        let end = inside.iter().position(|token| &*token.text == "]")?;
        counts.push(trimmed(&inside[..end]));
        rest = trimmed(&inside[end + 1..]);
    }
    let values = match rest {
        [] => Vec::new(),
        // `==`, `=<` and `=>` compare.
        [_, next, ..] if matches!(&*next.text, "=" | "<" | ">") => return None,
        _ => vec![after("=", rest)?],
    };
    Some(Variable { words: words.to_vec(), is_pointer, name, counts, values })
}

/// The variables that a line declares, if it has that form. `is_new` tells a name from a value.
fn declaration<'a>(
    line: &'a [Token],
    is_new: &dyn Fn(&Token) -> bool,
) -> Option<Vec<Variable<'a>>> {
    let mut variables: Vec<Variable<'a>> = Vec::new();
    for mut rest in split(line, ";") {
        let mut words = Vec::new();
        // A size after a label, as in `char long 5`, ends in no declarator.
        while let Some((word, others)) = rest.split_first().filter(|(word, _)| word.is_any(TYPES)) {
            if !words.is_empty()
                && others.iter().find(|it| is_code(it)).is_none_or(|it| &*it.text == "=")
            {
                break;
            }
            words.push(word);
            rest = trimmed(others);
        }
        let has_label =
            !words.first()?.is_any(SIZES) && words[1..].iter().any(|word| word.is_any(SIZES));
        let may_be_data = words[0].is_any(SIZES) || (has_label && !words[0].is("signed"));
        let (first, parts) = (variables.len(), split(rest, ","));
        for part in parts {
            let is_name = |found: &Variable<'_>| {
                !found.values.is_empty()
                    || !(found.name.is_any(LONE_WORDS)
                        || found.name.is_any(SIZES)
                        || (may_be_data && !is_new(found.name)))
            };
            match declarator(&words, part).filter(is_name) {
                Some(variable) => variables.push(variable),
                // As in PASM, more values may follow the first.
                None => variables[first..]
                    .last_mut()
                    .filter(|last| !last.values.is_empty())?
                    .values
                    .push(part),
            }
        }
    }
    (!variables.is_empty()).then_some(variables)
}

impl Lowering<'_> {
    /// What each line declares, and the constants among all that.
    pub(super) fn assembler_declarations<'a>(
        &mut self,
        lines: &[&'a [Token]],
    ) -> (Vec<Option<Vec<Variable<'a>>>>, Constants) {
        let starts = lines.iter().filter_map(|line| line.iter().find(|token| is_code(token)));
        let labels: FxHashSet<String> = starts.map(Token::key).collect();
        let mut taken = labels.clone();
        for variables in lines.iter().filter_map(|line| declaration(line, &|_| false)) {
            taken.extend(variables.iter().map(|variable| variable.name.key()));
        }
        let (mut declared, mut constants) = (Vec::new(), Constants::default());
        let mut names = FxHashSet::default();
        for line in lines {
            let variables =
                declaration(line, &|name| !taken.contains(&name.key()) && !self.has_value(name));
            for variable in variables.iter().flatten() {
                let key = variable.name.key();
                let is_label = variable.is_named_number() && labels.contains(&key);
                if is_label || !names.insert(key.clone()) {
                    let message = format!("`{}` is declared twice", variable.name.text);
                    let advice = "choose another name; names ignore case";
                    self.refuse::<()>(variable.name.span, message, advice);
                } else if variable.is_named_number() {
                    let constant = self.assembler_constant(variable, &constants);
                    constants.extend(constant.map(|constant| (key.clone(), constant)));
                }
                taken.insert(key);
            }
            declared.push(variables);
        }
        (declared, constants)
    }

    fn has_value(&self, name: &Token) -> bool {
        let symbol = self.scopes[0].symbols.get(&name.key());
        name.is_any(PASM_VALUES)
            || self.annotations.forward.contains_key(&name.key())
            || matches!(symbol, Some((_, Symbol::Constant(..) | Symbol::Assembler(_))))
    }

    fn assembler_constant(&mut self, variable: &Variable<'_>, own: &Constants) -> Option<Constant> {
        let name = variable.name;
        let [value] = variable.values[..] else {
            let message = format!("the constant `{}` needs one value", name.text);
            return self.refuse(name.span, message, format!("write `{} = value`", name.text));
        };
        let text = self.assembler_value(variable, value, own);
        let text = match (variable.size(), variable.is(&["signed"])) {
            ("byte", false) => format!("(({text}) & $FF)"),
            ("word", false) => format!("(({text}) & $FFFF)"),
            ("byte", true) => format!("(({text}) << 24 ~> 24)"),
            ("word", true) => format!("(({text}) << 16 ~> 16)"),
            _ if value.len() == 1 => text,
            _ => format!("({text})"),
        };
        if text.len() > LONGEST_CONSTANT {
            let advice = "declare it outside the `asm` method";
            return self.refuse(name.span, "this constant is made of too many others", advice);
        }
        Some(Constant { text, is_float: variable.is(&["float"]) })
    }

    /// One value in PASM's spelling, which needs to be told when an integer is to be a float.
    fn assembler_value(
        &mut self,
        variable: &Variable<'_>,
        value: &[Token],
        own: &Constants,
    ) -> String {
        let is_float = |token: &Token| match (&token.kind, self.scopes[0].symbols.get(&token.key()))
        {
            (Kind::Number(_, radix), _) => *radix == Radix::Float,
            _ if let Some(constant) = own.get(&token.key()) => constant.is_float,
            (_, Some((_, Symbol::Constant(id, _)))) => {
                matches!(
                    self.program.constants[*id].definition.kind,
                    ExprKind::Literal(_, Radix::Float)
                )
            }
            _ => token.is_any(&["pi", "float"]),
        };
        let converts = variable.is(&["float"]) && !value.iter().any(is_float);
        let text = self.assembler_text(value, own);
        if converts { format!("float({})", text.trim()) } else { text.trim().to_owned() }
    }

    /// The line of PASM for a variable. A constant has none.
    pub(super) fn data_line(&mut self, variable: &Variable<'_>, own: &Constants) -> Option<String> {
        if variable.is_named_number() {
            return None;
        }
        let (mut values, mut count) = (Vec::new(), 0);
        for item in self.items_of(variable)? {
            let is_text =
                matches!(item, [text] if text.text.starts_with('"')) && !variable.counts.is_empty();
            count += if is_text { item[0].text.len().saturating_sub(2) } else { 1 };
            values.push(self.assembler_value(variable, item, own));
            if is_text && variable.counts[0].is_empty() {
                values.push("0".to_owned());
            }
        }
        let mut sizes = Vec::new();
        for size in &variable.counts {
            sizes.push(self.assembler_text(size, own).trim().to_owned());
        }
        match &sizes[..] {
            [] if count == 0 => values.push("0".to_owned()),
            [] => {}
            [size] if size.is_empty() && count > 0 => {}
            _ if sizes.iter().any(String::is_empty) => {
                let message = format!("the array `{}` has no size", variable.name.text);
                return self.refuse(variable.name.span, message, "give one in each `[ ]`");
            }
            [size] if let Ok(size) = size.parse::<usize>() => {
                if size < count.max(1) {
                    let message = format!("`{}` has too few elements", variable.name.text);
                    return self.refuse(
                        variable.name.span,
                        message,
                        format!("it needs {}", count.max(1)),
                    );
                }
                values.extend((size > count).then(|| format!("0[{}]", size - count)));
            }
            _ => values.push(format!("0[({}) - {count}]", sizes.join(") * ("))),
        }
        Some(format!("{:<15} {:<7} {}", variable.name.text, variable.size(), values.join(", ")))
    }

    /// The initial values, out of their braces.
    fn items_of<'a>(&mut self, variable: &Variable<'a>) -> Option<Vec<&'a [Token]>> {
        let list = match variable.values[..] {
            [[open, list @ .., close]] if &*open.text == "{" && &*close.text == "}" => list,
            _ => return Some(variable.values.clone()),
        };
        if let Some(brace) = list.iter().find(|token| is_code(token) && &*token.text == "{") {
            let message = "in an `asm` method, a list of values holds no other list";
            return self.refuse(brace.span, message, "write all the values in one pair of braces");
        }
        Some(split(list, ","))
    }
}
