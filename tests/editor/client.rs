//! An editor in miniature: it starts the server in a folder of its own, and speaks the protocol.

use std::collections::BTreeMap;
use std::io::{BufReader, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::time::{Duration, Instant};

use percent_encoding::{NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use serde_json::{Value, json};
use tempfile::TempDir;

/// Only a server that hangs takes this long.
const PATIENCE: Duration = Duration::from_secs(30);

pub struct Client {
    server: Child,
    received: Receiver<Value>,
    home: TempDir,
    sent: i32,
    /// The text and the version of each open file.
    open: BTreeMap<String, (String, i32)>,
    /// The last that were published for each file.
    published: BTreeMap<String, Value>,
    /// What the server has had shown to the user.
    pub shown: Vec<String>,
    /// The answer to `workspace/configuration`.
    pub configuration: Value,
    pub capabilities: Value,
}

fn read(input: &mut impl std::io::BufRead) -> Option<Value> {
    let mut header = String::new();
    while !header.ends_with("\r\n\r\n") {
        input.read_line(&mut header).ok().filter(|&length| length > 0)?;
    }
    let mut body = vec![0; header.trim().strip_prefix("Content-Length: ")?.parse().ok()?];
    input.read_exact(&mut body).ok()?;
    serde_json::from_slice(&body).ok()
}

/// The position of an offset, in UTF-16.
pub fn position(text: &str, offset: usize) -> Value {
    let before = text[..offset].replace("\r\n", "\n").replace('\r', "\n");
    let column = before.rsplit('\n').next().unwrap().encode_utf16().count();
    json!({"line": before.matches('\n').count(), "character": column})
}

impl Client {
    /// Starts a server, and says nothing to it.
    pub fn of_program(program: &Path, files: &[(&str, &str)]) -> Client {
        let home = tempfile::tempdir().unwrap();
        let mut server = Command::new(program)
            .arg("lsp")
            .env("XDG_CACHE_HOME", home.path().join("cache"))
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(std::fs::File::create(home.path().join("log")).unwrap())
            .spawn()
            .unwrap();
        let (sender, received) = mpsc::channel();
        let mut output = BufReader::new(server.stdout.take().unwrap());
        std::thread::spawn(move || {
            while read(&mut output).is_some_and(|message| sender.send(message).is_ok()) {}
        });
        let (open, published, shown, configuration, capabilities) = Default::default();
        let client = Client {
            server,
            received,
            home,
            sent: 0,
            open,
            published,
            shown,
            configuration,
            capabilities,
        };
        std::fs::create_dir(client.path("")).unwrap();
        files.iter().for_each(|(name, text)| client.write(name, text));
        client
    }

    pub fn unready(files: &[(&str, &str)]) -> Client {
        Client::of_program(env!("CARGO_BIN_EXE_retrocc").as_ref(), files)
    }

    /// A server with these files on the disk and these settings, and with the first file open.
    pub fn with(files: &[(&str, &str)], settings: Value) -> Client {
        let mut client = Client::unready(files);
        client.initialize(settings, json!({}));
        files.iter().take(1).for_each(|(name, text)| client.open(name, text));
        client
    }

    pub fn initialize(&mut self, settings: Value, mut capabilities: Value) {
        capabilities["textDocument"] = json!({
            "hover": {"contentFormat": ["markdown"]},
            "documentSymbol": {"hierarchicalDocumentSymbolSupport": true},
            "publishDiagnostics": {"relatedInformation": true},
        });
        let params = json!({
            "rootUri": self.uri(""),
            "capabilities": capabilities,
            "initializationOptions": settings,
        });
        self.capabilities = self.request("initialize", params).unwrap()["capabilities"].take();
        self.notify("initialized", json!({}));
    }

    /// Every test's folder has a name that needs escaping.
    pub fn path(&self, name: &str) -> PathBuf {
        self.home.path().join("my prøject").join(name)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), bytes).unwrap();
    }

    pub fn uri(&self, name: &str) -> String {
        let path = self.path(name).display().to_string();
        format!("file://{}", utf8_percent_encode(&path, NON_ALPHANUMERIC)).replace("%2F", "/")
    }

    /// The name in the project's folder, or else the whole path.
    pub fn name(&self, uri: &str) -> String {
        let path = percent_decode_str(uri.trim_start_matches("file://")).decode_utf8().unwrap();
        let path = Path::new(path.as_ref());
        path.strip_prefix(self.path("")).unwrap_or(path).display().to_string()
    }

    pub fn send_bytes(&mut self, body: &[u8]) {
        let header = format!("Content-Length: {}\r\n\r\n", body.len());
        self.server.stdin.as_ref().unwrap().write_all(&[header.as_bytes(), body].concat()).unwrap();
    }

    pub fn notify(&mut self, method: &str, params: Value) {
        let message = json!({"jsonrpc": "2.0", "method": method, "params": params});
        self.send_bytes(message.to_string().as_bytes());
    }

    /// Takes one message, and gives it if it is a response.
    fn receive(&mut self) -> Option<Value> {
        let message = self.received.recv_timeout(PATIENCE);
        let mut message = message.unwrap_or_else(|error| panic!("{error}\n{}", self.log()));
        let params = message["params"].take();
        match message["method"].as_str() {
            None => return Some(message),
            Some("textDocument/publishDiagnostics") => {
                self.published.insert(self.name(params["uri"].as_str().unwrap()), params);
            }
            Some("window/showMessage") => self.shown.push(params["message"].as_str()?.to_owned()),
            Some(_) => {
                let reply = json!({"id": message["id"], "result": [self.configuration]});
                self.send_bytes(reply.to_string().as_bytes());
            }
        }
        None
    }

    /// The next response: its result, or its error.
    pub fn response(&mut self) -> Result<Value, Value> {
        loop {
            if let Some(mut response) = self.receive() {
                return response.get("error").cloned().map_or(Ok(response["result"].take()), Err);
            }
        }
    }

    pub fn request(&mut self, method: &str, params: Value) -> Result<Value, Value> {
        self.sent += 1;
        let message =
            json!({"jsonrpc": "2.0", "id": self.sent, "method": method, "params": params});
        self.send_bytes(message.to_string().as_bytes());
        self.response()
    }

    pub fn open(&mut self, name: &str, text: &str) {
        self.open.insert(name.to_owned(), (text.to_owned(), 0));
        self.published.remove(name);
        let item = json!({"uri": self.uri(name), "languageId": "", "version": 0, "text": text});
        self.notify("textDocument/didOpen", json!({"textDocument": item}));
    }

    pub fn close(&mut self, name: &str) {
        self.open.remove(name);
        self.notify("textDocument/didClose", json!({"textDocument": {"uri": self.uri(name)}}));
    }

    pub fn text(&self, name: &str) -> String {
        match self.open.get(name) {
            Some((text, _)) => text.clone(),
            None => std::fs::read_to_string(self.path(name)).unwrap(),
        }
    }

    pub fn splice(&mut self, name: &str, range: std::ops::Range<usize>, new: &str) {
        let uri = self.uri(name);
        let (text, version) = self.open.get_mut(name).unwrap();
        let ends = json!({"start": position(text, range.start), "end": position(text, range.end)});
        text.replace_range(range, new);
        *version += 1;
        let params = json!({
            "textDocument": {"uri": uri, "version": version},
            "contentChanges": [{"range": ends, "text": new}],
        });
        self.notify("textDocument/didChange", params);
    }

    /// Types `new` over the first `old`.
    pub fn replace(&mut self, name: &str, old: &str, new: &str) {
        let start = self.text(name).find(old).expect(old);
        self.splice(name, start..start + old.len(), new);
    }

    /// Parameters that suit every request, with the cursor at an offset.
    pub fn params(&self, name: &str, offset: usize) -> Value {
        let at = position(&self.open[name].0, offset);
        json!({
            "textDocument": {"uri": self.uri(name)},
            "position": at,
            "range": {"start": at, "end": at},
            "context": {
                "includeDeclaration": true,
                "diagnostics": [],
                "triggerKind": 1,
                "isRetrigger": false,
            },
            "newName": "renamed",
        })
    }

    /// The same with the cursor at the `‸` of an excerpt.
    pub fn at(&self, name: &str, excerpt: &str) -> Value {
        let start = self.text(name).find(&excerpt.replace('‸', "")).expect(excerpt);
        self.params(name, start + excerpt.find('‸').unwrap_or(0))
    }

    pub fn ask(&mut self, method: &str, name: &str, excerpt: &str) -> Value {
        self.request(&format!("textDocument/{method}"), self.at(name, excerpt)).unwrap()
    }

    /// The diagnostics of a file's present text, once they are as `is_awaited` wants them.
    pub fn diagnostics_when(
        &mut self,
        name: &str,
        is_awaited: impl Fn(&[Value]) -> bool,
    ) -> Vec<Value> {
        loop {
            let version = json!(self.open.get(name).map(|(_, version)| version));
            if let Some(last) = self.published.get(name).filter(|last| last["version"] == version) {
                let all = last["diagnostics"].as_array().unwrap();
                if is_awaited(all) {
                    return all.clone();
                }
            }
            self.receive();
        }
    }

    pub fn diagnostics(&mut self, name: &str) -> Vec<Value> {
        self.diagnostics_when(name, |_| true)
    }

    /// The text of a hover, once the build that it waits for is there.
    pub fn hover(&mut self, name: &str, excerpt: &str) -> String {
        let start = Instant::now();
        loop {
            let hover = self.ask("hover", name, excerpt);
            let text = hover["contents"]["value"].as_str().unwrap_or_default();
            if !text.contains("not finished") || start.elapsed() > PATIENCE {
                return text.to_owned();
            }
            std::thread::sleep(Duration::from_millis(50));
        }
    }

    /// What the server has written to standard error, as a panic does.
    pub fn log(&self) -> String {
        std::fs::read_to_string(self.home.path().join("log")).unwrap()
    }

    pub fn exit(&mut self) -> Option<i32> {
        self.notify("exit", Value::Null);
        self.server.wait().unwrap().code()
    }
}

impl Drop for Client {
    fn drop(&mut self) {
        let _ = self.server.kill();
        let _ = self.server.wait();
    }
}
