//! The Parallax font: which byte a character in a string stands for.

/// The glyph for a character that the font lacks.
const MISSING: u8 = 0xFF;

/// The glyphs that have a place in Unicode other than their own code, in runs.
const RUNS: [(u8, &str); 5] =
    [(0x02, "←→↑↓◀▶"), (0x0E, "‣•ΔπΣΩ≈√"), (0x90, "─│┼╋┤├┴┬┫┣┻┳┘└┐┌"), (0xA4, "€"), (0xFF, "∞")];

/// The code of `character` in the font.
pub fn encode(character: char) -> u8 {
    let code = u32::from(character);
    // The glyphs for schematics have no place in Unicode, so they lie in a private page.
    let code = if code >> 8 == 0xF0 { code & 0xFF } else { code };
    if matches!(code, 0x09 | 0x0A | 0x0D | 0x16..=0x8F | 0xA0..=0xA3 | 0xA5..=0xFF) {
        return code as u8;
    }
    let in_run = |&(first, run): &(u8, &str)| {
        Some(first + run.chars().position(|glyph| glyph == character)? as u8)
    };
    RUNS.iter().find_map(in_run).unwrap_or(MISSING)
}
