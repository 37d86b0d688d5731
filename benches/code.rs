//! The speed and size of the generated code, beside other compilers' recorded figures:
//! `cargo bench --bench code`. It prints the tables of `docs/benchmarks.md`.

use std::collections::BTreeMap;
use std::error::Error;
use std::path::Path;

use retrocc::machine::{BufferHost, Setup, Status};
use retrocc::source::MemoryFiles;
use retrocc::{Compiler, Level, Options, Report};
use serde::Deserialize;

/// Each target, and the peers that are recorded for it.
const TARGETS: [(&str, &[&str]); 2] =
    [("propeller", &["flexspin", "flexspin_cog"]), ("atmega328p", &["avr_gcc"])];

#[derive(Deserialize)]
struct Baseline {
    checksum: i32,
    #[serde(flatten)]
    peers: BTreeMap<String, Figures>,
}

#[derive(Deserialize)]
struct Figures {
    cycles: u64,
    bytes: u64,
}

fn measure(
    files: &MemoryFiles,
    kernel: &Path,
    target: &str,
    level: Level,
    checksum: i32,
) -> Result<Report, Box<dyn Error>> {
    let mut host = BufferHost::default();
    let report = Compiler::new().build(kernel, &Options::new(target, level), files)?.run(
        &Setup::default(),
        500_000_000,
        &mut host,
    )?;
    // Myrkvi has no variables to report, so its kernel checks its own result.
    let is_right =
        report.variables.get("checksum").map_or(host.output == b"y", |found| *found == checksum);
    if report.status == Status::Halted && is_right {
        Ok(report)
    } else {
        Err(format!("{} is wrong on {target}", kernel.display()).into())
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let benches = Path::new(env!("CARGO_MANIFEST_DIR")).join("benches");
    for set in ["kernels", "more_kernels"] {
        println!("\n{set}\n");
        print_table(&benches.join(set))?;
    }
    Ok(())
}

fn print_table(folder: &Path) -> Result<(), Box<dyn Error>> {
    let baselines: BTreeMap<String, Baseline> =
        toml::from_str(&std::fs::read_to_string(folder.join("baselines.toml"))?)?;
    let mut files = MemoryFiles::default();
    let mut kernels: Vec<String> = Vec::new();
    for entry in std::fs::read_dir(folder)? {
        let name = entry?.file_name().to_string_lossy().into_owned();
        files.insert(&name, std::fs::read(folder.join(&name))?);
        kernels.extend((name != "baselines.toml").then_some(name));
    }
    kernels.sort();

    println!(
        "| kernel | Propeller cycles | bytes | ATmega328P cycles | bytes |\n| --- | ---: | ---: | ---: | ---: |"
    );
    let mut ratios: [Vec<f64>; 4] = Default::default();
    for kernel in &kernels {
        let baseline = &baselines[kernel.split('.').next().unwrap_or_default()];
        print!("| {kernel} |");
        for ((target, peers), ratios) in TARGETS.into_iter().zip(ratios.chunks_mut(2)) {
            let best = |figure: fn(&Figures) -> u64| {
                peers.iter().filter_map(|&peer| baseline.peers.get(peer)).map(figure).min()
            };
            let (Some(their_cycles), Some(their_bytes)) =
                (best(|peer| peer.cycles), best(|peer| peer.bytes))
            else {
                print!(" | |");
                continue;
            };
            let cycles =
                measure(&files, Path::new(kernel), target, Level::Speed, baseline.checksum)?.cycles;
            let bytes = measure(&files, Path::new(kernel), target, Level::Size, baseline.checksum)?
                .code_bytes;
            for (ratios, (ours, theirs)) in
                ratios.iter_mut().zip([(cycles, their_cycles), (bytes.into(), their_bytes)])
            {
                ratios.push(ours as f64 / theirs as f64);
                print!(" {ours} ({:.2}) |", ours as f64 / theirs as f64);
            }
        }
        println!();
    }
    let worst = ratios.each_ref().map(|ratios| ratios.iter().copied().fold(0.0, f64::max));
    let means = ratios.map(|ratios| {
        format!(
            "**{:.2}**",
            (ratios.iter().map(|ratio| ratio.ln()).sum::<f64>() / ratios.len() as f64).exp()
        )
    });
    println!("| geometric mean | {} |", means.join(" | "));
    println!("| worst | {} |", worst.map(|ratio| format!("{ratio:.2}")).join(" | "));
    Ok(())
}
