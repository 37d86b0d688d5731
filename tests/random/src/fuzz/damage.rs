//! Cuts and splices an input at the edges of its words.

use fastrand::Rng;

const NUMBERS: [&str; 14] = [
    "0",
    "1",
    "-1",
    "7",
    "31",
    "32",
    "255",
    "256",
    "512",
    "32768",
    "65536",
    "2147483647",
    "4294967295",
    "99999999999999999999",
];

/// A place in `bytes` from the start of one word or sign to the start of a later one.
fn stretch(bytes: &[u8], rng: &mut Rng) -> std::ops::Range<usize> {
    let is_inside_word = |at: usize| {
        at > 0
            && bytes.get(at - 1..=at).is_some_and(|pair| pair.iter().all(u8::is_ascii_alphanumeric))
    };
    let edge =
        |from: usize| (from..bytes.len()).find(|&at| !is_inside_word(at)).unwrap_or(bytes.len());
    let start = edge(rng.usize(..=bytes.len()));
    start..edge(start + [1, 1, 1, 4, 12, 60][rng.usize(..6)])
}

/// Makes one change, which may take a piece from `other`.
pub fn damage(bytes: &mut Vec<u8>, other: &[u8], is_binary: bool, rng: &mut Rng) {
    let place = stretch(bytes, rng);
    let is_of_its_kind = |piece: &Vec<u8>| {
        piece.first().map(u8::is_ascii_alphabetic)
            == bytes.get(place.start).map(u8::is_ascii_alphabetic)
    };
    let replacement: Vec<u8> = match rng.usize(..10) {
        _ if is_binary => place.clone().map(|_| rng.u8(..)).collect(),
        0 => Vec::new(),
        1 => vec![rng.u8(..)],
        2 => bytes[place.clone()].repeat(rng.usize(2..40)),
        3 => other[stretch(other, rng)].to_vec(),
        4..=6 => {
            let digits = (place.start..bytes.len())
                .find(|&at| bytes[at].is_ascii_digit())
                .unwrap_or(bytes.len());
            let end = (digits..bytes.len())
                .find(|&at| !bytes[at].is_ascii_alphanumeric())
                .unwrap_or(bytes.len());
            return drop(bytes.splice(digits..end, NUMBERS[rng.usize(..NUMBERS.len())].bytes()));
        }
        _ => (0..8)
            .map(|_| bytes[stretch(bytes, rng)].to_vec())
            .find(is_of_its_kind)
            .unwrap_or_default(),
    };
    bytes.splice(place, replacement);
}
