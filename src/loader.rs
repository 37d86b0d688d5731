//! Finds the files that a program names, and has each compiled once by its front end.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use retrocc_frontend::glossary::Glossary;
use retrocc_frontend::index::Index;
use retrocc_frontend::{Compilation, Frontend, Loader, Pace, Request, Role};
use retrocc_ir::{Feature, FunctionId, ModuleId};
use retrocc_source::{Diagnostic, FileId, Files, Span, find_ignoring_case};
use retrocc_targets::{Capacity, Target};

use crate::built_in::{self, BuiltIn};
use crate::input::Source;
use crate::joined::split_spans;
use crate::paths::{extension, is_generated, stem};
use crate::platform::Platform;
use crate::registry::Registry;
use crate::{Level, Options, macros};

/// How deep objects may lie inside each other.
const DEPTH_LIMIT: usize = 32;

/// Where the source of an object is.
enum Found {
    File(PathBuf, Vec<u8>),
    BuiltIn(BuiltIn, Role),
}

pub struct FileLoader<'a> {
    registry: &'a Registry,
    files: &'a dyn Files,
    platform: &'a Platform,
    options: &'a Options,
    /// The macros of `-D`.
    user_defines: &'a [String],
    level: Level,
    pub compilation: Compilation,
    /// There is one if the build is for a debugger.
    pub glossary: Option<Glossary>,
    /// There is one if the check is for an editor.
    pub index: Option<Index>,
    /// The file of each module that a front end has made.
    pub module_files: BTreeMap<ModuleId, FileId>,
    /// Every file that was read.
    pub inputs: Vec<PathBuf>,
    /// What the libraries that are compiled from now on are told of the target.
    pub defines: Vec<String>,
    /// The files that come from inside retrocc.
    pub built_in: BTreeSet<FileId>,
    /// Whether even the files that the target takes as they are written get their bodies.
    pub translates_all: bool,
    finished: BTreeMap<PathBuf, Option<ModuleId>>,
    /// The modules that each language has made, by its name.
    modules: BTreeMap<&'static str, Vec<ModuleId>>,
    /// The files that are being compiled, the outermost first.
    open: Vec<PathBuf>,
}

impl<'a> FileLoader<'a> {
    pub fn new(source: &'a Source<'_>) -> Self {
        FileLoader {
            registry: source.registry,
            files: source.files,
            platform: &source.platform,
            options: source.options,
            user_defines: &source.defines,
            level: source.level,
            compilation: Compilation::default(),
            glossary: source.options.is_for_debugger.then(Glossary::default),
            index: source.options.is_for_editor.then(Index::default),
            module_files: BTreeMap::new(),
            inputs: Vec::new(),
            defines: Vec::new(),
            built_in: BTreeSet::new(),
            translates_all: false,
            finished: BTreeMap::new(),
            modules: BTreeMap::new(),
            open: Vec::new(),
        }
    }

    pub fn top(&mut self, source: &Source<'_>) -> Option<ModuleId> {
        self.inputs.push(source.path.to_owned());
        self.compile(source.frontend, source.path, &source.bytes, Role::Top)
    }

    /// Lets each front end see the whole program.
    pub fn finish(&mut self) {
        for frontend in &self.registry.frontends {
            if let Some(modules) = self.modules.get(frontend.name()) {
                frontend.review(&mut self.compilation, modules);
                frontend.finish(&mut self.compilation.program, modules);
            }
        }
    }

    /// The modules that can be paced.
    pub fn with_pace(&self) -> Vec<ModuleId> {
        let languages = self.registry.frontends.iter().filter(|frontend| frontend.has_pace());
        languages.filter_map(|it| self.modules.get(it.name())).flatten().copied().collect()
    }

