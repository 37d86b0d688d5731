//! What can be written at the cursor.

use std::ops::Range;
use std::path::Path;

use retrocc_frontend::index::Kind;
use retrocc_source::Files;
use rustc_hash::FxHashSet;

use super::hover::declaration;
use super::lookup::{Found, View};
use super::text::touches;
use super::tokens::Class;
use super::workspace::Workspace;
use crate::built_in;
use crate::paths::stem;

/// The most characters of a declaration that are shown beside a name.
const LONGEST_DETAIL: usize = 100;

#[derive(Clone, Copy)]
pub enum Sort {
    Name(Kind),
    Keyword,
    File,
    /// One of the values that a key may have.
    Choice,
}

pub struct Proposal {
    pub text: String,
    pub sort: Sort,
    pub detail: String,
}

impl Proposal {
    pub fn new(text: impl Into<String>, sort: Sort, detail: &str) -> Proposal {
        Proposal { text: text.into(), sort, detail: detail.to_owned() }
    }
}

pub struct Completion {
    /// What has been typed of it.
    pub typed: Range<usize>,
    /// The likeliest first.
    pub proposals: Vec<Proposal>,
}

fn of_symbol((file, symbol): Found<'_>) -> Proposal {
    let words: Vec<&str> = file.text.slice(&declaration(file, symbol)).split_whitespace().collect();
    let detail = words.join(" ").chars().take(LONGEST_DETAIL).collect();
    Proposal { text: symbol.name.clone(), sort: Sort::Name(symbol.kind), detail }
}

fn of_built_in((name, kind): &(String, Kind)) -> Proposal {
    Proposal::new(name, Sort::Name(*kind), "built in")
}

fn names(view: View<'_>, cursor: usize) -> Completion {
    let (language, text) = (&view.file.language, &view.file.text);
    let word = view.file.token_at(cursor.wrapping_sub(1)).filter(|it| it.class == Class::Word);
    let typed = word.map_or(cursor, |word| word.range.start)..cursor;
    if let Some(members) = view.members_at(typed.start) {
        let built_in = view.built_in_members_at(typed.start).into_iter().flatten().map(of_built_in);
        let proposals = members.into_iter().map(of_symbol).chain(built_in).collect();
        return Completion { typed, proposals };
    }
    // A name that is just being declared is no proposal for itself.
    let is_other = |(file, symbol): &Found<'_>| {
        file.text.file != text.file || symbol.range.start != typed.start || typed.is_empty()
    };
    let known = view.in_scope(typed.start).into_iter().filter(is_other);
    let mut proposals: Vec<Proposal> = known.map(of_symbol).collect();
    proposals.extend(language.syntax.built_ins.iter().map(of_built_in));
    for keyword in &language.syntax.keywords {
        // The sign of one such as `#define` is not part of what is replaced.
        let bare = keyword.trim_start_matches(|first| !language.is_in_names(first));
        let sign = &keyword[..keyword.len() - bare.len()];
        if !bare.is_empty() {
            let is_typed = text.slice(&(0..typed.start)).ends_with(sign);
            proposals.push(Proposal::new(if is_typed { bare } else { keyword }, Sort::Keyword, ""));
        }
    }
    let mut seen = FxHashSet::default();
    proposals.retain(|proposal| seen.insert(language.key(&proposal.text).into_owned()));
    Completion { typed, proposals }
}

/// Where the cursor is.
enum Context {
    Code(Completion),
    /// In quotes outside any method, where an object is named.
    ObjectName(Range<usize>),
}

fn context(view: View<'_>, cursor: usize) -> Option<Context> {
    let Some(token) = view.file.token_at(cursor.wrapping_sub(1)) else {
        return Some(Context::Code(names(view, cursor)));
    };
    let (written, syntax) = (view.file.written(token), &view.file.language.syntax);
    let is_past = |closer: &str| cursor == token.range.end && written.ends_with(closer);
    match token.class {
        Class::Comment if !syntax.block_comments.iter().any(|ends| is_past(ends.1)) => None,
        Class::Number => None,
        Class::Quoted => {
            let mut symbols = view.file.symbols.values();
            let is_in_method =
                symbols.any(|it| it.kind == Kind::Function && touches(&it.extent, cursor));
            let is_inside = written.starts_with('"') && !(written.len() > 1 && is_past("\""));
            (is_inside && !is_in_method).then(|| Context::ObjectName(token.range.start + 1..cursor))
        }
        _ => Some(Context::Code(names(view, cursor))),
    }
}

impl Workspace<'_> {
    pub fn complete(&mut self, path: &Path, cursor: usize) -> Option<Completion> {
        if let Some(table) = self.table(path) {
            return table.complete(cursor);
        }
        match self.view(path, |view| context(view, cursor))? {
            Context::Code(completion) => Some(completion),
            Context::ObjectName(typed) => {
                Some(Completion { typed, proposals: self.objects(path)? })
            }
        }
    }

    /// Whether the cursor is where a proposal is wanted unasked: not after every `.` or `#`.
    pub fn expects_name(&mut self, path: &Path, cursor: usize) -> bool {
        let is_member = |view: View<'_>| Some(view.members_at(cursor).is_some());
        let is_quoted = self.text(path).is_some_and(|it| it.slice(&(0..cursor)).ends_with('"'));
        is_quoted || self.view(path, is_member).unwrap_or(true)
    }

    fn objects(&self, path: &Path) -> Option<Vec<Proposal>> {
        let (registry, options) = (&self.snapshot.compiler.registry, &self.snapshot.options);
        let frontend = registry.frontend_of(path).filter(|frontend| frontend.makes_objects())?;
        let mut proposals = Vec::new();
        for folder in path.parent().into_iter().chain(options.search_path.iter().map(AsRef::as_ref))
        {
            for name in self.snapshot.list(folder) {
                let object = folder.join(&name);
                if object != path
                    && registry.frontend_of(&object).is_some_and(|it| it.makes_objects())
                {
                    proposals.push(Proposal::new(stem(&object), Sort::File, &name));
                }
            }
        }
        let target = options.target.as_deref().unwrap_or(frontend.default_target());
        if let Ok(platform) = registry.platforms.find(target, &self.snapshot) {
            let objects = built_in::objects(&platform);
            proposals.extend(objects.map(|it| Proposal::new(it.name, Sort::File, "built in")));
        }
        let mut seen = FxHashSet::default();
        proposals.retain(|proposal| seen.insert(proposal.text.to_lowercase()));
        Some(proposals)
    }
}
