//! The kinds of part that a parts file may name, and the reading of such a file.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use retrocc_machine::Part;
use retrocc_source::{Diagnostic, Diagnostics, FileId, Files, Sources, Span};
use retrocc_targets::survey::Survey;
use retrocc_targets::{Table, Value};

use crate::models::{
    button, ds18b20, ds1307, eeprom, hd44780, mcp3208, probe, resistors, sd_card, serial,
    shift_register, ssd1306, ws2812,
};
use crate::settings::{Context, Settings};

/// The version of the file format.
const FORMAT: u32 = 1;
/// This bounds every list too. A byte of a serial part's `input` takes up to 160 of memory.
const MOST_BYTES: usize = 1 << 20;
/// Each change of a line calls every part on it.
const MOST_PARTS: usize = 256;

const MISSING_KEY_HELP: &str =
    "a parts file has `format = 1`, then a table for each part with its `kind`, pins and settings";

type Maker = dyn Fn(&Settings<'_>) -> Box<dyn Part> + Send + Sync;

/// The kinds of part that a parts file may name. The default holds the built-in ones.
#[derive(Clone)]
pub struct Kinds {
    makers: Vec<(&'static str, Arc<Maker>)>,
}

/// What a parts file describes.
#[derive(Default)]
#[non_exhaustive]
pub struct Wiring {
    /// The parts with their names, in the order of the file.
    pub parts: Vec<(String, Box<dyn Part>)>,
    /// The files that they have read.
    pub inputs: Vec<PathBuf>,
}

impl Default for Kinds {
    fn default() -> Kinds {
        let mut kinds = Kinds { makers: Vec::new() };
        kinds.add("pull-up", resistors::read_pull_up);
        kinds.add("pull-down", resistors::read_pull_down);
        kinds.add("button", button::read);
        kinds.add("probe", probe::read);
        kinds.add("serial", serial::read);
        kinds.add("24lc256", eeprom::read);
        kinds.add("ds1307", ds1307::read);
        kinds.add("ssd1306", ssd1306::read);
        kinds.add("hd44780", hd44780::read);
        kinds.add("ds18b20", ds18b20::read);
        kinds.add("74hc595", shift_register::read);
        kinds.add("ws2812", ws2812::read);
        kinds.add("sd-card", sd_card::read);
        kinds.add("mcp3208", mcp3208::read);
        kinds
    }
}

impl Kinds {
    /// Adds a kind, or replaces the one of this name. `read` makes a part from its table.
    pub fn add<P: Part + 'static>(&mut self, kind: &'static str, read: fn(&Settings<'_>) -> P) {
        self.makers.retain(|&(other, _)| other != kind);
        self.makers.push((kind, Arc::new(move |settings| Box::new(read(settings)))));
    }

    /// Reads a parts file, or reports all that is wrong with it. Bit n of `chip_pins` is set if
    /// the chip has pin n.
    pub fn read(
        &self,
        sources: &Sources,
        file: FileId,
        chip_pins: u32,
        files: &dyn Files,
        diagnostics: &mut Diagnostics,
    ) -> Option<Wiring> {
        self.read_surveyed(sources, file, chip_pins, files, None, diagnostics)
    }

    /// The same, noting in `survey` what is asked.
    #[doc(hidden)]
    pub fn read_surveyed(
        &self,
        sources: &Sources,
        file: FileId,
        chip_pins: u32,
        files: &dyn Files,
        survey: Option<&Survey>,
        diagnostics: &mut Diagnostics,
    ) -> Option<Wiring> {
        if sources[file].text().len() > MOST_BYTES {
            let error = Diagnostic::error(Span::new(file, 0..0), "a parts file has at most 1 MB");
            diagnostics.push(error.help("shorten its lists, or split the run into several"));
            return None;
        }
        let folder = sources[file].path().parent().unwrap_or(Path::new(""));
        let (inputs, claims) = Default::default();
        let context = Context { chip_pins, folder, files, inputs, claims };
        let read_parts = |table: &Table<'_>| {
            let mut values = table.values();
            values.retain(|value| value.key() != "format");
            if let Some(extra) = values.get(MOST_PARTS) {
                let message = format!("a parts file has at most {MOST_PARTS} parts");
                extra.reject(message, "remove this part and those after it");
                return Vec::new();
            }
            values.into_iter().filter_map(|value| self.read_part(value, &context)).collect()
        };
        let read = |table: &Table<'_>| table.has_format(FORMAT).then(|| read_parts(table));
        let parts =
            Table::read_surveyed(sources, file, MISSING_KEY_HELP, survey, diagnostics, read)??;
        Some(Wiring { parts, inputs: context.inputs.into_inner() })
    }

    fn read_part(&self, value: Value<'_>, context: &Context) -> Option<(String, Box<dyn Part>)> {
        let name = value.key();
        let what = "a part's table: write a name in square brackets, and the part's keys below it";
        value.section(what, |table| {
            let known: Vec<&str> = self.makers.iter().map(|&(kind, _)| kind).collect();
            let kind = table.get("kind").one_of("kind of part", &known);
            let Some((_, make)) = self.makers.iter().find(|&&(other, _)| Some(other) == kind)
            else {
                table.ignore_other_keys();
                return None;
            };
            Some((name.to_owned(), make(&Settings::new(name, table, context))))
        })
    }
}
