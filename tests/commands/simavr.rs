//! A simavr for avr-gdb to connect to.

use std::fs::{self, File};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

const PATIENCE: Duration = Duration::from_secs(60);

/// A simavr that waits for a debugger, until this is dropped.
pub struct Simavr(Child);

impl Simavr {
    /// Its port is always 1234. It says so once it has that; while another program has it, this tries again.
    pub fn start(folder: &Path, arguments: &[&str]) -> Simavr {
        let log = || fs::read_to_string(folder.join("simavr.log")).unwrap();
        let started = Instant::now();
        let mut simavr = Simavr::spawn(folder, arguments);
        while !log().contains("listening on port 1234") {
            assert!(started.elapsed() < PATIENCE, "simavr: {}", log());
            std::thread::sleep(Duration::from_millis(100));
            if log().contains("bind") {
                drop(simavr);
                simavr = Simavr::spawn(folder, arguments);
            }
        }
        simavr
    }

    fn spawn(folder: &Path, arguments: &[&str]) -> Simavr {
        let log = File::create(folder.join("simavr.log")).unwrap();
        let mut command = Command::new("stdbuf");
        command.args(["-oL", "simavr"]).args(arguments).current_dir(folder);
        command.stdin(Stdio::null()).stderr(log.try_clone().unwrap()).stdout(log);
        Simavr(command.spawn().unwrap())
    }
}

impl Drop for Simavr {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}
