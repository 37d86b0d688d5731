//! `retrocc run`

use std::io::{self, IsTerminal};
use std::path::PathBuf;
use std::time::{Duration, Instant};

use indicatif::ProgressBar;
use retrocc_machine::Status;

use super::arguments::RunArguments;
use super::console::Console;
use super::ending::{FOR_EVER, show_findings, summarize};
use super::exit::Outcome;
use super::outputs::{Outputs, check_distinct};
use super::{checker, keyboard, profile, terminal};
use crate::inspect::{Costs, Recorder, vcd};
use crate::run::{Run, World};
use crate::{Build, Compiler, Options};

/// About how long the machine runs between two looks at the outside world.
const SLICE: Duration = Duration::from_millis(50);
/// The cycles of a slice while it is not known how long those take.
const FIRST_SLICE: u64 = 10_000;
/// How long a run takes before its progress is shown.
const PATIENCE: Duration = Duration::from_secs(1);

pub fn run(compiler: &Compiler, arguments: &RunArguments) -> Outcome {
    let options = Options { check: arguments.check, ..arguments.compile.options()? };
    let (build, beside) = checker::build(compiler, &arguments.file, options, &arguments.world)?;
    terminal::show_diagnostics(&build.warnings, &build.sources);
    let world = arguments.world.world(&arguments.chip, compiler, &build)?;
    let mut inputs: Vec<PathBuf> = [&build.inputs[..], &world.parts.inputs].concat();
    inputs.extend(arguments.chip.rom.iter().chain(&arguments.chip.eeprom).cloned());
    let mut outputs = Outputs::sparing(&inputs);
    // A run may be long, so what cannot be written is refused before it.
    let paths = || arguments.report.iter().chain(&arguments.vcd).map(PathBuf::as_path);
    check_distinct(paths())?;
    paths().try_for_each(|path| outputs.check(path, &[]))?;
    let limit = arguments.world.limit(build.clock_hz()?).unwrap_or(FOR_EVER).min(FOR_EVER);

    keyboard::catch_interrupt();
    let setup = world.setup.clone();
    let mut run = build.start(World { is_recorded: arguments.vcd.is_some(), ..world })?;
    let mut host = Recorder::new(
        Console::new(arguments.trace_limits.trace(arguments.trace, &build)?),
        arguments.profile,
        arguments.vcd.is_some(),
    );
    let (status, findings_shown) = run_in_slices(&build, &mut run, limit, &mut host);
    let mut report = run.report(status);
    host.finish(&report);
    if let Some(beside) = beside {
        terminal::say(beside.run(&build, &mut report, &host.inner.typed)?);
    }
    host.recording.changes_by_parts = run.history();

    // What a part saves is one of the inputs, and may be nothing else that the build has read.
    let mut saved = Outputs::sparing(&build.inputs);
    for (path, content) in run.files_to_save() {
        saved.add(path.to_owned(), content);
    }
    saved.write()?;
    let costs = arguments.profile.then(|| Costs::new(&build, &host.recording, report.cycles));
    if let Some(path) = &arguments.report {
        let mut json = report.to_json();
        if let Some(costs) = &costs {
            json["work_cycles"] = serde_json::json!(costs.total.work);
            json["profile"] = serde_json::json!(costs.profiled_lines(&build));
        }
        outputs.add(path.clone(), format!("{json:#}\n"));
    }
    if let Some(path) = &arguments.vcd {
        outputs.add(path.clone(), vcd(&host.recording.waves(&setup), &report));
    }
    outputs.write()?;
    if let Some(error) = host.inner.failure.take() {
        return terminal::unless_closed(error);
    }
    if let Some(trace) = &host.inner.trace {
        trace.warn_if_empty();
    }
    if host.recording.is_cut_short {
        terminal::say("warning: the waveforms end early, as the pins changed too often");
    }
    if let Some(costs) = &costs {
        terminal::say(profile::tables(&build, costs, host.recording.cores));
    }
    Ok(summarize(&build, &report, findings_shown))
}

/// Runs until the end, the limit, Ctrl-C, or until nobody reads the output any more. Shows findings
/// as they come, and gives their count.
fn run_in_slices(
    build: &Build,
    run: &mut Run<'_>,
    limit: u64,
    host: &mut Recorder<Console<'_>>,
) -> (Status, usize) {
    let mut shown = 0;
    let started = Instant::now();
    let mut cycles = FIRST_SLICE;
    loop {
        let before = Instant::now();
        let turn = host.inner.plan_trace(run.machine.cycles());
        let end = run.machine.cycles().saturating_add(cycles).min(limit).min(turn);
        let status = run.machine.run(end, host);
        host.inner.flush();
        let findings = run.findings();
        if findings.len() > shown {
            host.inner.hide_progress();
            show_findings(build, &findings[shown..]);
            shown = findings.len();
        }
        let machine = &run.machine;
        if status != Status::CycleLimit
            || machine.cycles() >= limit
            || keyboard::is_interrupted()
            || host.inner.failure.is_some()
        {
            host.inner.hide_progress();
            return (status, shown);
        }
        // A wait costs no time, so slices grow while it lasts; they stay short enough for what may follow it.
        let longest = machine.cycles().max(1 << 32) / 64;
        cycles = if before.elapsed() < SLICE { (2 * cycles).min(longest) } else { cycles / 2 + 1 };
        if machine.cycles() >= turn {
            cycles = FIRST_SLICE;
        }
        if started.elapsed() > PATIENCE
            && io::stderr().is_terminal()
            && host.inner.leaves_room_for_progress()
        {
            let time = terminal::duration(machine.cycles() as f64 / f64::from(machine.clock_hz()));
            let bar = host.inner.progress.get_or_insert_with(ProgressBar::new_spinner);
            bar.set_message(format!(
                "{time} on the chip, {} cycles; Ctrl-C stops it",
                terminal::grouped(machine.cycles())
            ));
        }
    }
}
