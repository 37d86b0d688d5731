//! What has no plain form in C: expressions with effects, whose order PMC fixes; PMC's own
//! operators and built-ins; floats; and objects.

use super::{COST_LIMIT, Function, Generator, Kind, Text, fill};

/// What the programs without a C form start with. Its names are used below.
pub const PRELUDE: &str = "class \"tally\" one; class \"tally\" many[2];
struct pair { signed char low; int high; };
union cell { int whole; word halves[2]; signed char bytes[4]; };
struct pair kept; union cell cell; bool flag; float real;
static struct pair turned(struct pair p, int by) { struct pair q; q.low = p.high; q.high = p.low + by; return q; }
static int traded(int *a, int *b) { result = *a; *a = *b + 1; *b ^= result; }
";

/// The name and the text of the object that random PMC programs load.
pub const OBJECT: (&str, &str) = (
    "tally.pmc",
    "int total = 3; signed short last[2]; byte count;
int add(int amount) { last[count++ & 1] = amount; return total += amount; }
int recent(int back) { return last[count - back & 1]; }
",
);

/// In each, `$0` is a place and `$1` and `$2` are values.
const ON_PLACES: [&str; 22] = [
    "($0 = $1)",
    "($0 += $1)",
    "($0 -= $1)",
    "($0 ~>= $1)",
    "($0 <+= $1)",
    "($0 #>= $1)",
    "($0 <:= $1)",
    "($0 !== $1)",
    "($0 ||= $1)",
    "($0 %= $1 | 2)",
    "($0++)",
    "(--$0)",
    "($0~)",
    "($0~~)",
    "(~^$0)",
    "(~~^$0)",
    "(??$0)",
    "($0??)",
    "($0 + ($0 = $1) + $0)",
    "($0 = $1, $2)",
    "($1 ? $0++ : ($0 = $2))",
    "(byte[&$0] ^= $1)",
];

const ON_VALUES: [&str; 20] = [
    "one.add($1)",
    "many[$2 & 1].add($1)",
    "many[$2 & 1].recent($1)",
    "(flag = $1)",
    "(flag ^= $1)",
    "(flag + $1)",
    "(cell.whole = $1, cell.bytes[$2 & 3])",
    "(cell.halves[$1 & 1] += $2)",
    "(word[&cell][$1 & 1] + cell.whole)",
    "(kept = turned(kept, $1), kept.high)",
    "turned(turned(kept, $1), $2).low",
    "traded(&kept.high, &cell.whole)",
    "traded(&cell.whole, &cell.whole)",
    "(outa[2..5] = $1, outa[$2 & 7])",
    "(outa[7..($1 & 3)] ^= $2)",
    "abs($1)",
    "lookupz($1 & 7 : 5, -300, 7..9, g1)",
    "lookdown($1 & 7 : 3, 6..4, g1 & 7)",
    "(int)(real = ($1 & 4095) * 0.37 - ($2 & 255))",
    "(real / 3 < ($1 & 255))",
];

impl Generator<'_> {
    pub(super) fn beyond_c(&mut self, depth: usize) -> Text {
        let is_affordable =
            |function: &&Function| self.cost + self.repeats * function.cost < COST_LIMIT;
        let affordable: Vec<Function> =
            self.functions.iter().filter(is_affordable).cloned().collect();
        let pattern = match self.choices.below(5) {
            0 | 1 => self.choices.pick(&ON_PLACES),
            2 if !affordable.is_empty() => {
                let function = self.choices.pick(&affordable);
                self.cost += self.repeats * function.cost;
                let call = self.arguments(&function, false);
                return fill(if self.is_in_main { "(\\$0)" } else { "$0" }, &[&call]);
            }
            _ => self.choices.pick(&ON_VALUES),
        };
        let place = match self.choices.one_in(2) {
            true => self.place(depth),
            false => self.variable(|kind| matches!(kind, Kind::Scalar)).name.into(),
        };
        fill(pattern, &[&place, &self.expression(depth), &self.expression(depth / 2)])
    }
}
