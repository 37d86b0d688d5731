//! What modules see of each other, whatever their languages.

use retrocc_ir::{
    Constant, ExprKind, Function, FunctionId, Instance, InstanceId, ModuleId, Program, Radix,
};
use retrocc_spin_compiler::{Constants, Interface, Value};
use retrocc_spin_syntax::tree::Child;

/// The constants and public functions of a module, as Spin sees them.
pub fn of(program: &Program, module: ModuleId) -> Interface {
    let entry = |constant: &Constant| {
        let value = match constant.definition.kind {
            ExprKind::Literal(bits, Radix::Float) => Value::Float(f32::from_bits(bits as u32)),
            _ => Value::Integer(constant.value),
        };
        (constant.name.clone(), value)
    };
    let methods = public_functions(program, module).map(|(_, function)| {
        let parameters = function.params.iter().map(|&param| function.locals[param].name.clone());
        (function.name.clone(), parameters.collect())
    });
    let constants = program.constants.values().filter(|constant| constant.module == module);
    Interface::of_constants(constants.map(entry)).with_methods(methods)
}

pub fn public_functions(
    program: &Program,
    module: ModuleId,
) -> impl Iterator<Item = (FunctionId, &Function)> {
    program
        .functions
        .iter()
        .filter(move |(_, function)| function.module == module && function.is_public)
        .filter(|(_, function)| !crate::pace::is_twin(function))
}

pub fn declare_constants(program: &mut Program, module: ModuleId, constants: &Constants) {
    for (name, value) in constants.iter() {
        let radix = if matches!(value, Value::Float(_)) { Radix::Float } else { Radix::Decimal };
        program.constants.push(Constant {
            module,
            name: name.text.clone(),
            value: value.bits(),
            definition: ExprKind::Literal(value.bits(), radix).into(),
            enumerator: None,
            comment: None,
        });
    }
}

pub fn declare_child(
    program: &mut Program,
    owner: ModuleId,
    child: &Child,
    of: ModuleId,
    constants: &Constants,
) -> InstanceId {
    let count = constants.count(child.count.as_ref()).ok().filter(|&count| count > 1);
    program.instances.push(Instance {
        owner,
        name: child.name.text.clone(),
        of,
        count,
        span: child.name.span,
    })
}
