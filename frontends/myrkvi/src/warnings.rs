//! Warns of operations that are a fault whenever they are reached.

use retrocc_source::Diagnostic;

use crate::Analysis;
use crate::kinds::Kinds;
use crate::syntax::{Arithmetic, Form, Node, Operator};

pub fn certain_faults(analysis: &Analysis) -> Vec<Diagnostic> {
    analysis.tree.nodes.values().filter_map(|node| certain_fault(analysis, node)).collect()
}

fn certain_fault(Analysis { tree, types, .. }: &Analysis, node: &Node) -> Option<Diagnostic> {
    let warning =
        |cause: String| Diagnostic::warning(node.span, format!("this stops the program: {cause}"));
    let (operator, left, right) = match node.form {
        Form::Binary(operator, left, right) => (operator, left, right),
        Form::Sign { operand, .. } => {
            let kinds = types.nodes[operand];
            return (kinds != Kinds::NONE && kinds.numbers() == Kinds::NONE)
                .then(|| warning(format!("{} cannot have a sign", kinds.describe())));
        }
        _ => return None,
    };
    let (first, second) = (types.nodes[left], types.nodes[right]);
    if first == Kinds::NONE || second == Kinds::NONE {
        return None;
    }
    if Kinds::of(operator, first, second) != Kinds::NONE {
        let divides = matches!(operator, Operator::Arithmetic(arithmetic) if arithmetic.divides());
        return (divides
            && first == Kinds::INTEGER
            && matches!(tree.nodes[right].form, Form::Integer(0)))
        .then(|| warning("it divides an integer by zero".to_owned()));
    }
    let rule = match operator {
        Operator::Order(_) => "only two numbers or two strings have an order",
        _ => "arithmetic takes numbers",
    };
    let warning =
        warning(format!("{rule}, and these are {} and {}", first.describe(), second.describe()));
    Some(match (&tree.nodes[left].form, operator) {
        (Form::Binary(Operator::Join | Operator::Equal | Operator::Order(_), ..), _) => warning
            .help(
                "operators share one level and go from left to right; group them with `(` and `)`",
            ),
        (_, Operator::Arithmetic(Arithmetic::Add)) if (first | second).may_be(Kinds::STRING) => {
            warning.help("join strings with `++`")
        }
        _ => warning,
    })
}
