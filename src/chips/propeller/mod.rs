//! Propeller images: compiled from a back end's Spin or the user's own, or read from a file.

mod resolver;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use retrocc_backend::{Level, Output, Piece, Usage};
use retrocc_frontend::Compilation;
use retrocc_ir::{GlobalId, Reported, Type};
use retrocc_machine::{Machine, Setup};
use retrocc_propeller_isa::image::{self, FIRST_FRAME, Header};
use retrocc_propeller_isa::pasm::{Instruction, Opcode};
use retrocc_propeller_isa::{HUB_RAM_BYTES, Size};
use retrocc_propeller_simulator::Simulator;
use retrocc_source::{Diagnostics, FileId, Files, Sources};
use retrocc_spin_compiler::{self as spin, Program};
use retrocc_targets::{Chip, Propeller, Target};

use super::{Content, Image, ImageFile, Placement, in_source, source_of};
use crate::compiler::{Linking, extension, read_input, read_target, stem};
use crate::{Build, Compiler, Failure, Options};
use resolver::SpinFiles;

/// The target of a Spin file or an image, unless another is named.
const DEFAULT_TARGET: &str = "propeller-spin";

struct HubRam {
    wiring: Propeller,
    /// As the loader leaves it.
    ram: Vec<u8>,
    image_bytes: usize,
}

impl Content for HubRam {
    fn machine(&self, setup: &Setup) -> Box<dyn Machine + '_> {
        Box::new(Simulator::new(&self.wiring, &self.ram, setup))
    }

    fn bytes(&self) -> Option<&[u8]> {
        Some(&self.ram[..self.image_bytes])
    }

    fn cycles(&self, placement: &Placement) -> Option<&'static str> {
        placement.cog_address?;
        let long = self.ram.get(placement.address as usize..)?.first_chunk()?;
        Some(match Instruction(u32::from_le_bytes(*long)).opcode() {
            Opcode::HubByte | Opcode::HubWord | Opcode::HubLong | Opcode::HubOp => "8-23",
            Opcode::Djnz | Opcode::Tjnz | Opcode::Tjz => "4/8",
            Opcode::Waitpeq | Opcode::Waitpne | Opcode::Waitcnt => "6+",
            Opcode::Waitvid => "4+",
            _ => "4",
        })
    }

    fn file(&self, kind: ImageFile) -> Option<(&'static str, Vec<u8>)> {
        Some(match kind {
            ImageFile::Plain => ("binary", self.bytes()?.to_vec()),
            ImageFile::Eeprom => ("eeprom", self.ram.clone()),
        })
    }
}

/// `None` if `bytes` are no image.
fn load(bytes: &[u8], wiring: &Propeller) -> Option<Image> {
    let (header, ram) = (Header::read(bytes)?, image::loaded(bytes)?);
    let used = u32::from(header.locals) - FIRST_FRAME.len() as u32;
    Some(Image {
        code_bytes: used,
        data_bytes: used.saturating_sub(header.variables.into()),
        usage: vec![Usage {
            memory: "hub RAM".to_owned(),
            unit: "bytes",
            used,
            capacity: HUB_RAM_BYTES as u32,
        }],
        symbols: BTreeMap::new(),
        placements: Vec::new(),
        content: Box::new(HubRam {
            wiring: wiring.clone(),
            ram,
            image_bytes: header.variables.into(),
        }),
    })
}

fn image_of(program: &Program, wiring: &Propeller) -> Option<Image> {
    // Of two symbols with one name, the top object's is entered last, and stays.
    let labels = program.objects.iter().rev().flat_map(|object| &object.labels);
    let variables =
        program.variables.iter().map(|variable| (variable.name.clone(), variable.address));
    let place = |line: &spin::Line| Placement {
        address: line.bytes.start,
        size: line.bytes.len() as u32,
        cog_address: line.cog_address,
        text: line.span,
        span: line.span,
    };
    Some(Image {
        symbols: labels.map(|label| (label.name.clone(), label.address)).chain(variables).collect(),
        placements: program.lines.iter().map(place).collect(),
        ..load(&program.image, wiring)?
    })
}

fn spin_options(level: Option<Level>) -> spin::Options {
    spin::Options { drop_unused: level == Some(Level::Size) }
}

/// The files that are read are added to `inputs`, and are sought beside those already there.
pub(super) fn assemble(
    output: &mut Output,
    wiring: &Propeller,
    options: &Options,
    compilation: &mut Compilation,
    files: &dyn Files,
    inputs: &mut Vec<PathBuf>,
) -> Option<Image> {
    let sources = &mut compilation.sources;
    let generated: Vec<FileId> =
        output.files.iter().map(|file| sources.add(&file.name, file.text())).collect();
    let mut folders: Vec<PathBuf> =
        inputs.iter().filter_map(|input| input.parent()).map(Path::to_owned).collect();
    folders.dedup();
    folders.extend_from_slice(&options.search_path);
    let mut resolver = SpinFiles::new(files, &generated, folders);
    let mut found = Diagnostics::default();
    let program = spin::compile(
        *generated.first()?,
        spin_options(options.level),
        sources,
        &mut resolver,
        &mut found,
    );
    inputs.extend(resolver.inputs);
    output.copies = resolver.contents.into_iter().collect();
    let found: Vec<_> = found
        .into_iter()
        .map(|problem| in_source(problem, &generated, output, compilation))
        .collect();
    compilation.diagnostics.extend(found);

    let mut image = image_of(&program?, wiring)?;
    // Native code keeps its variables among its `DAT`.
    image.data_bytes = image.data_bytes.max(output.data_sizes.iter().map(|data| data.1).sum());
    for placement in
        image.placements.iter_mut().filter(|placement| generated.contains(&placement.span.file))
    {
        placement.span =
            source_of(placement.span, &generated, output, compilation).unwrap_or_default();
    }
    Some(image)
}

