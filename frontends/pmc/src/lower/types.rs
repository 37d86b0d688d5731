//! PMC's types. They say more than the IR's: what is `const`, and which `enum` an `int` is.

use std::rc::Rc;

use indexmap::IndexMap;
use retrocc_ir::{RecordId, Type};
use retrocc_source::Span;
use rustc_hash::FxHashSet;

use super::Lowering;

#[derive(Clone, Debug, PartialEq)]
pub struct Ty {
    pub kind: Kind,
    /// For an array, its elements say this.
    pub is_const: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Kind {
    Void,
    /// An integer, `bool` or `float`.
    Number(Type),
    /// The position of its [`Enumeration`].
    Enum(usize),
    Pointer(Rc<Ty>),
    /// With 0 elements if the size is left out.
    Array(Rc<Ty>, u32),
    Record(RecordId),
    /// Only a prototype, a `typedef` or what a pointer points to has this type.
    Method(Rc<Heading>),
}

/// What a method takes and gives.
#[derive(Debug)]
pub struct Heading {
    pub params: Vec<Ty>,
    pub result: Ty,
}

/// Headings are alike if the IR cannot tell them apart, which needs no look at those inside them.
impl PartialEq for Heading {
    fn eq(&self, other: &Heading) -> bool {
        let types =
            |it: &Heading| it.params.iter().chain([&it.result]).map(Ty::ir).collect::<Vec<_>>();
        types(self) == types(other) && self.result.is_void() == other.result.is_void()
    }
}

pub struct Enumeration {
    pub name: String,
    pub names: Vec<String>,
    pub values: FxHashSet<i32>,
}

#[derive(Default)]
pub struct RecordInfo {
    /// By their names in lower case, in the order of the IR's fields.
    pub members: IndexMap<String, Ty>,
    pub is_complete: bool,
    /// Whether a member was refused, so that a name that is not found may be that one.
    pub is_broken: bool,
    /// How many levels of arrays and records it has.
    pub depth: usize,
    /// How many initial values it takes.
    pub scalar_count: usize,
}

impl From<Kind> for Ty {
    fn from(kind: Kind) -> Ty {
        Ty { kind, is_const: false }
    }
}

impl Ty {
    pub const VOID: Ty = Ty { kind: Kind::Void, is_const: false };
    pub const INT: Ty = Ty::number(Type::I32);
    pub const CHAR: Ty = Ty::number(Type::U8);
    pub const BOOL: Ty = Ty::number(Type::Bool);
    pub const FLOAT: Ty = Ty::number(Type::Float);

    pub const fn number(ty: Type) -> Ty {
        Ty { kind: Kind::Number(ty), is_const: false }
    }

    pub fn from_ir(ty: &Type) -> Ty {
        match ty {
            Type::Pointer(target) => target.as_deref().map_or(Ty::VOID, Ty::from_ir).pointer(),
            Type::Array(element, count) => Ty::from_ir(element).array(*count),
            Type::Record(id) => Kind::Record(*id).into(),
            number => Ty::number(number.clone()),
        }
    }

    pub fn ir(&self) -> Type {
        match &self.kind {
            Kind::Void | Kind::Enum(_) | Kind::Method(_) => Type::I32,
            Kind::Number(ty) => ty.clone(),
            Kind::Pointer(_) if self.takes_method() => Type::Pointer(None),
            Kind::Pointer(target) => Type::Pointer(Some(Box::new(target.ir()))),
            Kind::Array(element, count) => element.ir().array(*count),
            Kind::Record(id) => Type::Record(*id),
        }
    }

    pub fn pointer(self) -> Ty {
        Kind::Pointer(Rc::new(self)).into()
    }

    pub fn array(self, count: u32) -> Ty {
        Kind::Array(Rc::new(self), count).into()
    }

    /// The same type, made `const` if that is asked for.
    pub fn const_if(self, is_const: bool) -> Ty {
        match &self.kind {
            Kind::Array(element, count) if is_const => {
                Ty::clone(element).const_if(true).array(*count)
            }
            _ => Ty { is_const: self.is_const || is_const, ..self },
        }
    }

    /// What is left when every level of arrays is taken off.
    pub fn innermost(&self) -> &Ty {
        match &self.kind {
            Kind::Array(element, _) => element.innermost(),
            _ => self,
        }
    }

    /// What a pointer points to.
    pub fn target(&self) -> Option<&Ty> {
        match &self.kind {
            Kind::Pointer(target) => Some(target),
            _ => None,
        }
    }

    /// That of the methods that a pointer points to.
    pub fn heading(&self) -> Option<&Rc<Heading>> {
        match &self.target()?.kind {
            Kind::Method(heading) => Some(heading),
            _ => None,
        }
    }

    /// Whether the name of a method can stand for a value of this type.
    pub fn takes_method(&self) -> bool {
        self.target().is_some_and(|target| matches!(target.kind, Kind::Method(_) | Kind::Void))
    }

    pub fn is_void(&self) -> bool {
        self.kind == Kind::Void
    }

    pub fn is_float(&self) -> bool {
        self.kind == Kind::Number(Type::Float)
    }

    pub fn is_pointer(&self) -> bool {
        self.target().is_some()
    }

    pub fn is_integer(&self) -> bool {
        matches!(self.kind, Kind::Number(_) | Kind::Enum(_)) && !self.is_float()
    }

    pub fn is_unsized(&self) -> bool {
        matches!(self.kind, Kind::Array(_, 0))
    }

    pub fn is_record(&self) -> bool {
        matches!(self.kind, Kind::Record(_))
    }

