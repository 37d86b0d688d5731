//! `_clkmode`, `_xinfreq` and `_clkfreq`, which set the Propeller's clock as they do in Spin.

use retrocc_ir::Clock;
use retrocc_source::Span;

use super::Lowering;
use super::names::Symbol;

/// The name of each bit of `_clkmode`, from bit 0 up.
const SETTINGS: [&str; 11] = [
    "rcfast", "rcslow", "xinput", "xtal1", "xtal2", "xtal3", "pll1x", "pll2x", "pll4x", "pll8x",
    "pll16x",
];
const SOURCE_BITS: u32 = 6;
const RCFAST: u32 = 1;
const RCSLOW: u32 = 2;

/// The value of `xtal1` or one of its kin.
pub fn setting(key: &str) -> Option<i32> {
    SETTINGS.iter().position(|name| *name == key).map(|bit| 1 << bit)
}

impl Lowering<'_> {
    fn clock_constant(&self, key: &str) -> Option<(u32, Span)> {
        match self.scopes[0].symbols.get(key) {
            Some((name, Symbol::Constant(id, _))) => {
                Some((self.program.constants[*id].value as u32, name.span))
            }
            _ => None,
        }
    }

    pub(super) fn set_clock(&mut self) {
        self.program.clock = self.clock();
    }

    fn clock(&mut self) -> Option<Clock> {
        let (input, output) = (self.clock_constant("_xinfreq"), self.clock_constant("_clkfreq"));
        let Some((settings, span)) = self.clock_constant("_clkmode") else {
            let (_, span) =
                input.or(output).filter(|_| !self.scopes[0].symbols.contains_key("_clkmode"))?;
            return self.refuse(
                span,
                "a frequency needs a clock mode",
                "add `const int _clkmode = xtal1 + pll16x;`",
            );
        };
        let (source, multiplier) = (settings % (1 << SOURCE_BITS), settings >> SOURCE_BITS);
        let hz = match (settings, input, output) {
            (RCFAST, None, None) => 12_000_000,
            (RCSLOW, None, None) => 20_000,
            (RCFAST | RCSLOW, ..) => {
                return self.refuse(
                    span,
                    "an internal oscillator has a frequency of its own",
                    "delete `_xinfreq` and `_clkfreq`",
                );
            }
            _ if !source.is_power_of_two()
                || source <= RCSLOW
                || multiplier > 16
                || multiplier.count_ones() > 1 =>
            {
                let advice = "write `rcfast` or `rcslow`; or `xinput`, `xtal1`, `xtal2` or `xtal3`, and add at most one of `pll1x` to `pll16x`";
                return self.refuse(span, "this is not a clock mode", advice);
            }
            (_, Some((input, _)), _) => input.saturating_mul(multiplier.max(1)),
            (_, None, Some((output, _))) => output,
            (_, None, None) => {
                return self.refuse(
                    span,
                    "this clock mode needs the frequency of its crystal",
                    "add `const int _xinfreq = 5_000_000;`",
                );
            }
        };
        if hz == 0 || hz > i32::MAX as u32 || output.is_some_and(|(output, _)| output != hz) {
            let advice = "give a positive `_xinfreq` or `_clkfreq`; if both, they differ by the factor of the PLL";
            return self.refuse(
                input.or(output)?.1,
                "the clock cannot have this frequency",
                advice,
            );
        }
        Some(Clock { settings, hz })
    }
}
