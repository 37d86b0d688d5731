//! Answers each request: turns its position into an offset, asks the core, and words the result.

use std::collections::HashMap;
use std::sync::Arc;

use lsp_server::ErrorCode;
use lsp_types::request::{self as method, Request};
use lsp_types::{
    CodeAction, CodeActionKind, CodeActionParams, CodeActionResponse, CompletionItem,
    CompletionItemKind, CompletionParams, CompletionResponse, CompletionTriggerKind,
    DocumentHighlight, DocumentHighlightKind, DocumentHighlightParams, DocumentSymbol,
    DocumentSymbolParams, DocumentSymbolResponse, GotoDefinitionParams, GotoDefinitionResponse,
    Hover, HoverContents, HoverParams, Location, ParameterInformation, ParameterLabel,
    PrepareRenameResponse, ReferenceParams, RenameParams, SemanticToken, SemanticTokenType,
    SemanticTokens, SemanticTokensParams, SemanticTokensResult, SignatureHelp, SignatureHelpParams,
    SignatureInformation, SymbolInformation, SymbolKind, TextDocumentIdentifier,
    TextDocumentPositionParams, TextEdit, WorkspaceEdit,
};
use retrocc_frontend::index::Kind;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use super::capabilities::{BUILT_IN, DECLARATION, READ_ONLY, TOKEN_TYPES};
use super::{Refusal, Server, markup, uris};
use crate::editor::{Colour, Edit, Heading, Sort, Text};

pub fn parameters<T: DeserializeOwned>(mut params: Value) -> Result<T, Refusal> {
    uris::mend(&mut params);
    let wrong = |error| (ErrorCode::InvalidParams, format!("the parameters are wrong: {error}"));
    serde_json::from_value(params).map_err(wrong)
}

pub fn json(value: impl Serialize) -> Value {
    serde_json::to_value(value).unwrap_or_default()
}

/// What the protocol calls a kind of name in an outline, in a completion, and in colours.
fn kinds(kind: Kind) -> (SymbolKind, CompletionItemKind, SemanticTokenType) {
    use {CompletionItemKind as Item, SemanticTokenType as Token, SymbolKind as Symbol};
    match kind {
        Kind::Function => (Symbol::FUNCTION, Item::FUNCTION, Token::FUNCTION),
        Kind::Parameter => (Symbol::VARIABLE, Item::VARIABLE, Token::PARAMETER),
        Kind::Constant => (Symbol::CONSTANT, Item::CONSTANT, Token::VARIABLE),
        Kind::Macro => (Symbol::CONSTANT, Item::CONSTANT, Token::MACRO),
        Kind::Type => (Symbol::STRUCT, Item::STRUCT, Token::TYPE),
        Kind::Field => (Symbol::FIELD, Item::FIELD, Token::PROPERTY),
        Kind::Object => (Symbol::OBJECT, Item::MODULE, Token::NAMESPACE),
        Kind::Label => (Symbol::KEY, Item::REFERENCE, Token::new("label")),
        _ => (Symbol::VARIABLE, Item::VARIABLE, Token::VARIABLE),
    }
}

/// The number of a colour's type in the legend, and its modifiers.
fn token_of(colour: Colour) -> (u32, u32) {
    let named = |kind: Kind, modifiers: u32| {
        (kinds(kind).2, if kind == Kind::Constant { modifiers | READ_ONLY } else { modifiers })
    };
    let (token_type, modifiers) = match colour {
        Colour::Keyword => (SemanticTokenType::KEYWORD, 0),
        Colour::Comment => (SemanticTokenType::COMMENT, 0),
        Colour::Quoted => (SemanticTokenType::STRING, 0),
        Colour::Number => (SemanticTokenType::NUMBER, 0),
        Colour::Definition(kind) => named(kind, DECLARATION),
        Colour::Use(kind) => named(kind, 0),
        Colour::BuiltIn(kind) => named(kind, BUILT_IN),
    };
    (TOKEN_TYPES.iter().position(|known| *known == token_type).unwrap_or(0) as u32, modifiers)
}

