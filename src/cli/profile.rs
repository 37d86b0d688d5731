//! The tables of `retrocc run --profile`.

use super::table::Table;
use super::terminal::{self, grouped};
use crate::Build;
use crate::inspect::{Cost, Costs};
use crate::paths::file_name;

/// The most lines that are listed for their work.
const BUSY_LINES: usize = 25;

/// `cores` is how many cogs or tasks have run.
pub fn tables(build: &Build, costs: &Costs, cores: usize) -> String {
    let Cost { work, waiting, .. } = costs.total;
    let mut total = format!("{} cycles of work, {} of waiting", grouped(work), grouped(waiting));
    if cores > 1 {
        total += &format!(", summed over {cores} {}s", build.chip.core_name());
    }
    format!("\n{}\n{}\n{total}", functions(build, costs), lines(build, costs))
}

fn figures(cost: &Cost, costs: &Costs) -> Vec<String> {
    let share = format!("{:.1}%", 100.0 * cost.work as f64 / costs.total.work.max(1) as f64);
    let unless_none = |number: u64| if number == 0 { String::new() } else { grouped(number) };
    let (waiting, bytes) = (unless_none(cost.waiting), unless_none(cost.bytes.into()));
    vec![grouped(cost.cycles()), waiting, grouped(cost.work), share, bytes]
}

fn functions(build: &Build, costs: &Costs) -> Table {
    let mut table = Table::new(&["cycles", "waiting", "work", "share", "bytes", "function"], 0..5);
    for (function, cost) in costs.functions.iter().filter(|(_, cost)| cost.cycles() > 0) {
        table.add(figures(cost, costs).into_iter().chain([function.title(build)]));
    }
    table
}

fn lines(build: &Build, costs: &Costs) -> Table {
    let mut table = Table::new(&["cycles", "waiting", "work", "share", "bytes", "line", ""], 0..5);
    let mut rest = Cost { bytes: 0, ..costs.total };
    for ((id, number), cost) in costs.hottest_lines(BUSY_LINES) {
        let file = &build.sources[id];
        let origin = if build.is_users(id) { "" } else { "(built in) " };
        let place = format!("{origin}{}:{number}", file_name(file.path()));
        let text = terminal::excerpt(file.line(number).unwrap_or_default());
        table.add(figures(&cost, costs).into_iter().chain([place, text]));
        rest.work = rest.work.saturating_sub(cost.work);
        rest.waiting = rest.waiting.saturating_sub(cost.waiting);
    }
    table.add(figures(&rest, costs).into_iter().chain(["(the rest)".to_owned()]));
    table
}
