//! Compiles Spin 1 and Propeller assembler to the image that OpenSpin would make.
//!
//! [`compile`] loads the tree of objects (`load`), compiles each one (`object`, which uses
//! [`assemble`] for `DAT` and `method` for bytecode), optionally finds what is never called and
//! compiles again without it (`prune`), and lays the objects out behind a header (`link`).
//!
//! [`Constants`], [`Interface`], [`assemble`] and [`check()`] also work alone, on any syntax tree.

mod assembler;
mod check;
mod clock;
mod constants;
mod evaluate;
mod interface;
mod link;
mod load;
mod method;
mod object;
mod program;
mod prune;
mod scope;
mod timing;

pub use assembler::{Assembled, assemble};
pub use check::{Checked, check};
pub use clock::Clock;
pub use constants::Constants;
pub use evaluate::{Value, constant, integer_constant};
pub use interface::{Interface, Signature};
pub use program::{Child, Label, Line, PlacedObject, Program, Routine, Sizes, Variable};
pub use retrocc_spin_syntax::{FolderResolver, Resolver};
pub use timing::{Point, Timing};

use retrocc_source::{Diagnostics, FileId, Sources};

/// Choices that change the image.
#[derive(Clone, Copy, Debug, Default)]
pub struct Options {
    /// Leave out the methods and objects that are never called.
    pub drop_unused: bool,
}

/// Compiles the top object `file`, or reports why that cannot be done.
pub fn compile(
    file: FileId,
    options: Options,
    sources: &mut Sources,
    resolver: &mut dyn Resolver,
    diagnostics: &mut Diagnostics,
) -> Option<Program> {
    let errors_before = diagnostics.error_count();
    let units = load::load(file, sources, resolver, diagnostics)?;
    let everything = prune::keep_all(&units);
    let mut objects = object::compile_all(&units, &everything, diagnostics);
    if diagnostics.error_count() > errors_before {
        return None;
    }
    let originals = link::find_originals(&objects);
    if options.drop_unused {
        let used = prune::keep_used(&units, &objects, &originals);
        let mut repeated = Diagnostics::default();
        objects = object::compile_all(&units, &used, &mut repeated);
        // The warnings have been given, but a constant made from an address may now be wrong.
        if repeated.has_errors() {
            diagnostics.extend(repeated);
            return None;
        }
    }
    link::link(&units, &objects, &originals, sources).map_err(|error| diagnostics.push(error)).ok()
}

/// What other objects can use of the object `file`. Its methods are parsed but not compiled.
pub fn interface(
    file: FileId,
    sources: &mut Sources,
    resolver: &mut dyn Resolver,
    diagnostics: &mut Diagnostics,
) -> Option<Interface> {
    let top = load::load(file, sources, resolver, diagnostics)?.pop()?;
    Some(std::rc::Rc::unwrap_or_clone(top.interface))
}
