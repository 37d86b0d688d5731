//! Breakpoints and watchpoints.

use std::collections::BTreeSet;
use std::path::Path;

use retrocc_ir::FunctionId;
use retrocc_source::{FileId, closest};

use super::calls::Arrival;
use super::code_map::Line;
use super::expression::{Expression, Mistake, parse};
use super::format::Radix;
use super::timeline::Event;
use super::value::Value;
use super::{Debugger, Focus};
use crate::paths::file_name;

/// Where a breakpoint is.
#[derive(Clone, Debug)]
pub enum Location {
    Line(Line),
    /// The functions of one name, each with those that it can call.
    Method(Vec<(FunctionId, BTreeSet<FunctionId>)>),
    Address(u32),
}

enum Kind {
    Break(Location),
    Watch(Watch),
}

struct Watch {
    value: Value,
    /// What it last held, and how that was shown.
    bytes: Option<Vec<u8>>,
    shown: String,
    /// The core that has begun to change it, and the line that it was at.
    writer: Option<(u8, Option<Line>)>,
}

pub struct Point {
    pub id: u32,
    /// What it is on, for a person.
    pub subject: String,
    pub condition: Option<(String, Expression)>,
    /// Whether it goes once it has been stopped at.
    pub is_temporary: bool,
    kind: Kind,
}

impl Point {
    pub fn is_watch(&self) -> bool {
        matches!(self.kind, Kind::Watch(_))
    }
}

/// A stop at a point.
#[derive(Debug)]
pub struct Hit {
    pub id: u32,
    pub subject: String,
    pub change: Option<Change>,
    /// Why its condition could not be told.
    pub problem: Option<String>,
}

#[derive(Debug)]
pub struct Change {
    pub old: String,
    pub new: String,
    pub by: Option<Line>,
}

#[derive(Default)]
pub struct Points {
    list: Vec<Point>,
    last_id: u32,
}

impl Points {
    pub fn note_stop_at(&mut self, id: u32) {
        self.list.retain(|point| point.id != id || !point.is_temporary);
    }

    fn add(&mut self, subject: String, kind: Kind) -> &mut Point {
        self.last_id += 1;
        self.list.push_mut(Point {
            id: self.last_id,
            subject,
            condition: None,
            is_temporary: false,
            kind,
        })
    }
}

