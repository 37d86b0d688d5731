//! The front end for Spin.
//!
//! Where the target runs bytecode, an object stays `external`: other languages see its interface,
//! and the Spin compiler later reads the file itself. Everywhere else the Spin compiler only checks
//! it, and `object` and `method` translate it. The objects that it names may be in any language.
//! `pace` looks after the programs that count on the slowness of bytecode.

mod data;
mod external;
mod files;
mod index;
mod interface;
mod method;
mod object;
mod pace;
mod scope;
mod stack_need;
mod unset;
mod warnings;

use std::rc::Rc;

use retrocc_frontend::index::Syntax;
use retrocc_frontend::{Compilation, Frontend, Loader, Request, Role};
use retrocc_ir::{ModuleId, Program};
use retrocc_spin_compiler::check;
use retrocc_targets::Target;

use crate::pace::Pacer;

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

    fn is_untyped(&self) -> bool {
        true
    }

    fn names_macro(&self, text: &str, name: &str) -> bool {
        text.split(|c: char| c != '_' && !c.is_ascii_alphanumeric()).any(|word| word == name)
    }

    fn syntax(&self, _target: &Target) -> Syntax {
        index::syntax()
    }

    fn compile(&self, request: &Request<'_>, loader: &mut dyn Loader) -> Option<ModuleId> {
        let translates = !loader.takes_as_written(self.name());
        let Some(tree) = files::read(request, translates, loader) else {
            index::record(request, None, loader);
            return None;
        };
        let is_checked = loader.is_checked();
        let Compilation { sources, diagnostics, .. } = loader.compilation();
        diagnostics.extend(warnings::of(&tree, sources));
        // For a checked run no local is cleared, so the driver finds these in the IR.
        if !is_checked {
            diagnostics.extend(unset::warnings(&tree, request.role == Role::Top));
        }
        let children = files::children(&tree, loader);
        index::record(request, Some(&children), loader);
        let children: Vec<ModuleId> = children.into_iter().collect::<Option<_>>()?;
        let program = &loader.compilation().program;
        let interfaces: Vec<_> =
            children.iter().map(|&child| Rc::new(interface::of(program, child))).collect();
        let module = if translates {
            let data_files = files::data_files(&tree, loader);
            let is_on_chip = loader.capacity().is_some_and(|memory| memory.data_bytes <= 1 << 16);
            let pacer = Pacer::of(request, loader);
            let diagnostics = &mut loader.compilation().diagnostics;
            let checked = check(request.file, tree, &interfaces, data_files, diagnostics)?;
            object::translate(request, &checked, &children, is_on_chip, pacer.as_ref(), loader)?
        } else {
            external::declare(request, &tree, &children, &interfaces, loader.compilation())?
        };
        if request.role == Role::Top && loader.target().propeller().is_some() {
            let Compilation { program, diagnostics, .. } = loader.compilation();
            diagnostics.extend(warnings::console_without_crystal(program, module));
        }
        loader.link_functions(request.file, module);
        Some(module)
    }

    fn review(&self, compilation: &mut Compilation, modules: &[ModuleId]) {
        pace::warn_of_habits(compilation, modules);
    }

    fn finish(&self, program: &mut Program, modules: &[ModuleId]) {
        modules.iter().for_each(|&module| pace::wait_for_cogs(program, module));
    }

    fn has_pace(&self) -> bool {
        true
    }
}