    pub fn is_aggregate(&self) -> bool {
        matches!(self.kind, Kind::Array(..) | Kind::Record(_))
    }
}

impl Lowering<'_> {
    /// The type as a message shows it, in backquotes.
    pub(super) fn show(&self, ty: &Ty) -> String {
        format!("`{}`", self.spell(ty))
    }

    fn spell(&self, ty: &Ty) -> String {
        match &ty.kind {
            Kind::Void => "void".to_owned(),
            Kind::Number(number) => {
                let names = [
                    (Type::U8, "byte"),
                    (Type::I8, "signed byte"),
                    (Type::U16, "word"),
                    (Type::I16, "signed word"),
                ];
                let mut names =
                    names.into_iter().chain([(Type::Bool, "bool"), (Type::Float, "float")]);
                names.find(|(ty, _)| ty == number).map_or("int", |(_, name)| name).to_owned()
            }
            Kind::Enum(index) => {
                format!("enum {}", self.enumerations[*index].name).trim_end().to_owned()
            }
            Kind::Method(heading) => self.spell_method(heading, ""),
            Kind::Pointer(_) if let Some(heading) = ty.heading() => {
                self.spell_method(heading, "(*)")
            }
            Kind::Pointer(target) if matches!(target.kind, Kind::Array(..)) => {
                self.spell(target).replacen('[', " (*)[", 1)
            }
            Kind::Pointer(target) => format!("{} *", self.spell(target)).replace("* *", "**"),
            Kind::Array(element, _) => format!("{}[]", self.spell(element)),
            Kind::Record(id) => {
                let record = &self.program.records[*id];
                format!("{} {}", if record.is_union { "union" } else { "struct" }, record.name)
                    .trim_end()
                    .to_owned()
            }
        }
    }

    fn spell_method(&self, heading: &Heading, name: &str) -> String {
        // Through `typedef`s, headings inside headings can double at each level.
        let part = |ty: &Ty| if self.holds_heading(ty) { "...".to_owned() } else { self.spell(ty) };
        let params: Vec<String> = heading.params.iter().map(part).collect();
        format!("{} {name}({})", part(&heading.result), params.join(", "))
    }

    fn holds_heading(&self, ty: &Ty) -> bool {
        match &ty.kind {
            Kind::Pointer(inner) | Kind::Array(inner, _) => self.holds_heading(inner),
            kind => matches!(kind, Kind::Method(_)),
        }
    }

    /// What is known of a record, which may be another object's.
    pub(super) fn record_info(&mut self, id: RecordId) -> &RecordInfo {
        let fields = self.program.records[id].fields.iter();
        self.records.entry(id).or_insert_with(|| RecordInfo {
            members: fields
                .map(|field| (field.name.to_ascii_lowercase(), Ty::from_ir(&field.ty)))
                .collect(),
            is_complete: true,
            ..RecordInfo::default()
        })
    }

    /// The size in bytes of a type that has one.
    pub(super) fn size_of(&mut self, ty: &Ty, span: Span) -> Option<u32> {
        if ty.is_unsized() {
            return self.refuse(
                span,
                "the size of this array is not known",
                "give it in the `[ ]`",
            );
        }
        match ty.innermost().kind {
            Kind::Method(_) => self.refuse(
                span,
                "a method has no size, and is no value",
                "only a pointer to one is, as in `int (*name)(int)`, and that cannot be stepped",
            ),
            Kind::Void => self.refuse(
                span,
                "`void` has no size, and holds no value",
                "use a type such as `int` or `byte`",
            ),
            Kind::Record(id) if !self.record_info(id).is_complete => {
                let message =
                    format!("the members of {} are not known here", self.show(ty.innermost()));
                self.refuse(span, message, "list them before this line; a structure can hold a pointer to itself, but not itself")
            }
            _ => Some(self.program.size_of(&ty.ir())),
        }
    }

    /// How many initial values a type takes.
    pub(super) fn scalar_count(&mut self, ty: &Ty) -> usize {
        match &ty.kind {
            Kind::Array(element, count) => self.scalar_count(element) * *count as usize,
            Kind::Record(id) => self.record_info(*id).scalar_count,
            _ => 1,
        }
    }

    pub(super) fn depth_of(&mut self, ty: &Ty) -> usize {
        match &ty.kind {
            Kind::Pointer(inner) if inner.is_record() => 1,
            Kind::Array(inner, _) | Kind::Pointer(inner) => 1 + self.depth_of(inner),
            Kind::Record(id) => self.record_info(*id).depth,
            _ => 0,
        }
    }

    /// Whether two types are the same record. Two objects share one by declaring it alike.
    pub(super) fn is_same_record(&self, first: &Ty, second: &Ty) -> bool {
        first.is_record() && self.is_alike(&first.ir(), &second.ir())
    }

    fn is_alike(&self, first: &Type, second: &Type) -> bool {
        match (first, second) {
            (Type::Record(first), Type::Record(second)) if first != second => {
                let (first, second) =
                    (&self.program.records[*first], &self.program.records[*second]);
                let has_same_shape =
                    first.is_union == second.is_union && first.fields.len() == second.fields.len();
                let mut fields = first.fields.iter().zip(&second.fields);
                has_same_shape
                    && first.name.eq_ignore_ascii_case(&second.name)
                    && fields.all(|(a, b)| self.is_alike(&a.ty, &b.ty))
            }
            (Type::Array(first, count), Type::Array(second, same)) => {
                count == same && self.is_alike(first, second)
            }
            (Type::Pointer(_), Type::Pointer(_)) => true,
            _ => first == second,
        }
    }
}
