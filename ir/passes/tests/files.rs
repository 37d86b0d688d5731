//! Runs each pass alone on the cases in `files/NAME.flow`. `docs/optimizer.md` has their format.
//!
//! With `BLESS=1`, what follows each `;;; becomes` is written afresh.

use std::fs;
use std::path::{Path, PathBuf};

use libtest_mimic::{Arguments, Failed, Trial};
use retrocc_flow::Unit;
use retrocc_passes::{Level, Passes, Tuning, run_alone};
use retrocc_source::Sources;

const REQUIRED: [&str; 4] = ["simplify", "yields", "sharing", "div_rem"];

struct Case {
    title: String,
    input: String,
    /// The declarations that are new or changed afterwards. A near miss has none.
    becomes: Option<String>,
}

fn main() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/files");
    let mut trials = Vec::new();
    for pass in REQUIRED.into_iter().chain(Passes::optional_names()) {
        let path = folder.join(format!("{pass}.flow"));
        let text = fs::read_to_string(&path).unwrap_or_else(|_| panic!("{pass} has no cases"));
        let mut cases = parse(&text);
        assert!(cases.iter().any(|case| case.becomes.is_some()), "{pass} never changes anything");
        assert!(cases.iter().any(|case| case.becomes.is_none()), "{pass} has no near miss");
        if std::env::var_os("BLESS").is_some() {
            bless(pass, &mut cases, path);
        }
        for case in cases {
            trials.push(Trial::test(format!("{pass}: {}", case.title), move || case.check(pass)));
        }
    }
    assert_eq!(
        fs::read_dir(&folder).unwrap().count(),
        REQUIRED.len() + Passes::optional_names().len(),
        "a file is named after no pass"
    );
    libtest_mimic::run(&Arguments::from_args(), trials).exit();
}

fn parse(text: &str) -> Vec<Case> {
    let mut sections = text.split(";;; ").skip(1).map(|it| it.split_once('\n').unwrap());
    let mut cases = Vec::new();
    while let Some((title, input)) = sections.next() {
        let becomes = match sections.next() {
            Some(("becomes", output)) => Some(output.trim().to_owned()),
            Some(("stays", rest)) if rest.trim().is_empty() => None,
            _ => panic!("`{title}` must end in `;;; becomes` or `;;; stays`"),
        };
        cases.push(Case { title: title.to_owned(), input: input.to_owned(), becomes });
    }
    cases
}

fn bless(pass: &str, cases: &mut [Case], path: PathBuf) {
    let mut texts = Vec::new();
    for case in cases {
        if case.becomes.is_some() {
            case.becomes = Some(case.changes(pass).unwrap_or_default());
        }
        let outcome = case.becomes.as_ref().map_or("stays".into(), |it| format!("becomes\n{it}"));
        texts.push(format!(";;; {}\n{};;; {outcome}\n", case.title, case.input));
    }
    fs::write(path, texts.join("\n")).unwrap();
}

impl Case {
    fn check(&self, pass: &str) -> Result<(), Failed> {
        let changes = self.changes(pass)?;
        match &self.becomes {
            Some(_) if changes.is_empty() => Err("nothing changes".into()),
            Some(expected) if *expected == changes => Ok(()),
            None if changes.is_empty() => Ok(()),
            _ => Err(format!("it becomes\n{changes}").into()),
        }
    }

    fn changes(&self, pass: &str) -> Result<String, Failed> {
        let mut sources = Sources::default();
        let file = sources.add("case.flow", &self.input);
        let mut unit = Unit::read(&sources, file).map_err(|error| {
            let line = sources.line_of(error.span).map_or("", |(_, line)| line);
            format!("{}: {line}", error.message)
        })?;
        let before = declarations(&unit);
        run_alone(pass, &mut unit, &self.tuning())?;
        retrocc_flow::verify(&unit)?;
        let mut after = declarations(&unit);
        after.retain(|declaration| !before.contains(declaration));
        Ok(after.join("\n"))
    }

    /// A 32-bit chip at `-O2`, unless the title says otherwise.
    fn tuning(&self) -> Tuning {
        let level = if self.title.contains("[-Os]") { Level::Size } else { Level::Speed };
        let mut tuning = Tuning { address_end: 1 << 16, ..Tuning::generic(level) };
        tuning.has_multiplier = !self.title.contains("[no multiplier]");
        if self.title.contains("[8-bit]") {
            tuning = Tuning { register_bytes: 1, register_room: 24, displacement: 63, ..tuning };
        }
        if self.title.contains("[32 KB]") {
            tuning.address_end = 1 << 15;
        }
        tuning
    }
}

/// Each line that is not indented, with those below it that are.
fn declarations(unit: &Unit) -> Vec<String> {
    let mut declarations: Vec<String> = Vec::new();
    for line in unit.to_string().lines().filter(|line| !line.is_empty()) {
        match declarations.last_mut() {
            Some(last) if line.starts_with(' ') => *last += &format!("\n{line}"),
            _ => declarations.push(line.to_owned()),
        }
    }
    declarations
}
