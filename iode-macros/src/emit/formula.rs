//! Nodes as formulas for people to read.

use crate::diagnosis::Names;
use crate::graph::{Function, Graph, Id, Op};
use crate::syntax::Access;
use crate::syntax::{Body, Code, describe};
use std::collections::HashMap;

/// A part that is longer than this gets a name, as does a shared one that is longer than a name.
const LONGEST_PART: usize = 70;
const LONGEST_SHARED: usize = 12;

/// How tightly a formula binds.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Level {
    Choice,
    Logic,
    Comparison,
    Sum,
    Product,
    Power,
    Atom,
}

/// The user's names for the inputs.
pub struct Vocabulary<'a> {
    pub time: String,
    pub parameters: Vec<String>,
    /// Those of the arrays of a program with loops.
    pub arrays: Vec<String>,
    pub names: &'a Names,
    pub body: &'a Body,
}

pub struct Formulas<'a> {
    graph: &'a Graph,
    vocabulary: Vocabulary<'a>,
    texts: HashMap<Id, (String, Level)>,
    /// The formulas of `w1`, `w2` and so on.
    pub parts: Vec<String>,
}

impl<'a> Formulas<'a> {
    pub fn new(graph: &'a Graph, vocabulary: Vocabulary<'a>, roots: &[Id]) -> Self {
        let mut formulas = Self { graph, vocabulary, texts: HashMap::new(), parts: Vec::new() };
        let cone = graph.cone(roots);
        let mut readers = vec![0; graph.len()];
        for root in roots {
            readers[root.0] = 1;
        }
        let mut inner = vec![false; graph.len()];
        for &id in cone.iter().rev() {
            if readers[id.0] == 0 {
                continue;
            }
            for operand in shown_operands(graph, formulas.vocabulary.body, id) {
                readers[operand.0] += 1;
                inner[operand.0] = true;
            }
        }
        for id in cone.into_iter().filter(|id| readers[id.0] > 0) {
            let (mut text, mut level) = formulas.formula(id);
            let limit = if readers[id.0] > 1 { LONGEST_SHARED } else { LONGEST_PART };
            if inner[id.0]
                && text.len() > limit
                && !graph[id].operands.is_empty()
                && !matches!(graph[id].op, Op::Load { .. })
            {
                formulas.parts.push(text);
                (text, level) = (format!("w{}", formulas.parts.len()), Level::Atom);
            }
            formulas.texts.insert(id, (text, level));
        }
        formulas
    }

    pub fn text(&self, id: Id) -> &str {
        &self.texts[&id].0
    }

    /// The node's text, in brackets unless it binds at least as tightly as `level`.
    fn at_least(&self, level: Level, id: Id) -> String {
        let (text, own) = &self.texts[&id];
        if *own >= level { text.clone() } else { format!("({text})") }
    }

    fn formula(&self, id: Id) -> (String, Level) {
        use Level::{Atom, Choice, Comparison, Logic, Power, Product, Sum};
        let operands = shown_operands(self.graph, self.vocabulary.body, id);
        let of = |level, position: usize| self.at_least(level, operands[position]);
        let infix = |symbol, level, left, right| {
            (format!("{}{symbol}{}", of(left, 0), of(right, 1)), level)
        };
        let names = self.vocabulary.names;
        match self.graph[id].op {
            Op::Number(bits) => {
                let text = format!("{:?}", f64::from_bits(bits));
                (
                    text.trim_end_matches(".0").to_owned(),
                    if text.starts_with('-') { Product } else { Atom },
                )
            }
            Op::Truth(truth) => (truth.to_string(), Atom),
            Op::Time => (self.vocabulary.time.clone(), Atom),
            Op::Variable { order: 0, index } => (names.variables[index].clone(), Atom),
            Op::Variable { index, .. } => (names.slopes[index].clone(), Atom),
            Op::Parameter(position) => (self.vocabulary.parameters[position].clone(), Atom),
            Op::Load { site, .. } => {
                let index = operands.first().map(|&index| format!("[{}]", self.text(index)));
                (
                    self.vocabulary.arrays[self.graph.sites[site].array].clone()
                        + &index.unwrap_or_default(),
                    Atom,
                )
            }
            Op::Add => infix(" + ", Sum, Sum, Sum),
            Op::Sub => infix(" - ", Sum, Sum, Product),
            Op::Mul if operands.len() == 1 => (format!("{}^2", of(Atom, 0)), Power),
            Op::Mul | Op::Chain => infix(" * ", Product, Product, Product),
            Op::Div => infix(" / ", Product, Product, Power),
            Op::Neg => (format!("-{}", of(Product, 0)), Product),
            Op::Call(Function::Powi | Function::Powf) => infix("^", Power, Atom, Atom),
            Op::Call(function) => {
                (format!("{}({})", function.row().name, self.list(operands)), Atom)
            }
            Op::Select => (
                format!("if {} then {} else {}", of(Logic, 0), of(Logic, 1), of(Choice, 2)),
                Choice,
            ),
            Op::Less => infix(" < ", Comparison, Sum, Sum),
            Op::LessEqual => infix(" <= ", Comparison, Sum, Sum),
            Op::Equal => infix(" == ", Comparison, Sum, Sum),
            Op::SignPositive => (format!("is_sign_positive({})", of(Choice, 0)), Atom),
            Op::Not => (format!("not {}", of(Atom, 0)), Comparison),
            Op::And => infix(" and ", Logic, Comparison, Comparison),
            Op::Or => infix(" or ", Logic, Comparison, Comparison),
            Op::Switch(_) | Op::Either => self.texts[&operands[0]].clone(),
            Op::Position | Op::Stretch => (format!("position({})", self.list(operands)), Atom),
            Op::Segment => self.texts[&operands[0]].clone(),
            Op::Supplied => self.texts[&operands[0]].clone(),
            Op::Unknown | Op::Seed(_) => ("unknown".to_owned(), Atom),
            Op::Foreign { code, .. } => (self.foreign(code, operands), Atom),
        }
    }

