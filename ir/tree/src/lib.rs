//! The tree form of the IR: language-neutral statements over expression trees.
//!
//! A [`Program`] holds one [`Module`] for each source file. Front ends add to it, the Spin back
//! end prints it, and everything else sees it through the shared lowering to the flow form.
//!
//! Every expression is a 32-bit integer. Widths belong to [`Place`]s: reading one extends its
//! value as its [`Type`] says, and storing cuts the value down. Operands are evaluated from left
//! to right, except that an assignment evaluates its value before its place.
//!
//! ```
//! use retrocc_ir::{Expr, Function, Global, Module, Place, Program, Stmt, Type};
//!
//! let mut program = Program::default();
//! let module = program.modules.push(Module::new("demo"));
//! let answer = program.globals.push(Global::new(module, "answer", Type::I32));
//! let mut main = Function::new(module, "main");
//! main.body.push(Stmt::assign(Place::Global(answer), Expr::int(42)));
//! program.entry = Some(program.functions.push(main));
//! program.report(answer);
//!
//! assert!(retrocc_ir::verify(&program).is_empty());
//! assert!(retrocc_ir::text::print(&program).contains("(set @answer 42)"));
//! ```

#[macro_use]
mod names;

mod build;
mod builtin;
mod code;
mod constant;
mod effects;
mod indirect;
mod operators;
mod overrides;
mod program;
mod tail_calls;
pub mod text;
mod types;
mod uses;
mod verify;
pub mod visit;

pub use builtin::{Builtin, Feature, Register};
pub use code::*;
pub use effects::{Action, Effects, MemoryUse};
pub use indirect::Indirect;
pub use operators::{BinaryOp, UnaryOp};
pub use overrides::{FlashReads, Overrides};
pub use program::*;
pub use tail_calls::absorb_tail_calls;
pub use types::{Field, Record, RecordId, Scalar, Type, Width};
pub use uses::{Operation, Use, features, reachable, uses};
pub use verify::verify;
