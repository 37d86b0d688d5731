//! `retrocc build`

use std::path::{Path, PathBuf};

use retrocc_frontend::{Compilation, Frontend};
use retrocc_myrkvi::Myrkvi;

use super::arguments::{BuildArguments, Emit};
use super::disk::{Disk, plain_name};
use super::exit::{Exit, Outcome};
use super::outputs::{Outputs, is_standard_output, path_from};
use super::{make, passes, terminal};
use crate::compiler::on_deep_stack;
use crate::failure::no_passes;
use crate::family::ImageKind;
use crate::input::Source;
use crate::ir_output::ir_text;
use crate::link::{Linking, link};
use crate::paths::stem;
use crate::{Build, Compiler, Failure, Options};

/// What a build leaves to be written.
pub struct Products {
    target: String,
    /// The name and content of each file, the main one first.
    files: Vec<(String, Vec<u8>)>,
    /// The same for the user's own files that are to lie beside those.
    copies: Vec<(String, Vec<u8>)>,
    inputs: Vec<PathBuf>,
    usage: String,
}

pub fn build(compiler: &Compiler, arguments: &BuildArguments) -> Outcome {
    if arguments.after.is_some() && arguments.emit != Emit::Flow {
        return Err(Failure::Usage("--after goes with --emit flow".to_owned()));
    }
    let options = arguments.compile.options()?;
    let products = match arguments.emit {
        Emit::Ir if !options.passes.is_default() => {
            return Err(no_passes("--emit ir shows the program before the optimizer"));
        }
        Emit::Morpho if !options.passes.is_default() => {
            return Err(no_passes("--emit morpho does not go through the optimizer"));
        }
        Emit::Morpho => on_deep_stack(|| morpho(compiler, &arguments.file, &options))??,
        Emit::Ir | Emit::Flow => on_deep_stack(|| intermediate(compiler, arguments, &options))??,
        emit => finished(&compiler.build(&arguments.file, &options, &Disk)?, emit)?,
    };
    write(products, arguments.output.as_deref(), arguments.depfile.as_deref(), arguments.force)
}

pub fn finished(build: &Build, emit: Emit) -> Result<Products, Failure> {
    terminal::show_diagnostics(&build.warnings, &build.sources);
    let image = |kind: ImageKind| {
        let file = build.image_file(kind)?;
        Ok::<_, Failure>(vec![(format!("{}.{}", build.name(), file.extension), file.bytes)])
    };
    let files = match emit {
        Emit::Image => image(ImageKind::Plain)?,
        Emit::Eeprom => image(ImageKind::Eeprom)?,
        Emit::Elf => image(ImageKind::Elf)?,
        Emit::Listing => vec![(
            format!("{}.lst", build.name()),
            crate::inspect::listing(build, build.runnable()?).into_bytes(),
        )],
        _ if build.files().is_empty() => image(ImageKind::Plain)?,
        _ => {
            build.files().iter().map(|file| (file.name.clone(), file.text().into_bytes())).collect()
        }
    };
    Ok(Products {
        target: build.target.name.clone(),
        files,
        copies: if emit == Emit::Asm { build.copies().to_vec() } else { Vec::new() },
        inputs: build.inputs.clone(),
        usage: terminal::usage(build),
    })
}

fn intermediate(
    compiler: &Compiler,
    arguments: &BuildArguments,
    options: &Options,
) -> Result<Products, Failure> {
    let linking =
        if arguments.emit == Emit::Ir { Linking::SourcesOnly } else { Linking::WithRoutines };
    let source = Source::open(&compiler.registry, &arguments.file, options, &Disk)?;
    if !options.passes.is_default() {
        source.check_is_optimized()?;
    }
    let mut linked = link(&source, linking)?;
    terminal::show_diagnostics(&linked.compilation.diagnostics, &linked.compilation.sources);
    let (extension, text) = match arguments.emit {
        Emit::Ir => {
            let folder = match arguments.output.as_deref() {
                None => default_folder(&source.platform.target.name),
                Some(path) if names_folder(path) => path.to_owned(),
                Some(path) => path.parent().unwrap_or(path).to_owned(),
            };
            ("ir", ir_text(&source, &mut linked, |file| path_from(&folder, file)))
        }
        _ => ("flow", passes::flow_text(&source, &linked, arguments.after.as_deref())?),
    };
    let files = vec![(format!("{}.{extension}", linked.name), text.into_bytes())];
    Ok(Products {
        target: source.platform.target.name,
        files,
        copies: Vec::new(),
        inputs: linked.inputs,
        usage: String::new(),
    })
}

fn morpho(compiler: &Compiler, path: &Path, options: &Options) -> Result<Products, Failure> {
    let source = Source::open(&compiler.registry, path, options, &Disk)?;
    if source.frontend.name() != Myrkvi.name() {
        let (path, language) = (path.display(), source.frontend.name());
        let message = format!("--emit morpho is for Myrkvi, but {path} is in {language}");
        return Err(Failure::Usage(message));
    }
    let (mut compilation, name) = (Compilation::default(), stem(path));
    let file = compilation.sources.add(path, &source.bytes);
    let Some(text) = retrocc_myrkvi::morpho(&mut compilation, file, &name) else {
        return Err(compilation.into());
    };
    terminal::show_diagnostics(&compilation.diagnostics, &compilation.sources);
    Ok(Products {
        target: "morpho".to_owned(),
        files: vec![(format!("{name}.masm"), text.into_bytes())],
        copies: Vec::new(),
        inputs: vec![path.to_owned()],
        usage: String::new(),
    })
}

fn default_folder(target: &str) -> PathBuf {
    Path::new("build").join(plain_name(target))
}

fn names_folder(path: &Path) -> bool {
    path.is_dir() || path.to_string_lossy().ends_with(std::path::is_separator)
}

pub fn write(
    products: Products,
    output: Option<&Path>,
    depfile: Option<&Path>,
    force: bool,
) -> Outcome {
    let is_single = products.files.len() + products.copies.len() == 1;
    let default = default_folder(&products.target);
    let mut outputs = Outputs::sparing(&products.inputs);
    outputs.force = force;
    match output {
        Some(path) if is_standard_output(path) => {
            let texts: Vec<Vec<u8>> =
                products.files.into_iter().map(|(_, content)| content).collect();
            outputs.add(path.to_owned(), texts.concat());
        }
        Some(path) if is_single && !names_folder(path) => {
            for (_, content) in products.files {
                outputs.add(path.to_owned(), content);
            }
        }
        folder => {
            let folder = folder.unwrap_or(&default);
            for (name, content) in products.files {
                outputs.add(folder.join(plain_name(&name)), content);
            }
            for (name, content) in products.copies {
                outputs.add_copy(folder.join(plain_name(&name)), content, output.is_none());
            }
        }
    }
    let files: Vec<&Path> = outputs.paths().filter(|path| !is_standard_output(path)).collect();
    let written: Vec<String> = files.iter().map(|path| path.display().to_string()).collect();
    if let Some(path) = depfile {
        let rule = make::rule(&files, &products.inputs)?;
        outputs.add(path.to_owned(), rule);
    }
    outputs.write()?;
    let summary: Vec<String> =
        [written.join(", "), products.usage].into_iter().filter(|part| !part.is_empty()).collect();
    if !summary.is_empty() {
        terminal::say(summary.join(": "));
    }
    Ok(Exit::Done)
}
