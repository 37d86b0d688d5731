//! Tells a debugger where the Spin compiler has put each method and variable.

use std::collections::BTreeSet;

use retrocc_ir::Type;
use retrocc_propeller_isa::{Size, bytecode};
use retrocc_propeller_simulator::{LOCALS_REGISTER, VARIABLES_REGISTER};
use retrocc_source::Sources;
use retrocc_spin_compiler as spin;

use crate::family::scopes::{Child, Method, Object, Scopes, Variable};

pub fn of(program: &spin::Program, sources: &Sources) -> Scopes {
    Scopes {
        objects: program.objects.iter().map(|it| object(it, program)).collect(),
        top_instance: program.sizes.image,
        instance_register: VARIABLES_REGISTER,
        locals_register: LOCALS_REGISTER,
        block_ends: block_ends(program, sources),
    }
}

pub fn type_of(size: Size, count: Option<u32>) -> Type {
    let element = match size {
        Size::Byte => Type::U8,
        Size::Word => Type::U16,
        Size::Long => Type::I32,
    };
    match count {
        Some(count) => element.array(count),
        None => element,
    }
}

fn variable(it: &spin::Variable) -> Variable {
    Variable { name: it.name.clone(), at: it.address, ty: type_of(it.size, it.count) }
}

fn object(placed: &spin::PlacedObject, program: &spin::Program) -> Object {
    let data_end = placed.methods.first().map_or(placed.bytes.end, |first| first.bytes.start);
    let label = |label: &spin::Label| {
        let later = placed.labels.iter().map(|it| it.address).find(|&it| it > label.address);
        let count = later.unwrap_or(data_end).saturating_sub(label.address) / label.size.bytes();
        let ty = type_of(label.size, Some(count).filter(|&count| count > 1));
        Variable { name: label.name.clone(), at: label.address, ty }
    };
    let method = |routine: &spin::Routine| Method {
        name: routine.name.clone(),
        span: routine.span,
        code: routine.bytes.clone(),
        locals: routine.frame.iter().map(variable).collect(),
        parameters: 1..1 + routine.parameters,
    };
    let child = |child: &spin::Child| {
        let object = program.objects.iter().position(|it| it.bytes.start == child.object)?;
        let spin::Child { count, offset, size, .. } = *child;
        Some(Child { name: child.name.clone(), count, object, offset, size })
    };
    let register = |label: &spin::Label| Some((label.name.clone(), label.cog_address?));
    Object {
        file: placed.file,
        code: placed.bytes.clone(),
        variables: placed.variables.iter().map(variable).collect(),
        labels: placed.labels.iter().filter(|it| !it.reserved).map(label).collect(),
        registers: placed.labels.iter().filter_map(register).collect(),
        methods: placed.methods.iter().map(method).collect(),
        children: placed.children.iter().filter_map(child).collect(),
    }
}

/// The jumps that leave a branch of an `if` or a `case`, or that lead back to the test of a loop.
/// They have the line of that statement, whose own code has come before. The tests of a `case`
/// count too: they have the lines of branches that may not be taken.
fn block_ends(program: &spin::Program, sources: &Sources) -> Vec<u32> {
    let (mut ends, mut seen) = (Vec::new(), BTreeSet::new());
    for line in
        program.lines.iter().filter(|line| line.cog_address.is_none() && !line.span.is_none())
    {
        let first = program.image.get(line.bytes.start as usize).copied();
        let is_new =
            seen.insert((line.span.file, sources.line_of(line.span).map(|(number, _)| number)));
        let after =
            sources[line.span.file].text()[line.span.end as usize..].trim_start_matches(' ');
        let is_choice =
            after.starts_with([':', ',']) && !after.starts_with(":=") || after.starts_with("..");
        if is_choice || !is_new && matches!(first, Some(bytecode::JUMP | bytecode::CASE_DONE)) {
            ends.push(line.bytes.start);
        }
    }
    ends
}
