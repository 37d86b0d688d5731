//! Steps random programs on each chip, and compares every stop with the interpreter's.
//!
//! `DEBUG_SEEDS=100` tries more programs.

use std::collections::BTreeMap;
use std::path::Path;

use retrocc_ir::Type;
use retrocc_random::{Language, OBJECT};
use retrocc_source::MemoryFiles;

use super::value::Missing;
use super::*;
use crate::{Compiler, Options};

const LANGUAGES: [Language; 5] =
    [Language::Pmc, Language::Myra, Language::Autocode, Language::Spin, Language::Myrkvi];
/// Longer programs are passed over.
const MOST_INSTRUCTIONS: usize = 6000;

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
    /// The line of each call, the innermost first.
    lines: Vec<String>,
    /// Each scalar, by its frame and its name.
    values: BTreeMap<String, String>,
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

fn flatten(view: &View<'_>, name: String, value: &Value, values: &mut BTreeMap<String, String>) {
    let parts = view.parts(value, 0..16);
    match value {
        // Each target has addresses of its own.
        Value::Stored(Type::Pointer(_), _) => {}
        _ if parts.is_empty() => _ = values.insert(name, view.format(value, Radix::Natural)),
        _ => {
            parts.iter().for_each(|(part, it)| flatten(view, format!("{name}.{part}"), it, values))
        }
    }
}

fn look(debugger: &Debugger<'_>) -> Sight {
    let frames = debugger.frames(0);
    let mut values = BTreeMap::new();
    for frame in 0..frames.len().min(3) {
        let view = debugger.view(Focus { core: 0, frame });
        for (name, value) in [view.locals(true), view.locals(false)].concat() {
            flatten(&view, format!("#{frame} {name}"), &value, &mut values);
        }
    }
    let view = debugger.view(Focus::default());
    view.top_object().into_iter().for_each(|top| flatten(&view, String::new(), &top, &mut values));
    let lines = frames.iter().map(|frame| debugger.describe(frame.statement.unwrap().line));
    Sight { lines: lines.collect(), values }
}

/// All that is seen on the way to the end. Gives `None` for a long run, or one with several tasks.
fn walk(build: &Build, motion: Motion) -> Option<Vec<Sight>> {
    let (mut debugger, mut sights) = (open(build), Vec::new());
    while !debugger.has_ended() {
        if sights.len() == MOST_INSTRUCTIONS
            || debugger.frames(1).len() + debugger.frames(2).len() > 0
        {
            return None;
        }
        sights.push(look(&debugger));
        go(&mut debugger, motion, false);
    }
    Some(sights)
}

/// The names whose values are neither gone, nor what the interpreter has.
fn wrong_values<'a>(seen: &'a Sight, expected: &Sight) -> Vec<&'a String> {
    let is_wrong = |&(name, value): &(&String, &String)| {
        let is_known = |text: &&String| !text.starts_with('<');
        value != Missing::Gone.text()
            && expected.values.get(name).filter(is_known).is_some_and(|it| it != value)
    };
    seen.values.iter().filter(is_wrong).map(|(name, _)| name).collect()
}

fn differences(seen: &Sight, expected: &Sight) -> Vec<String> {
    let names = seen.values.keys().chain(expected.values.keys());
    let pair = |name| (name, seen.values.get(name), expected.values.get(name));
    names.map(pair).filter(|(_, a, b)| a != b).map(|it| format!("{it:?}")).collect()
}

#[test]
fn each_stop_at_o0_is_the_interpreters() {
    let mut problems = Vec::new();
    for language in LANGUAGES {
        let mut stops = 0;
        for subject in subjects(language) {
            let Some(expected) = walk(&subject.build("ir", Level::None).unwrap(), Motion::Step)
            else {
                continue;
            };
            for target in ["atmega328p", "attiny85", "propeller"] {
                let build = subject.build(target, Level::None);
                let Some(build) = build.filter(|it| open(it).is_exact()) else { continue };
                let seen = walk(&build, Motion::Step).unwrap_or_default();
                stops += seen.len();
                match seen.iter().zip(&expected).find(|(a, b)| a != b) {
                    Some((a, b)) => problems.push(format!(
                        "{} on {target}: {:?} for {:?}, {:?}",
                        subject.name,
                        a.lines,
                        b.lines,
                        differences(a, b)
                    )),
                    None if seen.len() != expected.len() => problems.push(format!(
                        "{} on {target}: {} stops for {}",
                        subject.name,
                        seen.len(),
                        expected.len()
                    )),
                    None => {}
                }
            }
        }
        println!("{language:?}: {stops} stops");
        assert!(stops > 100, "{language:?} had only {stops} stops");
    }
    assert!(problems.is_empty(), "{}", problems.join("\n"));
}

/// Finds each stop among the interpreter's instructions, in order, and tells how many values are shown.
fn follow(seen: &[Sight], expected: &[Sight], has_all_calls: bool) -> Result<usize, String> {
    let (mut rest, mut shown) = (expected, 0);
    for sight in seen {
        let is_there = |other: &Sight| {
            if has_all_calls {
                other.lines == sight.lines
            } else {
                other.lines.first() == sight.lines.first()
            }
        };
        let Some(found) =
            rest.iter().position(|it| is_there(it) && wrong_values(sight, it).is_empty())
        else {
            let nearest = rest
                .iter()
                .filter(|it| is_there(it))
                .min_by_key(|it| wrong_values(sight, it).len());
            let wrong = nearest.map(|it| {
                wrong_values(sight, it)
                    .into_iter()
                    .map(|name| (name, &sight.values[name], &it.values[name]))
                    .collect::<Vec<_>>()
            });
            return Err(format!("at {:?}: {wrong:?}", sight.lines));
        };
        rest = &rest[found..];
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
        let reference = subject.build("ir", Level::None).unwrap();
        let Some(mut expected) = walk(&reference, Motion::Instruction) else { continue };
        expected.dedup();
        for &(target, level) in &builds {
            let Some(seen) = subject.build(target, level).and_then(|it| walk(&it, Motion::Step))
            else {
                continue;
            };
            let (shown, all) = counts.entry((target, level.name())).or_insert((0, 0));
            *all += seen.iter().map(|sight| sight.values.len()).sum::<usize>();
            match follow(&seen, &expected, target == "propeller-spin") {
                Ok(count) => *shown += count,
                Err(problem) => problems.push(format!(
                    "{} on {target} -O{} {problem}",
                    subject.name,
                    level.name()
                )),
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
            let place = format!("{} on {target}", subject.name);
            for expected in states.iter().rev().skip(usize::from(was_arrived)) {
                go(&mut debugger, Motion::Step, true);
                assert!(state(&debugger) == *expected, "{place}, going back");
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
