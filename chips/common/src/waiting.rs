//! What a machine tells its host, so that work can be told from waiting.

/// A sign of whether a core gets anywhere. It comes between two of the core's
/// [steps](crate::Host::step).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Progress {
    /// Its next instruction does nothing but let time pass.
    Waits,
    /// A hash of where it is, of its registers and stack, and of how much it has changed outside
    /// those. What it has read from a clock is left out. So if a hash comes again, the core has
    /// only polled in between. One in each round of a loop is enough.
    State(u64),
}
