//! `print` and `println`. What is joined only to be printed is sent piece by piece, without the heap.

use retrocc_ir::{Builtin, Expr, ExprKind, Radix};

use super::values::{after, literal};
use super::{Emitter, Value};
use crate::kinds::Kinds;
use crate::syntax::{Form, NodeId, Operator};

fn write(byte: u8) -> Expr {
    let radix = if byte.is_ascii_graphic() { Radix::Char } else { Radix::Decimal };
    Expr::builtin(Builtin::ConsoleWrite, vec![ExprKind::Literal(byte.into(), radix).into()])
}

impl Emitter<'_, '_> {
    pub(super) fn print_as_value(&mut self, ends_line: bool, operand: NodeId) -> Expr {
        let (mut value, mut steps) = (self.value(operand), Vec::new());
        self.hold(&mut value, &mut steps);
        let expr = self.share(value.expr.clone(), value.kinds);
        steps.push(self.send(Value { expr, kinds: value.kinds }));
        steps.extend(ends_line.then(|| write(b'\n')));
        after(steps, value.expr)
    }

    pub(super) fn print(&mut self, ends_line: bool, operand: NodeId) {
        let nodes = &self.analysis.tree.nodes;
        let pieces = self.pieces(operand);
        let is_joined = pieces.len() > 1;
        // Nothing is sent until every piece is known, since one may print or fault.
        let mut sends = Vec::new();
        let mut text = Vec::new();
        for piece in pieces {
            if let Form::Text(bytes) = &nodes[piece].form {
                text.extend(bytes);
                if text.len() > 0x1000 {
                    sends.extend(self.send_literal(&mut text));
                }
                continue;
            }
            sends.extend(self.send_literal(&mut text));
            let mut value = self.value(piece);
            if is_joined {
                self.settle(&mut value);
                if value.kinds.may_be(Kinds::NULL) {
                    value = Value { expr: self.string(value), kinds: Kinds::STRING };
                }
            }
            sends.push(self.send(value));
        }
        text.extend(ends_line.then_some(b'\n'));
        sends.extend(self.send_literal(&mut text));
        sends.into_iter().for_each(|send| self.run(send));
    }

    /// The operands of the `++` operators at the top of a node.
    fn pieces(&self, id: NodeId) -> Vec<NodeId> {
        let (mut pieces, mut unseen) = (Vec::new(), vec![id]);
        while let Some(id) = unseen.pop() {
            let node = &self.analysis.tree.nodes[id];
            match node.form {
                Form::Binary(Operator::Join, left, right) if !node.has_statements => {
                    unseen.extend([right, left])
                }
                _ => pieces.push(id),
            }
        }
        pieces
    }

    fn send_literal(&mut self, text: &mut Vec<u8>) -> Option<Expr> {
        match std::mem::take(text)[..] {
            [] => None,
            [byte] => Some(write(byte)),
            ref bytes => Some(self.unit.call("print_literal", literal(bytes))),
        }
    }

    fn send(&mut self, Value { expr, kinds }: Value) -> Expr {
        let routine = match kinds {
            Kinds::NONE => return expr,
            Kinds::INTEGER => "print_integer",
            Kinds::BOOLEAN => "print_boolean",
            _ if kinds.may_be(Kinds::FLOAT) => "print_any",
            _ => "print",
        };
        self.unit.call(routine, vec![expr])
    }
}