impl Server<'_> {
    pub(super) fn answer(&mut self, name: &str, params: Value) -> Result<Value, Refusal> {
        let failed = |why| (ErrorCode::RequestFailed, why);
        Ok(match name {
            method::HoverRequest::METHOD => json(self.hover(&parameters(params)?)),
            method::GotoDefinition::METHOD => json(self.definition(&parameters(params)?)),
            method::References::METHOD => json(self.references(&parameters(params)?)),
            method::DocumentHighlightRequest::METHOD => json(self.highlights(&parameters(params)?)),
            method::Completion::METHOD => json(self.completion(&parameters(params)?)),
            method::SignatureHelpRequest::METHOD => json(self.signature(&parameters(params)?)),
            method::DocumentSymbolRequest::METHOD => json(self.outline(&parameters(params)?)),
            method::SemanticTokensFullRequest::METHOD => json(self.colours(&parameters(params)?)),
            method::CodeActionRequest::METHOD => json(self.fixes(&parameters(params)?)),
            method::PrepareRenameRequest::METHOD => {
                json(self.prepare_rename(&parameters(params)?).transpose().map_err(failed)?)
            }
            method::Rename::METHOD => {
                json(self.rename(&parameters(params)?).transpose().map_err(failed)?)
            }
            _ => return Err((ErrorCode::MethodNotFound, format!("there is no method `{name}`"))),
        })
    }

    fn text(&self, document: &TextDocumentIdentifier) -> Option<Arc<Text>> {
        self.workspace.text(self.documents.files.get(&document.uri)?)
    }

    fn cursor(&self, place: &TextDocumentPositionParams) -> Option<(Arc<Text>, usize)> {
        let text = self.text(&place.text_document)?;
        let offset = self.documents.offset(&text, place.position);
        Some((text, offset))
    }

    fn hover(&mut self, params: &HoverParams) -> Option<Hover> {
        let (text, cursor) = self.cursor(&params.text_document_position_params)?;
        let hover = self.workspace.hover(&text.file, cursor)?;
        if hover.awaits_build() {
            self.catch_up();
        }
        let contents = HoverContents::Markup(markup::of_hover(&hover, self.client.shows_markdown));
        Some(Hover { contents, range: Some(self.documents.range_of(&hover.place)) })
    }

    fn definition(&mut self, params: &GotoDefinitionParams) -> Option<GotoDefinitionResponse> {
        let (text, cursor) = self.cursor(&params.text_document_position_params)?;
        let place = self.workspace.definition(&text.file, cursor)?;
        self.documents.location(&place).map(GotoDefinitionResponse::Scalar)
    }

    fn references(&mut self, params: &ReferenceParams) -> Option<Vec<Location>> {
        let (text, cursor) = self.cursor(&params.text_document_position)?;
        let mut found = self.workspace.references(&text.file, cursor)?;
        found.retain(|it| !it.is_definition || params.context.include_declaration);
        Some(found.iter().filter_map(|it| self.documents.location(&it.place)).collect())
    }

    fn highlights(&mut self, params: &DocumentHighlightParams) -> Option<Vec<DocumentHighlight>> {
        let (text, cursor) = self.cursor(&params.text_document_position_params)?;
        let found = self.workspace.highlights(&text.file, cursor)?;
        let ranges = found.iter().map(|it| self.documents.range_of(&it.place));
        Some(
            ranges
                .map(|range| DocumentHighlight { range, kind: Some(DocumentHighlightKind::TEXT) })
                .collect(),
        )
    }

    fn completion(&mut self, params: &CompletionParams) -> Option<CompletionResponse> {
        let (text, cursor) = self.cursor(&params.text_document_position)?;
        let trigger = params.context.as_ref().map(|context| context.trigger_kind);
        let is_unasked = trigger == Some(CompletionTriggerKind::TRIGGER_CHARACTER);
        if is_unasked && !self.workspace.expects_name(&text.file, cursor) {
            return None;
        }
        let completion = self.workspace.complete(&text.file, cursor)?;
        let range = self.documents.range(&text, &completion.typed);
        let mut items = Vec::new();
        for (rank, proposal) in completion.proposals.into_iter().enumerate() {
            items.push(CompletionItem {
                kind: Some(match proposal.sort {
                    Sort::Name(kind) => kinds(kind).1,
                    Sort::Keyword => CompletionItemKind::KEYWORD,
                    Sort::File => CompletionItemKind::FILE,
                    Sort::Choice => CompletionItemKind::ENUM_MEMBER,
                }),
                detail: Some(proposal.detail).filter(|detail| !detail.is_empty()),
                sort_text: Some(format!("{rank:05}")),
                text_edit: Some(TextEdit::new(range, proposal.text.clone()).into()),
                label: proposal.text,
                ..CompletionItem::default()
            });
        }
        Some(items.into())
    }

    fn signature(&mut self, params: &SignatureHelpParams) -> Option<SignatureHelp> {
        let (text, cursor) = self.cursor(&params.text_document_position_params)?;
        let signature = self.workspace.signature(&text.file, cursor)?;
        let column = |offset: usize| self.documents.unit.width(&signature.heading[..offset]) as u32;
        let parameters = signature.parameters.iter().map(|range| ParameterInformation {
            label: ParameterLabel::LabelOffsets([column(range.start), column(range.end)]),
            documentation: None,
        });
        let information = SignatureInformation {
            parameters: Some(parameters.collect()),
            label: signature.heading.clone(),
            documentation: None,
            active_parameter: None,
        };
        Some(SignatureHelp {
            signatures: vec![information],
            active_signature: Some(0),
            active_parameter: Some(signature.argument as u32),
        })
    }

    fn outline(&mut self, params: &DocumentSymbolParams) -> Option<DocumentSymbolResponse> {
        let text = self.text(&params.text_document)?;
        let headings = self.workspace.outline(&text.file)?;
        let symbols: Vec<DocumentSymbol> =
            headings.iter().map(|it| self.symbol(&text, it)).collect();
        if self.client.nests_symbols {
            return Some(symbols.into());
        }
        let mut pending: Vec<_> = symbols.into_iter().rev().map(|symbol| (symbol, None)).collect();
        let mut flat = Vec::new();
        while let Some((symbol, container_name)) = pending.pop() {
            let DocumentSymbol { name, kind, range, children, .. } = symbol;
            let children = children.into_iter().flatten().rev();
            pending.extend(children.map(|child| (child, Some(name.clone()))));
            let location = Location::new(params.text_document.uri.clone(), range);
            #[expect(deprecated, reason = "the field has no default")]
            flat.push(SymbolInformation {
                name,
                kind,
                tags: None,
                deprecated: None,
                location,
                container_name,
            });
        }
        Some(flat.into())
    }

    #[expect(deprecated, reason = "the field has no default")]
    fn symbol(&self, text: &Text, heading: &Heading) -> DocumentSymbol {
        DocumentSymbol {
            name: heading.name.clone(),
            detail: None,
            kind: kinds(heading.kind).0,
            tags: None,
            deprecated: None,
            range: self.documents.range(text, &heading.extent),
            selection_range: self.documents.range(text, &heading.range),
            children: Some(heading.children.iter().map(|it| self.symbol(text, it)).collect()),
        }
    }

    fn colours(&mut self, params: &SemanticTokensParams) -> Option<SemanticTokensResult> {
        let text = self.text(&params.text_document)?;
        let (mut data, mut last_line, mut column, mut passed) = (Vec::new(), 0, 0, 0);
        for (range, colour) in self.workspace.colours(&text.file)? {
            let (token_type, token_modifiers_bitset) = token_of(colour);
            // Few clients take a token of several lines.
            for line in text.line_at(range.start)..=text.line_at(range.end) {
                let whole = text.line(line);
                let piece = range.start.max(whole.start)..range.end.min(whole.end);
                if piece.is_empty() {
                    continue;
                }
                let last_column = if line == last_line && !data.is_empty() { column } else { 0 };
                // Counting on from the last token keeps a very long line quick.
                column = if last_column == 0 {
                    self.documents.position(&text, piece.start).character
                } else {
                    column + self.documents.unit.width(text.slice(&(passed..piece.start))) as u32
                };
                data.push(SemanticToken {
                    delta_line: (line - last_line) as u32,
                    delta_start: column - last_column,
                    length: self.documents.unit.width(text.slice(&piece)) as u32,
                    token_type,
                    token_modifiers_bitset,
                });
                (last_line, passed) = (line, piece.start);
            }
        }
        Some(SemanticTokens { result_id: None, data }.into())
    }

    fn edit(&self, edits: Vec<Edit>) -> Option<WorkspaceEdit> {
        #[expect(clippy::mutable_key_type, reason = "the protocol's own type")]
        let mut changes: HashMap<_, Vec<TextEdit>> = HashMap::new();
        for Edit { place, new } in edits {
            let edit = TextEdit::new(self.documents.range_of(&place), new);
            changes.entry(self.documents.uri(&place.text.file)?).or_default().push(edit);
        }
        Some(WorkspaceEdit::new(changes))
    }

    fn fixes(&mut self, params: &CodeActionParams) -> Option<CodeActionResponse> {
        let text = self.text(&params.text_document)?;
        let only = params.context.only.as_ref();
        if only.is_some_and(|kinds| !kinds.contains(&CodeActionKind::QUICKFIX)) {
            return None;
        }
        let mut problems = self.workspace.problems(&text.file);
        for problem in self.workspace.builds().flat_map(|built| &built.problems) {
            problems.extend((!problems.contains(problem)).then(|| problem.clone()));
        }
        problems.retain(|problem| {
            let lines = self.documents.range_of(&problem.place);
            problem.place.text == text
                && lines.start.line <= params.range.end.line
                && params.range.start.line <= lines.end.line
        });
        let mut actions = Vec::new();
        for (index, fix) in self.workspace.fixes(&text.file, &problems) {
            let action = CodeAction {
                title: fix.title,
                kind: Some(CodeActionKind::QUICKFIX),
                diagnostics: Some(vec![self.diagnostic(&problems[index])]),
                edit: self.edit(vec![fix.edit]),
                is_preferred: Some(true),
                ..CodeAction::default()
            };
            actions.push(action.into());
        }
        Some(actions)
    }

    fn prepare_rename(
        &mut self,
        params: &TextDocumentPositionParams,
    ) -> Option<Result<PrepareRenameResponse, String>> {
        let (text, cursor) = self.cursor(params)?;
        let place = self.workspace.renamable(&text.file, cursor);
        Some(place.map(|place| PrepareRenameResponse::Range(self.documents.range_of(&place))))
    }

    fn rename(&mut self, params: &RenameParams) -> Option<Result<WorkspaceEdit, String>> {
        let (text, cursor) = self.cursor(&params.text_document_position)?;
        let edits = self.workspace.rename(&text.file, cursor, &params.new_name);
        edits.map(|edits| self.edit(edits)).transpose()
    }
}
