//! A range that grows, in few enough steps for the analysis to end soon.

use crate::analysis::Range;

/// A bound from which a step still does not wrap round.
const FAR: i32 = 1 << 30;

/// A range that is being found.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Cell {
    pub range: Option<Range>,
    pub growths: u8,
}

impl Cell {
    /// Takes in more values. A bound that keeps moving jumps to the next of `limits`, and then far out.
    pub fn grow(&mut self, more: Range, limits: impl Iterator<Item = i32>) -> bool {
        let Some(old) = self.range else {
            self.range = Some(more);
            return true;
        };
        let mut new = old.join(more).with_zeros(0);
        if new == old {
            return false;
        }
        self.growths = self.growths.saturating_add(1);
        if self.growths > 2 {
            let near =
                limits.flat_map(|limit| [limit.saturating_sub(1), limit, limit.saturating_add(1)]);
            let near = near.take(if self.growths < 12 { usize::MAX } else { 0 });
            let stops: Vec<i32> = near.chain([-FAR, 0, 255, 65535, FAR]).collect();
            if new.low < old.low {
                new.low =
                    stops.iter().copied().filter(|&stop| stop <= new.low).max().unwrap_or(i32::MIN);
            }
            if new.high > old.high {
                new.high = stops
                    .iter()
                    .copied()
                    .filter(|&stop| stop >= new.high)
                    .min()
                    .unwrap_or(i32::MAX);
            }
            new.zeros &= (1u32 << new.zeros.trailing_ones().min(31)) - 1;
        }
        self.range = Some(new.with_zeros(0));
        self.range != Some(old)
    }

    /// Takes in more values. A bound that moves goes far out at once.
    pub fn leap(&mut self, more: Range) -> bool {
        let Some(old) = self.range else { return self.grow(more, std::iter::empty()) };
        let mut new = old.join(more);
        if new.low < old.low {
            new.low = [0, -FAR].into_iter().find(|&stop| stop <= new.low).unwrap_or(i32::MIN);
        }
        if new.high > old.high {
            new.high = if new.high <= FAR { FAR } else { i32::MAX };
        }
        if new != old {
            new.zeros &= (1u32 << new.zeros.trailing_ones().min(31)) - 1;
            self.range = Some(new.with_zeros(0));
        }
        self.range != Some(old)
    }
}
