//! A board's console, in a pipe and on a terminal.

use std::fs::{self, File};

use rustix::process::Signal;
use rustix::termios::{LocalModes, tcgetattr};

use crate::bench::{Bench, Pty, RETROCC};
use crate::hello;
use crate::stand_ins::{Avr, FIRST_BYTES, Manner, Propeller};

/// Starts retrocc with all three streams on a new terminal.
fn on_terminal(bench: &mut Bench, words: &str) -> Pty {
    let terminal = Pty::cooked();
    let stream = || terminal.far.try_clone().unwrap();
    let mut command = bench.command(RETROCC, words);
    bench.spawn(command.env("TERM", "xterm").stdin(stream()).stdout(stream()).stderr(stream()));
    terminal
}

fn is_raw(terminal: &Pty) -> bool {
    !tcgetattr(&terminal.far).unwrap().local_modes.contains(LocalModes::ICANON | LocalModes::ECHO)
}

/// All that is shown until this text is.
#[track_caller]
fn expect_shown(bench: &mut Bench, terminal: &Pty, text: &str) -> String {
    let mut shown = String::new();
    let mut look = || {
        shown += &String::from_utf8_lossy(&terminal.take());
        shown.contains(text)
    };
    bench.wait_until(|_| look());
    assert!(look(), "{shown:?}");
    shown
}

#[test]
fn the_programs_first_bytes_reach_a_pipe_as_they_are() {
    for target in ["uno", "nano-old", "mega2560", "propeller"] {
        let mut bench = hello();
        bench.start(&format!("load hello.pmc -t {target} --terminal"));
        match target {
            "propeller" => Propeller::default().serve(&mut bench, Manner::Prompt),
            _ => Avr::of(target).serve(&mut bench, Manner::Prompt),
        };
        bench.wait_until(|bench| bench.output().len() >= FIRST_BYTES.len());
        assert_eq!(tcgetattr(&bench.port().far).unwrap().output_speed(), 115_200);
        bench.signal(Signal::INT);
        bench.expect(0, &["at 115200 baud"]);
        assert_eq!(bench.output(), FIRST_BYTES, "{target}");
    }
}

#[test]
fn the_console_is_shown_at_the_rate_that_the_program_chooses() {
    let pmc = b"class \"Parallax Serial Terminal\" t; void main() { t.Start(9600); t.Dec(1); }";
    let spin = b"CON\n  _clkmode = xtal1 + pll16x\n  _xinfreq = 5_000_000\n\
                 OBJ\n  t : \"Parallax Serial Terminal\"\nPUB main\n  t.Start(19200)\n";
    for (words, baud) in [
        ("x.pmc -t uno", 9600),
        ("x.pmc -t uno --baud 38400", 38_400),
        ("x.pmc -t propeller", 9600),
        ("x.spin -t propeller-spin", 19_200),
    ] {
        let mut bench = Bench::with(&[("x.pmc", pmc), ("x.spin", spin)]);
        bench.start(&format!("load {words} --terminal"));
        if words.contains("uno") {
            Avr::of("uno").serve(&mut bench, Manner::Prompt);
        } else {
            Propeller::default().serve(&mut bench, Manner::Prompt);
        }
        bench.wait_until(|bench| bench.output().len() >= FIRST_BYTES.len());
        assert_eq!(tcgetattr(&bench.port().far).unwrap().output_speed(), baud, "{words}");
        bench.signal(Signal::INT);
        bench.expect(0, &[&format!("at {baud} baud")]);
    }
}

#[test]
fn piped_input_is_sent_as_it_is_and_its_end_ends_nothing() {
    let typed: Vec<u8> = (0..=255).collect();
    let mut bench = Bench::with(&[("typed", &typed)]);
    let mut command = bench.command(RETROCC, "terminal --port PORT -t pro-mini-8mhz");
    bench.spawn(command.stdin(File::open(bench.path().join("typed")).unwrap()));
    assert_eq!(bench.get_many(256), Some(typed));
    bench.port().put(b"later");
    bench.wait_until(|bench| bench.output() == b"later");
    bench.cable = None;
    bench.expect(2, &["at 57600 baud", "connection is lost"]);
}

#[test]
fn a_terminal_gets_progress_keys_and_cursor_codes() {
    let mut bench = hello();
    let terminal = on_terminal(&mut bench, "load hello.pmc -t uno --port PORT --terminal --echo");
    Avr::of("uno").serve(&mut bench, Manner::Late(0));
    let shown = expect_shown(&mut bench, &terminal, "hello\r\n");
    assert!(shown.contains("connecting") && shown.contains("writing"), "{shown:?}");

    bench.port().put(b"\x10a\x02\x0D\x0Ab\x0B\r\nc\x0E\x03\x0F\x00");
    expect_shown(&mut bench, &terminal, "\x1B[2J\x1B[Ha\x1B[14G\x1B[11db\x1B[K\r\nc\x1B[4G\x1B[1d");
    terminal.put(b"x\x7F\r");
    assert_eq!(bench.get_many(3).unwrap(), b"x\x08\r");
    expect_shown(&mut bench, &terminal, "x\x08 \x08\r\n");
}

#[test]
fn every_way_of_leaving_restores_the_terminal() {
    for way in ["key", "cable", "interrupt", "terminate", "hang up"] {
        let mut bench = hello();
        let terminal = on_terminal(&mut bench, "terminal --port PORT");
        bench.wait_until(|_| is_raw(&terminal));
        match way {
            "key" => terminal.put(b"\x03"),
            "cable" => bench.cable = None,
            "interrupt" => bench.signal(Signal::INT),
            "terminate" => bench.signal(Signal::TERM),
            _ => bench.signal(Signal::HUP),
        }
        bench.expect(if way == "cable" { 2 } else { 0 }, &[]);
        assert!(!is_raw(&terminal), "{way}");
    }
}

#[test]
fn run_shows_cursor_codes_too() {
    let mut bench = hello();
    let source = "class \"Parallax Serial Terminal\" pst;
        void main() { pst.Home(); pst.Position(4, 13); pst.Char('x'); pst.NewLine(); }";
    fs::write(bench.path().join("x.pmc"), source).unwrap();
    let terminal = on_terminal(&mut bench, "run x.pmc -t uno");
    expect_shown(&mut bench, &terminal, "\x1B[H\x1B[5G\x1B[14dx\r\n");
}
