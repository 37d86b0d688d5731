//! What names stand for, in blocks that nest.

use std::collections::HashMap;

use crate::{Diagnostic, Span};

/// The names of one kind that are known at a place. An inner scope hides those around it.
///
/// ```
/// use retrocc_source::{Scopes, Span};
///
/// let mut variables = Scopes::new("variable");
/// variables.declare("total", Span::NONE, 1)?;
/// variables.open();
/// variables.declare("total", Span::NONE, 2)?;
/// assert_eq!(variables.get("total"), Some(&2));
/// variables.close();
/// assert_eq!(variables.get("total"), Some(&1));
///
/// let error = variables.find("totla", Span::NONE).unwrap_err();
/// assert_eq!(error.message, "there is no variable `totla`");
/// assert_eq!(error.notes, ["help: did you mean `total`?"]);
/// assert!(variables.declare("total", Span::NONE, 3).is_err());
/// # Ok::<(), retrocc_source::Diagnostic>(())
/// ```
#[derive(Clone, Debug)]
pub struct Scopes<T> {
    kind: &'static str,
    outermost: HashMap<String, (Span, T)>,
    inner: Vec<HashMap<String, (Span, T)>>,
}

impl<T> Scopes<T> {
    /// One empty scope, for what messages are to call a `kind`.
    pub fn new(kind: &'static str) -> Scopes<T> {
        Scopes { kind, outermost: HashMap::new(), inner: Vec::new() }
    }

    /// Starts a scope inside the current one.
    pub fn open(&mut self) {
        self.inner.push(HashMap::new());
    }

    /// Forgets the scope that was opened last.
    pub fn close(&mut self) {
        self.inner.pop();
    }

    /// Adds the name at `span` to the innermost scope. It is an error if that has it already.
    pub fn declare(&mut self, name: &str, span: Span, meaning: T) -> Result<(), Diagnostic> {
        let scope = self.inner.last_mut().unwrap_or(&mut self.outermost);
        if let Some(&(first, _)) = scope.get(name) {
            let message = format!("the {} `{name}` is declared twice", self.kind);
            return Err(Diagnostic::error(span, message).label(first, "first declared here"));
        }
        scope.insert(name.to_owned(), (span, meaning));
        Ok(())
    }

    /// What the name stands for, if it is known.
    pub fn get(&self, name: &str) -> Option<&T> {
        self.outwards().find_map(|scope| scope.get(name)).map(|(_, meaning)| meaning)
    }

    /// The same, or an error at `span` that suggests a name which is known.
    pub fn find(&self, name: &str, span: Span) -> Result<&T, Diagnostic> {
        self.get(name).ok_or_else(|| {
            let known = self.outwards().flat_map(HashMap::keys).map(String::as_str);
            Diagnostic::error(span, format!("there is no {} `{name}`", self.kind))
                .suggest(name, known)
        })
    }

    fn outwards(&self) -> impl Iterator<Item = &HashMap<String, (Span, T)>> {
        self.inner.iter().rev().chain([&self.outermost])
    }
}
