//! Standard input, as a console's input; and Ctrl-C.

use std::io::{self, IsTerminal, Read};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, TryRecvError};
use std::time::Duration;

static IS_INTERRUPTED: AtomicBool = AtomicBool::new(false);

/// From now on the first Ctrl-C only asks the run to end. A second ends the process.
pub fn catch_interrupt() {
    // If another handler is there already, Ctrl-C is left to that.
    let _ = ctrlc::set_handler(|| {
        if IS_INTERRUPTED.swap(true, Ordering::Relaxed) {
            std::process::exit(130);
        }
    });
}

pub fn is_interrupted() -> bool {
    IS_INTERRUPTED.load(Ordering::Relaxed)
}

/// Whether Ctrl-C has been pressed since this was last asked.
pub fn take_interrupt() -> bool {
    IS_INTERRUPTED.swap(false, Ordering::Relaxed)
}

/// A program waits for a file or a pipe, so that a run can be repeated exactly. It goes on while
/// nobody types at a terminal.
#[derive(Default)]
pub struct Keyboard {
    typed: Option<Receiver<u8>>,
    is_terminal: Option<bool>,
    next: Option<u8>,
}

impl Keyboard {
    pub fn is_ready(&mut self) -> bool {
        if self.next.is_some()
            || !*self.is_terminal.get_or_insert_with(|| io::stdin().is_terminal())
        {
            return true;
        }
        let received = self.typed.get_or_insert_with(listen).try_recv();
        self.next = received.ok();
        received != Err(TryRecvError::Empty)
    }

    /// At most so many bytes that have come already. It never waits, not even for a pipe.
    pub fn waiting(&mut self, most: usize) -> Vec<u8> {
        self.typed.get_or_insert_with(listen).try_iter().take(most).collect()
    }

    pub fn read(&mut self) -> Option<u8> {
        let typed = self.typed.get_or_insert_with(listen);
        while self.next.is_none() && !is_interrupted() {
            match typed.recv_timeout(Duration::from_millis(50)) {
                Err(RecvTimeoutError::Disconnected) => break,
                received => self.next = received.ok(),
            }
        }
        self.next.take()
    }
}

fn listen() -> Receiver<u8> {
    let (sender, receiver) = mpsc::sync_channel(256);
    std::thread::spawn(move || {
        io::stdin().lock().bytes().map_while(Result::ok).try_for_each(|byte| sender.send(byte))
    });
    receiver
}
