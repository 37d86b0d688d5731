//! Steps random programs on each chip, and compares every stop with the interpreter's.
//!
//! `DEBUG_SEEDS=100` tries more programs.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use retrocc_ir::Type;
use retrocc_random::{Language, OBJECT};
use retrocc_source::{Files, MemoryFiles};

use super::timeline::Event;
use super::value::{Missing, Storage};
use super::*;
use crate::{Compiler, Options};

const LANGUAGES: [Language; 5] =
    [Language::Pmc, Language::Myra, Language::Autocode, Language::Spin, Language::Myrkvi];
/// Longer programs are passed over.
const MOST_SIGHTS: usize = 9000;

struct Nobody;

impl Audience for Nobody {
    fn show_output(&mut self, _: &[u8]) {}

    fn interrupts(&mut self) -> bool {
        false
    }
}

/// What a user can see at a stop.
#[derive(Clone, Debug, PartialEq)]
struct Sight {
    address: u32,
    /// The line of each call, the innermost first.
    lines: Vec<String>,
    /// Each scalar, by the depth of its frame and its name.
    values: BTreeMap<String, String>,
    /// Those that start with whatever memory held, each with the serial of its frame.
    may_be_unset: Vec<(u64, String)>,
}

struct Subject {
    name: String,
    language: Language,
    files: MemoryFiles,
}

fn subjects(language: Language) -> impl Iterator<Item = Subject> {
    let count = std::env::var("DEBUG_SEEDS").map_or(6, |count| count.parse().unwrap());
    (0..count).map(move |seed| {
        let mut files = MemoryFiles::default();
        files.insert(language.file_name(), language.program(seed));
        files.insert(OBJECT.0, OBJECT.1);
        Subject { name: format!("{language:?} {seed}"), language, files }
    })
}

impl Subject {
    /// Keeps the program for a person to look at, and says where it is.
    fn complain(&self, problem: String) -> String {
        let folder = std::env::temp_dir().join("retrocc-debug").join(self.name.replace(' ', "-"));
        std::fs::create_dir_all(&folder).unwrap();
        for name in [self.language.file_name(), OBJECT.0] {
            std::fs::write(folder.join(name), self.files.read(Path::new(name)).unwrap()).unwrap();
        }
        format!("{}: {problem}", folder.display())
    }

    /// `None` if the target cannot take it.
    fn build(&self, target: &str, level: Level) -> Option<Build> {
        let path = Path::new(self.language.file_name());
        let plain = Options::new(target, level);
        let options = Options { is_for_debugger: true, ..plain.clone() };
        let [plain, build] =
            [plain, options].map(|it| Compiler::new().build(path, &it, &self.files).ok());
        let image = |build: &Option<Build>| Some(build.as_ref()?.image().map(<[u8]>::to_vec));
        assert!(
            image(&plain) == image(&build),
            "{}: debugging changes the image on {target}",
            self.name
        );
        build.filter(|_| self.language.suits(target))
    }
}

fn open(build: &Build) -> Debugger<'_> {
    let world = Box::new(|| Ok(World::default()));
    let surroundings = Surroundings { world, input: Vec::new(), limit: 400_000_000 };
    let mut debugger = Debugger::new(build, surroundings).unwrap();
    debugger.begin(&mut Nobody).unwrap();
    debugger
}

fn go(debugger: &mut Debugger<'_>, motion: Motion, is_backward: bool) -> Stop {
    debugger.go(&debugger.goal(motion, is_backward), &mut Nobody).unwrap()
}

/// Adds each scalar in a value, and whether that is in memory.
fn flatten(
    view: &View<'_>,
    name: String,
    value: &Value,
    add: &mut dyn FnMut(String, String, bool),
) {
    let parts = view.parts(value, 0..16);
    let is_in_memory = matches!(value, Value::Stored(_, Storage::Memory(_)) | Value::Bit(..));
    match value {
        // Each target has addresses of its own.
        Value::Stored(Type::Pointer(_), _) => {}
        _ if parts.is_empty() => add(name, view.format(value, Radix::Natural), is_in_memory),
        _ => parts.iter().for_each(|(part, it)| flatten(view, format!("{name}.{part}"), it, add)),
    }
}

