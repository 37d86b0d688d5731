//! The terminal on the serial line: a [`Screen`] decodes one pin and a [`Keyboard`] drives another.

use retrocc_machine::Host;

/// The start bit, eight of data, and the stop bit.
const FRAME_BITS: u64 = 10;
/// How many looks at the pin count as polling it, if each follows the last within the gap.
const POLLS: u32 = 4;
const LONGEST_POLL_GAP: u64 = 20_000;
/// How long a stored byte may lie unread before the next is sent all the same: at first, and once
/// the program has shown that it does take bytes one by one.
const PATIENCE_SECONDS: [u64; 2] = [1, 60];

/// The speed of the line.
#[derive(Clone, Copy)]
pub struct Rate {
    pub clock_hz: u32,
    pub baud: u32,
}

impl Rate {
    fn half_bits(self, halves: u64) -> u64 {
        (halves * u64::from(self.clock_hz)).div_ceil(2 * u64::from(self.baud))
    }
}

#[derive(Default)]
pub struct Screen {
    is_low: bool,
    /// When the byte under way began.
    start: Option<u64>,
    sampled: u64,
    bits: u16,
}

impl Screen {
    /// The line is at this level from `now` on. A byte without its stop bit is dropped.
    pub fn observe(&mut self, now: u64, high: bool, rate: Rate, host: &mut dyn Host) {
        while let Some(start) = self.start
            && start + rate.half_bits(2 * self.sampled + 1) <= now
        {
            self.bits |= u16::from(!self.is_low) << self.sampled;
            self.sampled += 1;
            if self.sampled == FRAME_BITS && !self.is_low {
                host.console_write((self.bits >> 1) as u8);
            }
            let was_glitch = self.bits & 1 != 0;
            if self.sampled == FRAME_BITS || was_glitch {
                self.start = None;
            }
        }
        if self.start.is_none() && !self.is_low && !high {
            (self.start, self.sampled, self.bits) = (Some(now), 0, 0);
        }
        self.is_low = !high;
    }

    pub fn due(&self, rate: Rate) -> Option<u64> {
        self.start.map(|start| start + rate.half_bits(2 * FRAME_BITS - 1))
    }
}

/// Types a byte when the program is listening and, if a receiver has put the last one into a
/// buffer, when that has been read from there.
#[derive(Default)]
pub struct Keyboard {
    unpaced: bool,
    has_ended: bool,
    /// The start of the byte on the line, and its frame.
    sending: Option<(u64, u16)>,
    /// When it next acts.
    pub due: Option<u64>,
    /// A bit for each cog that waits on the pin.
    waiting: u8,
    polls: u32,
    last_poll: u64,
    listener: usize,
    /// The last byte, until the listener stores it.
    delivered: Option<u8>,
    idle_since: u64,
    was_stored: bool,
    has_reader: bool,
    /// Whether a cog has looked at the pin in particular.
    has_receiver: bool,
}

impl Keyboard {
    pub fn new(unpaced: bool) -> Keyboard {
        Keyboard { unpaced, ..Keyboard::default() }
    }

    /// Whether a look that takes in the pin counts as one at it. One `at_all_pins` is likely to be for
    /// others, if some cog has looked at this pin in particular, or one that may do so is just starting.
    pub fn is_listening(&mut self, at_all_pins: bool, now: u64, last_load: Option<u64>) -> bool {
        self.has_receiver |= !at_all_pins;
        let is_starting = last_load.is_some_and(|load| now < load + LONGEST_POLL_GAP);
        !at_all_pins || !self.has_receiver && !is_starting
    }

    pub fn note_poll(&mut self, cog: usize, now: u64, rate: Rate) {
        if self.sending.is_none() {
            self.polls = if now.saturating_sub(self.last_poll) > LONGEST_POLL_GAP {
                1
            } else {
                self.polls.saturating_add(1)
            };
            self.last_poll = now;
            if self.polls >= POLLS {
                self.wake(cog, now + rate.half_bits(1));
            }
        }
    }

    pub fn note_wait(&mut self, cog: usize, is_waiting: bool, now: u64, rate: Rate) {
        self.waiting = self.waiting & !(1 << cog) | u8::from(is_waiting) << cog;
        if is_waiting {
            self.wake(cog, now + rate.half_bits(1));
        }
    }

    fn wake(&mut self, cog: usize, when: u64) {
        self.listener = cog;
        if !self.has_ended {
            self.due = self.due.or(Some(when));
        }
    }

    /// Whether a hub write of `value` is the listener storing the last byte.
    #[inline]
    pub fn is_received(&mut self, cog: usize, value: u32) -> bool {
        let is_received = self.delivered == Some(value as u8) && cog == self.listener;
        if is_received {
            (self.delivered, self.was_stored) = (None, true);
        }
        is_received
    }

    /// Acts if it is due, and gives the line's new level. `is_unread` tells whether the last byte
    /// lies in memory for another cog to take.
    pub fn act(
        &mut self,
        now: u64,
        is_unread: bool,
        rate: Rate,
        host: &mut dyn Host,
    ) -> Option<bool> {
        self.due.take_if(|due| *due <= now)?;
        let mut follows_on = false;
        if let Some((start, frame)) = self.sending {
            if let Some(bit) = (1..FRAME_BITS).find(|bit| now < start + rate.half_bits(2 * bit + 2))
            {
                if bit == FRAME_BITS - 2 {
                    self.delivered = Some((frame >> 1) as u8);
                }
                self.due = Some(start + rate.half_bits(2 * bit + 2));
                return Some(frame >> bit & 1 != 0);
            }
            (self.sending, self.polls, self.idle_since, follows_on) = (None, 0, now, self.unpaced);
        }
        if !follows_on && !self.may_send(now, is_unread, rate, host) {
            return Some(true);
        }
        let byte = host.console_read();
        self.has_ended = byte.is_none();
        self.sending = Some((now, 1 << (FRAME_BITS - 1) | u16::from(byte?) << 1));
        (self.due, self.delivered, self.was_stored) = (Some(now + rate.half_bits(2)), None, false);
        Some(false)
    }

    fn may_send(&mut self, now: u64, is_unread: bool, rate: Rate, host: &mut dyn Host) -> bool {
        if self.waiting == 0 && self.polls < POLLS {
            return false;
        }
        self.has_reader |= self.was_stored && !is_unread;
        let patience = PATIENCE_SECONDS[usize::from(self.has_reader)] * u64::from(rate.clock_hz);
        if self.was_stored && is_unread && now - self.idle_since < patience
            || !host.console_is_ready()
        {
            // A cog that polls will ask again by itself.
            self.polls = 0;
            self.due = (self.waiting != 0).then(|| now + rate.half_bits(2 * FRAME_BITS));
            return false;
        }
        true
    }
}
