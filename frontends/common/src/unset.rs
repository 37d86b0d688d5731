//! Finds the locals that are certainly read before they are set, for a walk through a function's
//! text in the order in which it runs.
//!
//! A read is certain to find nothing if no store comes before it in the text. In a loop, a store
//! further down counts too, unless the first round cannot pass the read by.

use retrocc_source::{Diagnostic, Span};

/// The most locals of a function that are followed, which keeps each step cheap.
const MOST_LOCALS: usize = 128;

/// What a walk has seen of the locals, which it names by any kind of `Key`.
pub struct UnsetLocals<Key> {
    /// Those that nothing has set, each with its first read in the open loops.
    unset: Vec<(Key, Option<Span>)>,
    open_loops: usize,
    /// Whether the first round of the outermost loop may leave out what comes now.
    may_be_passed: bool,
    /// Whether that holds up to the end of the loop.
    has_jumped: bool,
    found: Vec<(Key, Span)>,
}

impl<Key> UnsetLocals<Key> {
    /// The start of a function with these locals.
    pub fn new(locals: impl Iterator<Item = Key>) -> UnsetLocals<Key> {
        UnsetLocals {
            unset: locals.take(MOST_LOCALS).map(|key| (key, None)).collect(),
            open_loops: 0,
            may_be_passed: false,
            has_jumped: false,
            found: Vec::new(),
        }
    }

    /// Whether there is nothing more to find, so that the walk can stop.
    pub fn is_settled(&self) -> bool {
        self.unset.is_empty()
    }

    /// A local is read, or is changed by a step that needs its value.
    pub fn read(&mut self, is_it: impl Fn(&Key) -> bool, span: Span) {
        let Some(position) = self.unset.iter().position(|(key, _)| is_it(key)) else { return };
        if self.open_loops > 0 && (self.may_be_passed || self.has_jumped) {
            self.unset[position].1.get_or_insert(span);
        } else {
            self.found.push((self.unset.remove(position).0, span));
        }
    }

    /// Some locals may be set here.
    pub fn set(&mut self, is_it: impl Fn(&Key) -> bool) {
        self.unset.retain(|(key, _)| !is_it(key));
    }

    /// Control may jump to the next round of a loop.
    pub fn jump(&mut self) {
        self.has_jumped = true;
    }

    /// What follows runs only under some condition. Gives what [`leave_branch`](Self::leave_branch) takes.
    pub fn enter_branch(&mut self) -> bool {
        std::mem::replace(&mut self.may_be_passed, true)
    }

    /// The end of that.
    pub fn leave_branch(&mut self, outer: bool) {
        self.may_be_passed = outer;
    }

    /// The start of a loop. Gives what [`leave_loop`](Self::leave_loop) takes.
    pub fn enter_loop(&mut self) -> bool {
        self.open_loops += 1;
        std::mem::replace(&mut self.may_be_passed, self.open_loops > 1)
    }

    /// Its end.
    pub fn leave_loop(&mut self, outer: bool) {
        (self.open_loops, self.may_be_passed) = (self.open_loops - 1, outer);
        if self.open_loops == 0 {
            self.has_jumped = false;
            let read = self.unset.extract_if(.., |(_, read)| read.is_some());
            self.found.extend(read.filter_map(|(key, read)| Some((key, read?))));
        }
    }

    /// A warning for each local that was read too early.
    pub fn warnings<'a>(self, name: impl Fn(Key) -> &'a str) -> impl Iterator<Item = Diagnostic> {
        self.found.into_iter().filter(|(_, span)| !span.is_none()).map(move |(key, span)| {
            Diagnostic::warning(span, format!("`{}` is read before it is set", name(key)))
                .help("give it a value first: a local starts with leftovers, not with 0")
        })
    }
}
