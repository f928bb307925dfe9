//! Writes one node as a Rust statement, on numbers or on intervals.

use super::index;
use super::schedule::{Domain, operands};
use crate::graph::{Enclosure, Function, Graph, Id, Op, Sort};
use crate::syntax::{Body, Signature};
use proc_macro2::{Literal, TokenStream};
use quote::{ToTokens, format_ident, quote};
use std::collections::{HashMap, HashSet};

/// How the code of one equation names what its nodes refer to.
pub struct Terms<'a> {
    pub graph: &'a Graph,
    pub body: &'a Body,
    /// The place of each parameter.
    pub parameters: Vec<TokenStream>,
    /// The position of each switch among the modes.
    pub modes: HashMap<Id, TokenStream>,
    /// Where loops stay loops, the nodes whose guard is sure to hold where they are computed.
    pub certain: Option<HashSet<Id>>,
    /// Whether the code is written beside the marked item that it comes from.
    pub is_at_home: bool,
}

impl<'a> Terms<'a> {
    /// For code that reads no parameter and no switch.
    pub fn bare(body: &'a Body, graph: &'a Graph) -> Self {
        Self {
            graph,
            body,
            parameters: Vec::new(),
            modes: HashMap::new(),
            certain: None,
            is_at_home: true,
        }
    }

    pub fn new(
        signature: &Signature,
        body: &'a Body,
        graph: &'a Graph,
        modes: HashMap<Id, TokenStream>,
    ) -> Self {
        let parameters = signature.parameters.iter().flat_map(|it| it.numbers()).map(|it| it.1);
        Self {
            parameters: parameters.collect(),
            modes,
            is_at_home: false,
            ..Self::bare(body, graph)
        }
    }
}

pub struct Writer<'a> {
    pub terms: &'a Terms<'a>,
    /// Whether integer arithmetic and indices are checked, with `?`.
    pub checks: bool,
    pub graph: &'a Graph,
    pub domain: Domain,
    /// The nodes in which an error in the last place could flip a branch or leave a domain.
    delicate: Vec<bool>,
}

pub fn number(value: f64) -> TokenStream {
    match value {
        f64::INFINITY => quote!(__iode::Real::INFINITY),
        f64::NEG_INFINITY => quote!(__iode::Real::NEG_INFINITY),
        _ if value.is_nan() && value.is_sign_negative() => quote!((-__iode::Real::NAN)),
        _ if value.is_nan() => quote!(__iode::Real::NAN),
        _ => literal(value, "f64"),
    }
}

