//! Shapes that the optimizer looks for, and that chance would seldom make. Each has near misses
//! among its forms, which must not be taken for it.

use super::{Generator, Kind, Text, expressions, fill, fill_both};

impl Generator<'_> {
    pub(super) fn idiom(&mut self) -> Text {
        match self.choices.below(14) {
            0 => self.shift_step(),
            1 => self.bit_step(),
            2 => self.clamp(),
            3 => self.bounds_check(),
            4 => self.read_twice(),
            5 => self.open_loop(),
            6 | 7 => self.division(),
            8 => self.short_shift(),
            9 => self.look_up(),
            10 => self.count_until_zero(),
            _ => self.recurrence(),
        }
    }

    fn scalar(&mut self) -> Text {
        self.variable(|kind| matches!(kind, Kind::Scalar)).name.into()
    }

    /// Two arrays, which are often the same one.
    fn arrays(&mut self) -> [Text; 2] {
        let [first, second] =
            [(); 2].map(|()| self.variable(|kind| matches!(kind, Kind::Array)).name);
        let second = if self.choices.one_in(2) { second } else { first.clone() };
        [first.into(), second.into()]
    }

    /// A step of a shift register, as in a checksum.
    fn shift_step(&mut self) -> Text {
        let register = self.scalar();
        let (pmc, c) = self.choices.pick(&[
            ("$0 >> 1", "(int)((U)$0 >> 1)"),
            ("$0 ~> 1", "$0 >> 1"),
            ("$0 << 1", "(int)((U)$0 << 1)"),
        ]);
        let bit = self.choices.pick(&["1", "1", "128", "32768", "(-2147483647 - 1)"]);
        let parts = [&register, &fill_both(pmc, c, &[&register]), &bit.into(), &self.constant()];
        fill("if ($0 & $2) $0 = ($1) ^ $3; else $0 = $1;", &parts)
    }

    /// Shifts by less than a byte, as in drawing a pixel.
    fn short_shift(&mut self) -> Text {
        let shifted = if self.choices.one_in(2) { "1".into() } else { self.expression(1) };
        let mask = Text::from(self.choices.pick(&["7", "7", "3", "5"]));
        let parts = [&self.scalar(), &shifted, &self.expression(1), &mask];
        fill_both("$0 ^= ($1) << (($2) & $3);", "$0 ^= (int)((U)($1) << (($2) & $3));", &parts)
    }

    /// Reads a table that is large enough to be given a page of its own.
    fn look_up(&mut self) -> Text {
        let table: String = ('a'..='w').cycle().take(130).collect();
        fill(&format!("$0 += \"{table}\"[($1) & 127];"), &[&self.scalar(), &self.expression(1)])
    }

    /// Counts the elements before a 0, so that only its use as an index bounds the count.
    fn count_until_zero(&mut self) -> Text {
        let [array, _] = self.arrays();
        let pattern = "{ int n = 0; $1[$2 & 7] = 0; while ($1[n]) n++; $0 ^= n > 2 ? -n : n; }";
        fill(pattern, &[&self.scalar(), &array, &self.expression(1)])
    }

    /// Takes in one bit of a value, or a truth, without a branch.
    fn bit_step(&mut self) -> Text {
        let place = Text::from(self.choices.pick(&["0", "1", "7", "9", "30", "31"]));
        let (pmc, c) = self.choices.pick(&[
            ("($0 >> $1 & 1)", "(int)((U)$0 >> $1 & 1)"),
            ("($0 ~> $1 & 2)", "($0 >> $1 & 2)"),
            ("($0 ~> $1 & 3)", "($0 >> $1 & 3)"),
            ("($0 >> $1)", "(int)((U)$0 >> $1)"),
            ("($0 ~> $1)", "($0 >> $1)"),
            ("(($0 < $1) & 1)", "($0 < $1)"),
        ]);
        let bit = fill_both(pmc, c, &[&self.expression(1), &place]);
        let operator = Text::from(self.choices.pick(&["|", "+", "^", "-"]));
        let pattern = self.choices.pick(&[
            "$0 = ($0 * 2) $1 $2;",
            "$0 = $2 $1 ($0 * 2);",
            "$0 = ($0 * 4) $1 $2;",
            "$0 $1= -$2 & $3;",
            "$0 $1= $2 * $3;",
            "$0 = ($0 & ~$3) $1 $2;",
        ]);
        fill(pattern, &[&self.scalar(), &operator, &bit, &self.expression(0)])
    }

    /// Divides a multiple of a constant, or its neighbour, by that constant: the quotient steps
    /// there, so wrong rounding shows.
    fn division(&mut self) -> Text {
        let divisor = self.choices.pick(&[2, 4, 16, 256, 65536, 3, 7, 10, 100, 641, 1000, -8, -10]);
        let mask = self.choices.pick(&[-1, -1, -1, 255, 65535, i32::MAX]);
        let size = self.choices.pick(&[i32::MAX, -i32::MAX, -70000, -300]) & mask;
        let miss = self.choices.pick(&[0, 0, -1, 1]);
        let number = expressions::literal((size - size % divisor).wrapping_add(miss));
        // The compiler cannot know that the pin is low.
        let dividend = fill_both("(-ina[3] ^ $0)", "(-input() ^ $0)", &[&number.into()]);
        let pattern = self.choices.pick(&[
            "$0 += ($1 & $2) / $3;",
            "$0 += ($1 & $2) % $3;",
            "{ int x = $1 & $2; $0 += x / $3 ^ x % $3; }",
        ]);
        let [mask, divisor] = [mask, divisor].map(|number| expressions::literal(number).into());
        fill(pattern, &[&self.scalar(), &dividend, &mask, &divisor])
    }

    /// Keeps a value on one side of a limit, or of the limit's neighbour.
    fn clamp(&mut self) -> Text {
        let operator = Text::from(self.choices.pick(&["<", "<=", ">", ">="]));
        let limit = if self.choices.one_in(3) {
            self.expression(0)
        } else {
            expressions::literal(self.choices.below(5) as i32 - 2).into()
        };
        let pattern = self.choices.pick(&[
            "{ int x = $3 % 4; if (x $1 $2) x = $2 + $4; $0 += x; }",
            "{ int x = $3 % 4; $0 += x $1 $2 ? x : $2 + $4; }",
            "if ($0 $1 $2) $0 = $2 + $4;",
        ]);
        let miss = Text::from(self.choices.pick(&["0", "0", "-1", "1"]));
        fill(pattern, &[&self.scalar(), &operator, &limit, &self.expression(1), &miss])
    }

    fn bounds_check(&mut self) -> Text {
        let pattern = self.choices.pick(&[
            "{ int at = $1 % 12; if (at >= $2 && at < $3) $0 += at + 1; }",
            "{ int at = $1 % 12; if (at >= $3 || at < $2) $0 -= 3; else $0 ^= at; }",
            "{ int at = $1; if (at < $2) $0 = 1; else if (at <= $3) $0 = 2; else $0 = 1 + $2; }",
        ]);
        let low = Text::from(self.choices.pick(&["0", "0", "0", "1"]));
        fill(pattern, &[&self.scalar(), &self.expression(1), &low, &self.constant()])
    }

    /// Reads an element before and after a store that may hit it, with perhaps a branch between.
    fn read_twice(&mut self) -> Text {
        let [read, written] = self.arrays();
        let pattern = self.choices.pick(&[
            "g1 += $0[$4]; $1[$2 & 1] = $3; g1 ^= $0[$4];",
            "{ int at = $2 & 3; g1 += $0[at]; $1[$4] = $3; g1 ^= $0[at] + $0[at + 1]; }",
            "{ int at = $2 & 3; g1 += $0[at]; if (at < 1) g1++; else g1 *= 3; $1[$4] = $3; g1 ^= $0[at]; }",
            "{ int at = $2 & 3; if ($0[at] < $3) $1[at] = g1; else $1[$4]++; g1 ^= $0[at]; }",
        ]);
        let index = Text::from(self.choices.below(3).to_string());
        let values = [self.expression(1), self.expression(1)];
        fill(pattern, &[&read, &written, &values[0], &values[1], &index])
    }

    /// A loop that no counter ends, and that updates variables on its way.
    fn open_loop(&mut self) -> Text {
        let [array, _] = self.arrays();
        let pattern = self.choices.pick(&[
            "$0[7] = 0; for (int k = $2 & 3; $0[k]; k++) { if ($0[k] & 2) g1 += k; else g1 ^= $0[k]; }",
            "for (int x = $2 & 63; x != 0; x &= x - 1) { $1 += 3; if (x & 4) g1 -= x; }",
            "for (int x = $2 & 63; x != 0; x &= x - 1) { g1++; if (x == 12) break; $0[x & 7] = g1; }",
            "for (int x = ($2 & 7) + 1, y = 6; x != y; x -= y) { if (x < y) { int t = x; x = y; y = t; } $1 += y; }",
        ]);
        self.cost += 8 * self.repeats;
        fill(pattern, &[&array, &self.scalar(), &self.expression(1)])
    }

    /// A loop that reads what the iteration before has read or written, unless a store came between.
    fn recurrence(&mut self) -> Text {
        let [read, written] = self.arrays();
        let body = self.choices.pick(&[
            "$0[k] += $0[k - 1] + 77;",
            "$0[k] = $0[k - 1] * 3 + 1; $1[at] ^= k;",
            "$0[k] = $0[k - 1] * 3 + 1; $1[k + at] ^= k;",
            "$0[k] = $0[k - 1] * 3 + 1; $1[k + at + 1] ^= k;",
            "$0[k] = $0[k - 1] * 3 + 1; ((byte *)$1)[k * sizeof *$1 + (at & (sizeof *$1 - 1))] = 9;",
            "g1 += $0[k - 1] ^ $0[k]; $1[k] = g1;",
            "$1[k - at / 2] = k; g1 += $0[k - 1] - $0[k] * 2;",
            "if ($0[k] < $0[at]) at = k; g1 += at;",
            "if ($0[k] > $0[at]) at = k; else $1[k - 1] -= 100; g1 += at;",
            "if ($0[k - 1] > $0[k]) { int held = $0[k]; $0[k] = $0[k - 1]; $1[k - 1] = held; }",
            "if ($0[at] & 1) $0[at] += 201; else $0[at] = k + 120; g1 += $1[k];",
            "if (k == at + 1) break; g1 += $0[k - 1]; $0[k] = g1;",
            "g1 += $0[at]; at = $0[at] & 7; $1[at] += 3;",
        ]);
        let pattern =
            format!("for (int k = 1, at = $2 & 3, end = 4 - ($3 & 1); k < end; k++) {{ {body} }}");
        let values = [self.expression(1), self.expression(0)];
        self.cost += 8 * self.repeats;
        let c = pattern.replace("byte", "unsigned char");
        fill_both(&pattern, &c, &[&read, &written, &values[0], &values[1]])
    }
}
