//! The clock that `_clkmode`, `_clkfreq` and `_xinfreq` ask for.

use retrocc_source::Diagnostic;

use crate::Constants;

/// The first two fields of an image.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Clock {
    /// The value of `clkfreq`.
    pub hz: u32,
    /// The value of `clkmode`.
    pub mode: u8,
}

const RCFAST: Clock = Clock { hz: 12_000_000, mode: 0 };
const RCSLOW: Clock = Clock { hz: 20_000, mode: 1 };
/// The CLK register for `xinput` and `xtal1` to `xtal3`.
const OSCILLATORS: [u8; 4] = [0x22, 0x2A, 0x32, 0x3A];
const PLL_ENABLE: u8 = 0x40;

impl Clock {
    /// The clock of a program whose top object has these constants.
    pub fn of(constants: &Constants) -> Result<Clock, Diagnostic> {
        let setting = |key| {
            let found = constants.get(key);
            found.map(|(name, value)| Ok((name.span, value.integer(name.span)? as u32))).transpose()
        };
        let (system, crystal) = (setting("_clkfreq")?, setting("_xinfreq")?);
        let (span, bits) = match (setting("_clkmode")?, system.or(crystal)) {
            (None, None) | (Some((_, 1)), None) => return Ok(RCFAST),
            (Some((_, 2)), None) => return Ok(RCSLOW),
            (None, Some((span, _))) => {
                return Err(Diagnostic::error(span, "a frequency needs a `_clkmode`")
                    .help("add a line such as `_clkmode = xtal1 + pll16x`"));
            }
            (Some((_, 1 | 2)), Some((span, _))) => {
                return Err(Diagnostic::error(
                    span,
                    "`rcfast` and `rcslow` have fixed frequencies",
                )
                .help("remove this line"));
            }
            (Some(mode), _) => mode,
        };
        let (oscillator, pll) = (bits >> 2 & 15, bits >> 6);
        if bits & 3 != 0 || !oscillator.is_power_of_two() || pll.count_ones() > 1 || pll > 16 {
            return Err(Diagnostic::error(span, "this is not a clock mode").help(
                "write `rcfast`, `rcslow`, or one of `xinput` and `xtal1` to `xtal3` plus at most one of `pll1x` to `pll16x`",
            ));
        }
        let mut mode = OSCILLATORS[oscillator.ilog2() as usize];
        if pll != 0 {
            mode += PLL_ENABLE + 1 + pll.ilog2() as u8;
        }
        match (system, crystal.map(|(_, hz)| hz.wrapping_mul(pll.max(1)))) {
            (Some((span, hz)), Some(multiplied)) if hz != multiplied => {
                let message = format!("`_xinfreq` and `_clkmode` give {multiplied} Hz, not {hz}");
                Err(Diagnostic::error(span, message).help("remove one of the two frequencies"))
            }
            (Some((_, hz)), _) | (None, Some(hz)) => Ok(Clock { hz, mode }),
            (None, None) => Err(Diagnostic::error(span, "this clock mode needs a frequency")
                .help("add a line such as `_xinfreq = 5_000_000`")),
        }
    }
}
