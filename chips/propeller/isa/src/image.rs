//! The file that a loader sends to the chip: a header, then the objects.
//!
//! The loader clears the rest of RAM, where the variables and the first stack lie.

use crate::HUB_RAM_BYTES;

/// The bytes of the header. The top object follows it.
pub const HEADER_BYTES: usize = 16;

/// The frame that the loader puts below the first method's locals. It returns to code in ROM
/// that stops the cog.
pub const FIRST_FRAME: [u8; 8] = [0xFF, 0xFF, 0xF9, 0xFF, 0xFF, 0xFF, 0xF9, 0xFF];

/// The address of the Spin interpreter in ROM.
pub const INTERPRETER_ADDRESS: u16 = 0xF004;

const CHECKSUM_AT: usize = 5;

/// The first 16 bytes of an image.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Header {
    /// What `clkfreq` reads.
    pub clock_hz: u32,
    /// What `clkmode` reads.
    pub clock_mode: u8,
    /// The address of the top object.
    pub object: u16,
    /// The address of its variables, which is the length of the image.
    pub variables: u16,
    /// The address of the first method's result.
    pub locals: u16,
    /// The address of the first bytecode.
    pub code: u16,
    /// The address past the first method's locals.
    pub stack: u16,
}

impl Header {
    /// The header of `image`, if it is long enough to have one.
    pub fn read(image: &[u8]) -> Option<Header> {
        let bytes = image.get(..HEADER_BYTES)?;
        let word = |at: usize| u16::from_le_bytes([bytes[at], bytes[at + 1]]);
        Some(Header {
            clock_hz: u32::from(word(0)) | u32::from(word(2)) << 16,
            clock_mode: bytes[4],
            object: word(6),
            variables: word(8),
            locals: word(10),
            code: word(12),
            stack: word(14),
        })
    }

    /// The image made of this header and `objects`, with its checksum.
    pub fn image(self, objects: &[u8]) -> Vec<u8> {
        let mut image = self.clock_hz.to_le_bytes().to_vec();
        image.extend([self.clock_mode, 0]);
        let words = [self.object, self.variables, self.locals, self.code, self.stack];
        image.extend(words.iter().flat_map(|word| word.to_le_bytes()));
        image.extend(objects);
        let sum = image.iter().chain(&FIRST_FRAME).fold(0u8, |sum, &byte| sum.wrapping_add(byte));
        image[CHECKSUM_AT] = sum.wrapping_neg();
        image
    }
}

/// Hub RAM as the loader leaves it, which is also what an `.eeprom` file holds; `None` if the
/// header of `image` makes no sense.
pub fn loaded(image: &[u8]) -> Option<Vec<u8>> {
    let header = Header::read(image)?;
    let length = usize::from(header.variables);
    if usize::from(header.object) != HEADER_BYTES || length < HEADER_BYTES {
        return None;
    }
    let mut ram = vec![0; HUB_RAM_BYTES];
    ram.get_mut(..length)?.copy_from_slice(image.get(..length)?);
    let frame = usize::from(header.locals).checked_sub(FIRST_FRAME.len())?;
    ram.get_mut(frame..frame + FIRST_FRAME.len())?.copy_from_slice(&FIRST_FRAME);
    Some(ram)
}