fn chosen_target(options: &Options, files: &dyn Files) -> Result<Target, Failure> {
    read_target(options.target.as_deref().unwrap_or(DEFAULT_TARGET), files)
}

/// The Spin for those objects of a Spin program that are in other languages, and the front end's warnings.
fn foreign_objects(
    compiler: &Compiler,
    path: &Path,
    options: &Options,
    files: &dyn Files,
) -> Result<(Compilation, Output, Vec<PathBuf>), Failure> {
    let is_mixed = |sources: &Sources| {
        let is_foreign = |other: &Path| {
            other != path && extension(other) != "spin" && compiler.frontend_of(other).is_some()
        };
        sources.iter().any(|(_, file)| is_foreign(file.path()))
    };
    match compiler.link(path, options, files, Linking::WithRoutines) {
        Ok(mut linked) if is_mixed(&linked.compilation.sources) => {
            let mut found = Diagnostics::default();
            let output = linked.backend.generate(&linked.job(), &mut found);
            linked.compilation.diagnostics.extend(found);
            match output {
                Some(output) => Ok((linked.compilation, output, linked.inputs)),
                None => Err(linked.compilation.into()),
            }
        }
        Err(Failure::Errors { sources, diagnostics }) if is_mixed(&sources) => {
            Err(Failure::Errors { sources, diagnostics })
        }
        Ok(linked) => {
            let warnings = Compilation { program: Default::default(), ..linked.compilation };
            Ok((warnings, Output::default(), Vec::new()))
        }
        // The Spin compiler has the better account of what is wrong with plain Spin.
        _ => Ok(Default::default()),
    }
}

/// Compiles Spin as it is written. `None` if the target wants it translated instead.
pub(super) fn build_spin(
    compiler: &Compiler,
    path: &Path,
    options: &Options,
    files: &dyn Files,
) -> Option<Result<Build, Failure>> {
    let target = chosen_target(options, files).ok().filter(|target| target.backend == "spin")?;
    let Chip::Propeller(wiring) = target.chip.clone() else { return None };
    Some(read_input(files, path).and_then(|bytes| {
        let (mut compilation, mut output, mut inputs) = match crate::loader::is_generated(&bytes) {
            true => Default::default(),
            false => foreign_objects(compiler, path, options, files)?,
        };
        let Compilation { sources, diagnostics, .. } = &mut compilation;
        let file = sources.add(path, &bytes);
        let generated: Vec<FileId> =
            output.files.iter().map(|file| sources.add(&file.name, file.text())).collect();
        let folders =
            path.parent().map(Path::to_owned).into_iter().chain(options.search_path.clone());
        let mut resolver = SpinFiles::new(files, &generated, folders.collect());
        let Some(program) =
            spin::compile(file, spin_options(options.level), sources, &mut resolver, diagnostics)
        else {
            return Err(compilation.into());
        };
        inputs.extend([path.to_owned()].into_iter().chain(resolver.inputs));
        output.variables = report_variables(&program, &mut compilation).variables;
        if !generated.is_empty() {
            output.copies = [(format!("{}.spin", stem(path)), bytes)]
                .into_iter()
                .chain(resolver.contents)
                .collect();
        }
        Ok(Build::new(stem(path), target, compilation, output, image_of(&program, &wiring), inputs))
    }))
}

/// Enters the top object's `VAR` variables as those that a run reports.
fn report_variables(program: &Program, compilation: &mut Compilation) -> Output {
    let mut output = Output::default();
    for variable in &program.variables {
        let element = match variable.size {
            Size::Byte => Type::U8,
            Size::Word => Type::U16,
            Size::Long => Type::I32,
        };
        let ty = variable.count.into_iter().fold(element, Type::array);
        output.variables.push(vec![Piece::at(&variable.name, compilation.program.size_of(&ty))]);
        let name = variable.name.clone();
        compilation.program.reported.push(Reported {
            name,
            global: GlobalId::from_u32(0),
            offset: 0,
            ty,
            bit: None,
        });
    }
    output
}

pub(super) fn read_image(
    path: &Path,
    options: &Options,
    files: &dyn Files,
) -> Result<Build, Failure> {
    let target = chosen_target(options, files)?;
    let Chip::Propeller(wiring) = &target.chip else {
        return Err(Failure::Usage(format!(
            "{} is for a Propeller, and {} is none",
            path.display(),
            target.name
        )));
    };
    let no_image = || {
        Failure::Usage(format!("{} is not a Propeller image, or it is cut short", path.display()))
    };
    let image = load(&read_input(files, path)?, wiring).ok_or_else(no_image)?;
    Ok(Build::new(
        stem(path),
        target,
        Compilation::default(),
        Output::default(),
        Some(image),
        vec![path.to_owned()],
    ))
}
