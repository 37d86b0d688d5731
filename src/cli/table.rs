//! Text in columns.

use std::fmt::{self, Display, Formatter};
use std::ops::Range;

pub struct Table {
    rows: Vec<Vec<String>>,
    /// The columns that hold numbers, and so are set to the right.
    numbers: Range<usize>,
}

impl Table {
    pub fn new(headings: &[&str], numbers: Range<usize>) -> Table {
        Table { rows: vec![headings.iter().map(|&heading| heading.to_owned()).collect()], numbers }
    }

    /// The last cell of a short row may run on over the columns that it lacks.
    pub fn add(&mut self, cells: impl IntoIterator<Item = String>) {
        self.rows.push(cells.into_iter().map(|cell| cell.replace(char::is_control, " ")).collect());
    }
}

impl Display for Table {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        let width = |column: usize| {
            let cells = self
                .rows
                .iter()
                .filter(|row| column + 1 < row.len())
                .map(|row| row[column].chars().count());
            cells.max().unwrap_or(0)
        };
        let widths: Vec<usize> = (0..self.rows[0].len()).map(width).collect();
        for row in &self.rows {
            let cell = |(column, text): (usize, &String)| match widths[column] {
                _ if column + 1 == row.len() => text.clone(),
                width if self.numbers.contains(&column) => format!("{text:>width$}"),
                width => format!("{text:<width$}"),
            };
            writeln!(
                out,
                "{}",
                row.iter().enumerate().map(cell).collect::<Vec<String>>().join("  ").trim_end()
            )?;
        }
        Ok(())
    }
}
