//! The commands of the prompt, which have gdb's names.

use retrocc_source::closest;

use super::prompt::Output;
use crate::Failure;
use crate::debug::{Debugger, Focus, Mistake, Motion, Radix, Value};

pub struct Session<'a> {
    pub debugger: Debugger<'a>,
    pub out: Output,
    pub has_quit: bool,
    /// What an empty line at a terminal stands for.
    pub repeated: String,
    /// The expressions that are shown at each stop.
    pub displays: Vec<(String, Radix)>,
    /// The call that was last stopped in: its core, and its serial.
    pub last_frame: Option<(u8, u64)>,
}

/// Why a command was not carried out, and at which byte of its line.
pub struct Refusal {
    pub offset: usize,
    pub message: String,
}

impl From<String> for Refusal {
    fn from(message: String) -> Refusal {
        Refusal { offset: 0, message }
    }
}

impl From<Mistake> for Refusal {
    fn from(Mistake { offset, message }: Mistake) -> Refusal {
        Refusal { offset, message }
    }
}

impl From<Failure> for Refusal {
    fn from(failure: Failure) -> Refusal {
        failure.to_string().into()
    }
}

pub type Done = Result<(), Refusal>;

#[derive(Clone, Copy)]
enum Action {
    Forward(Motion),
    Backward(Motion),
    Other(fn(&mut Session<'_>, &str) -> Done),
}

/// The names of a command, what follows them, what it does, and how.
type Command = (&'static [&'static str], &'static str, &'static str, Action);

const COMMANDS: &[Command] = {
    use Action::{Backward, Forward, Other};
    &[
        (
            &["break", "b"],
            "WHERE [if CONDITION]",
            "stop at a line, FILE:LINE, a method or *ADDRESS",
            Other(|it, rest| it.add_break(rest, false)),
        ),
        (
            &["tbreak"],
            "WHERE [if CONDITION]",
            "the same, once",
            Other(|it, rest| it.add_break(rest, true)),
        ),
        (
            &["watch"],
            "VALUE [if CONDITION]",
            "stop when a variable or a pin, such as ina[3], changes",
            Other(|it, rest| it.watch(rest)),
        ),
        (
            &["condition"],
            "NUMBER [CONDITION]",
            "change the condition of a breakpoint",
            Other(|it, rest| it.condition(rest)),
        ),
        (
            &["delete", "d"],
            "[NUMBER...]",
            "remove these breakpoints, or all",
            Other(|it, rest| it.delete(rest)),
        ),
        (&["run", "r"], "", "start over, and go on", Other(|it, rest| it.run(rest))),
        (
            &["continue", "c"],
            "[COUNT]",
            "go on to the next breakpoint, watchpoint or finding",
            Forward(Motion::Continue),
        ),
        (&["step", "s"], "[COUNT]", "go to the next line", Forward(Motion::Step)),
        (&["next", "n"], "[COUNT]", "the same, but not into a call", Forward(Motion::Next)),
        (&["finish", "fin"], "", "go on until this call returns", Forward(Motion::Finish)),
        (&["stepi", "si"], "[COUNT]", "execute one instruction", Forward(Motion::Instruction)),
        (&["advance", "until", "u"], "WHERE", "go on to there", Other(|it, rest| it.advance(rest))),
        (
            &["reverse-continue", "rc"],
            "[COUNT]",
            "go back to the last breakpoint, watchpoint or finding",
            Backward(Motion::Continue),
        ),
        (&["reverse-step", "rs"], "[COUNT]", "go back a line", Backward(Motion::Step)),
        (
            &["reverse-next", "rn"],
            "[COUNT]",
            "the same, but not into a call",
            Backward(Motion::Next),
        ),
        (&["reverse-finish"], "", "go back to before this call", Backward(Motion::Finish)),
        (
            &["reverse-stepi", "rsi"],
            "[COUNT]",
            "go back an instruction",
            Backward(Motion::Instruction),
        ),
        (
            &["print", "p"],
            "[/x /d /t /c /s] VALUE",
            "show a value: in hex, decimal or binary, as a character or a string",
            Other(|it, rest| it.print(rest)),
        ),
        (&["display"], "VALUE", "show it at each stop", Other(|it, rest| it.display(rest))),
        (
            &["undisplay"],
            "",
            "show none",
            Other(|it, rest| no_more(rest).map(|()| it.displays.clear())),
        ),
        (
            &["info", "i"],
            "TOPIC",
            "locals, args, variables, breakpoints, cogs, registers, pins, parts or time",
            Other(|it, rest| it.info(rest)),
        ),
        (
            &["backtrace", "bt", "where"],
            "",
            "show the calls that are under way",
            Other(|it, rest| no_more(rest).map(|()| it.backtrace())),
        ),
        (
            &["frame", "f"],
            "[NUMBER]",
            "look at one of those",
            Other(|it, rest| it.frame(number_or(rest, it.debugger.focus.frame)?)),
        ),
        (
            &["up"],
            "[COUNT]",
            "look at the caller",
            Other(|it, rest| it.frame(it.debugger.focus.frame.saturating_add(number_or(rest, 1)?))),
        ),
        (
            &["down"],
            "[COUNT]",
            "look at the callee",
            Other(|it, rest| it.frame(it.debugger.focus.frame.saturating_sub(number_or(rest, 1)?))),
        ),
        (
            &["cog", "task", "thread"],
            "NUMBER",
            "look at another cog or task, and step that",
            Other(|it, rest| it.core(rest)),
        ),
        (
            &["list", "l"],
            "[WHERE]",
            "show the source around a line",
            Other(|it, rest| it.list(rest)),
        ),
        (
            &["disassemble"],
            "",
            "show the instructions around this one",
            Other(|it, rest| no_more(rest).map(|()| it.disassemble())),
        ),
        (&["help", "h"], "", "show this", Other(|it, _| it.help())),
        (
            &["quit", "q", "exit"],
            "",
            "leave",
            Other(|it, rest| no_more(rest).map(|()| it.has_quit = true)),
        ),
    ]
};

fn no_more(rest: &str) -> Done {
    if rest.is_empty() {
        Ok(())
    } else {
        Err(format!("this command takes nothing, so leave out `{rest}`").into())
    }
}

fn number<T: std::str::FromStr>(text: &str) -> Result<T, String> {
    text.parse().map_err(|_| format!("expected a number, but found `{text}`"))
}

fn number_or(text: &str, default: usize) -> Result<usize, String> {
    if text.is_empty() { Ok(default) } else { number(text) }
}

/// Splits off `/x` and its kin.
fn with_radix(text: &str) -> Result<(Radix, &str), String> {
    let Some(text) = text.strip_prefix('/') else { return Ok((Radix::Natural, text)) };
    let (letter, rest) = text.split_once(' ').unwrap_or((text, ""));
    let radix = match letter {
        "x" => Radix::Hex,
        "d" => Radix::Decimal,
        "t" => Radix::Binary,
        "c" => Radix::Character,
        "s" => Radix::Text,
        _ => return Err(format!("there is no format `/{letter}`: write /x, /d, /t, /c or /s")),
    };
    Ok((radix, rest.trim_start()))
}

/// Makes the offset of a refusal of `tail` count from the start of `whole`, which ends with that.
fn within<T>(whole: &str, tail: &str, result: Result<T, impl Into<Refusal>>) -> Result<T, Refusal> {
    result.map_err(|error| {
        let refusal: Refusal = error.into();
        Refusal { offset: refusal.offset + whole.len() - tail.len(), ..refusal }
    })
}

impl Session<'_> {
    pub fn command(&mut self, line: &str) -> Done {
        let (line, text) = (line.trim_end(), line.trim());
        if text.is_empty() || text.starts_with('#') {
            return Ok(());
        }
        let (word, rest) = text.split_at(text.find([' ', '\t', '/']).unwrap_or(text.len()));
        let Some(&(.., action)) = COMMANDS.iter().find(|(names, ..)| names.contains(&word)) else {
            let near = closest(word, COMMANDS.iter().map(|(names, ..)| names[0]));
            let advice = near
                .map_or("`help` lists them".to_owned(), |near| format!("did you mean `{near}`?"));
            return within(line, text, Err(format!("there is no command `{word}`: {advice}")));
        };
        let rest = rest.trim_start();
        self.repeated =
            if matches!(action, Action::Other(_)) { String::new() } else { text.to_owned() };
        let done = match action {
            Action::Forward(motion) => self.moves(motion, false, rest),
            Action::Backward(motion) => self.moves(motion, true, rest),
            Action::Other(carry_out) => carry_out(self, rest),
        };
        within(line, rest, done)
    }