    fn compile(
        &mut self,
        frontend: &dyn Frontend,
        path: &Path,
        bytes: &[u8],
        role: Role,
    ) -> Option<ModuleId> {
        let file = self.compilation.sources.add(path, bytes);
        if path.starts_with(built_in::FOLDER) {
            self.built_in.insert(file);
        }
        let defines = match role {
            Role::Library if !built_in::knows_chip(&stem(path)) => self.defines.clone(),
            Role::Library | Role::BuiltInObject => {
                self.platform.chip.object_macros(&self.platform.target)
            }
            Role::Top | Role::Object => self.user_defines.to_vec(),
        };
        let part = if role == Role::Top { self.options.part } else { 0 };
        self.open.push(path.to_owned());
        let module = frontend
            .compile(&Request { file, name: &stem(path), role, part, defines: &defines }, self);
        self.open.pop();
        self.finished.insert(path.to_owned(), module);
        self.module_files.extend(module.map(|module| (module, file)));
        self.modules.entry(frontend.name()).or_default().extend(module);
        module
    }

    fn compile_built_in(&mut self, source: &BuiltIn, role: Role) -> Option<ModuleId> {
        let BuiltIn { name, text, files } = source;
        let path = built_in::path(name);
        let frontend = self.registry.frontend_of(&path)?;
        let module = self.compile(frontend, &path, text.as_bytes(), role)?;
        if files.len() <= 1 {
            return Some(module);
        }
        let Compilation { sources, program, .. } = &mut self.compilation;
        let (joined, _) = sources.iter().filter(|(_, file)| file.path() == path).last()?;
        let mut parts: Vec<(FileId, u32)> = Vec::new();
        let mut start = 0;
        for (name, text) in *files {
            let file = sources.add(Path::new(built_in::FOLDER).join(name), text);
            self.built_in.insert(file);
            parts.push((file, start));
            start += sources[file].text().len() as u32;
        }
        split_spans(program, module, joined, &parts);
        Some(module)
    }

    fn fail<T>(&mut self, error: Diagnostic) -> Option<T> {
        self.compilation.diagnostics.push(error);
        None
    }

    fn is_in_spin(&self, span: Span) -> bool {
        let file = self.compilation.sources.get(span.file);
        file.is_some_and(|file| extension(file.path()) == "spin")
    }

    fn folders(&self, span: Span) -> impl Iterator<Item = &Path> {
        let beside = self.compilation.sources.get(span.file).and_then(|file| file.path().parent());
        // Spin compilers also look beside the top file.
        let top = match self.open.first() {
            Some(top) if self.is_in_spin(span) => top.parent(),
            _ => None,
        };
        beside.into_iter().chain(top).chain(self.options.search_path.iter().map(PathBuf::as_path))
    }

    /// The names that the file of the object `name` may have, the preferred one first.
    fn file_names(&self, name: &str) -> Vec<String> {
        if self.registry.frontend_of(Path::new(name)).is_some_and(Frontend::makes_objects) {
            return vec![name.to_owned()];
        }
        let extensions = self
            .registry
            .frontends
            .iter()
            .filter(|frontend| frontend.makes_objects())
            .flat_map(|frontend| frontend.extensions());
        extensions.map(|extension| format!("{name}.{extension}")).collect()
    }

    /// The name that a built-in object would have.
    fn bare_name(&self, name: &str) -> String {
        self.file_names(name).first().map_or(name.to_owned(), |file| stem(Path::new(file)))
    }

