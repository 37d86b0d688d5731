//! Initial values: one value, a list in braces, a string, or the bytes of a file.
//!
//! As in C, inner braces may be left out, and what a list does not reach is 0.

use retrocc_ir::{Builtin, Expr, ExprKind, Place, Program, Radix, Stmt, StmtKind, Type};
use retrocc_source::{Diagnostic, Span};

use super::Lowering;
use super::operand::{Operand, Value};
use super::types::{Kind, Ty};
use crate::ast::{self, Initializer};

/// The initial value of a variable, taken apart.
pub struct Initial {
    /// The variable's type, with a size even if its declaration has none.
    pub ty: Ty,
    parts: Vec<Part>,
}

struct Part {
    /// The elements and members that lead to it.
    path: Vec<Step>,
    ty: Ty,
    content: Content,
}

#[derive(Clone, Copy)]
enum Step {
    Element(u32),
    Member(usize),
}

enum Content {
    Scalar(Expr),
    /// The start of an array of bytes.
    Bytes(Vec<Expr>),
    /// A whole record, from a place.
    Record(Place, Span),
    /// So many scalars are left out.
    Zeros(usize),
}

/// A list of initial values that is being dealt out.
struct Cursor<'a> {
    rest: &'a [Initializer],
    /// The first of them, if it had to be lowered to learn whether it is a whole record.
    lowered: Option<Operand>,
}

impl Initial {
    pub fn scalars(&self) -> impl Iterator<Item = &Expr> {
        self.parts.iter().filter_map(|part| match &part.content {
            Content::Scalar(value) => Some(value),
            _ => None,
        })
    }

    pub fn is_constant(&self, program: &Program) -> bool {
        let copies = self.parts.iter().any(|part| matches!(part.content, Content::Record(..)));
        !copies && self.scalars().all(|value| program.constant_value(value).is_some())
    }
}

fn is_byte(ty: &Ty) -> bool {
    matches!(ty.ir(), Type::U8 | Type::I8)
}

