//! The words that have a meaning in IR text, for an editor. None is reserved.

use super::outside::FLOAT_OPERATORS;
use crate::{Radix, Space, VerbatimKind};

const DECLARATIONS: &str = "format source from module in built_in library fixed_layout external \
    setup vector comment record union object count routine constant enumerator global static \
    read_only fixed shared private initial assembler functions function handler kept pool params \
    results locals result labels body entry report offset bit clock spare bare owns option checksum";
const TYPES: &str = "u8 i8 u16 i16 i32 u32 bool float pointer array";
const STATEMENTS: &str = "receive copy if then else loop while while_after step switch case \
    default break continue label goto goto_value return tail_call abort verbatim";
const EXPRESSIONS: &str = "address set change prefix postfix clear choose sequence call call_value \
    trap trap_value of function_address label_address lookup lookupz lookdown lookdownz range \
    start number memory float_neg float_abs element member at direct special bits";

/// All but the names of operators, built-ins and registers.
#[doc(hidden)]
pub fn keywords() -> impl Iterator<Item = &'static str> {
    let forms = [DECLARATIONS, TYPES, STATEMENTS, EXPRESSIONS].into_iter();
    forms
        .flat_map(str::split_whitespace)
        .chain(FLOAT_OPERATORS.map(|(word, ..)| word))
        .chain(Radix::ALL.iter().map(|radix| radix.name()))
        .chain(Space::ALL.iter().map(|space| space.name()))
        .chain(VerbatimKind::ALL.iter().map(|kind| kind.name()))
}
