//! Completes keys and values. A marker is written at the cursor, in whichever way makes TOML of the
//! line, and the reader's questions about its table or about itself are the proposals.

use std::ops::Range;

use retrocc_frontend::index::Kind;
use retrocc_targets::survey::Question;
use toml::de::DeTable;

use super::entries::{Entry, entries, mended, without_line};
use super::{EXTENDS, TableFile, asked_at, keys_of, toml};
use crate::editor::completion::{Completion, Proposal, Sort};
use crate::editor::tokens::Class;

const MARKER: &str = "marker-of-the-cursor";

/// What may be missing after the marker, and after its line.
const ENDINGS: [&str; 2] = ["", " = 0"];
const CLOSERS: [&str; 6] = ["", "]", "]]", "}", "]}", "}]"];

impl TableFile<'_> {
    pub fn complete(&self, cursor: usize) -> Option<Completion> {
        let (text, line) = (&self.text, self.text.line_around(cursor));
        let tokens = toml().tokens(text.slice(&line));
        let column = cursor - line.start;
        let under = tokens.iter().find(|it| it.range.start < column && column <= it.range.end);
        let (class, token) = match under.filter(|token| token.class != Class::Mark) {
            Some(it) => (it.class, line.start + it.range.start..line.start + it.range.end),
            None => (Class::Word, cursor..cursor),
        };
        let is_quoted = class == Class::Quoted;
        let is_behind = cursor == token.end && token.len() > 1 && text.slice(&token).ends_with('"');
        if class == Class::Comment || is_quoted && is_behind {
            return None;
        }
        let typed = token.start + usize::from(is_quoted)..cursor;
        let (probe, all) = self.probe(&token, &line)?;
        let marked = all.iter().find(|entry| is_marked(entry))?;
        let questions = self.questions(&probe);

        let mut proposals = Vec::new();
        if marked.name == MARKER {
            let is_header = text.slice(&line).trim_start().starts_with('[');
            let is_there =
                |key: &str| all.iter().any(|it| it.table == marked.table && it.name == key);
            for (key, is_required) in keys_of(&questions, &marked.table) {
                if is_header || !is_there(key) {
                    let detail = if is_required { "required" } else { "optional" };
                    proposals.push(Proposal::new(key, Sort::Name(Kind::Field), detail));
                }
            }
            return Some(Completion { typed, proposals });
        }
        let mut choose = |name: &str, kind: &str| {
            let text = if is_quoted { name.to_owned() } else { format!("\"{name}\"") };
            proposals.push(Proposal::new(text, Sort::Choice, kind));
        };
        if marked.name == EXTENDS && marked.depth == 0 {
            let names = self.snapshot.compiler.registry.platforms.names();
            names.into_iter().for_each(|name| choose(name, "target"));
        }
        let mut is_flag = false;
        for question in asked_at(&questions, &marked.value) {
            match question {
                Question::Choice { kind, names } => names.iter().for_each(|it| choose(it, kind)),
                Question::Described(what) => is_flag |= what.contains("`true`") && !is_quoted,
                _ => {}
            }
        }
        if is_flag {
            proposals.extend(["true", "false"].map(|flag| Proposal::new(flag, Sort::Keyword, "")));
        }
        let mut seen = rustc_hash::FxHashSet::default();
        proposals.retain(|proposal| seen.insert(proposal.text.clone()));
        Some(Completion { typed, proposals })
    }

    /// The text with the marker in the place of `token`, and its entries.
    fn probe(&self, token: &Range<usize>, line: &Range<usize>) -> Option<(String, Vec<Entry>)> {
        let part = |range: Range<usize>| self.text.slice(&range);
        let (lead, rest) = (part(line.start..token.start), part(token.end..line.end));
        let within = |others: &str| {
            let (before, after) = (others.get(..line.start)?, others.get(line.end..)?);
            let forms = CLOSERS.iter().flat_map(|closer| ENDINGS.map(|ending| (ending, closer)));
            let mut texts = forms.map(|(ending, closer)| {
                format!("{before}{lead}\"{MARKER}\"{ending}{rest}{closer}{after}")
            });
            texts.find(|text| DeTable::parse(text).is_ok())
        };
        // Other lines may be broken too.
        let content = &self.text.content;
        let probe =
            within(content).or_else(|| within(&mended(&without_line(content, line.start))))?;
        let all = entries(&probe);
        Some((probe, all))
    }
}

fn is_marked(entry: &Entry) -> bool {
    entry.name == MARKER || entry.text.as_deref() == Some(MARKER)
}
