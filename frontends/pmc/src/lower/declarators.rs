//! Declarators, which make pointers, arrays and methods of the type that a specifier names.

use std::rc::Rc;

use retrocc_ir::Program;
use retrocc_source::Span;

use super::types::{Heading, Kind, Ty};
use super::{Lowering, all};
use crate::ast::{self, Declarator, Name, Param, Step, TypeName};

/// How many levels of pointers, arrays and records a type may have.
const MAX_TYPE_DEPTH: usize = 32;

impl Lowering<'_> {
    pub(super) fn type_name(&mut self, name: &TypeName) -> Option<Ty> {
        let base = self.specifier(&name.specifier, &mut None)?;
        let ty = self.declarator(base, &name.declarator)?;
        self.no_method(ty, name.specifier.span)
    }

    /// The type of a declared name.
    pub(super) fn declarator(&mut self, mut ty: Ty, declarator: &Declarator) -> Option<Ty> {
        let name = &declarator.name;
        for step in &declarator.steps {
            ty = match step {
                Step::Pointer { is_const } => {
                    self.shallow(ty.pointer().const_if(*is_const), name.span)?
                }
                Step::Array(size) => {
                    let count =
                        size.as_ref().map_or(Some(0), |size| self.count(size, "an array"))?;
                    self.array_of(ty, count, name.span)?
                }
                Step::Method(params) => self.method_of(ty, params, name)?,
            };
        }
        Some(ty)
    }

    fn no_method(&mut self, ty: Ty, span: Span) -> Option<Ty> {
        if matches!(ty.kind, Kind::Method(_)) {
            let advice = "write a pointer to it, as in `int (*)(int)`";
            return self.refuse(span, "a method is no value", advice);
        }
        Some(ty)
    }

    pub(super) fn array_of(&mut self, element: Ty, count: u32, span: Span) -> Option<Ty> {
        if element.is_unsized() {
            return self.refuse(
                span,
                "only the first size of an array may be left out",
                "give the others, as in `grid[][5]`",
            );
        }
        self.size_of(&element, span)?;
        let ty = self.shallow(element.array(count), span)?;
        self.check_size(&ty, span)?;
        Some(ty)
    }

    fn method_of(&mut self, result: Ty, params: &[Param], name: &Name) -> Option<Ty> {
        self.index_params(params);
        let mut types = all(params.iter().map(|(specifier, declarator)| {
            let base = self.specifier(specifier, &mut None)?;
            self.parameter(base, declarator)
        }))?;
        if let [only] = &types[..]
            && only.is_void()
        {
            let (_, declarator) = &params[0];
            let span = declarator.name.span;
            self.refuse::<()>(
                span,
                "PMC has no `(void)` parameter list",
                format!("write `{name}()`"),
            );
            types.clear();
        }
        let result = self.no_method(result, name.span)?;
        if matches!(result.kind, Kind::Array(..)) {
            return self.refuse(
                name.span,
                "a method cannot give an array",
                "give a pointer, or a structure that holds the array",
            );
        }
        Some(Kind::Method(Rc::new(Heading { params: types, result: result.kind.into() })).into())
    }

    pub(super) fn parameter(&mut self, base: Ty, declarator: &Declarator) -> Option<Ty> {
        let ty = self.declarator(base, declarator)?;
        match &ty.kind {
            Kind::Array(element, _) => Some(Kind::Pointer(element.clone()).into()),
            Kind::Method(_) => Some(ty.pointer()),
            _ => Some(ty),
        }
    }

    pub(super) fn shallow(&mut self, ty: Ty, span: Span) -> Option<Ty> {
        if self.depth_of(&ty) > MAX_TYPE_DEPTH {
            return self.refuse(
                span,
                format!("this type has more than {MAX_TYPE_DEPTH} levels"),
                "use fewer pointers, dimensions and structures in it",
            );
        }
        Some(ty)
    }

    /// Checks the type of a name that must have a size.
    pub(super) fn check_sized(&mut self, ty: &Ty, name: &Name) -> Option<()> {
        if ty.is_unsized() {
            return self.refuse(
                name.span,
                format!("the array `{name}` has no size"),
                format!("give one, as in `{name}[10]`"),
            );
        }
        self.check_size(ty, name.span)
    }

    pub(super) fn check_size(&mut self, ty: &Ty, span: Span) -> Option<()> {
        if !ty.is_unsized() && self.size_of(ty, span)? > Program::MAX_TYPE_SIZE {
            let message = format!(
                "this takes more than {} bytes, which no target has",
                Program::MAX_TYPE_SIZE
            );
            return self.refuse(
                span,
                message,
                "make it smaller; a Propeller has 32768 bytes in all",
            );
        }
        Some(())
    }

    /// The size of an array of values or of objects.
    pub(super) fn count(&mut self, size: &ast::Expr, what: &str) -> Option<u32> {
        match self.constant_integer(size, &format!("the size of {what}"))? {
            (count @ 1.., _) => Some(count as u32),
            (count, _) => self.refuse(
                size.span,
                format!("{what} cannot have {count} elements"),
                "it needs at least one",
            ),
        }
    }
}
