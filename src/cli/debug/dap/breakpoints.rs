//! The requests that set breakpoints. Each replaces all of one group: of a file, on methods, or on data.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde::Deserialize;
use serde_json::json;

use super::Adapter;
use super::wire::Answer;
use crate::debug::{Debugger, Line, Location, Point, Value};

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Group {
    File(PathBuf),
    Methods,
    Data,
}

#[derive(Default)]
pub struct Groups {
    ids: BTreeMap<Group, Vec<u32>>,
    /// What the client has been told that it can watch. Its `dataId` is the index.
    watchable: Vec<(String, Value)>,
}

#[derive(Deserialize)]
pub struct Source {
    path: PathBuf,
}

#[derive(Deserialize)]
pub struct InFile {
    source: Source,
    #[serde(default)]
    breakpoints: Vec<Wanted>,
}

#[derive(Deserialize)]
pub struct Several {
    breakpoints: Vec<Wanted>,
}

/// A breakpoint of any group.
#[derive(Default, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct Wanted {
    line: usize,
    name: String,
    data_id: String,
    condition: String,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct DataInfo {
    variables_reference: Option<usize>,
    frame_id: Option<u32>,
    name: String,
}

fn is_same_file(a: &Path, b: &Path) -> bool {
    a.canonicalize().is_ok_and(|a| b.canonicalize().is_ok_and(|b| a == b))
}

impl Adapter<'_> {
    /// `add` sets one point, and gives its line if it has one.
    fn replace(
        &mut self,
        group: Group,
        wanted: Vec<Wanted>,
        add: impl for<'d> Fn(
            &'d mut Debugger<'_>,
            &Wanted,
        ) -> Result<(&'d mut Point, Option<Line>), String>,
    ) -> Answer {
        for id in self.groups.ids.remove(&group).unwrap_or_default() {
            self.debugger.delete(id);
        }
        let mut results = Vec::new();
        for wish in wanted {
            let text = Some(wish.condition.trim()).filter(|text| !text.is_empty());
            let condition =
                text.map(Debugger::condition).transpose().map_err(|mistake| mistake.message);
            results.push(
                match condition.and_then(|it| Ok((add(&mut self.debugger, &wish)?, it))) {
                    Ok(((point, line), condition)) => {
                        point.condition = condition;
                        self.groups.ids.entry(group.clone()).or_default().push(point.id);
                        let mut result = json!({"id": point.id, "verified": true});
                        line.into_iter().for_each(|line| {
                            result["line"] = (line.number - self.origin.line).into()
                        });
                        result
                    }
                    Err(message) => json!({"verified": false, "message": message}),
                },
            );
        }
        Ok(json!({"breakpoints": results}))
    }

    pub(super) fn set_breakpoints(&mut self, InFile { source, breakpoints }: InFile) -> Answer {
        let (sources, shift) = (&self.debugger.build.sources, self.origin.line);
        let file = self
            .debugger
            .files()
            .into_iter()
            .find(|&it| is_same_file(sources[it].path(), &source.path));
        self.replace(Group::File(source.path), breakpoints, |debugger, wish| {
            let file = file.ok_or("this file has no code in the program")?;
            let line =
                debugger.line_with_code(Line { file, number: wish.line.saturating_add(shift) })?;
            Ok((debugger.add_breakpoint(Location::Line(line)), Some(line)))
        })
    }

    pub(super) fn set_function_breakpoints(&mut self, Several { breakpoints }: Several) -> Answer {
        self.replace(Group::Methods, breakpoints, |debugger, wish| {
            let location = debugger.location(&wish.name)?;
            Ok((debugger.add_breakpoint(location), None))
        })
    }

    pub(super) fn data_breakpoint_info(&mut self, info: DataInfo) -> Answer {
        let (name, value) = match info.variables_reference {
            Some(reference) => (info.name.clone(), self.member(reference, &info.name)),
            None => (info.name.clone(), self.value(info.frame_id, &info.name)),
        };
        let view = self.debugger.view(self.debugger.focus);
        Ok(match value.and_then(|value| view.check_can_be_watched(&value).map(|()| value)) {
            Ok(value) => {
                let id = self.groups.watchable.len().to_string();
                self.groups.watchable.push((name.clone(), value));
                json!({"dataId": id, "description": name, "accessTypes": ["write"]})
            }
            Err(message) => json!({"dataId": null, "description": message}),
        })
    }

    pub(super) fn set_data_breakpoints(&mut self, Several { breakpoints }: Several) -> Answer {
        let watchable = self.groups.watchable.clone();
        self.replace(Group::Data, breakpoints, |debugger, wish| {
            let known = wish.data_id.parse().ok().and_then(|index: usize| watchable.get(index));
            let (name, value) = known.ok_or("this is from another session: set it again")?;
            Ok((debugger.add_watchpoint(name, value.clone())?, None))
        })
    }
}
