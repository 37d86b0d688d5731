//! Loops that fill, copy and combine runs of bytes, which a wide chip may take four at a time. The
//! runs overlap, start anywhere in a long, and have counts that do not always make whole longs.

use super::{Generator, Kind, Text, fill};

/// The statements that one of these counts as.
const COST: usize = 60;

/// In each, `$0` and `$1` point to runs of `$2` bytes, `$3` is an operator, and `$4` any value.
const LOOPS: [&str; 10] = [
    "for (int at = 0; at < $2; at++) $0[at] $3= $1[at];",
    "for (int at = $2 - 1; at >= 0; at--) $0[at] $3= ~$1[at];",
    "{ int mask = $4; for (int at = 0; at < $2; at++) $0[at] = $1[at] $3 mask; }",
    "{ byte *to = $0, *from = $1; int left = $2; while (left--) *to++ $3= *from++; }",
    "{ byte *to = $0; int left = $2; do *to++ $3= 0x5A; while (--left); g1 += to - $0; }",
    "for (int at = 0; at < $2; at++) { byte old = $0[at]; $0[at] = $1[at]; $1[at] $3= old; }",
    "for (int at = 0; at < $2; at++) $0[at] $3= $1[$2 - 1 - at];",
    "for (int at = 0; at < $2; at++) $0[at] = $1[at] $3 at;",
    "memset($0, $4, $2);",
    "memmove($0, $1, $2);",
];

impl Generator<'_> {
    /// C has no form of this.
    pub(super) fn byte_loop(&mut self) -> Text {
        self.cost += COST * self.repeats;
        let count = self.choices.pick(&[4, 8, 4, 8, 12, 6, 5]);
        let (to, from) = (self.run_of(count), self.run_of(count));
        let operator = self.choices.pick(&["^", "|", "&", "^", "+"]);
        let (pattern, value) = (self.choices.pick(&LOOPS), self.expression(1));
        let work =
            fill(pattern, &[&to, &from, &count.to_string().into(), &operator.into(), &value]);
        fill(
            "{ byte run[20]; for (int at = 0; at < 20; at++) run[at] = at * 37 + g1; $0 \
             for (int at = 0; at < 20; at++) g1 += run[at] ^ at; }",
            &[&work],
        )
    }

    /// A pointer to `count` bytes of `run`, or of an array.
    fn run_of(&mut self, count: usize) -> Text {
        let offset = self.choices.pick(&[0, 4, 0, 4, 8, 1, 2]);
        let array = self.variable(|kind| matches!(kind, Kind::Array));
        match offset + count <= super::LENGTH && self.choices.one_in(2) {
            true => format!("((byte *){} + {offset})", array.name).into(),
            false => format!("(run + {offset})").into(),
        }
    }
}