fn look(debugger: &Debugger<'_>) -> Sight {
    let frames = debugger.frames(0);
    // Micro Autocode does not clear its variables. On a chip its `down` is a jump, and leaves no frame.
    let is_autocode = debugger.build.inputs[0].ends_with("random.auto");
    let callers = frames.iter().take(if is_autocode { 1 } else { usize::MAX });
    let mut sight = Sight {
        address: debugger.address(0).unwrap_or_default(),
        lines: callers.map(|frame| debugger.describe(frame.statement.unwrap().line)).collect(),
        values: BTreeMap::new(),
        may_be_unset: Vec::new(),
    };
    let mut add = |focus: Focus, name: String, value: &Value, serial: Option<u64>| {
        flatten(&debugger.view(focus), name, value, &mut |name, text, is_in_memory| {
            sight.may_be_unset.extend(serial.filter(|_| is_in_memory).map(|it| (it, name.clone())));
            sight.values.insert(name, text);
        });
    };
    for (index, frame) in frames.iter().enumerate().take(3) {
        let focus = Focus { core: 0, frame: index };
        let view = debugger.view(focus);
        for (name, value) in [view.locals(true), view.locals(false)].concat() {
            let name = format!("{} {}.{name}", frames.len() - index, debugger.title(frame));
            add(focus, name, &value, Some(frame.serial));
        }
    }
    let top = debugger.view(Focus::default()).top_object().unwrap();
    add(Focus::default(), "0 ".to_owned(), &top, is_autocode.then_some(0));
    sight
}

/// How far a walk goes from one look to the next.
#[derive(Clone, Copy)]
enum Stride {
    Line,
    /// To each statement, and each instruction.
    Event,
}

/// All that is seen on the way to the end. Gives `None` for a long run, or one with several tasks.
fn walk(build: &Build, stride: Stride) -> Option<Vec<Sight>> {
    let (mut debugger, mut sights) = (open(build), Vec::new());
    while !debugger.has_ended() {
        if sights.len() == MOST_SIGHTS || (1..8).any(|core| !debugger.frames(core).is_empty()) {
            return None;
        }
        sights.push(look(&debugger));
        match stride {
            Stride::Line => _ = go(&mut debugger, Motion::Step, false),
            Stride::Event => {
                while matches!(debugger.timeline.advance(&debugger.code), Event::Passed) {}
            }
        }
    }
    // A small chip may run out of stack.
    (debugger.report().status == Status::Halted || build.target.name == "ir").then_some(sights)
}

/// The interpreter's walk. Memory that nothing has been stored in holds something else on each
/// target, so what may be unset is left out until it has changed.
fn reference(subject: &Subject, stride: Stride) -> Option<Vec<Sight>> {
    let mut sights = walk(&subject.build("ir", Level::None).unwrap(), stride)?;
    let mut first_values: BTreeMap<(u64, String), Option<String>> = BTreeMap::new();
    for sight in &mut sights {
        for (serial, name) in std::mem::take(&mut sight.may_be_unset) {
            let value = &sight.values[&name];
            let first = first_values.entry((serial, name.clone())).or_insert(Some(value.clone()));
            first.take_if(|first| first != value);
            if first.is_some() {
                sight.values.remove(&name);
            }
        }
    }
    Some(sights)
}

/// A name without the depth of its frame.
fn variable(name: &str) -> &str {
    name.split_once(' ').unwrap().1
}

impl Sight {
    /// The values that are not those of the interpreter's sight, but for any that hold `addresses`.
    fn differences<'a>(
        &'a self,
        expected: &'a Sight,
        addresses: &BTreeSet<String>,
    ) -> Vec<(&'a str, &'a str, &'a str)> {
        let pair = |(name, value): (&'a String, &'a String)| {
            (
                name.as_str(),
                self.values.get(name).map_or(Missing::Gone.text(), String::as_str),
                value.as_str(),
            )
        };
        let pairs = expected.values.iter().map(pair);
        pairs
            .filter(|(name, seen, expected)| {
                seen != expected && !addresses.contains(variable(name))
            })
            .collect()
    }
}

