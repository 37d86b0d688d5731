//! Tests of the table of definitions and uses, in every language.

#[path = "../../examples/count/language.rs"]
mod count;
mod examples;
mod properties;

use std::collections::BTreeMap;
use std::io;
use std::path::{Path, PathBuf};

use retrocc_frontend::index::{Definition, Index, Referent, Syntax};
use retrocc_ir::ModuleId;
use retrocc_source::{FileId, Files, Sources};

use crate::compiler::on_deep_stack;
use crate::input::Source;
use crate::link::compile_sources;
use crate::{Compiler, Options};

/// The disk, with some files replaced.
#[derive(Default)]
struct Edited(BTreeMap<PathBuf, String>);

impl Files for Edited {
    fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        self.0.get(path).map_or_else(|| std::fs::read(path), |text| Ok(text.clone().into_bytes()))
    }

    fn list(&self, folder: &Path) -> Vec<String> {
        let entries = std::fs::read_dir(folder).into_iter().flatten().flatten();
        let mut names: Vec<String> =
            entries.map(|it| it.file_name().display().to_string()).collect();
        names.sort();
        names
    }
}

/// What the front ends have recorded of a program.
struct Indexed {
    index: Index,
    sources: Sources,
    module_files: BTreeMap<ModuleId, FileId>,
    /// That of the top file.
    syntax: Syntax,
    has_errors: bool,
}

impl Indexed {
    fn of(compiler: &Compiler, path: &Path, options: &Options, files: &(dyn Files + Sync)) -> Self {
        let options = Options { is_for_editor: true, ..options.clone() };
        let work = || {
            let source = Source::open(&compiler.registry, path, &options, files).unwrap();
            let (loader, _) = compile_sources(&source);
            Indexed {
                index: loader.index.unwrap(),
                has_errors: loader.compilation.diagnostics.has_errors(),
                sources: loader.compilation.sources,
                module_files: loader.module_files,
                syntax: source.frontend.syntax(&source.platform.target),
            }
        };
        on_deep_stack(work).unwrap()
    }

    fn resolve(&self, referent: &Referent) -> Option<&Definition> {
        self.index.definitions.iter().find(|it| match referent {
            Referent::Definition(span) => it.span == *span,
            Referent::Member(module, name) => {
                it.is_public
                    && self.module_files.get(module) == Some(&it.span.file)
                    && it.name.eq_ignore_ascii_case(name)
            }
            _ => false,
        })
    }
}
