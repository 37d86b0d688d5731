//! Messages on standard input and output. `lsp_server`'s own reader would end at the first message
//! that is not JSON, and has no limit on their size.

use std::io::{self, BufRead, Read};
use std::sync::mpsc::Sender;

use lsp_server::{ErrorCode, Message};
use lsp_types::notification::{Notification, ShowMessage};
use lsp_types::{MessageType, ShowMessageParams};
use serde_json::{Value, json};

use super::Event;
use crate::cli::{frames, terminal};

/// The most bytes in a message from the client.
const MESSAGE_LIMIT: u64 = 32 << 20;

/// Reads messages on a thread of its own, until the client goes.
pub fn listen(events: Sender<Event>) {
    std::thread::spawn(move || {
        let mut input = io::stdin().lock();
        loop {
            match read(&mut input) {
                Ok(Some(message)) => _ = events.send(Event::Message(message)),
                Ok(None) => break,
                Err(error) => {
                    break terminal::say(format!("cannot read the editor's message: {error}"));
                }
            }
        }
        let _ = events.send(Event::End);
    });
}

/// The next sound message. An error means that its start cannot be found.
fn read(input: &mut impl BufRead) -> io::Result<Option<Message>> {
    while let Some(header) = frames::read_header(input)? {
        let length = header.length.ok_or_else(|| io::Error::other("it has no Content-Length"))?;
        let mut body = input.by_ref().take(length);
        if length > MESSAGE_LIMIT {
            io::copy(&mut body, &mut io::sink())?;
            let why = format!("a message may have at most {} MB", MESSAGE_LIMIT >> 20);
            refuse(&Value::Null, ErrorCode::InvalidRequest, &why);
            continue;
        }
        let mut bytes = Vec::new();
        body.read_to_end(&mut bytes)?;
        match serde_json::from_str::<Value>(&String::from_utf8_lossy(&bytes)) {
            Ok(value) => {
                let id = value.get("id").cloned().unwrap_or_default();
                match serde_json::from_value(value) {
                    // A request whose id is neither a small number nor text would pass for one.
                    Ok(Message::Notification(_)) if !id.is_null() => {}
                    Ok(message) => return Ok(Some(message)),
                    Err(_) => {}
                }
                refuse(&id, ErrorCode::InvalidRequest, "this is no request");
            }
            Err(error) => refuse(&Value::Null, ErrorCode::ParseError, &error.to_string()),
        }
    }
    Ok(None)
}

/// An error reply to what has no id that `lsp_server` could hold.
fn refuse(id: &Value, code: ErrorCode, message: &str) {
    let error = json!({"code": code as i32, "message": message});
    let text = json!({"jsonrpc": "2.0", "id": id, "error": error}).to_string();
    let _ = terminal::print(format!("Content-Length: {}\r\n\r\n{text}", text.len()).as_bytes());
}

/// A client that has gone is noticed when its messages end.
pub fn send(message: impl Into<Message>) {
    let _ = message.into().write(&mut io::stdout().lock());
}

pub fn notify<N: Notification>(params: N::Params) {
    send(lsp_server::Notification::new(N::METHOD.to_owned(), params));
}

pub fn show_error(message: &str) {
    let message = format!("retrocc: {message}");
    notify::<ShowMessage>(ShowMessageParams { typ: MessageType::ERROR, message });
}
