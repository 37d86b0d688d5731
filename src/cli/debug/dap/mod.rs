//! The Debug Adapter Protocol, by which an editor drives the debugger.
//!
//! A run goes on in slices, and any request that comes meanwhile is answered between two of them.

mod breakpoints;
mod variables;
mod wire;

use std::path::PathBuf;

use clap::Parser;
use retrocc_machine::Status;
use serde::Deserialize;
use serde_json::json;

use super::DebugArguments;
use super::stops::{caveat, reason};
use crate::cli::exit::{Exit, Outcome};
use crate::debug::{Debugger, Focus, Goal, Motion, Stop};
use crate::failure::render_all;
use crate::{Compiler, Failure};
use breakpoints::Groups;
use variables::Handle;
use wire::{Answer, Request, Wire};

/// The flags of `retrocc debug`, where a launch gives them.
#[derive(Parser)]
#[command(name = "retrocc debug")]
struct Flags {
    #[command(flatten)]
    arguments: DebugArguments,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Initialize {
    lines_start_at1: Option<bool>,
    columns_start_at1: Option<bool>,
}

#[derive(Default, Deserialize)]
#[serde(rename_all = "camelCase", default)]
struct Launch {
    program: Option<PathBuf>,
    args: Vec<String>,
    cwd: Option<PathBuf>,
    stop_on_entry: bool,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Move {
    thread_id: Option<u8>,
    granularity: Option<String>,
}

/// What the client takes off a line and a column that count from 1.
#[derive(Clone, Copy, Default)]
struct Origin {
    line: usize,
    column: usize,
}

struct Adapter<'a> {
    debugger: Debugger<'a>,
    wire: &'a mut Wire,
    origin: Origin,
    stops_on_entry: bool,
    groups: Groups,
    /// What the client may ask the parts of, until the run goes on.
    handles: Vec<Handle>,
    /// The motion that is under way.
    running: Option<Goal>,
}

pub fn serve(compiler: &Compiler, arguments: &DebugArguments) -> Outcome {
    let broken = |error| Failure::Usage(format!("cannot read the client's message: {error}"));
    let (mut wire, mut origin) = (Wire::open(), Origin::default());
    while let Some(request) = wire.receive().map_err(broken)? {
        let answer = match request.command.as_str() {
            "initialize" => initialize(&request, &mut origin),
            "launch" => match launch(compiler, arguments, &request, &mut wire, origin) {
                Ok(ending) => return ending.map(|()| Exit::Done).map_err(broken),
                Err(message) => Err(message),
            },
            "disconnect" => {
                wire.respond(&request, Ok(json!({})));
                break;
            }
            other => Err(format!("`{other}` needs a program: send `launch` first")),
        };
        wire.respond(&request, answer);
    }
    Ok(Exit::Done)
}

fn initialize(request: &Request, origin: &mut Origin) -> Answer {
    let Initialize { lines_start_at1, columns_start_at1 } = request.arguments()?;
    let shift = |starts_at_1: Option<bool>| usize::from(starts_at_1 == Some(false));
    *origin = Origin { line: shift(lines_start_at1), column: shift(columns_start_at1) };
    Ok(json!({
        "supportsConfigurationDoneRequest": true,
        "supportsConditionalBreakpoints": true,
        "supportsFunctionBreakpoints": true,
        "supportsDataBreakpoints": true,
        "supportsEvaluateForHovers": true,
        "supportsStepBack": true,
        "supportsSteppingGranularity": true,
        "supportsValueFormattingOptions": true,
    }))
}

/// Builds the program, and serves the whole session. A failure to start it is the launch's answer.
fn launch(
    compiler: &Compiler,
    given: &DebugArguments,
    request: &Request,
    wire: &mut Wire,
    origin: Origin,
) -> Result<std::io::Result<()>, String> {
    let Launch { program, args, cwd, stop_on_entry } = request.arguments()?;
    if let Some(folder) = cwd {
        std::env::set_current_dir(&folder)
            .map_err(|error| format!("cannot go to {}: {error}", folder.display()))?;
    }
    // A launch's flags come after those of the command.
    let mut words = std::env::args_os().skip(1).collect::<Vec<_>>();
    words.extend(args.into_iter().map(Into::into));
    let mut arguments = Flags::try_parse_from(words).map_err(|error| error.to_string())?.arguments;
    arguments.file = program.or_else(|| given.file.clone());
    let build = arguments.build(compiler).map_err(|failure| failure.to_string())?;
    let debugger = arguments.debugger(compiler, &build).map_err(|failure| failure.to_string())?;
    let warnings = render_all(&build.warnings, &build.sources, false);
    for text in [warnings.as_str()].into_iter().chain(caveat(&debugger)).filter(|it| !it.is_empty())
    {
        wire.say(text);
    }
    wire.respond(request, Ok(json!({})));
    wire.event("initialized", json!({}));
    let (groups, handles) = (Groups::default(), Vec::new());
    Ok(Adapter {
        debugger,
        wire,
        origin,
        stops_on_entry: stop_on_entry,
        groups,
        handles,
        running: None,
    }
    .serve())
}

/// A thread's number is one more than that of its core, as some clients take 0 for none.
fn thread_id(core: u8) -> u32 {
    u32::from(core) + 1
}

impl Adapter<'_> {
    fn serve(mut self) -> std::io::Result<()> {
        while let Some(request) = self.wire.receive()? {
            let answer = self.answer(&request);
            self.wire.respond(&request, answer);
            let outcome = match request.command.as_str() {
                "disconnect" => break,
                "configurationDone" => self.begin(),
                "pause" if self.running.take().is_some() => {
                    self.report(&Stop::Interrupted);
                    Ok(())
                }
                _ => Ok(()),
            };
            if let Err(failure) = outcome.and_then(|()| self.go_on()) {
                self.wire.say(&failure.to_string());
                self.wire.event("terminated", json!({}));
            }
        }
        Ok(())
    }

