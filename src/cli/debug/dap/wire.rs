//! The protocol's messages on standard input and output: a header that gives a length, and JSON.

use std::collections::VecDeque;
use std::io::{self, BufRead, Read};
use std::sync::mpsc::{self, Receiver, TryRecvError};

use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use crate::cli::{frames, terminal};
use crate::debug::Audience;

/// The most bytes in a message from the client.
const MESSAGE_LIMIT: u64 = 8 << 20;

#[derive(Deserialize)]
pub struct Request {
    seq: u64,
    pub command: String,
    #[serde(default)]
    arguments: Value,
}

/// The body of a response, or why the request has failed.
pub type Answer = Result<Value, String>;

impl Request {
    pub fn arguments<T: DeserializeOwned>(&self) -> Result<T, String> {
        let arguments = if self.arguments.is_null() { json!({}) } else { self.arguments.clone() };
        serde_json::from_value(arguments)
            .map_err(|error| format!("the arguments of `{}` are wrong: {error}", self.command))
    }
}

pub struct Wire {
    received: Receiver<io::Result<Request>>,
    waiting: VecDeque<io::Result<Request>>,
    sent: u64,
    /// Whether the program's last byte was a carriage return.
    is_after_return: bool,
}

/// `None` at the end of the input.
fn read(input: &mut impl BufRead) -> io::Result<Option<Request>> {
    let Some(header) = frames::read_header(input)? else { return Ok(None) };
    let length = header.length.filter(|&length| length <= MESSAGE_LIMIT);
    let length = length
        .ok_or_else(|| io::Error::other("a message lacks a Content-Length of at most 8 MB"))?;
    Ok(Some(serde_json::from_reader(input.take(length))?))
}

impl Wire {
    pub fn open() -> Wire {
        let (sender, received) = mpsc::channel();
        std::thread::spawn(move || {
            let mut input = io::stdin().lock();
            while let Some(request) = read(&mut input).transpose() {
                let is_broken = request.is_err();
                if sender.send(request).is_err() || is_broken {
                    break;
                }
            }
        });
        Wire { received, waiting: VecDeque::new(), sent: 0, is_after_return: false }
    }

    /// Waits for the next request. Gives `None` once the client has gone.
    pub fn receive(&mut self) -> io::Result<Option<Request>> {
        self.waiting.pop_front().or_else(|| self.received.recv().ok()).transpose()
    }

    fn send(&mut self, mut message: Value) {
        self.sent += 1;
        message["seq"] = self.sent.into();
        let text = message.to_string();
        // A client that has gone is noticed when its requests end.
        let _ = terminal::print(format!("Content-Length: {}\r\n\r\n{text}", text.len()).as_bytes());
    }

    pub fn respond(&mut self, request: &Request, answer: Answer) {
        let mut response = json!({
            "type": "response",
            "request_seq": request.seq,
            "command": request.command,
            "success": answer.is_ok(),
        });
        match answer {
            Ok(body) => response["body"] = body,
            Err(message) => response["message"] = message.into(),
        }
        self.send(response);
    }

    pub fn event(&mut self, name: &str, body: Value) {
        self.send(json!({"type": "event", "event": name, "body": body}));
    }

    /// Shows a message of the debugger's own.
    pub fn say(&mut self, text: &str) {
        self.event(
            "output",
            json!({"category": "console", "output": format!("{}\n", text.trim_end())}),
        );
    }
}

impl Audience for Wire {
    /// The programs end their lines with either or both of the two bytes.
    fn show_output(&mut self, bytes: &[u8]) {
        let mut lines = Vec::new();
        for &byte in bytes {
            if byte != b'\n' || !self.is_after_return {
                lines.push(if byte == b'\r' { b'\n' } else { byte });
            }
            self.is_after_return = byte == b'\r';
        }
        if !lines.is_empty() {
            self.event(
                "output",
                json!({"category": "stdout", "output": String::from_utf8_lossy(&lines)}),
            );
        }
    }

    fn interrupts(&mut self) -> bool {
        match self.received.try_recv() {
            Ok(request) => self.waiting.push_back(request),
            Err(error) => return error == TryRecvError::Disconnected,
        }
        true
    }
}
