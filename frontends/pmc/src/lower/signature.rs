//! The heading of a method, as its callers see it.

use std::rc::Rc;

use retrocc_ir::{Function, FunctionId};

use super::types::{Heading, Kind, Ty};

pub const RESULT: &str = "result";

pub struct Signature {
    pub id: FunctionId,
    pub heading: Rc<Heading>,
    /// Which parameters are known to be written with a type.
    pub is_typed: Vec<bool>,
}

impl Signature {
    /// The heading of another object's method.
    pub fn of(id: FunctionId, function: &Function) -> Signature {
        let mut params = function.params.iter().map(|&param| &function.locals[param]).peekable();
        let hidden = params
            .next_if(|first| first.name == RESULT)
            .and_then(|first| Ty::from_ir(&first.ty).target().cloned());
        let as_declared = |ty: Ty| match ty.target().map(|target| &target.kind) {
            Some(Kind::Array(record, 1)) if record.is_record() => Ty::clone(record),
            _ => ty,
        };
        let heading = Heading {
            params: params.map(|param| as_declared(Ty::from_ir(&param.ty))).collect(),
            result: hidden.or(function.results.first().map(Ty::from_ir)).unwrap_or(Ty::VOID),
        };
        Signature { id, heading: Rc::new(heading), is_typed: Vec::new() }
    }
}
