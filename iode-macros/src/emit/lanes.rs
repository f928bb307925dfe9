//! Writes an equation over vector lanes, for sweeps.
//!
//! Whatever is constant while the switches are held is computed once for each member, on numbers.
//! That takes in the parameters, the branches and all outside code. The rest is generic over the
//! lanes, and so is compiled only where a sweep is.

use super::index;
use super::operation::{Writer, number};
use super::program::{Context, Output};
use super::schedule::{Domain, operands, post_order};
use crate::graph::{Function, Graph, Id, Op, Sort};
use crate::structure::{Both, Form};
use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use std::collections::{HashMap, HashSet};

/// The most unknowns of a member that goes in a lane.
const MAX_UNKNOWNS: usize = 32;
/// A longer function would slow the builds of those who never sweep. It is called lane by lane.
const MAX_LENGTH: usize = 800;
/// The greatest cost of a residual that is inlined into each stage, and that of a call in it.
const SMALL: usize = 60;
const CALL_COST: usize = 20;

/// Items of the implementations of `Equation` and of `Model`.
#[derive(Default)]
pub struct OverLanes {
    pub of_equation: TokenStream,
    pub of_model: TokenStream,
}

pub fn over_lanes(context: &Context<'_>) -> OverLanes {
    let system = context.system;
    if system.rows.len() > MAX_UNKNOWNS || system.offsets.beyond_index_three.is_some() {
        return OverLanes::default();
    }
    let mut emitter = Emitter { context, graph: &system.graph, constants: HashMap::new() };
    let rows = system.rows.iter().map(|row| row.solver).enumerate();
    let entries = system.f_y.iter().chain(&system.f_z).map(|entry| entry.value.solver).enumerate();
    let watched = system.switches.iter().enumerate().filter(|(_, switch)| !switch.timed);
    let residual = emitter.function("residual_on_lanes", rows.collect());
    let jacobians = emitter.function("jacobians_on_lanes", entries.collect());
    let switches =
        emitter.function("switches_on_lanes", watched.map(|(i, it)| (i, it.enclosed)).collect());

    let is_small = residual.as_ref().is_some_and(|&(_, cost)| cost <= SMALL);
    let functions = [residual, jacobians, switches].map(|it| it.map(|(function, _)| function));
    let [residual, jacobians, switches] = functions.each_ref().map(Option::is_some);
    let constants = emitter.constants.len();
    OverLanes {
        of_equation: quote! {
            const ON_LANES: ::core::option::Option<__iode::OnLanes> = ::core::option::Option::Some(__iode::OnLanes {
                constants: #constants,
                residual: #residual,
                is_small: #is_small,
                jacobians: #jacobians,
                switches: #switches,
            });
            #(#functions)*
        },
        of_model: emitter.held_constants(),
    }
}

struct Emitter<'a> {
    context: &'a Context<'a>,
    graph: &'a Graph,
    /// The position of each constant, or with `true` of its reciprocal.
    constants: HashMap<(Id, bool), usize>,
}

