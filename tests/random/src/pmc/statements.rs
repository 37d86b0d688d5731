//! Statements.

use super::{
    COST_LIMIT, Function, Generator, Kind, TYPES, Text, Variable, fill, fill_both, spelled,
};

const NESTING_LIMIT: usize = 4;

impl Generator<'_> {
    pub(super) fn declare_local(&mut self) {
        let (ty, is_array) = (self.choices.pick(&TYPES), self.choices.one_in(8));
        let local = self.fresh("v", ty, if is_array { Kind::Array } else { Kind::Scalar });
        let parts = [&spelled(ty), &(&local.name).into(), &self.expression(2)];
        self.line(match is_array {
            true => fill_both(
                "$0 $1[8]; memset($1, $2, 8);",
                "$0 $1[8]; for (int n = 0; n < 8; n++) $1[n] = $2;",
                &parts,
            ),
            false => fill("$0 $1 = $2;", &parts),
        });
        self.variables.push(local);
    }

    pub(super) fn block(&mut self, heading: Text, inner: Vec<Variable>, iterations: usize) {
        self.line(heading);
        let (variable_count, repeats, is_in_loop) =
            (self.variables.len(), self.repeats, self.is_in_loop);
        self.variables.extend(inner);
        self.nesting += 1;
        self.repeats *= iterations.max(1);
        self.is_in_loop |= iterations > 0;
        self.statement();
        while self.cost < COST_LIMIT && self.choices.more(1) {
            self.statement();
        }
        self.nesting -= 1;
        self.variables.truncate(variable_count);
        (self.repeats, self.is_in_loop) = (repeats, is_in_loop);
    }

    pub(super) fn statement(&mut self) {
        self.cost += self.repeats;
        let may_nest = self.nesting < NESTING_LIMIT && self.repeats < 100;
        let line = match self.choices.below(if may_nest { 22 } else { 12 }) {
            1..=3 | 6 | 9 if self.has_links && self.choices.one_in(2) => self.link_statement(),
            0..=2 | 7 if self.bends_addresses && self.choices.one_in(2) => self.address_statement(),
            0..=3 => {
                let operator = self.choices.pick(&["=", "+=", "^=", "=", "-=", "*=", "|=", "&="]);
                fill(&format!("$0 {operator} $1;"), &[&self.place(2), &self.expression(3)])
            }
            4 if self.choices.one_in(3) => {
                fill(self.choices.pick(&["$0++;", "--$0;"]), &[&self.place(1)])
            }
            4 | 5 => self.idiom(),
            6..=8 => self.call(),
            9 => return self.declare_local(),
            10 => self.leave(),
            11 if !self.needs_c && self.choices.one_in(2) => self.byte_loop(),
            11 => self.move_memory(),
            12..=14 => {
                let condition = self.condition(2);
                self.block(fill("if ($0) {", &[&condition]), Vec::new(), 0);
                if self.choices.one_in(2) {
                    self.block("} else {".into(), Vec::new(), 0);
                }
                "}".into()
            }
            15 => self.switch(),
            16 | 17 => self.walk(),
            18 => self.sweep(),
            _ => self.counted_loop(),
        };
        self.line(line);
    }

    pub(super) fn arguments(&mut self, function: &Function, is_own: bool) -> Text {
        let mut argument = |param: &Variable| match param.kind {
            Kind::Fixed if is_own => format!("{} - 1", param.name).into(),
            Kind::Fixed => fill("$0 & 3", &[&self.expression(1)]),
            Kind::Array => {
                let fitting = self
                    .variables
                    .iter()
                    .filter(|array| matches!(array.kind, Kind::Array) && array.ty == param.ty);
                self.choices
                    .pick(&fitting.map(|array| &array.name).collect::<Vec<&String>>())
                    .into()
            }
            _ => self.expression(1),
        };
        let list = function
            .params
            .iter()
            .map(&mut argument)
            .reduce(|list, next| fill("$0, $1", &[&list, &next]));
        fill("$0($1)", &[&self.callee(function), &list.unwrap_or_default()])
    }

    /// Ends a recursion that has gone deep enough.
    pub(super) fn base_case(&mut self, function: &Function) {
        let pattern = self.choices.pick(&["if ($0 <= 0) return $1;", "if ($0 == 0) return $1;"]);
        let result = self.expression(1);
        self.line(fill(pattern, &[&(&function.params[0].name).into(), &result]));
    }

    /// A function's call of itself, as the last thing that it does.
    pub(super) fn last_call(&mut self, function: &Function) -> Text {
        self.base_case(function);
        self.arguments(function, true)
    }

    fn call(&mut self) -> Text {
        let may_recurse = self.recursion.is_some() && !self.is_in_loop && self.cost < 200;
        let affordable = self
            .functions
            .iter()
            .filter(|function| self.cost + self.repeats * function.cost < 2 * COST_LIMIT);
        let affordable: Vec<Function> = affordable.cloned().collect();
        let place = Text::from(self.variable(|kind| matches!(kind, Kind::Scalar)).name);
        if let Some(function) = self.recursion.clone()
            && may_recurse
            && self.choices.one_in(2)
        {
            self.cost += 200;
            return fill(
                "if ($0 > 0) $1 = $2;",
                &[&(&function.params[0].name).into(), &place, &self.arguments(&function, true)],
            );
        }
        if affordable.is_empty() {
            return fill("$0 += $1;", &[&place, &self.expression(2)]);
        }
        let function = self.choices.pick(&affordable);
        self.cost += self.repeats * function.cost;
        let is_trapped = !self.needs_c && (self.is_in_main || self.choices.one_in(4));
        fill(
            if is_trapped { "$0 = \\$1;" } else { "$0 = $1;" },
            &[&place, &self.arguments(&function, false)],
        )
    }

    fn leave(&mut self) -> Text {
        let pattern = match self.choices.below(8) {
            0..=2 if self.is_in_loop => "if ($0) break;",
            3..=5 if self.is_in_loop => "if ($0) continue;",
            _ if self.is_in_main => "if ($0) g1 += $1;",
            7 if !self.needs_c => "if ($0) abort $1;",
            _ => "if ($0) return $1;",
        };
        fill(pattern, &[&self.condition(1), &self.expression(1)])
    }

    fn move_memory(&mut self) -> Text {
        let is_record = |kind: &Kind| matches!(kind, Kind::Record);
        if self.variables.iter().any(|variable| is_record(&variable.kind)) && self.choices.one_in(2)
        {
            return format!(
                "{} = {};",
                self.variable(is_record).name,
                self.variable(is_record).name
            )
            .into();
        }
        let array = Text::from(self.variable(|kind| matches!(kind, Kind::Array)).name);
        let [to, from] = [(); 2].map(|()| Text::from(self.choices.below(4).to_string()));
        let (pmc, c) = (
            "memmove($0 + $1, $0 + $2, $3 & 3);",
            "memmove($0 + $1, $0 + $2, ($3 & 3) * sizeof *$0);",
        );
        fill_both(pmc, c, &[&array, &to, &from, &self.expression(1)])
    }

    fn switch(&mut self) -> Text {
        let (stride, first) =
            (self.choices.pick(&[1, 1, 2, 50, 70000]), self.choices.pick(&[0, 1, -3, 250]));
        let value = fill(self.choices.pick(&["$0 & 7", "$0 % 11", "$0"]), &[&self.expression(1)]);
        self.line(fill(&format!("switch (($0) * {stride} + {first}) {{"), &[&value]));
        let cases = (0..1 + self.choices.below(8))
            .map(|case| format!("case {}: {{", case as i32 * stride + first));
        for heading in cases.chain(self.choices.one_in(2).then(|| "default: {".to_owned())) {
            self.block(heading.into(), Vec::new(), 0);
            let ending = self.choices.pick(&["} break;", "} break;", "}"]);
            self.line(ending.into());
        }
        "}".into()
    }
}