    fn list(&self, nodes: &[Id]) -> String {
        nodes.iter().map(|&node| self.text(node)).collect::<Vec<_>>().join(", ")
    }

    fn foreign(&self, code: usize, operands: &[Id]) -> String {
        let of = |position: usize| self.at_least(Level::Atom, operands[position]);
        match &self.vocabulary.body.foreign[code].code {
            Code::Written(written) => {
                let source = describe(&written.source)
                    .replace("__iode_self.", "")
                    .replace("__iode_size", "size");
                let captures = written
                    .captures
                    .iter()
                    .zip(operands)
                    .filter(|(name, node)| *name != self.text(**node));
                let captures: Vec<_> =
                    captures.map(|(name, &node)| format!("{name} = {}", self.text(node))).collect();
                match (captures.is_empty(), source.contains(' ')) {
                    (true, false) => source,
                    (true, true) => format!("({source})"),
                    _ => format!("({source} with {})", captures.join(", ")).replace("__iode_", ""),
                }
            }
            Code::Same | Code::Present => of(0),
            Code::Integer(value, _) => value.to_string(),
            Code::Index(name) => format!("{name}({})", self.list(operands)),
            Code::Length => format!("{}.len()", of(0)),
            Code::At | Code::Nth | Code::Access(Access::Item) => {
                format!("{}[{}]", of(0), self.text(operands[1]))
            }
            Code::Part => format!("{}[{}..][..{}]", of(0), of(1), of(2)),
            Code::Binary(op) | Code::Checked(op, _) => {
                format!("({} {} {})", of(0), describe(op), of(1))
            }
            Code::Cast(ty) => {
                format!("({} as {})", of(0), describe(ty).trim_start_matches("::core::primitive::"))
            }
            Code::Matches(pattern) => format!("({} is {})", of(0), describe(pattern)),
            Code::Choose => format!("(if {} then {} else {})", of(0), of(1), of(2)),
            Code::Optional => format!("{}.then({})", of(0), self.text(operands[1])),
            Code::Element(i) => format!("{}[{i}]", of(0)),
            Code::Field(i) => format!("{}.{i}", of(0)),
            Code::Iter | Code::Required(..) | Code::Borrow | Code::Dereference => of(0),
            Code::Call => format!("{}({})", of(0), self.list(&operands[1..])),
            Code::Parameter(name) => name.to_string(),
            Code::Run(run) => format!("{}({})", run.name, self.list(operands)),
            Code::Iteration(_) | Code::StandIn => format!("converged({})", self.list(operands)),
            Code::Table(name, number) => format!("{name}{number}({})", self.list(operands)),
            Code::Coefficient(0) => format!("{}.start[{}]", of(0), of(1)),
            Code::Coefficient(entry) => format!("{}.c{}[{}]", of(0), entry - 1, of(1)),
            Code::Access(Access::Field(name)) => format!("{}.{name}", of(0)),
            Code::Access(Access::Number) => format!("{}[{}]", of(0), self.list(&operands[1..])),
            Code::Access(Access::Length) => {
                format!("{}[{}].len()", of(0), self.list(&operands[1..]))
            }
            Code::Access(_) => of(0),
            Code::Piece(..) => {
                let label = self.vocabulary.body.foreign[code].label.clone().unwrap_or_default();
                if operands.is_empty() {
                    label
                } else {
                    format!("({label} of {})", self.list(operands))
                }
            }
            Code::Array | Code::Vector | Code::Matrix(_) => format!("[{}]", self.list(operands)),
            Code::Tuple => format!("({})", self.list(operands)),
            Code::Number(inner) | Code::Typed(inner, _) => self.foreign(*inner, operands),
        }
    }
}

/// A switch is shown as the user wrote it, and foreign code without its guard.
fn shown_operands<'a>(graph: &'a Graph, body: &Body, id: Id) -> &'a [Id] {
    let all = &graph[id].operands[..];
    match graph[id].op {
        Op::Mul if all[0] == all[1] => &all[..1],
        Op::Switch(_) | Op::Supplied => &all[..1],
        Op::Either | Op::Segment => &all[1..2],
        Op::Foreign { code, .. } if matches!(body.foreign[code].code, Code::Required(..)) => {
            &all[1..2]
        }
        Op::Foreign { .. } | Op::Load { .. } => &all[1..],
        _ => all,
    }
}