    fn answer(&mut self, request: &Request) -> Answer {
        match request.command.as_str() {
            "configurationDone" | "disconnect" | "pause" | "setExceptionBreakpoints" => {
                Ok(json!({}))
            }
            "setBreakpoints" => self.set_breakpoints(request.arguments()?),
            "setFunctionBreakpoints" => self.set_function_breakpoints(request.arguments()?),
            "dataBreakpointInfo" => self.data_breakpoint_info(request.arguments()?),
            "setDataBreakpoints" => self.set_data_breakpoints(request.arguments()?),
            "threads" => Ok(self.threads()),
            "stackTrace" => self.stack_trace(request.arguments()?),
            "scopes" => self.scopes(request.arguments()?),
            "variables" => self.variables(request.arguments()?),
            "evaluate" => self.evaluate(request.arguments()?),
            "continue" => self.start(request, Motion::Continue, false),
            "next" => self.start(request, Motion::Next, false),
            "stepIn" => self.start(request, Motion::Step, false),
            "stepOut" => self.start(request, Motion::Finish, false),
            "stepBack" => self.start(request, Motion::Next, true),
            "reverseContinue" => self.start(request, Motion::Continue, true),
            other => Err(format!("retrocc does not answer `{other}`")),
        }
    }

    fn start(&mut self, request: &Request, motion: Motion, is_backward: bool) -> Answer {
        let Move { thread_id, granularity } = request.arguments()?;
        let core = thread_id.and_then(|id| id.checked_sub(1)).unwrap_or(self.debugger.focus.core);
        self.debugger.focus = Focus { core, frame: 0 };
        let is_by_instruction =
            granularity.as_deref() == Some("instruction") || !self.debugger.has_lines();
        let motion = if is_by_instruction && motion != Motion::Continue {
            Motion::Instruction
        } else {
            motion
        };
        if self.debugger.has_ended() && !is_backward {
            self.finish();
        } else {
            self.running = Some(self.debugger.goal(motion, is_backward));
        }
        self.handles.clear();
        Ok(json!({"allThreadsContinued": true}))
    }

    fn begin(&mut self) -> Result<(), Failure> {
        match self.debugger.begin(self.wire)? {
            Stop::Arrived if self.stops_on_entry => self.stopped("entry", None, None),
            Stop::Arrived | Stop::Interrupted => {
                self.debugger.restart()?;
                self.running = Some(self.debugger.goal(Motion::Continue, false));
            }
            other => self.report(&other),
        }
        Ok(())
    }

    /// Runs until a stop, or until a request comes.
    fn go_on(&mut self) -> Result<(), Failure> {
        let Some(goal) = self.running.take() else { return Ok(()) };
        match self.debugger.go(&goal, self.wire)? {
            Stop::Interrupted => self.running = Some(goal),
            stop => self.report(&stop),
        }
        Ok(())
    }

    fn report(&mut self, stop: &Stop) {
        let text = reason(&mut self.debugger, stop);
        let (why, point) = match stop {
            Stop::Point(hit) if hit.change.is_some() => ("data breakpoint", Some(hit.id)),
            Stop::Point(hit) => ("breakpoint", Some(hit.id)),
            Stop::Findings(_) | Stop::Ended => ("exception", None),
            Stop::Interrupted => ("pause", None),
            Stop::Beginning => ("entry", None),
            Stop::Arrived | Stop::CoreEnded(_) => ("step", None),
        };
        let is_plain = matches!(stop, Stop::Interrupted)
            || matches!(stop, Stop::Point(hit) if hit.change.is_none() && hit.problem.is_none());
        text.iter().filter(|_| !is_plain).for_each(|text| self.wire.say(text));
        // Any other ending is worth a look, and a way back.
        if matches!(stop, Stop::Ended) && self.debugger.report().status == Status::Halted {
            return self.finish();
        }
        self.stopped(why, text.as_deref().and_then(|text| text.lines().next()), point);
    }

    fn stopped(&mut self, why: &str, text: Option<&str>, point: Option<u32>) {
        let thread = thread_id(self.debugger.focus.core);
        let mut body = json!({"reason": why, "threadId": thread, "allThreadsStopped": true});
        text.into_iter().for_each(|text| body["text"] = text.into());
        point.into_iter().for_each(|id| body["hitBreakpointIds"] = json!([id]));
        self.handles.clear();
        self.wire.event("stopped", body);
    }

    fn finish(&mut self) {
        let has_faulted = matches!(self.debugger.report().status, Status::Fault(_));
        let code = if has_faulted { Exit::Faulted } else { Exit::Done };
        self.wire.event("exited", json!({"exitCode": code as u8}));
        self.wire.event("terminated", json!({}));
    }
}
