//! The numbers of a comparison: which row has the least of each, and how an edit has changed them.

use retrocc_machine::Status;

use super::{Comparison, Measurement, Row, Verdict};

/// A column of numbers. Less is better in each.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Figure {
    Code,
    Ram,
    Cycles,
    Time,
    WorkCycles,
    WorkTime,
}

impl Figure {
    pub const ALL: [Figure; 6] = {
        use Figure::*;
        [Code, Ram, Cycles, Time, WorkCycles, WorkTime]
    };

    /// What JSON calls it.
    pub fn key(self) -> &'static str {
        match self {
            Figure::Code => "code_bytes",
            Figure::Ram => "ram_bytes",
            Figure::Cycles => "cycles",
            Figure::Time => "seconds",
            Figure::WorkCycles => "work_cycles",
            Figure::WorkTime => "work_seconds",
        }
    }

    /// Whether it is in seconds, and not a count.
    pub fn is_time(self) -> bool {
        matches!(self, Figure::Time | Figure::WorkTime)
    }

    pub fn of(self, measured: &Measurement) -> f64 {
        let report = &measured.report;
        let work = || measured.recording.total().work as f64;
        match self {
            Figure::Code => report.code_bytes.into(),
            Figure::Ram => measured.ram().map_or(report.data_bytes, |ram| ram.used).into(),
            Figure::Cycles => report.cycles as f64,
            Figure::Time => report.seconds(),
            Figure::WorkCycles => work(),
            Figure::WorkTime => work() / f64::from(report.clock_hz),
        }
    }

    /// How much the chip has of it.
    pub fn capacity(self, measured: &Measurement) -> Option<u32> {
        let capacity = measured.build.chip.capacity()?;
        match self {
            Figure::Code => Some(capacity.code_bytes),
            Figure::Ram => Some(measured.ram().map_or(capacity.data_bytes, |ram| ram.capacity)),
            _ => None,
        }
    }

    /// Its value in a row that may win: that of a chip whose run is not known to be wrong.
    fn in_contest(self, row: &Row) -> Option<f64> {
        let (measured, verdict) = row.outcome.as_ref().ok()?;
        let is_right = match measured.report.status {
            Status::Halted => true,
            // How long such a run took tells only of the limit.
            Status::CycleLimit => !matches!(self, Figure::Cycles | Figure::Time),
            Status::Fault(_) => false,
        };
        let may_win = measured.is_on_chip() && is_right && !matches!(verdict, Verdict::Differs(_));
        may_win.then(|| self.of(measured))
    }
}

/// The rows of each program compete. If each has only one, the programs do.
pub fn mark_the_best(comparisons: &mut [Comparison]) {
    if comparisons.iter().all(|comparison| comparison.rows.len() == 1) {
        return mark_among(comparisons.iter_mut().flat_map(|it| &mut it.rows).collect());
    }
    for comparison in comparisons {
        mark_among(comparison.rows.iter_mut().collect());
    }
}

fn mark_among(mut rows: Vec<&mut Row>) {
    for figure in Figure::ALL {
        let values: Vec<f64> = rows.iter().filter_map(|row| figure.in_contest(row)).collect();
        let least = values.iter().copied().fold(f64::INFINITY, f64::min);
        if values.iter().all(|&value| value == least) {
            continue;
        }
        for row in rows.iter_mut().filter(|row| figure.in_contest(row) == Some(least)) {
            row.best.push(figure);
        }
    }
}

/// Notes how each figure has changed since `earlier`, which were made with the same arguments.
pub fn note_changes(comparisons: &mut [Comparison], earlier: &[Comparison]) {
    let rows = comparisons.iter_mut().flat_map(|comparison| &mut comparison.rows);
    for (row, earlier) in rows.zip(earlier.iter().flat_map(|comparison| &comparison.rows)) {
        if let (Ok((now, _)), Ok((before, _))) = (&row.outcome, &earlier.outcome) {
            let changes = Figure::ALL.map(|figure| (figure, figure.of(now) - figure.of(before)));
            row.changes = changes.into_iter().filter(|&(_, change)| change != 0.0).collect();
        }
    }
}