impl Debugger<'_> {
    pub fn points(&self) -> &[Point] {
        &self.points.list
    }

    /// Tells whether there was such a point.
    pub fn delete(&mut self, id: u32) -> bool {
        self.points.list.extract_if(.., |point| point.id == id).count() > 0
    }

    /// As `clock.pmc:12`.
    pub fn describe(&self, line: Line) -> String {
        format!("{}:{}", file_name(self.build.sources[line.file].path()), line.number)
    }

    /// The user's files that have code.
    pub fn files(&self) -> Vec<FileId> {
        let mut files: Vec<FileId> = self.code.lines.iter().map(|line| line.file).collect();
        files.dedup();
        files
    }

    /// The first line from this one on that can be stopped at.
    pub fn line_with_code(&self, line: Line) -> Result<Line, String> {
        let found = self.code.lines.range(line..).next().filter(|it| it.file == line.file);
        found
            .copied()
            .ok_or_else(|| format!("there is no code at or after {}", self.describe(line)))
    }

    /// Reads `12`, `clock.pmc:12`, `tick`, `lcd.Clear` or `*0x1a4`.
    pub fn location(&self, text: &str) -> Result<Location, String> {
        if let Some(address) = text.strip_prefix('*') {
            let view = self.view(self.focus);
            let address = view.evaluate(address).map_err(|mistake| mistake.message)?;
            return Ok(Location::Address(view.integer(&address)? as u32));
        }
        if !self.has_lines() {
            return Err("the image has no source lines: name an address, as in *0x68".to_owned());
        }
        let (file, number) =
            text.rsplit_once(':').map_or((None, text), |(file, it)| (Some(file), it));
        match (file, number.parse()) {
            (Some(name), Ok(number)) => {
                self.line_with_code(Line { file: self.file(name)?, number }).map(Location::Line)
            }
            (None, Ok(number)) => {
                self.line_with_code(Line { file: self.present_file(), number }).map(Location::Line)
            }
            _ => self.methods(text),
        }
    }

    /// That of the frame in focus, or else the first.
    pub fn present_file(&self) -> FileId {
        let own = self.frames(self.focus.core).get(self.focus.frame).and_then(|it| it.statement);
        own.map_or_else(|| self.files()[0], |statement| statement.line.file)
    }

    pub fn file(&self, name: &str) -> Result<FileId, String> {
        let lower = |path: &Path| path.to_string_lossy().to_lowercase();
        let path = |&file: &FileId| self.build.sources[file].path();
        let is_it = |file: &FileId| Path::new(&lower(path(file))).ends_with(name.to_lowercase());
        self.files().into_iter().find(is_it).ok_or_else(|| {
            let names: Vec<String> = self.files().iter().map(|it| file_name(path(it))).collect();
            format!("no file `{name}` has code: there are {}", names.join(", "))
        })
    }

    fn methods(&self, name: &str) -> Result<Location, String> {
        let symbols = &self.symbols;
        let named = |is_same: fn(&str, &str) -> bool| {
            let is_it = |id: &FunctionId| {
                is_same(symbols.name(*id), name) || is_same(&symbols.title(*id), name)
            };
            let found = self.code.functions.iter().copied().filter(is_it);
            Some(found.map(|id| (id, symbols.reached_from(id))).collect::<Vec<_>>())
                .filter(|it| !it.is_empty())
        };
        named(|a, b| a == b)
            .or_else(|| named(str::eq_ignore_ascii_case))
            .map(Location::Method)
            .ok_or_else(|| {
                let titles: Vec<String> =
                    self.code.functions.iter().map(|&id| symbols.title(id)).collect();
                match closest(name, titles.iter().map(String::as_str)) {
                    Some(near) => format!("no method `{name}` has code: did you mean `{near}`?"),
                    None => format!("no method `{name}` has code"),
                }
            })
    }

    pub fn add_breakpoint(&mut self, location: Location) -> &mut Point {
        let subject = match &location {
            Location::Line(line) => self.describe(*line),
            Location::Method(functions) => {
                let titles: BTreeSet<String> =
                    functions.iter().map(|(id, _)| self.symbols.title(*id)).collect();
                Vec::from_iter(titles).join(", ")
            }
            Location::Address(address) => format!("{address:#06x}"),
        };
        self.points.add(subject, Kind::Break(location))
    }

    pub fn add_watchpoint(&mut self, subject: &str, value: Value) -> Result<&mut Point, String> {
        self.view(self.focus).check_can_be_watched(&value)?;
        let watch = Watch { value, bytes: None, shown: String::new(), writer: None };
        Ok(self.points.add(subject.to_owned(), Kind::Watch(watch)))
    }

    /// A condition, for [`Point::condition`].
    pub fn condition(text: &str) -> Result<(String, Expression), Mistake> {
        Ok((text.to_owned(), parse(text)?))
    }

    pub fn point(&mut self, id: u32) -> Option<&mut Point> {
        self.points.list.iter_mut().find(|point| point.id == id)
    }

    /// Takes what each watched value now holds as its old value.
    pub(super) fn look_at_watches(&mut self) {
        let mut list = std::mem::take(&mut self.points.list);
        let view = self.view(self.focus);
        for point in &mut list {
            if let Kind::Watch(watch) = &mut point.kind {
                watch.bytes = view.raw(&watch.value);
                (watch.shown, watch.writer) = (view.format(&watch.value, Radix::Natural), None);
            }
        }
        self.points.list = list;
    }

    /// The first point that an event hits, with the core. `actor` has had the last instruction before it.
    pub(super) fn hit(&mut self, event: Event, actor: u8) -> Option<(Hit, u8)> {
        let mut list = std::mem::take(&mut self.points.list);
        let mut first = None;
        for point in &mut list {
            let (core, change) = match (&mut point.kind, event) {
                (Kind::Watch(watch), _) => match self.change(watch, event, actor) {
                    Some((core, change)) => (core, Some(change)),
                    None => continue,
                },
                (Kind::Break(location), Event::Statement(core, arrival))
                    if self.is_at(location, core, arrival) =>
                {
                    (core, None)
                }
                (&mut Kind::Break(Location::Address(address)), Event::Instruction(core))
                    if self.address(core) == Some(address) =>
                {
                    (core, None)
                }
                _ => continue,
            };
            let view = self.view(Focus { core, frame: 0 });
            let holds = point.condition.as_ref().map_or(Ok(true), |(_, it)| view.is_true(it));
            if holds != Ok(false) {
                let (id, subject) = (point.id, point.subject.clone());
                first.get_or_insert((Hit { id, subject, change, problem: holds.err() }, core));
            }
        }
        self.points.list = list;
        first
    }

    fn is_at(&self, location: &Location, core: u8, arrival: Arrival) -> bool {
        let Some(frame) = self.timeline.state.calls(core).last() else { return false };
        match location {
            Location::Line(line) => {
                (arrival.is_new_line || arrival.is_new_round)
                    && frame.statement.is_some_and(|it| it.line == *line)
            }
            // Inlined code is come to from the caller's, and come back to from that of a callee.
            Location::Method(functions) => functions.iter().any(|(id, callees)| {
                let is_inside = |from: FunctionId| from == *id || callees.contains(&from);
                frame.function == Some(*id) && !arrival.from.is_some_and(is_inside)
            }),
            Location::Address(_) => false,
        }
    }

    /// A store may take several instructions, so a change counts once its core has come to another
    /// statement. That of a pin counts at once, as does one by a core that has no statements.
    fn change(&self, watch: &mut Watch, event: Event, actor: u8) -> Option<(u8, Change)> {
        let view = self.view(Focus { core: actor, frame: usize::MAX });
        let bytes = view.raw(&watch.value)?;
        let line_of = |core: u8| Some(self.frames(core).first()?.statement?.line);
        if watch.bytes.as_ref() == Some(&bytes) {
            watch.writer = None;
            return None;
        }
        let is_pin = matches!(watch.value, Value::Pins(..));
        let (core, by) = *watch.writer.get_or_insert_with(|| match event {
            Event::Statement(core, arrival) if core == actor => (actor, arrival.previous_line),
            _ => (actor, line_of(actor)),
        });
        let has_finished = matches!(event, Event::Statement(own, _) if own == core)
            || matches!(event, Event::Ended);
        if !has_finished && !is_pin && by.is_some() {
            return None;
        }
        let new = view.format(&watch.value, Radix::Natural);
        let old = std::mem::replace(&mut watch.shown, new.clone());
        (watch.bytes, watch.writer) = (Some(bytes), None);
        // A pin follows its register late, when a core of retrocc's own may have had its turn.
        let has_lines = |core: &u8| line_of(*core).is_some();
        let core =
            [core, self.focus.core].into_iter().find(has_lines).filter(|_| is_pin).unwrap_or(core);
        Some((core, Change { old, new, by: by.filter(|_| !is_pin) }))
    }
}