    fn help(&mut self) -> Done {
        for (names, operands, purpose, _) in COMMANDS {
            self.out.say(format!("{:<40}{purpose}", format!("{} {operands}", names.join(", "))));
        }
        Ok(())
    }

    fn moves(&mut self, motion: Motion, is_backward: bool, count: &str) -> Done {
        let (count, debugger) = (number_or(count, 1)?, &self.debugger);
        if debugger.has_ended() && !is_backward {
            return Err("the run has ended: go back with `reverse-step`, or start over with `run`"
                .to_owned()
                .into());
        } else if !debugger.has_lines() && !matches!(motion, Motion::Continue | Motion::Instruction)
        {
            return Err("the image has no source lines: use `stepi`".to_owned().into());
        }
        let is_outermost = debugger.focus.frame + 1 >= debugger.frames(debugger.focus.core).len();
        if motion == Motion::Finish && is_outermost && debugger.is_exact() {
            return Err("this call is the outermost: use `continue`".to_owned().into());
        }
        self.go(motion, is_backward, count)
    }

    fn run(&mut self, rest: &str) -> Done {
        no_more(rest)?;
        self.debugger.restart()?;
        self.go(Motion::Continue, false, 1)
    }

    fn advance(&mut self, place: &str) -> Done {
        let location = self.debugger.location(place)?;
        let id = self.debugger.add_breakpoint(location).id;
        let done = self.moves(Motion::Continue, false, "");
        self.debugger.delete(id);
        done
    }

