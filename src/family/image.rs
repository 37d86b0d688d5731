//! A program as its chip holds it.

use std::any::Any;
use std::collections::BTreeMap;

use retrocc_backend::{Piece, Usage};
use retrocc_ir::Type;
use retrocc_source::Span;

use super::scopes::Scopes;

/// A program as its chip holds it. The default has no bytes, for a machine that runs something else.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Image {
    bytes: Option<Vec<u8>>,
    attachment: Option<Box<dyn Any + Send + Sync>>,
    /// The size that reports give for the code.
    pub code_bytes: u32,
    /// The size that reports give for the static data.
    pub data_bytes: u32,
    /// How full it makes the memories that the assembler can count.
    pub usage: Vec<Usage>,
    /// The addresses of the top file's symbols.
    pub symbols: BTreeMap<String, u32>,
    /// What stands at each address, in ascending order.
    pub placements: Vec<Placement>,
    /// The symbols that the top file declares as variables, with their types. A run reports these
    /// if the user wrote that file.
    pub variables: Vec<(String, Type)>,
    /// The name and the addresses of each method that the assembler or an image file tells of.
    #[cfg(feature = "cli")]
    pub(crate) methods: Vec<(String, std::ops::Range<u32>)>,
    pub(crate) scopes: Scopes,
}

impl Image {
    /// An image of these bytes from address 0, which all count as code.
    pub fn new(bytes: Vec<u8>) -> Image {
        Image { code_bytes: bytes.len() as u32, bytes: Some(bytes), ..Image::default() }
    }

    /// Its bytes, from address 0.
    pub fn bytes(&self) -> Option<&[u8]> {
        self.bytes.as_deref()
    }

    /// Keeps whatever else the family's machine needs.
    pub fn attach(&mut self, attachment: impl Any + Send + Sync) {
        self.attachment = Some(Box::new(attachment));
    }

    /// What was [attached](Image::attach), if it has this type.
    pub fn attachment<T: Any>(&self) -> Option<&T> {
        self.attachment.as_ref()?.downcast_ref()
    }

    /// Where a piece of memory starts, if its symbol is known.
    pub fn address_of(&self, piece: &Piece) -> Option<u32> {
        match &piece.symbol {
            Some(symbol) => Some(self.symbols.get(symbol)? + piece.offset),
            None => Some(piece.offset),
        }
    }

    pub(crate) fn placement_at(&self, address: u32) -> Option<&Placement> {
        let index = self
            .placements
            .partition_point(|placement| placement.address + placement.size <= address);
        self.placements.get(index).filter(|placement| placement.address <= address)
    }
}

/// The bytes that one line of the target's text became. Listings, traces, profiles and the places
/// of faults come from these.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Placement {
    /// Where they start.
    pub address: u32,
    /// How many they are.
    pub size: u32,
    /// Where they run, if a cog loads them into its own memory first.
    pub cog_address: Option<u32>,
    /// The line.
    pub text: Span,
    /// The source that the line was made for. The driver works this out.
    pub(crate) source: Span,
}

impl Placement {
    /// The line `text` became `size` bytes at `address`.
    pub fn new(address: u32, size: u32, text: Span) -> Placement {
        Placement { address, size, cog_address: None, text, source: text }
    }
}

/// A kind of file that a loader takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ImageKind {
    /// The chip's usual one, as `--emit image` writes it.
    Plain,
    /// The whole of the EEPROM that the chip starts from, as `--emit eeprom` writes it.
    Eeprom,
    /// An ELF file with symbols and source lines, as `--emit elf` writes it.
    Elf,
}

/// A file that a loader takes.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ImageFile {
    /// The end of its name, without the dot.
    pub extension: &'static str,
    /// Its content.
    pub bytes: Vec<u8>,
}

impl ImageFile {
    /// A file from its parts.
    pub fn new(extension: &'static str, bytes: Vec<u8>) -> ImageFile {
        ImageFile { extension, bytes }
    }
}
