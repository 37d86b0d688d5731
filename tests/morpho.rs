//! `--emit morpho` on the real Morpho: each Myrkvi case that does not fault must print what it expects.
//!
//! Morpho is other people's work, so the tests find its jar through an environment variable.

use std::path::{Path, PathBuf};
use std::time::Duration;

use assert_cmd::Command;
use libtest_mimic::{Arguments, Trial};
use walkdir::WalkDir;

const JAR: &str = "RETROCC_MORPHO";
/// Another folder to take the cases from.
const CASES: &str = "RETROCC_MORPHO_CASES";
/// Morpho does not exit after a fault.
const TIME_LIMIT: Duration = Duration::from_secs(120);

/// What the case of a source prints, if it runs to its end.
fn expected_output(source: &Path) -> Option<String> {
    source.extension().filter(|&extension| extension == "myk")?;
    let case: toml::Table =
        std::fs::read_to_string(source.with_extension("toml")).ok()?.parse().unwrap();
    let halts = case.get("status").is_none_or(|status| status.as_str() == Some("halted"));
    Some(case.get("stdout").filter(|_| halts)?.as_str()?.to_owned())
}

fn check(jar: &Path, source: &Path, expected: &str) {
    let folder = tempfile::tempdir().unwrap();
    let mut retrocc = Command::new(env!("CARGO_BIN_EXE_retrocc"));
    retrocc.arg("build").arg(source).args(["--emit", "morpho", "-o", "-"]);
    let assembly = retrocc.assert().success().get_output().stdout.clone();
    let morpho = |argument: &str, input: Vec<u8>| {
        let mut java = Command::new("java");
        java.args(["-Dfile.encoding=UTF-8", "-Dstdout.encoding=UTF-8", "-jar"]).arg(jar);
        java.arg(argument).current_dir(folder.path()).timeout(TIME_LIMIT).write_stdin(input);
        String::from_utf8(java.assert().success().get_output().stdout.clone()).unwrap()
    };
    morpho("-c", assembly);
    let printed = morpho(source.file_stem().unwrap().to_str().unwrap(), Vec::new());
    assert_eq!(with_fewest_digits(&printed, expected), expected);
}

/// Before version 19, Java prints some floats with a digit more than they need. This puts the
/// `expected` word in the place of a longer one for the very same float, and says so.
fn with_fewest_digits(printed: &str, expected: &str) -> String {
    let float =
        |word: &str| word.trim_end().parse().ok().filter(|_| word.contains('E')).map(f64::to_bits);
    let (mut wanted, mut text) = (expected.split_inclusive([' ', '\n']), String::new());
    for word in printed.split_inclusive([' ', '\n']) {
        match wanted.next() {
            Some(short)
                if short.len() < word.len()
                    && float(word).is_some_and(|it| float(short) == Some(it)) =>
            {
                eprintln!("this Java prints {} as {}", short.trim_end(), word.trim_end());
                text += short;
            }
            _ => text += word,
        }
    }
    text
}

fn main() {
    let arguments = Arguments::from_args();
    let jar = std::env::var_os(JAR).map(|path| std::path::absolute(path).unwrap());
    if jar.is_none() && (arguments.ignored || arguments.include_ignored) {
        return eprintln!("the cases on the real Morpho are left out: they need {JAR}");
    }
    let own = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cases/myrkvi");
    let root = std::env::var_os(CASES).map_or(own, PathBuf::from);
    let mut trials = Vec::new();
    for entry in WalkDir::new(&root).sort_by_file_name() {
        let (source, jar) = (entry.unwrap().into_path(), jar.clone());
        let Some(expected) = expected_output(&source) else { continue };
        let name = source.strip_prefix(&root).unwrap().display().to_string();
        let trial = Trial::test(name, move || {
            check(&jar.unwrap(), &source, &expected);
            Ok(())
        });
        trials.push(trial.with_kind(JAR).with_ignored_flag(true));
    }
    assert!(!trials.is_empty(), "{} holds no case that prints", root.display());
    libtest_mimic::run(&arguments, trials).exit();
}
