//! What the client and the server tell each other that they can do.

use std::path::PathBuf;

use lsp_types::{
    CodeActionKind, CodeActionOptions, CompletionOptions, InitializeParams, InitializeResult,
    MarkupKind, OneOf, PositionEncodingKind, RenameOptions, SemanticTokenModifier,
    SemanticTokenType, SemanticTokensFullOptions, SemanticTokensLegend, SemanticTokensOptions,
    ServerCapabilities, ServerInfo, SignatureHelpOptions, TextDocumentSyncKind,
    TextDocumentSyncOptions, WorkspaceFoldersServerCapabilities, WorkspaceServerCapabilities,
};
use serde_json::Value;

use super::uris;
use crate::editor::Unit;

pub const TOKEN_TYPES: [SemanticTokenType; 12] = [
    SemanticTokenType::KEYWORD,
    SemanticTokenType::COMMENT,
    SemanticTokenType::STRING,
    SemanticTokenType::NUMBER,
    SemanticTokenType::FUNCTION,
    SemanticTokenType::VARIABLE,
    SemanticTokenType::PARAMETER,
    SemanticTokenType::MACRO,
    SemanticTokenType::TYPE,
    SemanticTokenType::PROPERTY,
    SemanticTokenType::NAMESPACE,
    SemanticTokenType::new("label"),
];

/// The modifiers of a token, as the bits that the legend gives them.
pub const DECLARATION: u32 = 1;
pub const READ_ONLY: u32 = 2;
pub const BUILT_IN: u32 = 4;
const MODIFIERS: [SemanticTokenModifier; 3] = [
    SemanticTokenModifier::DECLARATION,
    SemanticTokenModifier::READONLY,
    SemanticTokenModifier::DEFAULT_LIBRARY,
];

#[derive(Default)]
pub struct Client {
    pub unit: Unit,
    pub shows_markdown: bool,
    pub nests_symbols: bool,
    pub shows_related: bool,
    pub gives_settings: bool,
    pub watches_files: bool,
    pub refreshes_colours: bool,
}

impl Client {
    pub fn of(params: &InitializeParams) -> Client {
        let all = super::requests::json(&params.capabilities);
        let has = |path: &str| all.pointer(path) == Some(&Value::Bool(true));
        let lists = |path: &str, item: Value| {
            all.pointer(path).and_then(Value::as_array).is_some_and(|list| list.contains(&item))
        };
        let has_utf8 =
            lists("/general/positionEncodings", PositionEncodingKind::UTF8.as_str().into());
        let markdown = super::requests::json(MarkupKind::Markdown);
        Client {
            unit: if has_utf8 { Unit::Utf8 } else { Unit::Utf16 },
            shows_markdown: lists("/textDocument/hover/contentFormat", markdown),
            nests_symbols: has("/textDocument/documentSymbol/hierarchicalDocumentSymbolSupport"),
            shows_related: has("/textDocument/publishDiagnostics/relatedInformation"),
            gives_settings: has("/workspace/configuration"),
            watches_files: has("/workspace/didChangeWatchedFiles/dynamicRegistration"),
            refreshes_colours: has("/workspace/semanticTokens/refreshSupport"),
        }
    }
}

/// The folders of the user's project.
pub fn folders(params: &InitializeParams) -> Vec<PathBuf> {
    #[expect(deprecated, reason = "older clients give only this")]
    let root = params.root_uri.iter();
    match &params.workspace_folders {
        Some(folders) => folders.iter().filter_map(|folder| uris::path(&folder.uri)).collect(),
        None => root.filter_map(uris::path).collect(),
    }
}

pub fn of_server(client: &Client) -> InitializeResult {
    let characters = |all: &[&str]| Some(all.iter().map(|&it| it.to_owned()).collect());
    let sync = TextDocumentSyncOptions {
        open_close: Some(true),
        change: Some(TextDocumentSyncKind::INCREMENTAL),
        save: Some(true.into()),
        ..Default::default()
    };
    let colours = SemanticTokensOptions {
        legend: SemanticTokensLegend {
            token_types: TOKEN_TYPES.to_vec(),
            token_modifiers: MODIFIERS.to_vec(),
        },
        full: Some(SemanticTokensFullOptions::Bool(true)),
        ..Default::default()
    };
    let actions = CodeActionOptions {
        code_action_kinds: Some(vec![CodeActionKind::QUICKFIX]),
        ..Default::default()
    };
    let capabilities = ServerCapabilities {
        position_encoding: Some(match client.unit {
            Unit::Utf8 => PositionEncodingKind::UTF8,
            Unit::Utf16 => PositionEncodingKind::UTF16,
        }),
        text_document_sync: Some(sync.into()),
        hover_provider: Some(true.into()),
        completion_provider: Some(CompletionOptions {
            trigger_characters: characters(&[".", "#", ">", "\""]),
            ..Default::default()
        }),
        signature_help_provider: Some(SignatureHelpOptions {
            trigger_characters: characters(&["(", ","]),
            ..Default::default()
        }),
        definition_provider: Some(OneOf::Left(true)),
        references_provider: Some(OneOf::Left(true)),
        document_highlight_provider: Some(OneOf::Left(true)),
        document_symbol_provider: Some(OneOf::Left(true)),
        code_action_provider: Some(actions.into()),
        rename_provider: Some(OneOf::Right(RenameOptions {
            prepare_provider: Some(true),
            work_done_progress_options: Default::default(),
        })),
        semantic_tokens_provider: Some(colours.into()),
        workspace: Some(WorkspaceServerCapabilities {
            workspace_folders: Some(WorkspaceFoldersServerCapabilities {
                supported: Some(true),
                change_notifications: Some(OneOf::Left(true)),
            }),
            file_operations: None,
        }),
        ..Default::default()
    };
    let version = Some(env!("CARGO_PKG_VERSION").to_owned());
    InitializeResult {
        capabilities,
        server_info: Some(ServerInfo { name: "retrocc".into(), version }),
    }
}
