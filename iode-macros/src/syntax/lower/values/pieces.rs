//! Replaces outside code of a marked item with a call of the piece that its definition has for it.

use crate::graph::{Id, Op, Sort};
use crate::syntax::Code;
use crate::syntax::lower::data::{Lowering, Value};
use crate::syntax::pieces::{Operand, Piece};

impl Lowering {
    /// The call of a piece that does what the foreign node does, or else the node.
    pub fn as_piece(&mut self, node: Id) -> Id {
        let (code, library) = (self.code_of(node), self.library.clone());
        let candidates = self.known.pieces.get(&self.foreign.codes[code].fingerprint);
        let found = candidates.into_iter().flatten().find_map(|&(key, number)| {
            let (piece, mut inputs) = (&library.items[&key].pieces()[number], Vec::new());
            self.matches(piece, piece.steps.len() - 1, node, &mut inputs).then_some((
                key,
                number,
                piece.is_number,
                inputs,
            ))
        });
        let Some((key, number, is_number, mut inputs)) = found else { return node };
        inputs.sort_unstable();
        inputs.dedup();
        let span = self.foreign.codes[code].span;
        let code = self.foreign.intern(Code::Piece(key, number), || span);
        let operands =
            [self.graph[node].operands[0]].into_iter().chain(inputs.into_iter().map(|it| it.1));
        let call = self
            .graph
            .intern(Op::Foreign { code, sort: Sort::Opaque }, &operands.collect::<Vec<_>>());
        self.foreign.replaced.insert(call, (node, is_number));
        let label = self.label(node);
        self.foreign.codes[code].label.get_or_insert(label);
        call
    }

    fn matches(&self, piece: &Piece, step: usize, node: Id, inputs: &mut Vec<(usize, Id)>) -> bool {
        let (Op::Foreign { code, .. }, step_of) = (self.graph[node].op, &piece.steps[step]) else {
            return false;
        };
        let operands = &self.graph[node].operands;
        if self.foreign.codes[code].fingerprint != step_of.code
            || operands.len() != step_of.operands.len()
        {
            return self
                .foreign
                .replaced
                .get(&node)
                .is_some_and(|it| self.matches(piece, step, it.0, inputs));
        }
        step_of.operands.iter().zip(operands).all(|(&expected, &operand)| match expected {
            Operand::Implied => true,
            Operand::Literal(bits) => self.graph[operand].op == Op::Number(bits),
            Operand::Step(step) => self.matches(piece, step, operand, inputs),
            Operand::Input(input) => {
                inputs.push((input, operand));
                inputs.iter().all(|known| known.0 != input || known.1 == operand)
            }
        })
    }

    /// What `explain()` calls the code: its first part that the user has written.
    fn label(&self, node: Id) -> String {
        let Op::Foreign { code, .. } = self.graph[node].op else { return String::new() };
        match self.foreign.untyped(code) {
            Code::Written(written) => crate::syntax::describe(&written.source)
                .replace("__iode_this", "self")
                .replace("__iode_", ""),
            _ => {
                let labels =
                    self.graph[node].operands[1..].iter().map(|&operand| self.label(operand));
                labels
                    .chain(self.foreign.codes[code].label.clone())
                    .find(|label| !label.is_empty())
                    .unwrap_or_default()
            }
        }
    }

    /// The value as a number, if it is a piece that is known to give one.
    pub fn piece_as_number(&mut self, value: Value) -> Value {
        match value {
            Value::Foreign(node) if self.foreign.replaced.get(&node).is_some_and(|it| it.1) => {
                Value::Real(self.resorted(node, Sort::Real))
            }
            value => value,
        }
    }
}