/// `Literal::f64_suffixed` would spell out every zero of `1e300`.
pub fn literal(value: f64, suffix: &str) -> TokenStream {
    let digits = format!("{:?}{suffix}", value.abs());
    let size = digits.parse().unwrap_or_else(|_| Literal::f64_suffixed(value.abs()));
    if value.is_sign_negative() { quote!((-#size)) } else { size.into_token_stream() }
}

impl<'a> Writer<'a> {
    /// `nodes` are those of the function being written, operands first.
    pub fn new(terms: &'a Terms<'a>, domain: Domain, nodes: &[Id]) -> Self {
        let graph = terms.graph;
        let mut delicate = vec![domain != Domain::Rounded; graph.len()];
        for &id in nodes.iter().rev() {
            for (position, operand) in operands(graph, id, domain).iter().enumerate() {
                let tolerates = match graph[id].op {
                    Op::Add | Op::Sub | Op::Mul | Op::Neg | Op::Chain | Op::Select => true,
                    Op::Div => position == 0,
                    Op::Call(function) => function.is_exponential(),
                    _ => false,
                };
                delicate[operand.0] |= delicate[id.0] || !tolerates;
            }
        }
        Self { terms, checks: false, graph, domain, delicate }
    }

    pub fn is_delicate(&self, id: Id) -> bool {
        self.delicate[id.0]
    }

    /// Whether the node is held as an interval. A condition is then one within `[0, 1]`.
    pub fn is_wide(&self, id: Id) -> bool {
        let facts = self.graph[id].facts;
        self.domain == Domain::Intervals && (facts.flows || facts.jumps)
    }

    /// The expression that reads the node.
    pub fn value(&self, id: Id) -> TokenStream {
        match self.graph[id].op {
            Op::Number(bits) => number(f64::from_bits(bits)),
            Op::Truth(truth) => quote!(#truth),
            Op::Time => quote!(__iode_t),
            Op::Variable { order, index: i } => {
                let (array, i) = (format_ident!("__iode_y{order}"), index(i));
                quote!(#array[#i])
            }
            Op::Parameter(position) => self.terms.parameters[position].clone(),
            _ => format_ident!("__iode_{}", id.0).into_token_stream(),
        }
    }

    /// The node as a number, or among intervals as one of those.
    pub fn stored(&self, id: Id) -> TokenStream {
        let mut value = self.value(id);
        if self.is_wide(id) {
            return value;
        }
        if self.graph[id].sort == Sort::Condition {
            value = quote!(if #value { 1.0 } else { 0.0 });
        }
        if self.domain == Domain::Intervals {
            quote!(__iode::Interval::point(#value))
        } else {
            value
        }
    }

    pub fn statement(&self, id: Id) -> TokenStream {
        let value = match self.graph[id].op {
            Op::Foreign { code, .. } if !self.is_wide(id) => {
                return self.foreign_statement(id, code);
            }
            _ if self.is_wide(id) => self.on_intervals(id),
            _ => self.on_numbers(id),
        };
        let name = self.value(id);
        quote!(let #name = #value;)
    }

    fn mode(&self, switch: Id) -> TokenStream {
        let position = &self.terms.modes[&switch];
        quote!(__iode_modes[#position])
    }

    fn on_numbers(&self, id: Id) -> TokenStream {
        let node = &self.graph[id];
        let of = |position: usize| self.value(node.operands[position]);
        let (a, b) = (of(0), of(node.operands.len() - 1));
        let is_held = self.domain == Domain::Intervals;
        match node.op {
            Op::Add => quote!(#a + #b),
            Op::Sub => quote!(#a - #b),
            Op::Mul => quote!(#a * #b),
            Op::Div => match self.graph.as_number(node.operands[1]).map(f64::recip) {
                Some(reciprocal) if reciprocal.is_normal() && !self.delicate[id.0] => {
                    let reciprocal = number(reciprocal);
                    quote!(#a * #reciprocal)
                }
                _ => quote!(#a / #b),
            },
            Op::Neg => quote!(-#a),
            Op::Chain => quote!(__iode::chain(#a, #b)),
            Op::Call(function) => {
                call(function, &a, &b, self.graph.as_number(node.operands[node.operands.len() - 1]))
            }
            Op::Select => {
                let then = of(1);
                quote!(if #a { #then } else { #b })
            }
            Op::Less => quote!(#a < #b),
            Op::LessEqual => quote!(#a <= #b),
            Op::Equal => quote!(#a == #b),
            Op::SignPositive => quote!(__iode::Real::is_sign_positive(#a)),
            Op::Not => quote!(!#a),
            Op::And => quote!(#a & #b),
            Op::Or => quote!(#a | #b),
            Op::Switch(_) => {
                let mode = self.mode(id);
                let held =
                    if node.sort == Sort::Condition { quote!(#mode > 0.5) } else { mode.clone() };
                if is_held { held } else { quote!(if #mode.is_nan() { #a } else { #held }) }
            }
            Op::Either if is_held => b,
            Op::Either => {
                let (mode, free) = (self.mode(node.operands[0]), of(1));
                quote!(if #mode.is_nan() { #free } else { #b })
            }
            Op::Position => self.in_table(node.operands[0], quote!(position), &b),
            Op::Stretch => self.in_table(node.operands[0], quote!(stretch), &b),
            Op::Segment => {
                let stretch = of(1);
                self.in_table(node.operands[0], quote!(segment), &quote!(#stretch, #b))
            }
            Op::Supplied => a,
            Op::Unknown => number(f64::NAN),
            op => unreachable!("{op:?} needs no statement"),
        }
    }

    fn on_intervals(&self, id: Id) -> TokenStream {
        let node = &self.graph[id];
        if let Op::Foreign { .. } = node.op {
            return if node.sort == Sort::Condition {
                quote!(__iode::Interval::UNDECIDED)
            } else {
                quote!(__iode::Interval::ENTIRE)
            };
        }
        let (first, last) = (node.operands[0], node.operands[node.operands.len() - 1]);
        let (a, b) = (self.stored(first), self.stored(last));
        match node.op {
            Op::Add => quote!(#a + #b),
            Op::Sub => quote!(#a - #b),
            Op::Mul if first == last => quote!(#a.even(|__iode_x| __iode_x * __iode_x)),
            Op::Mul | Op::Chain => quote!(#a * #b),
            Op::Div => quote!(#a / #b),
            Op::Neg => quote!(-#a),
            Op::Call(function) => {
                let name = format_ident!("{}", function.row().name);
                match function.row().enclosure {
                    Enclosure::Monotone(low, high) => {
                        let (low, high) = (number(low), number(high));
                        quote!(#a.within(#low, #high).monotone(__iode::Real::#name))
                    }
                    Enclosure::Even => quote!(#a.even(__iode::Real::#name)),
                    Enclosure::OneOfBoth => quote!(#a.hull(#b)),
                    Enclosure::Unbounded => quote!(__iode::Interval::ENTIRE),
                    Enclosure::Method if function.row().arity == 1 => quote!(#a.#name()),
                    Enclosure::Method => quote!(#a.#name(#b)),
                }
            }
            Op::Select => {
                let then = self.stored(node.operands[1]);
                quote!(#a.select(#then, #b))
            }
            Op::Equal => quote!(#a.equals(#b)),
            // These are switches wherever their operands vary continuously.
            Op::Less | Op::LessEqual | Op::SignPositive => quote!(__iode::Interval::UNDECIDED),
            Op::Not => quote!(__iode::Interval::point(1.0) - #a),
            Op::And => quote!(#a * #b),
            Op::Or => quote!(#a.select(__iode::Interval::point(1.0), #b)),
            Op::Either => b,
            Op::Position if !self.is_wide(first) => {
                let position = self.in_table(first, quote!(position), &quote!(__iode_x));
                quote!(#b.monotone(|__iode_x| #position))
            }
            Op::Position | Op::Supplied => quote!(__iode::Interval::ENTIRE),
            op => unreachable!("{op:?} is never an interval"),
        }
    }
}

pub fn call(
    function: Function,
    a: &TokenStream,
    b: &TokenStream,
    known_b: Option<f64>,
) -> TokenStream {
    let name = format_ident!("{}", function.row().name);
    match (function, known_b) {
        (Function::Powi, Some(3.0)) => quote!(#a * (#a * #a)),
        (Function::Powi, Some(4.0)) => quote!((#a * #a) * (#a * #a)),
        (Function::Powi, _) => quote!(__iode::Real::powi(#a, #b as ::core::primitive::i32)),
        (Function::Rem, _) => quote!(#a % #b),
        _ if function.is_special() && function.row().arity == 1 => {
            quote!(__iode::special::#name(#a))
        }
        _ if function.is_special() => quote!(__iode::special::#name(#a, #b)),
        _ if !function.is_method() => quote!(__iode::#name(#a, #b)),
        _ if function.row().arity == 1 => quote!(__iode::Real::#name(#a)),
        _ => quote!(__iode::Real::#name(#a, #b)),
    }
}
