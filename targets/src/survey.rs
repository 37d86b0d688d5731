//! What a reader asks of a TOML file. An editor learns the keys and their values from this, so
//! they stand nowhere but in the readers.

use std::cell::RefCell;
use std::ops::Range;

/// Collects the questions of one reading.
#[derive(Debug, Default)]
pub struct Survey {
    questions: RefCell<Vec<(Range<usize>, Question)>>,
}

/// What was wanted of a table or a value.
#[derive(Debug)]
#[non_exhaustive]
pub enum Question {
    /// The table may have this key.
    Key {
        /// The key.
        name: &'static str,
        /// Whether it must be there.
        is_required: bool,
    },
    /// The value must be what these words say.
    Described(String),
    /// The value must be one of some names.
    Choice {
        /// What they name.
        kind: String,
        /// The names.
        names: Vec<String>,
    },
}

impl Survey {
    pub(crate) fn note(&self, place: Range<usize>, question: Question) {
        self.questions.borrow_mut().push((place, question));
    }

    /// Each question, with the span of its table or value. That of the whole file is `0..0`, and
    /// those in a file that it extends lie past its end.
    pub fn into_questions(self) -> Vec<(Range<usize>, Question)> {
        self.questions.into_inner()
    }
}