impl Emitter<'_> {
    fn varies(&self, id: Id) -> bool {
        self.graph[id].facts.flows || self.graph[id].facts.jumps
    }

    /// A function that writes these nodes at these positions, and its cost.
    fn function(&mut self, name: &str, outputs: Vec<(usize, Id)>) -> Option<(TokenStream, usize)> {
        let (graph, mut seen, mut nodes) = (self.graph, HashSet::new(), Vec::new());
        for &(_, root) in &outputs {
            let enter = |id| self.varies(id) && !graph[id].operands.is_empty() && seen.insert(id);
            nodes.extend(post_order(root, |id| operands(graph, id, Domain::Intervals), enter));
        }
        let is_outside = |&id: &Id| {
            matches!(
                graph[id].op,
                Op::Foreign { .. } | Op::Position | Op::Stretch | Op::Segment | Op::Supplied
            )
        };
        let length = nodes.len() + outputs.len();
        if outputs.is_empty() || length > MAX_LENGTH || nodes.iter().any(is_outside) {
            return None;
        }
        let writer = Writer::new(&self.context.terms, Domain::Rounded, &nodes);
        let mut body = TokenStream::new();
        for &id in &nodes {
            let (name, value) = (writer.value(id), self.operation(id, writer.is_delicate(id)));
            body.extend(quote!(let #name = #value;));
        }
        for &(position, id) in &outputs {
            let (position, value) = (index(position), self.value(id));
            body.extend(quote!(__iode_out[#position] = #value;));
        }
        let name = format_ident!("{name}");
        let function = quote! {
            #[cfg_attr(not(debug_assertions), inline(always))]
            fn #name<__IodeLanes: __iode::Lanes>(
                __iode_t: __IodeLanes,
                __iode_y0: &[__IodeLanes],
                __iode_y1: &[__IodeLanes],
                __iode_held: &[__IodeLanes],
                __iode_out: &mut [__IodeLanes],
            ) { #body }
        };
        let is_call = |id: &&Id| match graph[**id].op {
            Op::Call(function) => {
                !matches!(function, Function::Sqrt | Function::Powi | Function::Abs)
            }
            _ => false,
        };
        Some((function, length + CALL_COST * nodes.iter().filter(is_call).count()))
    }

    fn constant(&mut self, id: Id, reciprocal: bool) -> TokenStream {
        let next = self.constants.len();
        let position = index(*self.constants.entry((id, reciprocal)).or_insert(next));
        quote!(__iode_held[#position])
    }

    fn value(&mut self, id: Id) -> TokenStream {
        match self.graph[id].op {
            Op::Number(bits) => splat(f64::from_bits(bits)),
            Op::Truth(truth) => quote!(__IodeLanes::truth(#truth)),
            Op::Time => quote!(__iode_t),
            // The residual of an explicit equation is then its right side.
            Op::Variable { order: 1, .. } if self.context.system.form == Form::Explicit => {
                splat(0.0)
            }
            Op::Variable { order, index: i } => {
                let (array, i) = (format_ident!("__iode_y{order}"), index(i));
                quote!(#array[#i])
            }
            _ if self.varies(id) => {
                let name = format_ident!("__iode_{}", id.0);
                quote!(#name)
            }
            _ => {
                let test = (self.graph[id].sort == Sort::Condition).then(|| quote!(.above(0.5)));
                let constant = self.constant(id, false);
                quote!(#constant #test)
            }
        }
    }

    fn operation(&mut self, id: Id, is_delicate: bool) -> TokenStream {
        let (op, operands) = (self.graph[id].op, operands(self.graph, id, Domain::Intervals));
        let (a, last) = (self.value(operands[0]), operands[operands.len() - 1]);
        match (op, self.graph.as_number(last)) {
            (Op::Div, Some(divisor)) if !is_delicate && divisor.recip().is_normal() => {
                let reciprocal = splat(divisor.recip());
                return quote!(#a * #reciprocal);
            }
            (Op::Div, None) if !is_delicate && !self.varies(last) => {
                let reciprocal = self.constant(last, true);
                return quote!(#a * #reciprocal);
            }
            (Op::Call(Function::Powi), Some(exponent)) => {
                let exponent = exponent as i32;
                return quote!(__iode::elementary::powi(#a, #exponent));
            }
            _ => {}
        }
        let b = self.value(last);
        match op {
            Op::Add => quote!(#a + #b),
            Op::Sub => quote!(#a - #b),
            Op::Mul => quote!(#a * #b),
            Op::Div => quote!(#a / #b),
            Op::Neg => quote!(-#a),
            Op::Chain => quote!(__iode::elementary::chain(#a, #b)),
            Op::Call(function) => call(function, &a, &b),
            Op::Select => {
                let then = self.value(operands[1]);
                quote!(__IodeLanes::select(#a, #then, #b))
            }
            Op::Less => quote!(__IodeLanes::less(#a, #b)),
            Op::LessEqual => quote!(__IodeLanes::less_equal(#a, #b)),
            Op::Equal => quote!(__IodeLanes::equal(#a, #b)),
            Op::SignPositive => quote!(__iode::elementary::is_sign_positive(#a)),
            Op::Not => quote!(!#a),
            Op::And => quote!(#a & #b),
            Op::Or => quote!(#a | #b),
            Op::Either => b,
            op => unreachable!("{op:?} is never on lanes"),
        }
    }

    fn held_constants(&self) -> TokenStream {
        let mut constants: Vec<_> = self.constants.iter().map(|(key, at)| (*at, *key)).collect();
        constants.sort_unstable();
        let output = |&(position, (id, _)): &(usize, (Id, bool))| {
            let value = Both { solver: id, user: id };
            Output { array: "__iode_out", position, field: None, value }
        };
        let outputs: Vec<_> = constants.iter().map(output).collect();
        let body = self.context.program(Domain::Exact, &quote!(__iode::Real), &outputs).body;
        let inverted = constants.iter().filter(|(_, key)| key.1).map(|&(at, _)| index(at));
        quote! {
            #[inline]
            fn held_constants(&self, __iode_at: __iode::Arguments<'_>, __iode_out: &mut [__iode::Real]) {
                #body
                #(__iode_out[#inverted] = __iode::Real::recip(__iode_out[#inverted]);)*
            }
        }
    }
}

fn splat(value: f64) -> TokenStream {
    let value = number(value);
    quote!(__IodeLanes::splat(#value))
}

fn call(function: Function, a: &TokenStream, b: &TokenStream) -> TokenStream {
    use Function::*;
    let name = format_ident!("{}", function.row().name);
    match function {
        Sqrt | Abs | Exp | Exp2 | ExpM1 | Ln | Log2 | Log10 | Ln1p | Sin | Cos | Tan | Sinh
        | Cosh | Tanh => quote!(__iode::elementary::#name(#a)),
        Powf | Hypot | Max | Min | AtLeast | AtMost | Copysign => {
            quote!(__iode::elementary::#name(#a, #b))
        }
        _ => {
            let scalar =
                super::operation::call(function, &quote!(__iode_a), &quote!(__iode_b), None);
            quote!(__iode::elementary::lane_by_lane(#a, #b, |__iode_a, __iode_b| #scalar))
        }
    }
}
