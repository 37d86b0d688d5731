//! A loader over files in memory.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use retrocc_frontend::{Compilation, Frontend, Loader, Request, Role};
use retrocc_ir::{FunctionId, ModuleId};
use retrocc_pmc::Pmc;
use retrocc_source::{Diagnostic, Span, render};
use retrocc_targets::Target;

/// The stack that the compiler runs on.
const STACK_BYTES: usize = 256 << 20;

const TALLY: &str = "const int LIMIT = 9; int count; static void grow() { count++; } int Next() { grow(); return count; }";

struct Memory {
    compilation: Compilation,
    target: Target,
    modules: BTreeMap<String, Option<ModuleId>>,
}

impl Memory {
    fn module(
        &mut self,
        name: &str,
        text: &str,
        role: Role,
        defines: &[String],
    ) -> Option<ModuleId> {
        if !self.modules.contains_key(name) {
            let file = self.compilation.sources.add(format!("{name}.pmc"), text);
            let module = Pmc.compile(&Request { file, name, role, part: 0, defines }, self);
            self.modules.insert(name.to_owned(), module);
        }
        self.modules[name]
    }
}

impl Loader for Memory {
    fn compilation(&mut self) -> &mut Compilation {
        &mut self.compilation
    }

    fn target(&self) -> &Target {
        &self.target
    }

    fn object(&mut self, name: &str, span: Span) -> Option<ModuleId> {
        if let Some((_, files)) = retrocc_runtime::OBJECTS.iter().find(|(known, _)| *known == name)
        {
            let text: String = files.iter().map(|&(_, text)| text).collect();
            return self.module(name, &text, Role::BuiltInObject, &[]);
        }
        if name != "Tally" {
            self.compilation.diagnostics.push(Diagnostic::error(span, "there is no such object"));
            return None;
        }
        self.module(name, TALLY, Role::Object, &[])
    }

    fn routine(&mut self, library: &str, name: &str) -> Option<FunctionId> {
        let (_, files) = retrocc_runtime::LIBRARIES.iter().find(|&&(name, _)| name == library)?;
        let text: String = files.iter().map(|&(_, text)| text).collect();
        let module = self.module(library, &text, Role::Library, &[])?;
        self.compilation.program.function_named(module, name)
    }

    fn find(&self, _: &str, _: Span) -> Option<PathBuf> {
        None
    }

    fn read(&mut self, _: &Path, _: Span) -> Option<Vec<u8>> {
        None
    }
}

/// What became of a file.
pub struct Outcome {
    /// The text of the IR; `None` if the file was refused.
    pub ir: Option<String>,
    /// As the user sees them.
    pub diagnostics: String,
}

/// Compiles a file. A top file that is accepted must also pass the verifier.
pub fn compile_as(text: &str, role: Role, defines: &[String]) -> Outcome {
    let work = || {
        let target = Target::built_in("ir").unwrap();
        let mut memory =
            Memory { compilation: Compilation::default(), target, modules: BTreeMap::new() };
        let module = memory.module("test", text, role, defines);
        let Compilation { sources, diagnostics, program, .. } = &memory.compilation;
        assert_eq!(module.is_none(), diagnostics.has_errors(), "{text}");
        if module.is_some() && role == Role::Top {
            assert_eq!(retrocc_ir::verify(program), [], "{text}");
        }
        let diagnostics =
            diagnostics.iter().map(|diagnostic| render(diagnostic, sources, false)).collect();
        Outcome { ir: module.map(|_| retrocc_ir::text::print(program)), diagnostics }
    };
    std::thread::scope(|scope| {
        std::thread::Builder::new()
            .stack_size(STACK_BYTES)
            .spawn_scoped(scope, work)
            .unwrap()
            .join()
            .unwrap()
    })
}

pub fn compile(text: &str) -> Outcome {
    compile_as(text, Role::Top, &[])
}
