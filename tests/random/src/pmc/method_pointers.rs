//! Calls through values: a method gets a twin with its heading, and a table that points to both.

use super::{Function, Generator, Text, fill};

impl Generator<'_> {
    /// `result` and `params` are those of the function's heading.
    pub(super) fn declare_table(&mut self, function: &mut Function, result: &Text, params: &Text) {
        let name = Text::from(&function.name);
        let passed: Vec<&str> = function.params.iter().map(|param| param.name.as_str()).collect();
        let (passed, mask) = (Text::from(passed.join(", ")), self.constant());
        let twin = "static $0 $1_twin($2) { return $1($3) ^ $4; }";
        self.line(fill(twin, &[result, &name, params, &passed, &mask]));
        let table = "$0 (*const $1_table[2])($2) = {$1, &$1_twin};";
        self.line(fill(table, &[result, &name, params]));
        function.has_table = true;
        function.cost += 2;
    }

    /// What stands before the arguments in a call of the function, or of its twin.
    pub(super) fn callee(&mut self, function: &Function) -> Text {
        let name = Text::from(&function.name);
        if !function.has_table {
            return name;
        }
        let pattern = self.choices.pick(&[
            "$0",
            "$0_table[$1 & 1]",
            "(*$0_table[$1 & 1])",
            "($1 & 2 ? $0_twin : $0_table[0])",
        ]);
        fill(pattern, &[&name, &self.expression(0)])
    }
}
