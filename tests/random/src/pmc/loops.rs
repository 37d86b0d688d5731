//! Loops. Each ends after a few iterations, and keeps its indexes and pointers inside their arrays.

use super::{Generator, Kind, ROWS, TYPES, Text, Type, Variable, fill, spelled};

/// A place that is written as `pattern`, for the body of a loop to use like a variable.
fn alias(pattern: &str, parts: &[&Text], ty: Type) -> Variable {
    Variable { name: fill(pattern, parts).pmc, ty, kind: Kind::Scalar }
}

impl Generator<'_> {
    /// A loop over an array, by a pointer or by an index.
    pub(super) fn walk(&mut self) -> Text {
        let array = self.variable(|kind| matches!(kind, Kind::Array));
        let cursor = self.fresh("q", array.ty, Kind::Scalar).name;
        let (pattern, items): (&str, &[&str]) = self.choices.pick(&[
            ("for ($0 *$1 = $2; $1 < $2 + 8; $1++) {", &["(*$1)"][..]),
            ("for ($0 *$1 = $2; $1 < $2 + 7; $1++) {", &["$1[0]", "$1[1]"]),
            ("for ($0 *$1 = $2 + 8; $1-- != $2; ) {", &["(*$1)"]),
            ("for ($0 *$1 = $2, *$1_end = $2 + ($3 & 7); $1++ < $1_end; ) {", &["$1[-1]", "$1[0]"]),
            ("for (int $1 = 0; $1 < 8; $1++) {", &["$2[$1]", "$2[7 - $1]"]),
            ("for (int $1 = 7; $1 > 0; $1--) {", &["$2[$1 - 1]", "$2[$1]"]),
            ("for (int $1 = $3 & 7; $1--; ) {", &["$2[$1]", "$2[$1 + 1]"]),
            ("for (int $1 = 0, $1_end = $3 & 7; $1 != $1_end; $1++) {", &["$2[$1_end - $1]"]),
            ("for (int $1 = $3 & 3; $1 < 7; $1 += 2) {", &["$2[$1 + 1]", "$2[$1]"]),
        ]);
        let parts = [&spelled(array.ty), &cursor.into(), &array.name.into(), &self.expression(1)];
        let items = items.iter().map(|item| alias(item, &parts, array.ty));
        self.block(fill(pattern, &parts), items.collect(), 8);
        "}".into()
    }

    /// Loops over the cells of a grid and their neighbours, or over the members of some records.
    pub(super) fn sweep(&mut self) -> Text {
        let is_wanted = |kind: &Kind| matches!(kind, Kind::Grid | Kind::Records);
        if !self.variables.iter().any(|variable| is_wanted(&variable.kind)) {
            return self.walk();
        }
        let whole = self.variable(is_wanted);
        let [row, column] = ["y", "x"].map(|prefix| self.fresh(prefix, TYPES[0], Kind::Fixed));
        let parts = [&whole.name, &row.name, &column.name].map(Text::from);
        let parts = [&parts[0], &parts[1], &parts[2], &self.expression(0)];
        let mut heading = format!("for (int $1 = 1 + ($3 & 1); $1 < {ROWS}; $1++)");
        let (items, iterations): (&[&str], usize) = match whole.kind {
            Kind::Grid => {
                heading += self.choices.pick(&[
                    " for (int $2 = 1; $2 < 4; $2++)",
                    " for (int $2 = 3; $2 >= $1; $2--)",
                    " for (int $2 = $1; $2 <= 3; $2++)",
                ]);
                (&["$0[$1][$2]", "$0[$1 - 1][$2 + 1]", "$0[$1][$2 - 1]", "$0[$2][$1]"], 9)
            }
            _ => (&["$0[$1].a", "$0[$1].b", "$0[$1 - 1].b", "$0[$1].c[1]"], 3),
        };
        let items = items.iter().map(|item| alias(item, &parts, whole.ty));
        let inner = [row.clone()].into_iter().chain(items).collect();
        self.block(fill(&(heading + " {"), &parts), inner, iterations);
        "}".into()
    }

    pub(super) fn counted_loop(&mut self) -> Text {
        let ty = self.choices.pick(&TYPES);
        let counter = self.fresh("i", ty, Kind::Fixed);
        let (start, step, iterations) = (
            self.choices.pick(&[0, 0, 1, 5, 90]),
            1 + self.choices.below(3),
            1 + self.choices.below(if self.repeats == 1 { 12 } else { 9 }),
        );
        let end = start + step * iterations;
        let (heading, ending) = match self.choices.below(14) {
            0 | 1 => (format!("for ($0 $1 = {start}; $1 < {end}; $1 += {step}) {{"), "}"),
            2 => (format!("for ($0 $1 = {start}; $1 != {end}; $1 += {step}) {{"), "}"),
            3 => (format!("for ($0 $1 = {end}; $1 > {start}; $1 -= {step}) {{"), "}"),
            4 => ("for (int $1 = $3 & 3, $1_end = $2 % 9; $1 <= $1_end; $1++) {".to_owned(), "}"),
            5 => ("for (int $1 = $2 % 9; $1 >= 0; $1--) {".to_owned(), "}"),
            6 => ("{ $0 $1 = $2 & 7; while ($1-- > 0) {".to_owned(), "} }"),
            7 => ("{ int $1 = $2 % 9; while ($1-- > 0) {".to_owned(), "} }"),
            8 => (
                "{ int $1 = $2 % 5, $1_end = $3 % 5; do {".to_owned(),
                "} while ($1++ < $1_end); }",
            ),
            9 => ("{ int $1 = $2 % 5, $1_end = $3 % 5; while ($1++ < $1_end) {".to_owned(), "} }"),
            10 => (format!("for ($0 $1 = 64; $1 > {}; $1 /= 2) {{", start % 4), "}"),
            11 => (format!("for (int $1 = {step}; $1 & 255; $1 *= 2) {{"), "}"),
            12 if self.repeats == 1 => ("{ int $1 = 16; while ($1--) {".to_owned(), "} }"),
            _ => ("{ $0 $1 = ($2 & 7) + 1; do {".to_owned(), "} while (--$1); }"),
        };
        let parts =
            [&spelled(ty), &(&counter.name).into(), &self.expression(1), &self.expression(0)];
        // A counter that the body does not read can be replaced.
        let inner = self.choices.one_in(2).then_some(counter);
        self.block(fill(&heading, &parts), Vec::from_iter(inner), 9);
        fill(ending, &parts)
    }
}