    fn find_object(&self, name: &str, span: Span) -> Option<Found> {
        let built_in = || {
            let object = built_in::object(&self.bare_name(name), self.platform)?;
            Some(Found::BuiltIn(object, Role::BuiltInObject))
        };
        // No file of the user's takes the place of what one built-in object needs of another.
        if self.built_in.contains(&span.file) {
            let driver = built_in::driver(name).map(|it| Found::BuiltIn(it, Role::Library));
            return driver.or_else(built_in);
        }
        let names = self.file_names(name);
        let candidates =
            self.folders(span).flat_map(|folder| names.iter().map(move |name| (folder, name)));
        let (mut generated, mut ir_text) = (None, None);
        for path in
            candidates.filter_map(|(folder, name)| find_ignoring_case(self.files, folder, name))
        {
            // A program may have the name of the built-in object that it uses.
            if self.open.contains(&path) && built_in().is_some() {
                continue;
            }
            match self.files.read(&path) {
                Ok(bytes) if is_generated(&bytes) => {
                    _ = generated.get_or_insert(Found::File(path, bytes))
                }
                // This may be left over from `--emit ir`, so it hides nothing.
                Ok(bytes) if names.len() > 1 && extension(&path) == "ir" => {
                    _ = ir_text.get_or_insert(Found::File(path, bytes))
                }
                Ok(bytes) => return Some(Found::File(path, bytes)),
                Err(_) => {}
            }
        }
        // An output folder must build as it stands, so Spin may fall back on what was generated.
        built_in().or(generated.filter(|_| self.is_in_spin(span))).or(ir_text)
    }

    /// The built-in object that has the file's name, if the file is only a program that uses it.
    fn hidden_by_program(&mut self, path: &Path, bytes: &[u8]) -> Option<BuiltIn> {
        let hidden = built_in::object(&stem(path), self.platform)?;
        let quoted = format!("\"{}", hidden.name.to_lowercase());
        let may_use = String::from_utf8_lossy(bytes).to_lowercase().contains(&quoted);
        let frontend = self.registry.frontend_of(path).filter(|_| may_use)?;
        // It is compiled on trial.
        let Compilation { program, diagnostics, .. } = &self.compilation;
        let before = (program.clone(), diagnostics.clone(), self.inputs.clone());
        let compiled_before = (self.finished.clone(), self.modules.clone());
        let recorded_before = (self.index.clone(), self.module_files.clone());
        let is_user = self.compile(frontend, path, bytes, Role::Object).is_some_and(|module| {
            let program = &self.compilation.program;
            let held = program.instances.values().filter(|instance| instance.owner == module);
            program.function_named(module, "main").is_some()
                && held.map(|it| &program.modules[it.of]).any(|it| it.name == hidden.name)
        });
        (self.compilation.program, self.compilation.diagnostics, self.inputs) = before;
        (self.finished, self.modules) = compiled_before;
        (self.index, self.module_files) = recorded_before;
        is_user.then_some(hidden)
    }

    fn object_inside(&mut self, source: &BuiltIn) -> Option<ModuleId> {
        let known = self.finished.get(&built_in::path(source.name)).copied();
        known.unwrap_or_else(|| self.compile_built_in(source, Role::BuiltInObject))
    }

    fn missing_object(&self, name: &str, span: Span) -> Diagnostic {
        let bare_name = self.bare_name(name);
        let has_it = |other: &Platform| built_in::object(&bare_name, other).is_some();
        let others = self.registry.platforms.names_where(has_it);
        if !others.is_empty() {
            let target = &self.platform.target.name;
            let message = format!("the target {target} lacks the built-in object \"{name}\"");
            return Diagnostic::error(span, message)
                .help(format!("choose one of these with -t: {}", others.join(", ")));
        }
        let files = self.folders(span).flat_map(|folder| self.files.list(folder));
        let is_source = |file: &String| self.registry.frontend_of(Path::new(file)).is_some();
        let mut known: Vec<String> =
            files.filter(is_source).map(|file| stem(Path::new(&file))).collect();
        known.extend(built_in::objects(self.platform).map(|object| object.name.to_owned()));
        Diagnostic::error(span, format!("cannot find the object \"{name}\""))
            .suggest(name, known.iter().map(String::as_str))
            .help(format!(
                "put {} beside this file, or name its folder with -L",
                self.file_names(name).join(" or ")
            ))
    }
}

