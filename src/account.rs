//! What a build keeps for a debugger, of what its front ends and its back end knew.

use std::collections::BTreeMap;

use retrocc_backend::Level;
use retrocc_backend::description::Description;
use retrocc_frontend::glossary::Glossary;
use retrocc_ir::visit::{self, Node};
use retrocc_ir::{FunctionId, ModuleId, Program, Use, uses};
use retrocc_source::{FileId, Span};

#[derive(Clone, Debug, Default)]
pub struct Account {
    pub level: Option<Level>,
    pub glossary: Glossary,
    /// `None` if the back end gives none.
    pub description: Option<Description>,
    /// The function of each heading and statement, by the start of its span.
    pub functions: BTreeMap<Span, FunctionId>,
    /// What each function calls.
    pub callees: BTreeMap<FunctionId, Vec<FunctionId>>,
    /// The back end's files, which may have the names of the user's.
    pub generated: Vec<FileId>,
    pub constants: Vec<(ModuleId, String, i32)>,
}

impl Account {
    /// Takes what it needs of the bodies and the constants, which a build does not keep.
    pub fn new(
        program: &Program,
        level: Level,
        glossary: Glossary,
        description: Option<Description>,
    ) -> Account {
        let mut account =
            Account { level: Some(level), glossary, description, ..Account::default() };
        for (id, function) in &program.functions {
            let mut spans = vec![function.span];
            visit::body(&function.body, &mut |node| {
                if let Node::Stmt(statement) = node {
                    spans.push(statement.span);
                }
            });
            // A front end's own functions come later, and may have the spans of the author's.
            for span in spans.into_iter().filter(|span| !span.is_none()) {
                account.functions.entry(span.at_start()).or_insert(id);
            }
            let called = uses(program, function).into_iter().filter_map(|(what, _)| match what {
                Use::Call(callee) => Some(callee),
                _ => None,
            });
            account.callees.insert(id, called.collect());
        }
        let constants = program.constants.values().map(|it| (it.module, it.name.clone(), it.value));
        account.constants = constants.collect();
        account
    }
}
