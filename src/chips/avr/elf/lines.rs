//! DWARF's table from addresses to source lines.

use std::collections::BTreeSet;
use std::path::Path;

use gimli::write::{Address, FileId, LineProgram, LineString};
use gimli::{Encoding, LineEncoding};
use retrocc_source::Span;

use super::name_bytes;
use super::outline::{Routine, statement};
use crate::Build;

pub struct Lines<'a> {
    build: &'a Build,
    program: LineProgram,
}

/// Instructions in a row that come from one line.
struct Row {
    address: u32,
    file: FileId,
    line: u64,
    /// The span of the first, which tells files apart.
    span: Span,
    only_jumps: bool,
}

impl<'a> Lines<'a> {
    /// Paths stay as the build was given them, so the file does not depend on the folder it was made in.
    pub fn new(build: &'a Build, encoding: Encoding, top: &Path) -> Lines<'a> {
        let (folder, top) = (path_string(Path::new(".")), path_string(top));
        let program = LineProgram::new(encoding, LineEncoding::default(), folder, None, top, None);
        Lines { build, program }
    }

    /// The file, which this enters in the table, and the line.
    pub fn place(&mut self, span: Span) -> Option<(FileId, u64)> {
        let (line, _) = self.build.sources.line_of(span)?;
        let path = path_string(self.build.sources[span.file].path());
        Some((self.program.add_file(path, self.program.default_directory(), None), line as u64))
    }

    /// Adds the lines of a routine. An instruction without one counts for the line before it.
    pub fn add(&mut self, routine: &Routine<'_>, heading: Span) {
        let mut rows = self.rows(routine);
        // gdb takes a function's first row for its prologue, and would break after the first
        // statement if the heading had no row.
        if let Some((file, line)) = self.place(heading) {
            let address = routine.code.start;
            rows.insert(0, Row { address, file, line, span: heading, only_jumps: false });
        }
        let Some(start) = rows.first().map(|row| row.address) else { return };
        let working = rows.iter().filter(|row| !row.only_jumps);
        let working: BTreeSet<_> = working.map(|row| (row.span.file, row.line)).collect();
        self.program.begin_sequence(Some(Address::Constant(start.into())));
        for row in rows {
            let entry = self.program.row();
            entry.address_offset = (row.address - start).into();
            (entry.file, entry.line) = (row.file, row.line);
            // A jump often has the line that it leads to. A breakpoint there would miss the other ways in.
            entry.is_statement = !row.only_jumps || !working.contains(&(row.span.file, row.line));
            self.program.generate_row();
        }
        self.program.end_sequence((routine.code.end - start).into());
    }

    fn rows(&mut self, routine: &Routine<'_>) -> Vec<Row> {
        let mut rows: Vec<Row> = Vec::new();
        for placement in routine.placements {
            let (address, span) = (placement.address, placement.source);
            let Some((file, line)) = self.place(span) else { continue };
            let mnemonic = statement(self.build, placement).split_whitespace().next();
            let is_jump = matches!(mnemonic, Some("rjmp" | "jmp"));
            match rows.last_mut() {
                // What follows a jump is reached in another way, so it starts a row.
                Some(row) if (row.file, row.line) == (file, line) && !row.only_jumps => {}
                _ => rows.push(Row { address, file, line, span, only_jumps: is_jump }),
            }
        }
        rows
    }

    pub fn finish(self) -> LineProgram {
        self.program
    }
}

/// An empty name would end the table of files.
fn path_string(path: &Path) -> LineString {
    let name = name_bytes(&path.to_string_lossy());
    LineString::String(if name.is_empty() { b"-".to_vec() } else { name })
}