/// The variables that are given numbers made of addresses: those in which both families of chips
/// differ from the interpreter. Gives `None` if one cannot tell.
fn holders_of_addresses(subject: &Subject, expected: &[Sight]) -> Option<BTreeSet<String>> {
    let differing = |target: &str| {
        let build = subject.build(target, Level::None).filter(|it| open(it).is_exact())?;
        let (seen, none) = (walk(&build, Stride::Line)?, BTreeSet::new());
        let differences = seen.iter().zip(expected).flat_map(|(a, b)| a.differences(b, &none));
        let are_numbers = |&(_, seen, _): &(&str, &str, &str)| !seen.starts_with('<');
        Some(
            differences
                .filter(are_numbers)
                .map(|(name, ..)| variable(name).to_owned())
                .collect::<BTreeSet<_>>(),
        )
    };
    Some(&differing("atmega328p")? & &differing("propeller")?)
}

#[test]
fn each_stop_at_o0_is_the_interpreters() {
    let mut problems = Vec::new();
    for language in LANGUAGES {
        let (mut stops, mut values, mut left_out) = (0, 0, 0);
        for subject in subjects(language) {
            let Some(expected) = reference(&subject, Stride::Line) else { continue };
            let Some(addresses) = holders_of_addresses(&subject, &expected) else { continue };
            for target in ["atmega328p", "atmega8", "attiny85", "propeller"] {
                let build = subject.build(target, Level::None);
                let Some(build) = build.filter(|it| open(it).is_exact()) else { continue };
                let Some(seen) = walk(&build, Stride::Line) else { continue };
                problems.extend(
                    (seen.len() != expected.len())
                        .then(|| subject.complain(format!("{target} has {} stops", seen.len()))),
                );
                for (seen, expected) in seen.iter().zip(&expected) {
                    let differences = seen.differences(expected, &addresses);
                    if seen.lines != expected.lines || !differences.is_empty() {
                        problems.push(subject.complain(format!(
                            "{target}, at {:?} for {:?}: {differences:?}",
                            seen.lines, expected.lines
                        )));
                        break;
                    }
                    (stops, values) = (stops + 1, values + expected.values.len());
                    left_out += expected
                        .values
                        .keys()
                        .filter(|it| addresses.contains(variable(it)))
                        .count();
                }
            }
        }
        println!(
            "{language:?}: {stops} stops, {values} values, of which {left_out} may be addresses"
        );
        assert!(stops > 100 && left_out < values / 10, "too little of {language:?} was compared");
    }
    assert!(problems.is_empty(), "{}", problems.join("\n"));
}

/// Finds each stop among the interpreter's instructions, in order, and tells how many values are shown.
fn follow(
    seen: &[Sight],
    expected: &[Sight],
    addresses: &BTreeSet<String>,
) -> Result<usize, String> {
    let (mut rest, mut shown) = (expected, 0);
    for sight in seen {
        let wrong = |other| {
            let mut differences = sight.differences(other, addresses);
            differences.retain(|&(_, seen, expected)| {
                !seen.starts_with('<') && !expected.starts_with('<')
            });
            differences
        };
        let on_line = || rest.iter().filter(|it| it.lines.first() == sight.lines.first());
        if !on_line().any(|it| wrong(it).is_empty()) {
            let nearest = on_line().map(wrong).min_by_key(Vec::len);
            return Err(format!("at {:#x}, {:?}: {nearest:?}", sight.address, sight.lines[0]));
        }
        // Lines that store nothing may change places, so only the values tell how far the run is.
        rest = &rest[rest.iter().take_while(|it| !wrong(it).is_empty()).count()..];
        shown += sight.values.values().filter(|value| *value != Missing::Gone.text()).count();
    }
    Ok(shown)
}

