//! The front end for Spin.
//!
//! Where the target runs bytecode, an object stays `external`: other languages see its interface,
//! and the Spin compiler later reads the file itself. Everywhere else the Spin compiler only checks
//! it, and `object` and `method` translate it. The objects that it names may be in any language.

mod external;
mod files;
mod interface;
mod method;
mod object;

use std::rc::Rc;

use retrocc_frontend::{Frontend, Loader, Request};
use retrocc_ir::ModuleId;
use retrocc_spin_compiler::check;

/// The Spin language.
pub struct Spin;

impl Frontend for Spin {
    fn name(&self) -> &'static str {
        "spin"
    }

    fn extensions(&self) -> &'static [&'static str] {
        &["spin"]
    }

    fn default_target(&self) -> &'static str {
        "propeller-spin"
    }

    fn compile(&self, request: &Request<'_>, loader: &mut dyn Loader) -> Option<ModuleId> {
        let translates = loader.target().backend != "spin";
        let tree = files::read(request.file, translates, loader)?;
        // All are tried before giving up, so that each missing one is reported.
        let children: Vec<_> = tree
            .children
            .iter()
            .map(|child| loader.object(&child.file.text, child.file.span))
            .collect();
        let children: Vec<ModuleId> = children.into_iter().collect::<Option<_>>()?;
        let program = &loader.compilation().program;
        let interfaces: Vec<_> =
            children.iter().map(|&child| Rc::new(interface::of(program, child))).collect();
        if !translates {
            return external::declare(request, &tree, &children, &interfaces, loader.compilation());
        }
        let data_files = files::data_files(&tree, loader);
        let compilation = loader.compilation();
        let checked =
            check(request.file, tree, &interfaces, data_files, &mut compilation.diagnostics)?;
        object::translate(request, &checked, &children, compilation)
    }
}
