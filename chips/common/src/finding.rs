//! What a run shows that the program's author would want to know, and where each core is.

use std::time::Duration;

/// Something that a program did, and a correct one would not. It does not change the run.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Finding {
    /// What sort of thing it is.
    pub kind: FindingKind,
    /// What happened, with the limit and what was seen.
    pub message: String,
    /// What to do about it.
    pub help: Option<String>,
    /// When it first happened, since reset.
    pub time: Duration,
    /// The instruction that did it.
    pub site: Option<Site>,
    /// The calls that led there, the innermost first, where they are known.
    pub calls: Vec<Call>,
    /// For a race, the address of the other core's instruction, and those of the calls around it.
    pub rival: Vec<u32>,
}

/// A call on the way to a [`Finding`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Call {
    /// That of the instruction that made it, as in [`Site::address`].
    pub address: u32,
    /// What the source calls the function that was called.
    pub callee: String,
}

impl Call {
    /// A call from its parts.
    pub fn new(address: u32, callee: impl Into<String>) -> Call {
        Call { address, callee: callee.into() }
    }
}

impl Finding {
    /// A finding whose time the [`Board`](crate::Board) fills in.
    pub fn new(kind: FindingKind, message: impl Into<String>) -> Finding {
        Finding {
            kind,
            message: message.into(),
            help: None,
            time: Duration::ZERO,
            site: None,
            calls: Vec::new(),
            rival: Vec::new(),
        }
    }

    /// Says what to do about it.
    #[must_use]
    pub fn help(self, help: impl Into<String>) -> Finding {
        Finding { help: Some(help.into()), ..self }
    }

    /// Says which instruction did it.
    #[must_use]
    pub fn at(self, site: Site) -> Finding {
        Finding { site: Some(site), ..self }
    }
}

/// The sorts of [`Finding`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FindingKind {
    /// A part's limit on timing or order is broken.
    Timing,
    /// The chip and a part drive one line against each other.
    Contention,
    /// A serial line's rate is more than 4% off that of its listener.
    Baud,
    /// The program turns on hardware that is not simulated.
    Unsimulated,
    /// A cog or task writes past its stack.
    StackOverflow,
    /// A wait is for a count that has just passed.
    MissedDeadline,
    /// A cog keeps changing an output that only another cog drives.
    UndrivenOutput,
    /// A cog or task waits for what cannot come.
    Deadlock,
    /// An access leaves the array or structure that its address came from.
    OutOfBounds,
    /// A local's value decides a branch, an address or output before it was set.
    Uninitialized,
    /// Two tasks each change a variable by reading and writing it, with no lock in common.
    Race,
    /// An integer is divided by 0.
    DivisionByZero,
}

impl FindingKind {
    /// Every kind.
    pub const ALL: &[FindingKind] = &[
        FindingKind::Timing,
        FindingKind::Contention,
        FindingKind::Baud,
        FindingKind::Unsimulated,
        FindingKind::StackOverflow,
        FindingKind::MissedDeadline,
        FindingKind::UndrivenOutput,
        FindingKind::Deadlock,
        FindingKind::OutOfBounds,
        FindingKind::Uninitialized,
        FindingKind::Race,
        FindingKind::DivisionByZero,
    ];

    /// What reports and cases call it.
    pub fn name(self) -> &'static str {
        match self {
            FindingKind::Timing => "timing",
            FindingKind::Contention => "contention",
            FindingKind::Baud => "baud",
            FindingKind::Unsimulated => "unsimulated",
            FindingKind::StackOverflow => "stack-overflow",
            FindingKind::MissedDeadline => "missed-deadline",
            FindingKind::UndrivenOutput => "undriven-output",
            FindingKind::Deadlock => "deadlock",
            FindingKind::OutOfBounds => "out-of-bounds",
            FindingKind::Uninitialized => "uninitialized",
            FindingKind::Race => "race",
            FindingKind::DivisionByZero => "division-by-zero",
        }
    }
}

/// An instruction, and the cog or task that runs it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Site {
    /// As in [`Step::core`](crate::Step::core).
    pub core: u8,
    /// As in [`Step::address`](crate::Step::address).
    pub address: u32,
    /// The call of the routine that it is in, where the chip tells that at a glance.
    pub caller: Option<u32>,
}

impl Site {
    /// A site from its parts.
    pub fn new(core: u8, address: u32) -> Site {
        Site { core, address, caller: None }
    }
}

/// A cog or task that has not ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Core {
    /// Where it is.
    pub site: Site,
    /// What it does there.
    pub activity: Activity,
    /// The cycle in which its wait began, if that is known.
    pub since: Option<u64>,
}

impl Core {
    /// A core from its parts.
    pub fn new(site: Site, activity: Activity) -> Core {
        Core { site, activity, since: None }
    }

    /// Says in which cycle its wait began.
    #[must_use]
    pub fn since(self, cycle: u64) -> Core {
        Core { since: Some(cycle), ..self }
    }
}

/// What a [`Core`] does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Activity {
    /// It carries out instructions.
    Runs,
    /// It waits for what comes by itself, such as a count of the clock or a timer's interrupt.
    WaitsForTime,
    /// It waits for somebody to type.
    WaitsForConsole,
    /// It waits for a change on one of these pins: bit n is pin n. With none, it has parked itself.
    WaitsForPins(u32),
    /// It keeps trying for a lock, which this core set.
    WaitsForLock {
        /// The lock's number.
        lock: u8,
        /// The core that set it.
        holder: u8,
    },
}
