//! IR text as a language, so that a front end may be any program that writes it.

use retrocc_frontend::{Frontend, Loader, Request};
use retrocc_ir::ModuleId;
use retrocc_source::{Diagnostic, Span};

pub struct IrText;

impl Frontend for IrText {
    fn name(&self) -> &'static str {
        "ir"
    }

    fn extensions(&self) -> &'static [&'static str] {
        &["ir"]
    }

    fn makes_objects(&self) -> bool {
        false
    }

    fn default_target(&self) -> &'static str {
        "ir"
    }

    fn compile(&self, request: &Request<'_>, loader: &mut dyn Loader) -> Option<ModuleId> {
        let compilation = loader.compilation();
        let start = Span::new(request.file, 0..0);
        let text = compilation.sources[request.file].text();
        compilation.program =
            retrocc_ir::text::read(request.file, text, &mut compilation.diagnostics)?;
        let entry = compilation.program.entry;
        if entry.is_none() {
            compilation.diagnostics.push(Diagnostic::error(start, "the program has no entry"));
        }
        Some(compilation.program.functions[entry?].module)
    }
}
