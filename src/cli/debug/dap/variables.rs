//! The requests that look at threads, calls and variables.

use serde::Deserialize;
use serde_json::json;

use super::wire::Answer;
use super::{Adapter, thread_id};
use crate::cli::debug::info::time;
use crate::debug::{Focus, Radix, Value};
use crate::inspect::instruction_text;
use crate::paths::file_name;

/// The most elements in one answer, for a client that does not ask for them in pages.
const MOST_ELEMENTS: u32 = 1000;
/// A frame's id has its core in the low byte.
const CORE_BITS: u32 = 8;

/// Something that has variables in it.
#[derive(Clone)]
pub enum Handle {
    Locals(Focus),
    Parts(Focus, Value),
    Registers(u8),
    Board,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct StackTrace {
    thread_id: u8,
    #[serde(default)]
    start_frame: usize,
    #[serde(default)]
    levels: usize,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Scopes {
    frame_id: u32,
}

#[derive(Clone, Copy, Default, Deserialize)]
#[serde(default)]
pub struct Format {
    hex: bool,
}

#[derive(Default, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct Variables {
    variables_reference: usize,
    start: u32,
    count: u32,
    format: Format,
}

#[derive(Default, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct Evaluate {
    expression: String,
    frame_id: Option<u32>,
    format: Format,
}

fn frame_id(focus: Focus) -> u32 {
    (focus.frame as u32 + 1) << CORE_BITS | u32::from(focus.core)
}

fn focus_of(id: u32) -> Focus {
    Focus { core: id as u8, frame: ((id >> CORE_BITS) as usize).saturating_sub(1) }
}