impl Loader for FileLoader<'_> {
    fn compilation(&mut self) -> &mut Compilation {
        &mut self.compilation
    }

    fn target(&self) -> &Target {
        &self.platform.target
    }

    fn supports(&self, feature: Feature) -> bool {
        self.platform.backend.supports(feature, &self.platform.target)
    }

    fn takes_as_written(&self, language: &str) -> bool {
        !self.translates_all && self.platform.backend.output_language() == Some(language)
    }

    fn is_unoptimized(&self) -> bool {
        self.level == Level::None
    }

    fn glossary(&mut self) -> Option<&mut Glossary> {
        self.glossary.as_mut()
    }

    fn index(&mut self) -> Option<&mut Index> {
        self.index.as_mut()
    }

    fn is_untyped(&self, module: ModuleId) -> bool {
        let mut untyped = self.registry.frontends.iter().filter(|frontend| frontend.is_untyped());
        untyped.any(|it| self.modules.get(it.name()).is_some_and(|made| made.contains(&module)))
    }

    fn capacity(&self) -> Option<Capacity> {
        self.platform.chip.capacity()
    }

    fn pins_taken_by(&self, feature: Feature) -> u32 {
        self.platform.chip.pins_taken_by(feature)
    }

    fn target_macros(&self) -> Vec<String> {
        macros::of_target(self.platform)
    }

    fn is_checked(&self) -> bool {
        self.options.check
    }

    fn pace(&self) -> &Pace {
        &self.options.pace
    }

    fn object(&mut self, name: &str, span: Span) -> Option<ModuleId> {
        let Some(found) = self.find_object(name, span) else {
            return self.fail(self.missing_object(name, span));
        };
        let path = match &found {
            Found::File(path, _) => path.clone(),
            Found::BuiltIn(source, _) => built_in::path(source.name),
        };
        if let Some(first) = self.open.iter().position(|open| *open == path) {
            let cycle: Vec<String> =
                self.open[first..].iter().chain([&path]).map(|path| stem(path)).collect();
            let error = Diagnostic::error(
                span,
                format!("the object \"{name}\" holds itself: {}", cycle.join(" → ")),
            );
            return self.fail(error.help("move what they share into an object of its own"));
        }
        if let Some(&module) = self.finished.get(&path) {
            return module;
        }
        if self.open.len() >= DEPTH_LIMIT {
            return self.fail(Diagnostic::error(
                span,
                format!("objects are nested more than {DEPTH_LIMIT} deep here"),
            ));
        }
        match found {
            Found::File(_, bytes) if let Some(hidden) = self.hidden_by_program(&path, &bytes) => {
                let module = self.object_inside(&hidden);
                self.finished.insert(path, module);
                module
            }
            Found::File(_, bytes) => {
                self.inputs.push(path.clone());
                self.compile(self.registry.frontend_of(&path)?, &path, &bytes, Role::Object)
            }
            Found::BuiltIn(source, role) => self.compile_built_in(&source, role),
        }
    }

    fn routine(&mut self, library: &str, name: &str) -> Option<FunctionId> {
        let path = built_in::path(library);
        let module = match self.finished.get(&path) {
            Some(&module) => Some(module?),
            None if self.open.contains(&path) => None,
            None => match built_in::library(library, self.platform, self.registry) {
                Some(source) => Some(self.compile_built_in(&source, Role::Library)?),
                None => None,
            },
        };
        let program = &self.compilation.program;
        if let Some(function) = module.and_then(|module| program.function_named(module, name)) {
            return Some(function);
        }
        let message = format!("the run-time library `{library}` has no routine `{name}`");
        self.fail(Diagnostic::error(Span::NONE, message))
    }

    fn find(&self, name: &str, span: Span) -> Option<PathBuf> {
        self.folders(span).find_map(|folder| find_ignoring_case(self.files, folder, name))
    }

    fn read(&mut self, path: &Path, span: Span) -> Option<Vec<u8>> {
        self.inputs.push(path.to_owned());
        match self.files.read(path) {
            Ok(bytes) => Some(bytes),
            Err(error) => self
                .fail(Diagnostic::error(span, format!("cannot read {}: {error}", path.display()))),
        }
    }
}
