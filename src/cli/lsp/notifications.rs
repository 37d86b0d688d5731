//! What the client tells the server: of its documents, its settings and the disk.

use std::path::Path;

use lsp_server::{Notification, Request, Response};
use lsp_types::notification::{
    DidChangeConfiguration, DidChangeTextDocument, DidChangeWatchedFiles,
    DidChangeWorkspaceFolders, DidCloseTextDocument, DidOpenTextDocument, DidSaveTextDocument,
    Initialized, Notification as _,
};
use lsp_types::request::{self, RegisterCapability, SemanticTokensRefresh, WorkspaceConfiguration};
use lsp_types::{
    ConfigurationItem, ConfigurationParams, DidChangeTextDocumentParams,
    DidChangeWorkspaceFoldersParams, DidCloseTextDocumentParams, DidOpenTextDocumentParams,
    Registration, RegistrationParams, TextDocumentItem,
};
use serde_json::{Value, json};

use super::documents::Document;
use super::requests::parameters;
use super::{Refusal, Server, settings, uris, wire};
use crate::cli::terminal;
use crate::editor::{File, Snapshot, Workspace, file};

/// The folder of the documents that have no file.
const UNSAVED: &str = "<unsaved>";

impl Server<'_> {
    pub(super) fn notice(&mut self, Notification { method, params }: Notification) {
        if let Err((_, why)) = self.apply(&method, params) {
            terminal::say(format!("{method} is ignored: {why}"));
        }
    }

    fn apply(&mut self, method: &str, params: Value) -> Result<(), Refusal> {
        match method {
            Initialized::METHOD => self.begin(),
            DidOpenTextDocument::METHOD => self.open(parameters(params)?),
            DidChangeTextDocument::METHOD => self.change(parameters(params)?),
            DidCloseTextDocument::METHOD => self.close(&parameters(params)?),
            DidSaveTextDocument::METHOD | DidChangeWatchedFiles::METHOD => {
                self.workspace.review_owners();
                self.check_all(None);
            }
            DidChangeConfiguration::METHOD => match params.get("settings") {
                Some(given) if given.get(settings::SECTION).is_some() => self.configure(given),
                _ if self.client.gives_settings => self.ask_for_settings(),
                given => self.configure(given.unwrap_or(&Value::Null)),
            },
            DidChangeWorkspaceFolders::METHOD => self.change_folders(&parameters(params)?),
            _ => {}
        }
        Ok(())
    }

    /// The id is the method's name with a number, which tells what a response is to.
    fn ask<R: request::Request>(&mut self, params: R::Params) {
        self.requests_sent += 1;
        let id = format!("{} {}", R::METHOD, self.requests_sent);
        wire::send(Request::new(id.into(), R::METHOD.to_owned(), params));
    }

    pub(super) fn hear(&mut self, response: Response) {
        let method = <WorkspaceConfiguration as request::Request>::METHOD;
        if let Ok(result) = response.response_result
            && response.id.to_string().contains(method)
        {
            self.configure(&result[0]);
        }
    }

    fn begin(&mut self) {
        if self.client.gives_settings {
            self.ask_for_settings();
        }
        if self.client.watches_files {
            let frontends = self.workspace.snapshot().compiler.registry.frontends.iter();
            let sources = frontends.flat_map(|frontend| frontend.extensions()).copied();
            let extensions: Vec<&str> = sources.chain(["myo", "toml"]).collect();
            let pattern = format!("**/*.{{{}}}", extensions.join(","));
            let registration = Registration {
                id: "sources".to_owned(),
                method: DidChangeWatchedFiles::METHOD.to_owned(),
                register_options: Some(json!({"watchers": [{"globPattern": pattern}]})),
            };
            self.ask::<RegisterCapability>(RegistrationParams {
                registrations: vec![registration],
            });
        }
    }

    fn ask_for_settings(&mut self) {
        let item = ConfigurationItem { scope_uri: None, section: Some(settings::SECTION.into()) };
        self.ask::<WorkspaceConfiguration>(ConfigurationParams { items: vec![item] });
    }

    pub(super) fn configure(&mut self, later: &Value) {
        let settings = settings::merged(&self.first_settings, later);
        if settings != self.settings {
            self.settings = settings;
            self.use_settings();
        }
    }

    fn use_settings(&mut self) {
        let (options, complaints) = settings::read(&self.settings, self.workspace.snapshot());
        complaints.iter().for_each(|complaint| wire::show_error(complaint));
        self.workspace.configure(options);
        self.configurations += 1;
        self.check_all(None);
        if self.client.refreshes_colours && !self.documents.open.is_empty() {
            self.ask::<SemanticTokensRefresh>(());
        }
    }

    fn change_folders(&mut self, params: &DidChangeWorkspaceFoldersParams) {
        let mut folders = self.workspace.snapshot().folders.clone();
        for removed in params.event.removed.iter().filter_map(|folder| uris::path(&folder.uri)) {
            folders.retain(|folder| *folder != removed);
        }
        folders.extend(params.event.added.iter().filter_map(|folder| uris::path(&folder.uri)));
        self.workspace = Workspace::new(Snapshot { folders, ..self.workspace.snapshot().clone() });
        self.use_settings();
    }

    /// What the core calls a document. One without a file gets the extension of its language.
    fn name(&self, item: &TextDocumentItem) -> File {
        if let Some(path) = uris::path(&item.uri) {
            return file(&uris::built_in_name(&path).unwrap_or(path));
        }
        let mut frontends = self.workspace.snapshot().compiler.registry.frontends.iter();
        let language = item.language_id.trim_start_matches("retrocc-");
        let frontend = frontends.find(|frontend| frontend.name() == language);
        let extension = frontend.and_then(|it| it.extensions().first()).unwrap_or(&"txt");
        let name = item.uri.as_str().replace(|it: char| !it.is_ascii_alphanumeric(), "_");
        file(&Path::new(UNSAVED).join(format!("{name}.{extension}")))
    }

    fn open(&mut self, params: DidOpenTextDocumentParams) {
        let path = self.name(&params.text_document);
        let TextDocumentItem { uri, version, text, .. } = params.text_document;
        // Of two copies of a built-in file, only the later one is served.
        self.documents.files.retain(|_, other| *other != path);
        self.documents.files.insert(uri.clone(), path.clone());
        let document = Document { uri, version, content: text };
        self.workspace.set_text(&path, document.without_mark());
        self.documents.open.insert(path.clone(), document);
        self.published.remove(&path);
        self.check_all(Some(&path));
    }

    fn change(&mut self, params: DidChangeTextDocumentParams) {
        let Some(path) = self.documents.files.get(&params.text_document.uri).cloned() else {
            return;
        };
        let Some(document) = self.documents.open.get_mut(&path) else { return };
        document.version = params.text_document.version;
        for change in params.content_changes {
            document.change(change, self.documents.unit);
        }
        self.workspace.set_text(&path, document.without_mark());
        self.check_all(Some(&path));
    }

    fn close(&mut self, params: &DidCloseTextDocumentParams) {
        let Some(path) = self.documents.files.remove(&params.text_document.uri) else { return };
        self.workspace.close(&path);
        self.found.remove(&path);
        self.check_all(None);
        // Only now does the client still know the document by its URI.
        self.publish();
        self.documents.open.remove(&path);
    }
}
