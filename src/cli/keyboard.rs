//! Standard input, as the simulated console's input.

use std::io::{self, IsTerminal, Read, Write};
use std::sync::mpsc::{self, Receiver, TryRecvError};

/// A file or a pipe is read when the program asks, so that a run can be repeated exactly. A
/// terminal is read on a thread, so that the program goes on while nobody types.
#[derive(Default)]
pub struct Keyboard {
    typed: Option<Receiver<u8>>,
    next: Option<u8>,
}

impl Keyboard {
    pub fn is_ready(&mut self) -> bool {
        if self.next.is_some() || self.typed.is_none() && !io::stdin().is_terminal() {
            return true;
        }
        let _ = io::stdout().flush();
        let received = self.typed.get_or_insert_with(listen).try_recv();
        self.next = received.ok();
        received != Err(TryRecvError::Empty)
    }

    pub fn read(&mut self) -> Option<u8> {
        let _ = io::stdout().flush();
        self.next.take().or_else(|| match &self.typed {
            Some(typed) => typed.recv().ok(),
            None => io::stdin().lock().bytes().next()?.ok(),
        })
    }
}

fn listen() -> Receiver<u8> {
    let (sender, receiver) = mpsc::channel();
    std::thread::spawn(move || {
        io::stdin().lock().bytes().map_while(Result::ok).try_for_each(|byte| sender.send(byte))
    });
    receiver
}
