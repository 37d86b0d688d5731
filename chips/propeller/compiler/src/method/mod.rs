//! Compiles a method to bytecode. Nothing is optimized: each construct has one translation.

mod calls;
mod code;
mod expressions;
mod statements;

use retrocc_propeller_isa::Size;
use retrocc_propeller_isa::bytecode as op;
use retrocc_source::{Diagnostic, Diagnostics, Span};
use retrocc_spin_syntax::limits;
use retrocc_spin_syntax::tree::Method;

use crate::load::Unit;
use crate::program::Variable;
use crate::scope::{Scope, local};
use crate::timing::Point;
use code::{Code, Finished, Target};
use statements::Enclosing;

/// The bytes that a method's frame can address.
const LARGEST_FRAME: u32 = 0x8000;

type Emitted = Result<(), Diagnostic>;

/// What the methods of one object have in common.
pub struct Context<'a> {
    pub unit: &'a Unit,
    pub units: &'a [Unit],
    pub scope: &'a Scope<'a>,
    /// For each unit, the number of each of its methods.
    pub numbers: &'a [Vec<u8>],
    /// The index of `unit`.
    pub own: usize,
    pub child_numbers: Vec<u8>,
}

/// What a call may reach, by indices into the syntax trees.
#[derive(Clone, Copy)]
pub enum Callee {
    Own(usize),
    Child(usize, usize),
    /// An index after an object that is no array reaches into those declared after it.
    Unknown,
}

pub struct CompiledMethod {
    pub code: Finished,
    pub local_bytes: u32,
    pub frame: Vec<Variable>,
    pub calls: Vec<Callee>,
}

struct Emitter<'a> {
    context: &'a Context<'a>,
    scope: Scope<'a>,
    diagnostics: &'a mut Diagnostics,
    code: Code,
    /// These go after the code.
    strings: Vec<(Target, Vec<u8>, Span)>,
    enclosing: Vec<Enclosing>,
    nesting: usize,
    calls: Vec<Callee>,
}

/// Compiles `method` to lie `start` bytes into its object.
pub fn compile(
    method: &Method,
    start: u32,
    context: &Context,
    diagnostics: &mut Diagnostics,
) -> CompiledMethod {
    let mut scope = Scope::within(context.scope);
    if let Some(name) = &method.result {
        scope.declare(name, local(0), diagnostics);
    }
    let long = |name: &str, address, count| Variable {
        name: name.to_owned(),
        address,
        size: Size::Long,
        count,
    };
    let mut variables = vec![long(method.result.as_ref().map_or("result", |it| &it.text), 0, None)];
    let mut frame = 4;
    for name in &method.parameters {
        scope.declare(name, local(frame), diagnostics);
        variables.push(long(&name.text, frame, None));
        frame += 4;
    }
    let locals_start = frame;
    for variable in &method.locals {
        scope.declare(&variable.name, local(frame), diagnostics);
        let count = context.unit.constants.count(variable.count.as_ref());
        let count = count.map_err(|error| diagnostics.push(error)).unwrap_or(1);
        variables.push(long(&variable.name.text, frame, variable.count.as_ref().map(|_| count)));
        frame = frame.saturating_add(4 * count);
    }
    if frame > LARGEST_FRAME {
        let message = format!(
            "the locals of `{}` take {frame} bytes, more than all of hub RAM",
            method.name.text
        );
        diagnostics.push(Diagnostic::error(method.name.span, message));
    }
    let mut emitter = Emitter {
        context,
        scope,
        diagnostics,
        code: Code::default(),
        strings: Vec::new(),
        enclosing: Vec::new(),
        nesting: 0,
        calls: Vec::new(),
    };
    emitter.check_portable(
        method.parameters.len(),
        limits::PARAMETERS,
        "parameters",
        method.name.span,
    );
    emitter.block(&method.body, method.name.span);
    let Emitter { mut code, mut strings, calls, .. } = emitter;
    code.put(&[op::RETURN]);
    code.mark(Point::Exit, method.name.span);
    strings.sort_by_key(|&(_, _, span)| span.start);
    for (target, bytes, span) in strings {
        code.attribute(span);
        code.place(target);
        code.put(&bytes);
    }
    CompiledMethod {
        code: code.finish(start),
        local_bytes: frame - locals_start,
        frame: variables,
        calls,
    }
}

impl Emitter<'_> {
    fn check_portable(&mut self, count: usize, limit: usize, what: &str, span: Span) {
        if count > limit {
            let message = format!("other Spin compilers take at most {limit} {what}");
            self.diagnostics.push(Diagnostic::warning(span, message));
        }
    }

    /// Compiles a construct that counts towards other compilers' limit on nesting.
    fn nested(&mut self, span: Span, emit: impl FnOnce(&mut Self) -> Emitted) -> Emitted {
        self.nesting += 1;
        if self.nesting == limits::NESTING + 1 {
            self.check_portable(self.nesting, limits::NESTING, "nested blocks", span);
        }
        let emitted = emit(self);
        self.nesting -= 1;
        emitted
    }
}
