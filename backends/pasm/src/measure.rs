//! Asks the assembler for what only it can tell: what the user's own text comes to, and where the
//! files of a program come to lie.

use retrocc_backend::TextFile;
use retrocc_source::{Diagnostics, FileId, Sources};
use retrocc_spin_compiler::{Label, Options, Program, compile};
use retrocc_spin_syntax::Resolver;
use rustc_hash::FxHashMap;

use crate::code::{Arg, Reg};
use crate::listing::{Listing, Piece, pieces};
use crate::plan::{OBJECT_HEADER, TOP_ORIGIN};
use crate::symbols::{Symbol, Symbols};

#[derive(Default)]
pub struct Size {
    pub cog_longs: u32,
    pub hub_bytes: u32,
}

struct Generated {
    files: Vec<(String, FileId)>,
}

impl Resolver for Generated {
    fn source(&mut self, name: &str, _: FileId, _: &mut Sources) -> Option<FileId> {
        self.files.iter().find(|(known, _)| known == name).map(|&(_, id)| id)
    }

    fn data(&mut self, _: &str, _: FileId, _: &Sources) -> Option<Vec<u8>> {
        None
    }
}

/// `None` if the text has errors, which the driver reports when it assembles the whole.
pub fn assemble(files: &[TextFile]) -> Option<Program> {
    let mut sources = Sources::default();
    let mut resolver = Generated {
        files: files
            .iter()
            .map(|file| (file.name.clone(), sources.add(&file.name, file.text())))
            .collect(),
    };
    let (_, top) = resolver.files[0];
    compile(
        top,
        Options { drop_unused: false },
        &mut sources,
        &mut resolver,
        &mut Diagnostics::default(),
    )
}

/// What a listing comes to as data.
pub struct Assembled {
    pub bytes: Vec<u8>,
    /// The labels that stand before something in hub memory, each with its offset.
    pub labels: Vec<(i32, Symbol)>,
}

/// Where a listing starts that is assembled alone.
const START: u32 = TOP_ORIGIN + OBJECT_HEADER;

/// The size of a listing whose names stand for its own labels, its start, and `constants`.
pub fn listing(listing: &Listing, constants: &[(Symbol, i32)], symbols: &mut Symbols) -> Size {
    if listing.lines.is_empty() {
        return Size::default();
    }
    let measured = assemble_alone(listing, constants, "long", symbols).and_then(|program| {
        let end = program.labels().last()?;
        Some(Size { cog_longs: end.cog_address?, hub_bytes: end.address - START })
    });
    measured.unwrap_or_default()
}

/// The bytes and the labels of such a listing.
pub fn data(
    listing: &Listing,
    constants: &[(Symbol, i32)],
    symbols: &mut Symbols,
) -> Option<Assembled> {
    let program = assemble_alone(listing, constants, "byte", symbols)?;
    let (end, labels) = program.labels().split_last()?;
    let own = listing.meanings.keys().filter_map(|name| listing.label(name));
    let own: FxHashMap<String, Symbol> =
        own.map(|symbol| (symbols.name(symbol).to_owned(), symbol)).collect();
    let labels = labels.iter().filter(|label| !label.reserved);
    let placed = |label: &Label| Some(((label.address - START) as i32, *own.get(&label.name)?));
    Some(Assembled {
        bytes: program.image[START as usize..end.address as usize].to_vec(),
        labels: labels.filter_map(placed).collect(),
    })
}

/// Its last label is one that is added after the listing, before the directive `end_size`.
fn assemble_alone(
    listing: &Listing,
    constants: &[(Symbol, i32)],
    end_size: &str,
    symbols: &mut Symbols,
) -> Option<Program> {
    let [method, end] = ["measure", "measured"].map(|wish| symbols.add(wish));
    let mut file = TextFile::new("listing.spin", "'");
    for &(symbol, value) in constants {
        file.push(format!("CON {} = {value}", symbols.name(symbol)));
    }
    file.push(format!("PUB {}", symbols.name(method)));
    file.push("DAT org 0");
    let mut depth = 0;
    for (line, _) in &listing.lines {
        let renamed = |Piece { text: piece, is_name }| match listing
            .meanings
            .get(&piece.to_ascii_lowercase())
        {
            Some(&Arg::Reg(Reg::Fixed(symbol))) if is_name => symbols.name(symbol).to_owned(),
            _ => piece.to_owned(),
        };
        file.push(pieces(line, &mut depth).into_iter().map(renamed).collect::<String>());
    }
    file.push(format!("{} {end_size}", symbols.name(end)));
    assemble(&[file])
}
