//! The values of numbers, characters and strings.

use retrocc_ir::Radix;
use retrocc_source::{Diagnostic, Span};

use super::Kind;

fn radix_prefix(text: &str) -> Option<(u32, Radix)> {
    match text.get(..2)? {
        "0x" | "0X" => Some((16, Radix::Hex)),
        "0b" | "0B" => Some((2, Radix::Binary)),
        "0q" | "0Q" => Some((4, Radix::Quaternary)),
        _ => None,
    }
}

pub fn has_radix_prefix(text: &str) -> bool {
    radix_prefix(text).is_some()
}

pub fn number(text: &str, span: Span) -> Result<Kind, Diagnostic> {
    let plain = text.replace('_', "");
    let (base, radix, digits) = match radix_prefix(text) {
        Some((base, radix)) => (base, radix, &plain[2..]),
        None => (10, Radix::Decimal, plain.as_str()),
    };
    if !digits.is_empty() && digits.chars().all(|digit| digit.is_digit(base)) {
        let too_large = |_| {
            Diagnostic::error(span, "this number does not fit in 32 bits")
                .note("the largest is 4_294_967_295, or 0xFFFF_FFFF")
        };
        return u32::from_str_radix(digits, base)
            .map(|value| Kind::Number(value as i32, radix))
            .map_err(too_large);
    }
    match plain.parse::<f32>() {
        Ok(value) if value.is_finite() => {
            return Ok(Kind::Number(value.to_bits() as i32, Radix::Float));
        }
        Ok(_) => {
            return Err(Diagnostic::error(span, "this number is too large for a `float`")
                .note("the largest is about 3.4e38"));
        }
        Err(_) => {}
    }
    let bare = text.trim_end_matches(['u', 'U', 'l', 'L', 'f', 'F']);
    let advice = match base {
        _ if bare != text && number(bare, span).is_ok() => {
            format!("PMC's numbers have no suffixes: write `{bare}`")
        }
        16 => "after `0x` come the digits 0 to 9 and A to F".to_owned(),
        10 => "a number is made of digits, and a name cannot start with one".to_owned(),
        _ => format!("after `{}` come the digits 0 to {}", &text[..2], base - 1),
    };
    Err(Diagnostic::error(span, format!("`{text}` is not a number")).help(advice))
}

/// A character beyond ASCII stands for its bytes in UTF-8.
pub fn string(inside: &str, span: Span) -> Result<Kind, Diagnostic> {
    Ok(Kind::Text(bytes(inside, span)?.into()))
}

pub fn character(inside: &str, span: Span) -> Result<Kind, Diagnostic> {
    match bytes(inside, span)?[..] {
        [byte] => Ok(Kind::Number(byte.into(), Radix::Char)),
        [] => Err(Diagnostic::error(span, "there is no character between these quotes")
            .help("the character with code 0 is `'\\0'`")),
        _ if inside.chars().count() == 1 => {
            Err(Diagnostic::error(span, format!("`{inside}` is not an ASCII character"))
                .help("write the code that you mean, as in `'\\xB0'`"))
        }
        _ => Err(Diagnostic::error(span, "single quotes hold one character")
            .help(format!("a string has double quotes: `\"{inside}\"`"))),
    }
}

fn bytes(inside: &str, span: Span) -> Result<Vec<u8>, Diagnostic> {
    let mut bytes = Vec::new();
    let mut rest = inside;
    while let Some((plain, escaped)) = rest.split_once('\\') {
        bytes.extend(plain.bytes());
        let (byte, length) = escape(escaped, span)?;
        bytes.push(byte);
        rest = &escaped[length..];
    }
    bytes.extend(rest.bytes());
    Ok(bytes)
}

/// The byte that the text after a backslash stands for, and how much of the text says so.
fn escape(text: &str, span: Span) -> Result<(u8, usize), Diagnostic> {
    let code = |skipped: usize, most: usize, base: u32| {
        let end = skipped
            + text[skipped..].chars().take(most).take_while(|digit| digit.is_digit(base)).count();
        let mistake = |_| {
            Diagnostic::error(span, format!("`\\{}` is not the code of a character", &text[..end]))
                .help("write a decimal code from `\\0` to `\\255`, or a hexadecimal one from `\\x00` to `\\xFF`")
        };
        u8::from_str_radix(&text[skipped..end], base).map(|byte| (byte, end)).map_err(mistake)
    };
    let byte = match text.chars().next().unwrap_or(' ') {
        '0'..='9' => return code(0, 3, 10),
        'x' => return code(1, 2, 16),
        'a' => 7,
        'b' => 8,
        't' => 9,
        'n' => 10,
        'v' => 11,
        'f' => 12,
        'r' => 13,
        itself @ ('\'' | '"' | '?' | '\\') => itself as u8,
        other => {
            let mistake = Diagnostic::error(span, format!("`\\{other}` is not an escape sequence"));
            return Err(mistake.help("a backslash itself is written `\\\\`"));
        }
    };
    Ok((byte, 1))
}