impl Adapter<'_> {
    pub(super) fn threads(&self) -> serde_json::Value {
        let mut cores: Vec<u8> = self.debugger.cores().iter().map(|core| core.site.core).collect();
        if !cores.contains(&self.debugger.focus.core) {
            cores.push(self.debugger.focus.core);
        }
        let name = self.debugger.build.chip.core_name();
        let thread = |core: u8| json!({"id": thread_id(core), "name": format!("{name} {core}")});
        json!({"threads": cores.into_iter().map(thread).collect::<Vec<_>>()})
    }

    pub(super) fn stack_trace(
        &self,
        StackTrace { thread_id, start_frame, levels }: StackTrace,
    ) -> Answer {
        let (debugger, core) = (&self.debugger, thread_id.saturating_sub(1));
        let mut frames = Vec::new();
        for (index, frame) in debugger.frames(core).into_iter().enumerate() {
            let Some(statement) = frame.statement else { continue };
            let file = &debugger.build.sources[statement.span.file];
            let position = file.position(statement.span.start as usize);
            let path = std::path::absolute(file.path()).map_err(|error| error.to_string())?;
            frames.push(json!({
                "id": frame_id(Focus { core, frame: index }),
                "name": debugger.title(frame),
                "source": {"name": file_name(&path), "path": path.to_string_lossy()},
                "line": position.line - self.origin.line,
                "column": position.column - self.origin.column,
            }));
        }
        if let Some(address) = debugger.address(core).filter(|_| frames.is_empty()) {
            let name = format!("{address:#06x}  {}", instruction_text(debugger.build, address));
            frames.push(json!({"id": frame_id(Focus { core, frame: 0 }), "name": name, "line": 0, "column": 0}));
        }
        let total = frames.len();
        let wanted =
            frames.into_iter().skip(start_frame).take(if levels == 0 { total } else { levels });
        Ok(json!({"stackFrames": wanted.collect::<Vec<_>>(), "totalFrames": total}))
    }

    fn reference(&mut self, handle: Handle) -> usize {
        self.handles.push(handle);
        self.handles.len()
    }

    fn handle(&self, reference: usize) -> Result<Handle, String> {
        let handle = reference.checked_sub(1).and_then(|index| self.handles.get(index));
        handle.cloned().ok_or_else(|| "those variables are of an earlier stop".to_owned())
    }

    pub(super) fn scopes(&mut self, Scopes { frame_id }: Scopes) -> Answer {
        let focus = focus_of(frame_id);
        let object = self
            .debugger
            .view(focus)
            .own_object()
            .map(|object| ("Variables", Handle::Parts(focus, object)));
        let chip = [("Registers", Handle::Registers(focus.core)), ("Board", Handle::Board)];
        let mut scopes = Vec::new();
        for (name, handle) in
            [("Locals", Handle::Locals(focus))].into_iter().chain(object).chain(chip)
        {
            scopes.push(json!({"name": name, "variablesReference": self.reference(handle), "expensive": false}));
        }
        Ok(json!({"scopes": scopes}))
    }

    /// What is in a handle, and the frame that sees it.
    fn contents(
        &mut self,
        handle: Handle,
        elements: std::ops::Range<u32>,
    ) -> (Focus, Vec<(String, Value)>) {
        let debugger = &mut self.debugger;
        match handle {
            Handle::Locals(focus) => {
                (focus, [true, false].map(|it| debugger.view(focus).locals(it)).concat())
            }
            Handle::Parts(focus, value) => (focus, debugger.view(focus).parts(&value, elements)),
            Handle::Registers(core) => {
                let registers = debugger.machine().registers(core).into_iter();
                (
                    debugger.focus,
                    registers.map(|(name, it)| (name, Value::Text(format!("{it:#x}")))).collect(),
                )
            }
            Handle::Board => {
                let mut variables = vec![("time".to_owned(), Value::Text(time(debugger)))];
                let parts = debugger.report().parts.into_iter();
                variables.extend(parts.map(|(name, state)| (name, Value::Text(state.to_string()))));
                let all = debugger.chip_pins();
                let pins = (0..u32::BITS as u8).filter(|pin| all >> pin & 1 == 1);
                variables.extend(pins.map(|pin| (format!("pin {pin}"), Value::level_of(pin))));
                (debugger.focus, variables)
            }
        }
    }

    /// The keys that a variable and the result of an evaluation have in common, and its text.
    fn shown(&mut self, focus: Focus, value: Value, format: Format) -> (serde_json::Value, String) {
        let view = self.debugger.view(focus);
        let text = view.format(&value, if format.hex { Radix::Hex } else { Radix::Natural });
        let (count, has_parts) = (view.element_count(&value), !view.parts(&value, 0..1).is_empty());
        let reference = if has_parts { self.reference(Handle::Parts(focus, value)) } else { 0 };
        let mut keys = json!({"variablesReference": reference});
        count.into_iter().for_each(|count| keys["indexedVariables"] = count.into());
        (keys, text)
    }

    pub(super) fn variables(
        &mut self,
        Variables { variables_reference, start, count, format }: Variables,
    ) -> Answer {
        let end = start.saturating_add(if count == 0 { MOST_ELEMENTS } else { count });
        let (focus, contents) = self.contents(self.handle(variables_reference)?, start..end);
        let mut variables = Vec::new();
        for (name, value) in contents {
            let (mut variable, text) = self.shown(focus, value, format);
            (variable["name"], variable["value"]) = (name.into(), text.into());
            variables.push(variable);
        }
        Ok(json!({"variables": variables}))
    }

    pub(super) fn member(&mut self, reference: usize, name: &str) -> Result<Value, String> {
        let (_, contents) = self.contents(self.handle(reference)?, 0..u32::MAX);
        let found = contents.into_iter().find(|(known, _)| known == name);
        found.map(|(_, value)| value).ok_or_else(|| format!("there is no `{name}` there"))
    }

    pub(super) fn value(&self, frame_id: Option<u32>, expression: &str) -> Result<Value, String> {
        let view = self.debugger.view(frame_id.map_or(self.debugger.focus, focus_of));
        view.evaluate(expression).map_err(|mistake| mistake.message)
    }

    pub(super) fn evaluate(
        &mut self,
        Evaluate { expression, frame_id, format }: Evaluate,
    ) -> Answer {
        let value = self.value(frame_id, &expression)?;
        let (mut result, text) =
            self.shown(frame_id.map_or(self.debugger.focus, focus_of), value, format);
        result["result"] = text.into();
        Ok(result)
    }
}
