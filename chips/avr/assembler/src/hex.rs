//! Intel HEX, the format that programmers and boot loaders take.

use std::fmt;

use ihex::Record;

const BYTES_PER_RECORD: usize = 16;
const LARGEST_IMAGE: usize = 1 << 23;
const ERASED: u8 = 0xFF;

/// Why a HEX file cannot be read.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct HexError {
    /// The line, counted from 1.
    pub line: usize,
    /// What is wrong with it.
    pub message: String,
}

impl fmt::Display for HexError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "line {}: {}", self.line, self.message)
    }
}

impl std::error::Error for HexError {}

/// The HEX text for an image that starts at address 0.
pub fn write_hex(image: &[u8]) -> String {
    let mut records = Vec::new();
    for (chunk, address) in image.chunks(BYTES_PER_RECORD).zip((0..).step_by(BYTES_PER_RECORD)) {
        let (page, offset) = ((address >> 16) as u16, address as u16);
        if offset == 0 && page > 0 {
            records.push(Record::ExtendedLinearAddress(page));
        }
        records.push(Record::Data { offset, value: chunk.to_vec() });
    }
    records.push(Record::EndOfFile);
    ihex::create_object_file_representation(&records).expect("short records and one end record")
}

/// The image in a HEX text, from address 0. Gaps are filled as erased flash is.
pub fn read_hex(text: &str) -> Result<Vec<u8>, HexError> {
    let (mut image, mut base) = (Vec::new(), 0);
    for (line, content) in (1..).zip(text.lines().map(str::trim)) {
        let error = |message: String| HexError { line, message };
        if content.is_empty() {
            continue;
        }
        match Record::from_record_string(content)
            .map_err(|why| error(format!("this is no Intel HEX record: {why}")))?
        {
            Record::Data { offset, value } => {
                let start = base + usize::from(offset);
                let end = start.saturating_add(value.len());
                if end > LARGEST_IMAGE {
                    return Err(error(format!("address {start:#x} is not in an AVR's flash")));
                }
                image.resize(end.max(image.len()), ERASED);
                image[start..end].copy_from_slice(&value);
            }
            Record::ExtendedSegmentAddress(segment) => base = usize::from(segment) << 4,
            Record::ExtendedLinearAddress(page) => base = usize::from(page) << 16,
            Record::StartSegmentAddress { .. } | Record::StartLinearAddress(_) => {}
            Record::EndOfFile => return Ok(image),
        }
    }
    let message = "the file is cut short: it has no end record".to_owned();
    Err(HexError { line: text.lines().count().max(1), message })
}
