//! Which objects and methods are written, and the names by which objects know each other.

use std::collections::BTreeSet;

use retrocc_backend::{Job, Names};
use retrocc_ir::{
    ConstantId, Feature, FunctionId, Module, ModuleId, Program, Use, features, reachable, uses,
};
use retrocc_spin_syntax::{is_reserved, limits};
use retrocc_targets::{Propeller, Target};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::access::Access;
use crate::bounds::Bounds;
use crate::mentions::Mentions;
use crate::spelling::Spelling;
use crate::survey::Survey;

/// What the analyses have found out about the program.
pub struct Facts {
    pub survey: Survey,
    pub access: Access,
    pub bounds: Bounds,
}

pub struct Plan<'a> {
    pub program: &'a Program,
    /// The first method of the top object.
    pub entry: FunctionId,
    /// The source's own entry, which that may call.
    pub main: FunctionId,
    pub top: ModuleId,
    pub survey: Survey,
    pub access: Access,
    pub bounds: Bounds,
    pub spelling: Spelling<'a>,
    pub board: &'a Propeller,
    /// The modules to write, the top one first.
    pub modules: Vec<ModuleId>,
    /// The functions to write.
    pub functions: BTreeSet<FunctionId>,
    /// Those of them that another object calls.
    pub called_from_outside: FxHashSet<FunctionId>,
    /// What they name.
    pub mentions: Mentions,
    /// Each module's file, without the extension.
    pub files: FxHashMap<ModuleId, String>,
    pub runtime_file: String,
    pub function_names: FxHashMap<FunctionId, String>,
    /// The constants that set the clock have none, nor have those of a library that nothing uses.
    pub constant_names: FxHashMap<ConstantId, String>,
    /// The names in each module, with those above taken.
    pub names: FxHashMap<ModuleId, Names>,
}

impl<'a> Plan<'a> {
    pub fn new(
        program: &'a Program,
        entry: FunctionId,
        Facts { survey, access, bounds }: Facts,
        board: &'a Propeller,
        job: &Job<'a>,
    ) -> Plan<'a> {
        let top = program.functions[entry].module;
        let functions = functions_to_write(program, entry, job);
        let mut called_from_outside = FxHashSet::default();
        for caller in functions.iter().map(|&id| &program.functions[id]) {
            called_from_outside.extend(uses(program, caller).into_iter().filter_map(
                |(what, _)| match what {
                    Use::Call(callee) if program.functions[callee].module != caller.module => {
                        Some(callee)
                    }
                    _ => None,
                },
            ));
        }
        let held = program.instances.values().map(|instance| instance.of);
        let needed: BTreeSet<ModuleId> =
            functions.iter().map(|&id| program.functions[id].module).chain(held).collect();
        let modules = [top].into_iter().chain(needed.into_iter().filter(|&module| module != top));
        let mut plan = Plan {
            program,
            entry,
            main: job.entry,
            top,
            survey,
            access,
            bounds,
            spelling: Spelling::new(job.sources),
            board,
            modules: modules.filter(|&module| program.modules[module].external.is_none()).collect(),
            mentions: Mentions::new(program, &functions),
            functions,
            called_from_outside,
            files: FxHashMap::default(),
            runtime_file: String::new(),
            function_names: FxHashMap::default(),
            constant_names: FxHashMap::default(),
            names: program
                .modules
                .keys()
                .map(|module| (module, Names::new(limits::NAME_LENGTH, is_reserved)))
                .collect(),
        };
        plan.name_files(job.name);
        plan.name_members();
        plan.spelling.learn_constants(program, &plan.constant_names);
        plan
    }

    fn name_files(&mut self, top_name: &str) {
        let mut taken = FxHashSet::default();
        for (id, module) in
            self.program.modules.iter().filter(|(_, module)| module.external.is_some())
        {
            // A top file may have the name of a built-in object that it uses.
            let is_namesake =
                |it: &Module| it.is_built_in && it.name.eq_ignore_ascii_case(&module.name);
            if id != self.top || !self.program.modules.values().any(is_namesake) {
                taken.insert(module.name.to_lowercase());
            }
            self.files.insert(id, module.name.clone());
        }
        let mut claim = |wish: &str| {
            let mut name = wish.replace(
                |character: char| character.is_control() || "/\\:*?\"<>|".contains(character),
                "_",
            );
            while !taken.insert(name.to_lowercase()) {
                name.push('_');
            }
            name
        };
        for &id in &self.modules {
            let module = &self.program.modules[id];
            let prefix = if module.is_library { "retrocc_" } else { "" };
            self.files.insert(
                id,
                claim(&if id == self.top {
                    top_name.to_owned()
                } else {
                    format!("{prefix}{}", module.name)
                }),
            );
        }
        self.runtime_file = claim("retrocc_runtime");
    }

    fn name_members(&mut self) {
        let program = self.program;
        let mut claim = |module: ModuleId, wish: &str| match self.names.get_mut(&module) {
            Some(names) if program.modules[module].external.is_none() => names.claim(wish),
            _ => wish.to_owned(),
        };
        for &id in &self.functions {
            self.function_names
                .insert(id, claim(program.functions[id].module, &program.functions[id].name));
        }
        for (id, constant) in &program.constants {
            let is_wanted =
                !is_trimmed(program, constant.module) || self.mentions.constants.contains(&id);
            if is_wanted
                && !["_clkmode", "_clkfreq", "_xinfreq"]
                    .contains(&constant.name.to_ascii_lowercase().as_str())
            {
                self.constant_names.insert(id, claim(constant.module, &constant.name));
            }
        }
    }
}

/// Whether a module's file holds only what the program uses. Hand-written Spin is copied whole, so
/// it may name any part of a built-in object.
pub fn is_trimmed(program: &Program, module: ModuleId) -> bool {
    let has_spin = || program.modules.values().any(|module| module.external.is_some());
    program.modules[module].is_library || program.modules[module].is_built_in && !has_spin()
}

/// Whether Spin can do this on the target.
pub fn supports(feature: Feature, target: &Target) -> bool {
    match feature {
        Feature::Analog => target.propeller().is_some_and(|board| board.mcp3208.is_some()),
        Feature::CogRoutine | Feature::AvrAssembly => false,
        Feature::ChipAddresses | Feature::Interrupts => false,
        _ => true,
    }
}

/// What can run, and the other public methods of objects, as far as the target can take them.
fn functions_to_write(program: &Program, entry: FunctionId, job: &Job<'_>) -> BTreeSet<FunctionId> {
    let is_offered = |&id: &FunctionId| {
        program.functions[id].is_public && !is_trimmed(program, program.functions[id].module)
    };
    let is_possible = |&id: &FunctionId| {
        features(program, &program.functions[id])
            .iter()
            .all(|&(feature, ..)| supports(feature, job.target))
    };
    let whole = reachable(program, program.functions.keys().filter(is_offered).chain([entry]));
    if whole.iter().all(is_possible) { whole } else { reachable(program, [entry]) }
        .into_iter()
        .collect()
}