/// Bytecode has loops of its own and optimized code lacks some lines, so they stop less often.
#[test]
fn each_value_in_other_code_is_the_interpreters_or_gone() {
    let mut builds = vec![("propeller-spin", Level::None), ("propeller-spin", Level::Speed)];
    for target in ["ir", "atmega328p", "propeller"] {
        builds.extend([(target, Level::Speed), (target, Level::Size)]);
    }
    let (mut problems, mut counts) = (Vec::new(), BTreeMap::new());
    for subject in LANGUAGES.into_iter().flat_map(subjects) {
        let Some(mut expected) = reference(&subject, Stride::Event) else { continue };
        let by_line = reference(&subject, Stride::Line).unwrap();
        let Some(addresses) = holders_of_addresses(&subject, &by_line) else { continue };
        expected.dedup_by(|a, b| a.lines == b.lines && a.values == b.values);
        for &(target, level) in &builds {
            // That is not translated, and starts its locals with whatever the stack held.
            if target == "propeller-spin" && subject.language == Language::Spin {
                continue;
            }
            let Some(seen) = subject.build(target, level).and_then(|it| walk(&it, Stride::Line))
            else {
                continue;
            };
            let (shown, all) = counts.entry((target, level.name())).or_insert((0, 0));
            *all += seen.iter().map(|sight| sight.values.len()).sum::<usize>();
            match follow(&seen, &expected, &addresses) {
                Ok(count) => *shown += count,
                Err(problem) => problems
                    .push(subject.complain(format!("{target} -O{} {problem}", level.name()))),
            }
        }
    }
    println!("the values that were shown, and all: {counts:?}");
    assert!(problems.is_empty(), "{}", problems.join("\n"));
    assert!(counts.values().all(|(shown, all)| *shown > all / 2), "too much is gone: {counts:?}");
}

/// The whole of the chip, as far as it can be seen.
fn state(debugger: &Debugger<'_>) -> impl PartialEq + std::fmt::Debug + use<> {
    let machine = debugger.machine();
    let memory: Vec<_> =
        (0..0x1000).map(|address| machine.peek(retrocc_machine::Memory::Data, address)).collect();
    let cores: Vec<_> =
        debugger.cores().iter().map(|it| (it.site, machine.registers(it.site.core))).collect();
    (machine.cycles(), look(debugger), cores, memory, machine.pins())
}

#[test]
fn going_back_and_forward_again_gives_the_same_state() {
    let mut checked = 0;
    for subject in LANGUAGES.into_iter().flat_map(|language| subjects(language).step_by(3)) {
        for (target, level) in [
            ("ir", Level::None),
            ("atmega328p", Level::None),
            ("propeller", Level::Speed),
            ("propeller", Level::None),
            ("propeller-spin", Level::None),
        ] {
            let Some(build) = subject.build(target, level) else { continue };
            let (mut debugger, mut states) = (open(&build), Vec::new());
            while states.len() < 25
                && matches!(go(&mut debugger, Motion::Step, false), Stop::Arrived)
            {
                states.push(state(&debugger));
            }
            let was_arrived = states.len() == 25;
            debugger.focus = Focus::default();
            let place = format!("{} on {target}", subject.name);
            for expected in states.iter().rev().skip(usize::from(was_arrived)) {
                go(&mut debugger, Motion::Step, true);
                let problem = || subject.complain(format!("{target}, going back"));
                assert!(state(&debugger) == *expected, "{}", problem());
            }
            for expected in states.iter().skip(1) {
                go(&mut debugger, Motion::Step, false);
                assert!(state(&debugger) == *expected, "{place}, going forward again");
            }
            checked += states.len();

            // Being stepped, and starting over from a checkpoint, change nothing about a run.
            let plain = build
                .run(&Default::default(), 400_000_000, &mut retrocc_machine::BufferHost::default())
                .unwrap();
            if plain.cycles < 3_000_000 {
                go(&mut debugger, Motion::Continue, false);
                go(&mut debugger, Motion::Instruction, true);
                go(&mut debugger, Motion::Continue, false);
                assert_eq!(debugger.report().to_json(), plain.to_json(), "{place}");
            }
        }
    }
    assert!(checked > 500, "only {checked} stops");
}
