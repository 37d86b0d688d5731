//! How variables are kept. A structure whose address is never taken is split into its members.

use std::collections::BTreeMap;

use retrocc_backend::{Names, Piece};
use retrocc_ir::visit::{self, Node};
use retrocc_ir::{Expr, ExprKind, GlobalId, LocalId, Place, Program, Stmt, StmtKind, Type, Width};
use rustc_hash::FxHashSet;

/// A structure with more members than this, at all levels, stays together.
const MOST_MEMBERS: usize = 32;

/// One Spin variable.
#[derive(Clone, Debug)]
pub struct Cell {
    pub name: String,
    pub width: Width,
    pub count: u32,
}

#[derive(Clone, Debug)]
pub enum Home {
    Whole(Cell),
    /// A variable for each scalar member, by the positions that lead to it.
    Split(BTreeMap<Vec<usize>, Cell>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Variable {
    Local(LocalId),
    Global(GlobalId),
}

impl Variable {
    /// The variable that a place is part of.
    pub fn of(place: &Place) -> Option<Variable> {
        match place.root() {
            Place::Local(id) => Some(Variable::Local(*id)),
            Place::Global(id) => Some(Variable::Global(*id)),
            _ => None,
        }
    }
}

pub fn alignment(program: &Program, ty: &Type) -> Width {
    match program.alignment_of(ty) {
        1 => Width::Byte,
        2 => Width::Word,
        _ => Width::Long,
    }
}

/// The variables whose address the statements need.
pub fn addressed(
    program: &Program,
    function: Option<&retrocc_ir::Function>,
    body: &[Stmt],
) -> FxHashSet<Variable> {
    let mut found = FxHashSet::default();
    visit::body(body, &mut |node| match node {
        Node::Expr(Expr { kind: ExprKind::AddressOf(place), .. }) => {
            found.extend(Variable::of(place))
        }
        Node::Place(Place::Element(base, _))
            if !matches!(program.type_of(function, base), Some(Type::Array(..))) =>
        {
            found.extend(Variable::of(base));
        }
        Node::Stmt(Stmt { kind: StmtKind::Copy(to, from), .. })
            if !program.type_of(function, to).is_some_and(|ty| copies_by_member(program, ty)) =>
        {
            found.extend(Variable::of(to).into_iter().chain(Variable::of(from)));
        }
        _ => {}
    });
    found
}

/// What an array of any dimensions is made of.
pub fn innermost(ty: &Type) -> &Type {
    if let Type::Array(element, _) = ty { innermost(element) } else { ty }
}

/// The sizes of an array's dimensions, the outermost first.
pub fn dimensions(mut ty: &Type) -> Vec<u32> {
    let mut counts = Vec::new();
    while let Type::Array(element, count) = ty {
        counts.push(*count);
        ty = element;
    }
    counts
}

fn copies_by_member(program: &Program, ty: &Type) -> bool {
    match ty {
        Type::Record(id) => {
            program.records[*id].fields.iter().all(|field| copies_by_member(program, &field.ty))
        }
        _ => innermost(ty).scalar().is_some(),
    }
}

/// Collects the members. Gives `None` for a type that cannot be split.
fn members(
    program: &Program,
    ty: &Type,
    route: Vec<usize>,
    mut cell: Cell,
    found: &mut BTreeMap<Vec<usize>, Cell>,
) -> Option<()> {
    match ty {
        Type::Array(element, length) => {
            cell.count *= Some(*length).filter(|&length| length > 0)?;
            members(program, element, route, cell, found)
        }
        Type::Record(id) => {
            let record = Some(&program.records[*id])
                .filter(|record| !record.is_union && !record.fields.is_empty())?;
            record.fields.iter().enumerate().try_for_each(|(position, field)| {
                let cell = Cell { name: format!("{}_{}", cell.name, field.name), ..cell };
                members(program, &field.ty, [&route[..], &[position]].concat(), cell, found)
            })
        }
        _ => {
            found.insert(route, Cell { width: alignment(program, ty), ..cell });
            (found.len() <= MOST_MEMBERS).then_some(())
        }
    }
}

impl Home {
    pub fn new(
        program: &Program,
        name: &str,
        ty: &Type,
        may_split: bool,
        names: &mut Names,
    ) -> Home {
        let width = alignment(program, ty);
        let (cell, mut cells) = (Cell { name: name.to_owned(), width, count: 1 }, BTreeMap::new());
        if may_split
            && innermost(ty).scalar().is_none()
            && members(program, ty, Vec::new(), cell, &mut cells).is_some()
        {
            cells.values_mut().for_each(|cell| cell.name = names.claim(&cell.name));
            return Home::Split(cells);
        }
        Home::Whole(Cell {
            name: names.claim(name),
            width,
            count: (program.size_of(ty) / width.bytes()).max(1),
        })
    }

    pub fn is_split(&self) -> bool {
        matches!(self, Home::Split(_))
    }

    pub fn cells(&self) -> Vec<&Cell> {
        match self {
            Home::Whole(cell) => vec![cell],
            Home::Split(cells) => cells.values().collect(),
        }
    }

    /// Where the bytes of a value of this type are, which starts `offset` bytes into the variable.
    pub fn pieces(&self, program: &Program, ty: &Type, offset: u32) -> Vec<Piece> {
        let cells = match self {
            Home::Whole(cell) => {
                return vec![Piece { offset, ..Piece::at(&cell.name, program.size_of(ty)) }];
            }
            Home::Split(cells) => cells,
        };
        let mut scalars = Vec::new();
        scalar_routes(program, ty, &mut Vec::new(), 0, &mut scalars);
        let (mut pieces, mut end) = (Vec::new(), 0);
        let padding = |length| Piece { symbol: None, ..Piece::at("", length) };
        for ((start, _), (route, index)) in program.scalars_of(ty).into_iter().zip(scalars) {
            let (cell, size) = (&cells[&route], cells[&route].width.bytes());
            pieces.extend([
                padding(start - end),
                Piece { offset: index * size, ..Piece::at(&cell.name, size) },
            ]);
            end = start + size;
        }
        pieces.push(padding(program.size_of(ty) - end));
        pieces
    }
}

/// For each scalar of a split variable, its member and its index there.
fn scalar_routes(
    program: &Program,
    ty: &Type,
    route: &mut Vec<usize>,
    index: u32,
    found: &mut Vec<(Vec<usize>, u32)>,
) {
    match ty {
        Type::Array(element, length) => (0..*length)
            .for_each(|at| scalar_routes(program, element, route, index * length + at, found)),
        Type::Record(id) => {
            for (position, field) in program.records[*id].fields.iter().enumerate() {
                route.push(position);
                scalar_routes(program, &field.ty, route, index, found);
                route.pop();
            }
        }
        _ => found.push((route.clone(), index)),
    }
}

/// `name`, or `name[count]`.
pub fn declaration(name: &str, count: u32) -> String {
    if count == 1 { name.to_owned() } else { format!("{name}[{count}]") }
}
