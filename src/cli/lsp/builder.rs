//! Makes whole builds on a thread of its own, once the typing pauses.

use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender};
use std::time::Duration;

use super::Event;
use crate::editor::{Built, File, Snapshot};

const PAUSE: Duration = Duration::from_millis(200);

/// The programs to build. It takes the place of every earlier order.
pub struct Order<'a> {
    pub snapshot: Snapshot<'a>,
    pub programs: Vec<File>,
    /// The number of the settings.
    pub settings: u64,
}

pub fn work(orders: &Receiver<Order<'_>>, events: &Sender<Event>) {
    while let Ok(mut order) = orders.recv() {
        let mut pause = PAUSE;
        loop {
            match orders.recv_timeout(pause) {
                Ok(newer) => (order, pause) = (newer, PAUSE),
                Err(RecvTimeoutError::Disconnected) => return,
                Err(RecvTimeoutError::Timeout) => {
                    let Some(program) = order.programs.pop() else { break };
                    if let Some(text) = order.snapshot.text(&program) {
                        let built = Built::of(&order.snapshot, &text);
                        let _ = events.send(Event::Built(built, order.settings));
                    }
                    pause = Duration::ZERO;
                }
            }
        }
    }
}
