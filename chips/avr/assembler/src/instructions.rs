//! Reads an instruction: expands an alias, finds the form that fits, and parses the operands.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use retrocc_avr_isa::Source::{Complement, Constant, Written};
use retrocc_avr_isa::{Alias, FORMS, Form, Operand};
use retrocc_source::{Diagnostic, Diagnostics, Span};

use crate::Result;
use crate::expression::{Expression, span_of};
use crate::lexer::Token;
use crate::statement::{Action, Command};

static ALIASES: LazyLock<BTreeMap<&str, Alias>> =
    LazyLock::new(|| Alias::all().map(|alias| (alias.mnemonic, alias)).collect());

static FORMS_BY_NAME: LazyLock<BTreeMap<&str, Vec<&Form>>> = LazyLock::new(|| {
    let mut forms: BTreeMap<&str, Vec<&Form>> = BTreeMap::new();
    FORMS.iter().for_each(|form| forms.entry(form.mnemonic).or_default().push(form));
    forms
});

pub(crate) fn parse<'a>(command: Command<'_, 'a>) -> Result<Action<'a>> {
    let (form, sources) = match ALIASES.get(command.name.as_str()) {
        Some(alias) => (alias.op.form(), alias.sources),
        None => (choose_form(&command)?, [Written(0), Written(1)]),
    };
    let sources = &sources[..form.operands.len()];
    let written = sources.iter().map(|source| match source {
        Written(index) | Complement(index) => index + 1,
        Constant(_) => 0,
    });
    let count = written.max().unwrap_or(0);
    command.expect_operands(count, count)?;
    let operands = form.operands.iter().zip(sources).map(|(&kind, &source)| match source {
        Written(index) => operand(kind, command.operands[index], command.span),
        Complement(index) => {
            Ok(operand(kind, command.operands[index], command.span)?.complemented())
        }
        Constant(value) => Ok(Expression::constant(value.into(), command.span)),
    });
    Ok(Action::Instruction(form.op, operands.collect::<Result<_>>()?))
}

fn choose_form(command: &Command) -> Result<&'static Form> {
    let name = command.name.as_str();
    let forms = FORMS_BY_NAME.get(name).into_iter().flatten().copied();
    let Some(last) = forms.clone().next_back() else {
        let aliases = Alias::all().map(|alias| alias.mnemonic);
        let known = FORMS.iter().map(|form| form.mnemonic).chain(aliases);
        let error = Diagnostic::error(command.span, format!("there is no instruction `{name}`"));
        return Err(error.suggest(name, known));
    };
    let fits = |form: &&Form| {
        form.operands.len() == command.operands.len()
            && form
                .operands
                .iter()
                .zip(&command.operands)
                .all(|(&kind, tokens)| pointer_fits(kind, tokens))
    };
    if let Some(form) = forms.clone().find(fits) {
        return Ok(form);
    }
    command.expect_operands(last.operands.len(), last.operands.len())?;
    let pointers = forms.flat_map(|form| form.operands).filter_map(|kind| match kind {
        Operand::Pointer(text) => Some(format!("`{text}`")),
        Operand::Displaced(pointer) => Some(format!("`{pointer}+n`")),
        _ => None,
    });
    let error = Diagnostic::error(command.span, format!("`{name}` needs another pointer"))
        .help(format!("write one of {}", pointers.collect::<Vec<_>>().join(", ")));
    Err(if matches!(name, "ld" | "st") {
        error.note(format!("`{name}d` takes `Y+n` and `Z+n`"))
    } else {
        error
    })
}

fn pointer_fits(kind: Operand, tokens: &[Token]) -> bool {
    let spells = |token: &Token, text: &str| {
        token.is(text) || token.name().is_some_and(|name| name.eq_ignore_ascii_case(text))
    };
    match (kind, tokens) {
        (Operand::Pointer(text) | Operand::Displaced(text), [only]) => spells(only, text),
        (Operand::Pointer(text), [first, second]) => {
            spells(first, &text[..1]) && spells(second, &text[1..])
        }
        (Operand::Displaced(pointer), [first, plus, _, ..]) => {
            spells(first, pointer) && plus.is("+")
        }
        (Operand::Pointer(_) | Operand::Displaced(_), _) => false,
        _ => true,
    }
}

fn operand<'a>(kind: Operand, tokens: &[Token<'a>], context: Span) -> Result<Expression<'a>> {
    let span = span_of(tokens);
    match (kind, tokens) {
        (Operand::Displaced(_), [_, _, displacement @ ..]) => Expression::parse(displacement, span),
        (Operand::Pointer(_) | Operand::Displaced(_), _) => Ok(Expression::constant(0, span)),
        (_, [only]) if kind.is_register() => match only.name().and_then(register_number) {
            Some(number) => Ok(Expression::constant(number, span)),
            None => Expression::parse(tokens, context),
        },
        _ => Expression::parse(tokens, context),
    }
}

/// Warns where an instruction of `text` takes `x`, `y` or `z` for the pointer's low register.
/// GNU as knows those names only where a pair must stand, but programs for retrocc rely on them.
pub(crate) fn warn_of_pointers(action: &Action<'_>, text: &str, diagnostics: &mut Diagnostics) {
    let Action::Instruction(op, operands) = action else { return };
    for (kind, operand) in op.form().operands.iter().zip(operands) {
        let name = &text[operand.span.start as usize..operand.span.end as usize];
        if matches!(kind, Operand::Register | Operand::Upper)
            && matches!(name, "x" | "y" | "z" | "X" | "Y" | "Z")
            && let Some(number) = register_number(name)
        {
            let message = format!("`{name}` is taken for r{number} here, but GNU as would not");
            let warning = Diagnostic::warning(operand.span, message);
            diagnostics.push(warning.help(format!("if that register is meant, write `r{number}`")));
            return;
        }
    }
}

pub(crate) fn register_number(name: &str) -> Option<i64> {
    match name.to_ascii_lowercase().as_str() {
        "x" | "xl" => Some(26),
        "xh" => Some(27),
        "y" | "yl" => Some(28),
        "yh" => Some(29),
        "z" | "zl" => Some(30),
        "zh" => Some(31),
        other => other.strip_prefix('r')?.parse().ok(),
    }
}