    fn add_break(&mut self, text: &str, is_temporary: bool) -> Done {
        let (place, condition) = text.split_once(" if ").unzip();
        let condition =
            condition.map(|it| within(text, it, Debugger::condition(it))).transpose()?;
        let location = self.debugger.location(place.unwrap_or(text).trim_end())?;
        let point = self.debugger.add_breakpoint(location);
        (point.condition, point.is_temporary) = (condition, is_temporary);
        self.out.say(format!("Breakpoint {} at {}", point.id, point.subject));
        Ok(())
    }

    fn value(&self, text: &str) -> Result<Value, Mistake> {
        self.debugger.view(self.debugger.focus).evaluate(text)
    }

    fn watch(&mut self, text: &str) -> Done {
        let (subject, condition) = text.split_once(" if ").unzip();
        let condition =
            condition.map(|it| within(text, it, Debugger::condition(it))).transpose()?;
        let subject = subject.unwrap_or(text).trim_end();
        let value = self.value(subject)?;
        let point = self.debugger.add_watchpoint(subject, value)?;
        point.condition = condition;
        self.out.say(format!("Watchpoint {} on {subject}", point.id));
        Ok(())
    }

    fn condition(&mut self, text: &str) -> Done {
        let (id, condition) = text.split_once(' ').unzip();
        let condition =
            condition.map(|it| within(text, it, Debugger::condition(it))).transpose()?;
        let id = number(id.unwrap_or(text))?;
        self.debugger.point(id).ok_or_else(|| no_point(id))?.condition = condition;
        Ok(())
    }

    fn delete(&mut self, text: &str) -> Done {
        let mut ids = text.split_whitespace().map(number).collect::<Result<Vec<u32>, String>>()?;
        if ids.is_empty() {
            ids = self.debugger.points().iter().map(|point| point.id).collect();
        }
        ids.into_iter().try_for_each(|id| {
            if self.debugger.delete(id) { Ok(()) } else { Err(no_point(id).into()) }
        })
    }

    fn print(&mut self, text: &str) -> Done {
        let (radix, expression) = with_radix(text)?;
        let value = within(text, expression, self.value(expression))?;
        let shown = self.debugger.view(self.debugger.focus).format(&value, radix);
        self.out.say(format!("{expression} = {shown}"));
        Ok(())
    }

    fn display(&mut self, text: &str) -> Done {
        self.print(text)?;
        let (radix, expression) = with_radix(text)?;
        self.displays.push((expression.to_owned(), radix));
        Ok(())
    }

    fn frame(&mut self, number: usize) -> Done {
        let count = self.debugger.frames(self.debugger.focus.core).len();
        if number >= count {
            return Err(format!("there is no frame {number}: `backtrace` lists them").into());
        }
        self.debugger.focus.frame = number;
        self.show_place(true);
        Ok(())
    }

    fn core(&mut self, text: &str) -> Done {
        let (core, name) = (number(text)?, self.debugger.build.chip.core_name());
        if self.debugger.cores().iter().all(|it| it.site.core != core) {
            return Err(format!(
                "{name} {core} is not running: `info {name}s` lists those that are"
            )
            .into());
        }
        self.debugger.focus = Focus { core, frame: 0 };
        self.show_place(true);
        Ok(())
    }
}

fn no_point(id: u32) -> String {
    format!("there is no breakpoint {id}: `info breakpoints` lists them")
}