impl Lowering<'_> {
    pub(super) fn initial(&mut self, ty: Ty, initializer: &Initializer) -> Option<Initial> {
        let mut cursor = Cursor { rest: std::slice::from_ref(initializer), lowered: None };
        if let Initializer::Single(value) = initializer
            && ty.is_aggregate()
            && !self.is_whole(&ty, &mut cursor)?
        {
            let advice = "write the values in braces, as in `{1, 2, 3}`; only an array of `char` takes a string";
            return self.refuse(
                value.span,
                format!("this cannot be the initial value of a whole {}", self.show(&ty)),
                advice,
            );
        }
        let mut parts = Vec::new();
        let count = self.deal(&ty, &mut Vec::new(), &mut cursor, &mut parts)?;
        let ty = match &ty.kind {
            Kind::Array(_, 0) if count == 0 => {
                return self.refuse(
                    initializer.span(),
                    "this leaves the array without elements",
                    "give it a value, or a size",
                );
            }
            Kind::Array(element, 0) => Ty::clone(element).array(count),
            _ => ty,
        };
        self.check_size(&ty, initializer.span())?;
        Some(Initial { ty, parts })
    }

    /// Whether the next item, which has no braces, is the value of a whole array or record.
    fn is_whole(&mut self, ty: &Ty, cursor: &mut Cursor<'_>) -> Option<bool> {
        let Some(Initializer::Single(value)) = cursor.rest.first() else { return Some(false) };
        let is_text =
            matches!(value.bare().kind, ast::ExprKind::Text(_)) || self.file_name(value).is_some();
        match &ty.kind {
            Kind::Array(element, _) => Some(is_byte(element) && is_text),
            _ if is_text => Some(false),
            _ => {
                let operand =
                    cursor.lowered.take().or_else(|| self.operand_or_method(value, true))?;
                Some(self.is_same_record(ty, &cursor.lowered.insert(operand).ty))
            }
        }
    }

    /// Takes the items for one value of the type. For an array, gives how many elements they fill.
    fn deal(
        &mut self,
        ty: &Ty,
        path: &mut Vec<Step>,
        cursor: &mut Cursor<'_>,
        parts: &mut Vec<Part>,
    ) -> Option<u32> {
        let (first, rest) = cursor.rest.split_first()?;
        let value = match first {
            Initializer::List(items, span) => {
                cursor.rest = rest;
                return self.deal_list(ty, path, items, *span, parts);
            }
            Initializer::Single(_) if ty.is_aggregate() && !self.is_whole(ty, cursor)? => {
                return self.deal_inside(ty, path, cursor, parts);
            }
            Initializer::Single(value) => value,
        };
        cursor.rest = rest;
        let mut add = |content| parts.push(Part { path: path.clone(), ty: ty.clone(), content });
        if let Kind::Array(_, room) = ty.kind {
            let bytes = self.initial_bytes(value, room)?;
            let count = bytes.len();
            add(Content::Bytes(bytes));
            if room as usize > count {
                add(Content::Zeros(room as usize - count));
            }
            return Some(count as u32);
        }
        if !ty.takes_method() {
            self.check_is_called(value)?;
        }
        let operand = cursor.lowered.take().or_else(|| self.operand_or_method(value, true))?;
        if ty.is_record() {
            add(Content::Record(self.record_place(operand, ty)?, value.span));
        } else {
            let value: Value = self.read(operand, value)?;
            add(Content::Scalar(self.convert(value, ty)?));
        }
        Some(1)
    }

    fn deal_list(
        &mut self,
        ty: &Ty,
        path: &mut Vec<Step>,
        items: &[Initializer],
        span: Span,
        parts: &mut Vec<Part>,
    ) -> Option<u32> {
        let mut cursor = Cursor { rest: items, lowered: None };
        let count = match ty.kind {
            Kind::Array(..) if self.is_whole(ty, &mut cursor)? => {
                self.deal(ty, path, &mut cursor, parts)?
            }
            Kind::Array(..) | Kind::Record(_) => self.deal_inside(ty, path, &mut cursor, parts)?,
            _ if items.is_empty() => {
                return self.refuse(span, "there is no value between these braces", "write `0`");
            }
            _ => self.deal(ty, path, &mut cursor, parts)?,
        };
        match cursor.rest.first() {
            Some(extra) => {
                let advice = if matches!(ty.kind, Kind::Array(..)) {
                    "make the array larger, or leave its size out"
                } else {
                    "delete the values from here on"
                };
                self.refuse(
                    extra.span(),
                    format!(
                        "there are more initial values than this {} has room for",
                        self.show(ty)
                    ),
                    advice,
                )
            }
            None => Some(count),
        }
    }

    /// Deals items to the elements or members in turn.
    fn deal_inside(
        &mut self,
        ty: &Ty,
        path: &mut Vec<Step>,
        cursor: &mut Cursor<'_>,
        parts: &mut Vec<Part>,
    ) -> Option<u32> {
        let (mut count, mut left) = (0, self.scalar_count(ty));
        while !cursor.rest.is_empty() {
            let (step, inner) = match &ty.kind {
                Kind::Array(element, room) if count < *room || *room == 0 => {
                    (Step::Element(count), Ty::clone(element))
                }
                Kind::Record(id) if left > 0 => (
                    Step::Member(count as usize),
                    self.record_info(*id).members[count as usize].clone(),
                ),
                Kind::Record(id) if self.record_info(*id).is_broken => return None,
                _ => break,
            };
            path.push(step);
            self.deal(&inner, path, cursor, parts)?;
            path.pop();
            left = left.saturating_sub(self.scalar_count(&inner));
            count += 1;
        }
        if left > 0 {
            parts.push(Part { path: Vec::new(), ty: ty.clone(), content: Content::Zeros(left) });
        }
        Some(count)
    }

    /// The name in `file("name")`.
    fn file_name(&self, value: &ast::Expr) -> Option<String> {
        let ast::ExprKind::Call(callee, args) = &value.bare().kind else { return None };
        match (&callee.kind, args.first().map(|name| &name.bare().kind)) {
            (ast::ExprKind::Name(word), Some(ast::ExprKind::Text(name)))
                if word.key() == "file" && args.len() == 1 =>
            {
                Some(String::from_utf8_lossy(name).into_owned())
            }
            _ => None,
        }
    }

    /// The bytes of a string or a file, for an array of `room` elements, or of any size if that is 0.
    fn initial_bytes(&mut self, value: &ast::Expr, room: u32) -> Option<Vec<Expr>> {
        let span = value.span;
        let (bytes, radix) = if let ast::ExprKind::Text(text) = &value.bare().kind {
            // As in C, a string that just fills its array has no 0 after it.
            let terminator = (text.len() != room as usize || room == 0).then_some(0);
            (text.iter().copied().chain(terminator).collect(), Radix::Char)
        } else {
            let name = self.file_name(value)?;
            let Some(path) = self.loader.find(&name, span) else {
                return self.refuse(
                    span,
                    format!("there is no file `{name}`"),
                    "put it beside this file, or in a folder of the search path",
                );
            };
            (self.load(|loader| loader.read(&path, span))?, Radix::Hex)
        };
        self.check_size(&Ty::CHAR.array(u32::try_from(bytes.len()).unwrap_or(u32::MAX)), span)?;
        if room != 0 && bytes.len() > room as usize {
            return self.refuse(
                span,
                format!("this takes {} bytes, but the array has {room}", bytes.len()),
                "make the array larger, or leave its size out",
            );
        }
        Some(
            bytes
                .into_iter()
                .map(|byte: u8| ExprKind::Literal(byte.into(), radix).into())
                .collect(),
        )
    }

    /// The initial values of a global.
    pub(super) fn initial_values(&mut self, initial: Initial) -> Option<Vec<Expr>> {
        let (mut values, mut zeros) = (Vec::new(), 0);
        for Part { ty, content, .. } in initial.parts {
            let given = match content {
                Content::Zeros(count) => {
                    zeros += count;
                    continue;
                }
                Content::Record(_, span) => {
                    let mistake = Diagnostic::error(
                        span,
                        "outside a method, a structure cannot start as a copy of another",
                    );
                    return self.fail(mistake.help("write the values in braces"));
                }
                Content::Scalar(value) => vec![value],
                Content::Bytes(bytes) => bytes,
            };
            let stored = ty.innermost().ir();
            values.extend(std::iter::repeat_n(Expr::int(0), std::mem::take(&mut zeros)));
            values.extend(given.into_iter().map(
                |value| match self.program.constant_value(&value) {
                    Some(number) if stored.convert(number) != number => {
                        Expr::int(stored.convert(number))
                    }
                    _ => value,
                },
            ));
        }
        Some(values)
    }

    /// The code that gives a local variable its initial value.
    pub(super) fn initial_stores(&mut self, variable: &Place, initial: Initial) -> Vec<Stmt> {
        let mut code = Vec::new();
        if initial.parts.iter().any(|part| matches!(part.content, Content::Zeros(_))) {
            code.push(Stmt::eval(self.clear(variable.clone(), &initial.ty)));
        }
        for Part { path, content, .. } in initial.parts {
            let place = path.into_iter().fold(variable.clone(), |place, step| match step {
                Step::Element(index) => place.element(Expr::int(index as i32)),
                Step::Member(position) => Place::Member(Box::new(place), position),
            });
            code.push(match content {
                Content::Zeros(_) => continue,
                Content::Scalar(value) => Stmt::assign(place, value),
                Content::Record(from, _) => StmtKind::Copy(Box::new(place), Box::new(from)).into(),
                Content::Bytes(bytes) => {
                    let count = Expr::int(bytes.len() as i32);
                    let mut text: Vec<u8> = bytes
                        .iter()
                        .filter_map(|byte| self.program.constant_value(byte))
                        .map(|byte| byte as u8)
                        .collect();
                    text.pop_if(|last| *last == 0);
                    Stmt::eval(Expr::builtin(
                        Builtin::MoveBytes,
                        vec![place.address(), ExprKind::Text(text).into(), count],
                    ))
                }
            });
        }
        code
    }
}
