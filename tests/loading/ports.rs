//! Ports that cannot be opened. The choice of a port is tested in `src/cli/load`, on lists.

use std::fs;

use crate::bench::RETROCC;
use crate::{UNCHANGED, hello};

#[test]
fn a_busy_port() {
    let mut bench = hello();
    let _monitor = serialport::new(&bench.port().path, 9600).open().unwrap();
    bench.start("load hello.pmc -t uno");
    bench.expect(2, &["it is busy", UNCHANGED, "close the serial monitor"]);
}

#[test]
fn a_missing_port_and_a_file_that_is_none() {
    let mut bench = hello();
    fs::write(bench.path().join("notes"), "mine").unwrap();
    for (port, phrase) in [("absent", "no such port"), ("notes", "that it is a serial port")] {
        bench.spawn(&mut bench.command(RETROCC, &format!("load hello.pmc --port {port}")));
        bench.expect(2, &[phrase, UNCHANGED]);
    }
    assert_eq!(fs::read(bench.path().join("notes")).unwrap(), b"mine");
}
