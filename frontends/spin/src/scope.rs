//! What the methods of an object can name, and the types of its variables.

use retrocc_ir::{FunctionId, GlobalId, InstanceId, ModuleId, Place, Type};
use retrocc_propeller_isa::Size;
use retrocc_spin_compiler::Checked;
use retrocc_spin_syntax::tree::Variable;
use rustc_hash::FxHashMap;

/// What the methods of an object can name, apart from its constants and labels. Keys are in lower case.
pub struct Scope<'a> {
    pub checked: &'a Checked,
    pub module: ModuleId,
    pub data: GlobalId,
    pub variables: FxHashMap<String, GlobalId>,
    pub methods: FxHashMap<String, FunctionId>,
    pub children: FxHashMap<String, Child>,
    /// Whether all memory has 16-bit addresses. The interpreter's stacks lie higher.
    pub is_on_chip: bool,
    /// The places of the labels, if the program's runs will be checked.
    pub extents: Option<FxHashMap<String, Place>>,
}

impl Scope<'_> {
    pub fn is_for_checked_run(&self) -> bool {
        self.extents.is_some()
    }
}

pub struct Child {
    pub instance: InstanceId,
    pub is_array: bool,
    pub methods: FxHashMap<String, FunctionId>,
}

pub fn scalar(size: Size) -> Type {
    match size {
        Size::Byte => Type::U8,
        Size::Word => Type::U16,
        Size::Long => Type::I32,
    }
}

pub fn type_of(variable: &Variable, checked: &Checked) -> Type {
    let count = variable.count.as_ref().and_then(|count| checked.constants.count(Some(count)).ok());
    count.map_or(scalar(variable.size), |count| scalar(variable.size).array(count))
}
