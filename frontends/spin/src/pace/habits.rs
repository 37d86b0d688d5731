//! The habits that work only because bytecode is slow, and the warning for them.

use retrocc_ir::visit::{self, Node};
use retrocc_ir::{
    BinaryOp, Expr, ExprKind, FunctionId, Loop, Place, Register, Stmt, StmtKind, Update,
};
use retrocc_source::{Diagnostic, Span};

use super::deeds::{Own, Survey, is_delay};
use super::haste::Haste;

/// The surest signs come first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Habit {
    Delay,
    Pulse,
    CountedWait,
    Commands,
    EarlyUse,
}

/// A habit, and where it shows.
#[derive(Clone, Copy)]
pub struct Sighting {
    pub habit: Habit,
    pub span: Span,
    /// The act that this one follows too soon.
    pub earlier: Option<Span>,
    /// Whether either place is only a call that leads to its act.
    pub is_in_call: bool,
}

impl Sighting {
    pub fn at(habit: Habit, span: Span) -> Sighting {
        Sighting { habit, span, earlier: None, is_in_call: false }
    }

    pub fn warning(self, object: &str) -> Diagnostic {
        let (problem, earlier, cure) = match self.habit {
            Habit::Delay => ("delays by an empty loop", "", "delay with `waitcnt`"),
            Habit::Pulse => {
                ("changes pins with no wait between", "the change before", "wait with `waitcnt`")
            }
            Habit::CountedWait => {
                ("measures time by the rounds of a loop", "", "subtract two readings of `cnt`")
            }
            Habit::Commands => (
                "gives its cog a command without waiting for the last",
                "the command before",
                "wait until the cog has taken each",
            ),
            Habit::EarlyUse => (
                "uses its cog while that may still be loading",
                "loading takes about 8,200 clocks from here",
                "wait for a flag that the cog sets",
            ),
        };
        let message =
            format!("\"{object}\" {problem}, and native code is far faster than bytecode");
        let mut warning = Diagnostic::warning(self.span, message);
        if let Some(span) = self.earlier.filter(|&span| span != self.span) {
            warning = warning.label(span, earlier);
        }
        warning.help(format!("keep the pace of bytecode with --pace, or {cure}")).note(
            "the line `' retrocc: pace` in the object does the same; `' retrocc: full speed` says that it needs no pace",
        )
    }
}

/// The surest sign in these functions of one object that it counts on the pace of bytecode.
pub fn find(survey: &Survey<'_>, haste: &mut Haste<'_>, ids: &[FunctionId]) -> Option<Sighting> {
    let mut found: Vec<Sighting> = Vec::new();
    for &id in ids {
        found.extend(haste.in_function(id));
        visit::body(&survey.program.functions[id].body, &mut |node| {
            if let Node::Stmt(statement @ Stmt { kind: StmtKind::Loop(repeated), span }) = node {
                if is_delay(repeated) {
                    found.push(Sighting::at(Habit::Delay, *span));
                } else if counts_until_pins_change(survey, statement, repeated) {
                    found.push(Sighting::at(Habit::CountedWait, *span));
                }
            }
        });
    }
    found.into_iter().min_by_key(|sighting| (sighting.habit, sighting.is_in_call))
}

/// Whether a loop does nothing but watch pins and count, for a measurement or a time-out.
fn counts_until_pins_change(survey: &Survey<'_>, statement: &Stmt, repeated: &Loop) -> bool {
    let whole = Own::of(std::slice::from_ref(statement));
    let body = survey.of_code(&Own::of(&repeated.body));
    if !whole.deeds.reads_pins || !whole.callees.is_empty() || body.waits || body.changes_pins {
        return false;
    }
    let (mut counts, mut may_leave, mut reads_clock) = (false, false, false);
    visit::body(std::slice::from_ref(statement), &mut |node| match node {
        Node::Expr(expr) => counts |= is_step(expr),
        Node::Stmt(inner) => {
            may_leave |=
                matches!(inner.kind, StmtKind::Goto(_) | StmtKind::Return(_) | StmtKind::Abort(_));
        }
        Node::Place(place) => {
            reads_clock |= *place == Place::Register(Register::Cnt);
        }
    });
    let mut conditions = repeated.condition.iter();
    let ends_by_pins = conditions.any(|condition| Own::of_expression(condition).deeds.reads_pins);
    counts && !reads_clock && (ends_by_pins || may_leave && !repeated.step.is_empty())
}

fn is_step(write: &Expr) -> bool {
    matches!(
        write.kind,
        ExprKind::Prefix(Update::Step(_), _)
            | ExprKind::Postfix(Update::Step(_), _)
            | ExprKind::Assign(_, Some(BinaryOp::Add | BinaryOp::Sub), _)
    )
}
