//! The header before each message from an editor, which its two protocols share.

use std::io::{self, BufRead, Read};

/// The most bytes in one of its lines.
const LINE_LIMIT: u64 = 1 << 10;

pub struct Header {
    /// That of the message, if it gives one.
    pub length: Option<u64>,
}

/// `None` at the end of the input.
pub fn read_header(input: &mut impl BufRead) -> io::Result<Option<Header>> {
    let mut length = None;
    loop {
        let mut line = String::new();
        if input.by_ref().take(LINE_LIMIT).read_line(&mut line)? == 0 {
            return Ok(None);
        }
        match line.trim().split_once(':') {
            Some((key, value)) if key.eq_ignore_ascii_case("Content-Length") => {
                length = value.trim().parse().ok()
            }
            Some(_) => {}
            None => return Ok(Some(Header { length })),
        }
    }
}
