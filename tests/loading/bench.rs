//! A pseudo-terminal with a command at one end, and the test as the board at the other.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::thread::sleep;
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::fs::{Mode, OFlags};
use rustix::process::{Pid, Signal, kill_process};
use rustix::pty::{self, OpenptFlags};
use rustix::termios::{self, OptionalActions};
use tempfile::TempDir;

/// The program under test.
pub const RETROCC: &str = env!("CARGO_BIN_EXE_retrocc");
/// After this, a command counts as hung.
const LIMIT: Duration = Duration::from_secs(90);

/// A new pseudo-terminal.
pub struct Pty {
    /// The test's end.
    pub near: File,
    /// The command's end. While it is open here too, the near end never hangs up.
    pub far: File,
    /// The path of the far end.
    pub path: String,
}

impl Pty {
    /// One that is set up as a user's terminal is.
    pub fn cooked() -> Pty {
        // No command may inherit the near end, or closing it would pull no cable.
        #[cfg(target_os = "linux")]
        let flags = OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC;
        #[cfg(not(target_os = "linux"))]
        let flags = OpenptFlags::RDWR | OpenptFlags::NOCTTY;
        let near = pty::openpt(flags).unwrap();
        rustix::io::fcntl_setfd(&near, rustix::io::FdFlags::CLOEXEC).unwrap();
        pty::grantpt(&near).and_then(|()| pty::unlockpt(&near)).unwrap();
        let path = pty::ptsname(&near, Vec::new()).unwrap().into_string().unwrap();
        let flags = OFlags::RDWR | OFlags::NOCTTY | OFlags::CLOEXEC;
        let far = rustix::fs::open(&path, flags, Mode::empty()).unwrap();
        Pty { near: near.into(), far: far.into(), path }
    }

    /// One that passes bytes as a serial port does.
    pub fn raw() -> Pty {
        let pty = Pty::cooked();
        let mut settings = termios::tcgetattr(&pty.far).unwrap();
        settings.make_raw();
        termios::tcsetattr(&pty.far, OptionalActions::Now, &settings).unwrap();
        pty
    }

    /// Whether a byte comes from the far end within so many milliseconds.
    pub fn has_input(&self, milliseconds: u8) -> bool {
        let time = Timespec { tv_sec: 0, tv_nsec: i64::from(milliseconds) * 1_000_000 };
        poll(&mut [PollFd::new(&self.near, PollFlags::IN)], Some(&time)) == Ok(1)
    }

    /// Some of what has come from the far end, without waiting.
    pub fn take(&self) -> Vec<u8> {
        let mut buffer = [0; 4096];
        let count = if self.has_input(0) { (&self.near).read(&mut buffer).unwrap() } else { 0 };
        buffer[..count].to_vec()
    }

    /// Sends bytes to the far end.
    pub fn put(&self, bytes: &[u8]) {
        (&self.near).write_all(bytes).unwrap();
    }
}

/// A folder to work in, and a port.
pub struct Bench {
    folder: TempDir,
    /// `None` once the cable is pulled.
    pub cable: Option<Pty>,
    command: Option<Child>,
    started: Instant,
}

impl Bench {
    /// One with these files.
    pub fn with(files: &[(&str, &[u8])]) -> Bench {
        let folder = tempfile::tempdir().unwrap();
        for (name, content) in files {
            fs::write(folder.path().join(name), content).unwrap();
        }
        Bench { folder, cable: Some(Pty::raw()), command: None, started: Instant::now() }
    }

    /// The folder.
    pub fn path(&self) -> &Path {
        self.folder.path()
    }

    /// The port.
    pub fn port(&self) -> &Pty {
        self.cable.as_ref().unwrap()
    }

    /// A command whose output and messages are kept. The word `PORT` stands for the port.
    pub fn command(&self, program: &str, words: &str) -> Command {
        let file = |name| File::create(self.path().join(name)).unwrap();
        let mut command = Command::new(program);
        command.args(words.split(' ').map(|word| word.replace("PORT", &self.port().path)));
        command.current_dir(self.path()).stdin(Stdio::null());
        command.stdout(file("output")).stderr(file("messages"));
        command
    }

    /// Starts a command.
    pub fn spawn(&mut self, command: &mut Command) {
        (self.command, self.started) = (Some(command.spawn().unwrap()), Instant::now());
    }

    /// Starts retrocc on the port.
    pub fn start(&mut self, words: &str) {
        self.spawn(&mut self.command(RETROCC, &format!("{words} --port PORT")));
    }

    /// Whether the command has yet to end.
    pub fn is_running(&mut self) -> bool {
        assert!(self.started.elapsed() < LIMIT, "it hangs: {:?}", self.output());
        self.command.as_mut().unwrap().try_wait().unwrap().is_none()
    }

    /// The next byte from the command, or `None` if that has ended.
    pub fn get(&mut self) -> Option<u8> {
        while !self.port().has_input(5) {
            if !self.is_running() && !self.port().has_input(0) {
                return None;
            }
        }
        let mut byte = [0];
        (&self.port().near).read_exact(&mut byte).unwrap();
        Some(byte[0])
    }

    /// The next bytes.
    pub fn get_many(&mut self, count: usize) -> Option<Vec<u8>> {
        (0..count).map(|_| self.get()).collect()
    }

    /// What the command has printed so far.
    pub fn output(&self) -> Vec<u8> {
        fs::read(self.path().join("output")).unwrap()
    }

    /// Waits until something holds, or the command has ended.
    pub fn wait_until(&mut self, mut holds: impl FnMut(&Bench) -> bool) {
        while !holds(self) && self.is_running() {
            sleep(Duration::from_millis(5));
        }
    }

    /// Sends a signal to the command, if that still runs.
    pub fn signal(&mut self, signal: Signal) {
        if self.is_running() {
            kill_process(Pid::from_child(self.command.as_ref().unwrap()), signal).unwrap();
        }
    }

    /// Waits for the command to end with this status, and to have said all these things.
    #[track_caller]
    pub fn expect(&mut self, status: i32, phrases: &[&str]) {
        self.wait_until(|_| false);
        let found = self.command.as_mut().unwrap().wait().unwrap().code();
        let messages = fs::read_to_string(self.path().join("messages")).unwrap();
        assert_eq!(found, Some(status), "{messages}");
        for phrase in phrases {
            assert!(messages.contains(phrase), "`{phrase}` is not in: {messages}");
        }
    }

    /// What `retrocc build` makes with these words.
    pub fn build(&mut self, words: &str) -> Vec<u8> {
        self.spawn(&mut self.command(RETROCC, &format!("build {words} -o -")));
        self.expect(0, &[]);
        self.output()
    }
}

impl Drop for Bench {
    fn drop(&mut self) {
        if let Some(command) = &mut self.command {
            let _ = command.kill();
            let _ = command.wait();
        }
    }
}
