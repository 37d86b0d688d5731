//! What a method does that a part or a cog needs time to notice, and which two such acts must not
//! come straight after each other.

use retrocc_ir::visit::{self, Node};
use retrocc_ir::{BinaryOp, Builtin, Expr, ExprKind, Function, Place, Program, Register, Update};
use retrocc_propeller_isa::COG_LONGS;
use retrocc_source::Span;

use super::deeds::{Own, written_place};
use super::driver::Driver;
use super::habits::Habit;

/// About how many longs of a cog are loaded while bytecode runs one statement.
const LONGS_PER_STATEMENT: u32 = 50;
const LOW: Level = Level::Constant(0);

#[derive(Clone, PartialEq)]
pub enum Act {
    ChangesPins(Change),
    /// It stores something in a variable through which a cog takes commands.
    GivesCommand,
    LoadsCog,
    /// It changes a cog's image, or reads a cog's result. It does so too early only if bytecode
    /// would have been so many statements past the start of that cog.
    UsesDriver(u32),
}

#[derive(Clone, PartialEq)]
pub struct Change {
    register: Register,
    /// The numbers of its pins, without their spans.
    pins: Vec<Expr>,
    level: Level,
    /// Whether it is the first write to pins whose direction its method also sets.
    sets_up: bool,
    /// Whether that is done before they become outputs.
    is_unseen: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Level {
    Constant(i32),
    Opposite,
    Computed,
}

impl Act {
    /// The habit that it is to do this so many `statements` after `earlier`, without a wait.
    pub fn after(&self, earlier: &Act, statements: u32) -> Option<Habit> {
        match (earlier, self) {
            (Act::ChangesPins(earlier), Act::ChangesPins(later)) if later.follows_up(earlier) => {
                Some(Habit::Pulse)
            }
            (Act::GivesCommand, Act::GivesCommand) => Some(Habit::Commands),
            (Act::LoadsCog, Act::UsesDriver(least)) if statements >= *least => {
                Some(Habit::EarlyUse)
            }
            _ => None,
        }
    }

    /// Whether it bears on the next round of a loop. One that only shows a state does no harm by
    /// showing it more often.
    pub fn reaches_next_round(&self, is_conditional: bool, is_counted: bool) -> bool {
        match self {
            Act::ChangesPins(Change { level: Level::Constant(_), .. }) => !is_conditional,
            Act::ChangesPins(Change { level: Level::Computed, .. }) => is_counted,
            _ => is_counted || !is_conditional,
        }
    }
}

impl Change {
    fn follows_up(&self, earlier: &Change) -> bool {
        if self.register != earlier.register {
            return false;
        }
        if self.pins == earlier.pins {
            let is_idle = earlier.sets_up && (earlier.is_unseen || earlier.level == LOW);
            let stays = matches!(self.level, Level::Constant(_)) && self.level == earlier.level;
            return !is_idle && !stays;
        }
        match self.register {
            // Data and then a clock, on lines with pull-ups.
            Register::Dira => earlier.level == Level::Computed && self.level != Level::Computed,
            _ if earlier.level == LOW && self.level == LOW => false,
            _ => !earlier.sets_up && !self.sets_up,
        }
    }
}

/// Tells the acts of one function, given its expressions in their order.
pub struct Recognizer<'a> {
    program: &'a Program,
    driver: &'a Driver,
    /// The pins whose direction the function sets, and that it has not yet given a level.
    without_level: Vec<Vec<Expr>>,
    /// Those whose direction it has set so far.
    directed: Vec<Vec<Expr>>,
}

impl<'a> Recognizer<'a> {
    pub fn new(program: &'a Program, function: &Function, driver: &'a Driver) -> Recognizer<'a> {
        let mut without_level = Vec::new();
        visit::body(&function.body, &mut |node| {
            if let Node::Expr(expr) = node
                && let Some((Register::Dira, pins)) = pins_written(expr)
            {
                without_level.push(pins);
            }
        });
        Recognizer { program, driver, without_level, directed: Vec::new() }
    }

    pub fn act(&mut self, expr: &Expr) -> Option<Act> {
        if let Some((register, pins)) = pins_written(expr) {
            let sets_up = register == Register::Outa && self.without_level.contains(&pins);
            self.without_level.retain(|other| !sets_up || *other != pins);
            let (level, is_unseen) = (self.level(expr), !self.directed.contains(&pins));
            self.directed.extend((register == Register::Dira).then(|| pins.clone()));
            return Some(Act::ChangesPins(Change { register, pins, level, sets_up, is_unseen }));
        }
        match &expr.kind {
            ExprKind::Builtin(Builtin::NewCog | Builtin::RestartCog, _) => Some(Act::LoadsCog),
            ExprKind::Assign(place, ..) if self.driver.is_mailbox(place) => {
                (self.level(expr) != LOW).then_some(Act::GivesCommand)
            }
            ExprKind::Assign(place, _, value) if !starts_cog(value) => {
                Some(Act::UsesDriver(self.driver.cog_address(place)? / LONGS_PER_STATEMENT))
            }
            ExprKind::Read(place) if self.driver.is_result(place) => {
                Some(Act::UsesDriver(u32::from(COG_LONGS) / LONGS_PER_STATEMENT))
            }
            _ => None,
        }
    }

    fn level(&self, write: &Expr) -> Level {
        match &write.kind {
            ExprKind::Assign(_, None, value) => {
                // In `dira[0] := dira[1] := 1`, the value comes after the steps of the other write.
                let value = match &value.kind {
                    ExprKind::Sequence(steps) => steps.last().unwrap_or(value),
                    _ => value,
                };
                self.program.constant_value(value).map_or(Level::Computed, Level::Constant)
            }
            ExprKind::Assign(_, Some(BinaryOp::Xor), _) => Level::Opposite,
            ExprKind::Assign(..) => Level::Computed,
            ExprKind::Postfix(Update::Clear, _) => LOW,
            ExprKind::Postfix(Update::Set, _) => Level::Constant(-1),
            _ => Level::Opposite,
        }
    }
}

/// The register and the pins that an expression writes, if it changes any.
fn pins_written(expr: &Expr) -> Option<(Register, Vec<Expr>)> {
    let place = written_place(expr)?;
    let Place::Register(register @ (Register::Outa | Register::Dira)) = *place.root() else {
        return None;
    };
    let mut pins = match place {
        Place::Bits(_, first, last) => [first].into_iter().chain(last).cloned().collect(),
        _ => Vec::new(),
    };
    for pin in &mut pins {
        visit::mutable::expr(pin, &mut |node| {
            if let visit::mutable::Node::Expr(part) = node {
                part.span = Span::NONE;
            }
        });
    }
    Some((register, pins))
}

fn starts_cog(value: &Expr) -> bool {
    Own::of_expression(value).deeds.loads_cog
}
