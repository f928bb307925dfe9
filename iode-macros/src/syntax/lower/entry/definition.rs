//! Reads a differentiable function into a graph.

use crate::graph::{Graph, Id, Op, Sort};
use crate::syntax::lower::data::{Body, Flow, Kind, Lowering, Value, refuse};
use crate::syntax::lower::values::matrix::kind_of;
use crate::syntax::lower::values::scope::{copyable, items_of};
use crate::syntax::lower::walk::shared::assemble;
use crate::syntax::template::Layout;
use crate::syntax::types::{Known, is_signal, is_transparent, recognise};
use crate::syntax::{Function, describe};
use quote::{quote, quote_spanned};
use std::collections::HashMap;
use syn::spanned::Spanned;
use syn::{Block, FnArg, PatType, Path, ReturnType, Type};

/// A differentiable function as a graph. Its numbers are the unknowns, in order.
pub struct Definition {
    pub graph: Graph,
    pub body: Body,
    pub texts: HashMap<Id, String>,
    /// The condition under which it is called.
    pub entered: Id,
    pub arguments: Vec<Layout>,
    /// The arguments that are not made of numbers, with their types.
    pub others: Vec<(Id, Type)>,
    /// The calls of a function with a `derivative` and of that: the name, and how many numbers.
    pub by_hand: HashMap<Id, (String, usize)>,
    pub result: Layout,
    pub outputs: Vec<Id>,
}

/// What has been bound so far.
#[derive(Default)]
struct Inputs {
    numbers: Vec<Id>,
    others: Vec<(Id, Type)>,
    by_hand: HashMap<Id, (String, usize)>,
}

pub fn define(function: &Function, derivative: Option<&Path>) -> syn::Result<Definition> {
    let block = if derivative.is_some() { &syn::parse_quote!({}) } else { function.block()? };
    let mut this = Lowering::new(1);
    let time = this.graph.intern(Op::Time, &[]);
    let entered = this.graph.intern(Op::Equal, &[time, time]);
    this.entered = entered;
    let (mut inputs, mut outputs) = (Inputs::default(), Vec::new());
    let outcome = this.shared_body(function, block, derivative, &mut inputs, &mut outputs);
    let (arguments, result) =
        outcome.map_err(|stop| stop.into_refusal(&function.header.ident).error)?;
    let items = copyable(&items_of(block));
    let body = Body { foreign: this.foreign.codes, items, equalities: Vec::new() };
    let (graph, texts, Inputs { others, by_hand, .. }) = (this.graph, this.texts, inputs);
    Ok(Definition { graph, body, texts, entered, arguments, others, by_hand, result, outputs })
}

/// The numbers in a value, with a matrix row by row.
fn in_reading_order(value: &Value) -> Vec<Id> {
    match value {
        Value::Real(node) => vec![*node],
        Value::Shared(inner) => in_reading_order(inner),
        Value::List(Kind::Matrix(rows), items) => (0..*rows)
            .flat_map(|row| items[row..].iter().step_by(*rows))
            .flat_map(in_reading_order)
            .collect(),
        Value::List(_, items) => items.iter().flat_map(in_reading_order).collect(),
        _ => Vec::new(),
    }
}

impl Lowering {
    fn shared_body(
        &mut self,
        function: &Function,
        block: &Block,
        derivative: Option<&Path>,
        inputs: &mut Inputs,
        outputs: &mut Vec<Id>,
    ) -> Flow<(Vec<Layout>, Layout)> {
        let header = &function.header;
        let (mut layouts, mut values) = (Vec::new(), Vec::new());
        for input in &header.inputs {
            let FnArg::Typed(PatType { pat, ty, .. }) = input else { continue };
            let layout = self.layout(ty)?;
            let value = assemble(&layout, &mut |leaf| self.input(leaf, ty, inputs));
            if derivative.is_none() {
                self.bind(pat, value.clone())?;
            }
            layouts.push(layout);
            values.push(value);
        }
        let ReturnType::Type(_, ty) = &header.output else {
            return refuse(
                &header.ident,
                "the result is missing; return `f64`, or an array, tuple or vector of it",
            );
        };
        let result = match derivative {
            Some(derivative) => {
                self.supplied([&header.ident.clone().into(), derivative], &values, ty, inputs)?
            }
            None => {
                let lengths = self.lengths(ty);
                let result = self.expecting(lengths, |this| {
                    this.function_body(block, |this| this.block(block))
                })?;
                self.conform(result, ty, ty)?
            }
        };
        Ok((layouts, self.take_apart(result, ty, outputs)?))
    }

    fn layout(&mut self, ty: &Type) -> Flow<Layout> {
        let list = |kind, part: Layout, count| match part {
            Layout::Other => Layout::Other,
            part => Layout::List(kind, vec![part; count]),
        };
        let lengths: Option<Vec<usize>> = self.lengths(ty).into_iter().collect();
        Ok(match (recognise(ty), lengths.as_deref()) {
            (Known::Real, _) => Layout::Number,
            (Known::Reference(_), _) if matches!(ty, Type::Reference(it) if it.mutability.is_some()) =>
            {
                return refuse(
                    ty,
                    "a differentiable function cannot change its arguments; return the new value",
                );
            }
            (Known::Reference(inner), _) => match self.layout(inner)? {
                Layout::Other => Layout::Other,
                inner => Layout::Borrowed(Box::new(inner)),
            },
            (Known::Tuple(types), _) => {
                let parts =
                    types.into_iter().map(|ty| self.layout(ty)).collect::<Flow<Vec<_>>>()?;
                if parts.contains(&Layout::Other) {
                    Layout::Other
                } else {
                    Layout::List(Kind::Tuple, parts)
                }
            }
            _ if !is_transparent(ty) => Layout::Other,
            (Known::Array(element, _), Some(&[count, ..])) => {
                list(Kind::Array, self.layout(element)?, count)
            }
            (Known::Vector(_), Some(&[count])) => list(Kind::Vector, Layout::Number, count),
            (Known::Matrix(_), Some(&[rows, columns])) => {
                list(kind_of([rows, columns]), Layout::Number, rows * columns)
            }
            (Known::Array(..) | Known::Vector(_) | Known::Matrix(_), _) => {
                return refuse(ty, "the macro cannot see this size; write it as a number");
            }
            // Such as a slice, which can hold a table but not the state.
            _ => Layout::Other,
        })
    }

    fn input(&mut self, leaf: &Layout, ty: &Type, inputs: &mut Inputs) -> Value {
        if *leaf == Layout::Number {
            let node = self.graph.variable(0, inputs.numbers.len());
            inputs.numbers.push(node);
            return Value::Real(node);
        }
        let position = inputs.others.len();
        // The code only tells the arguments apart; it is never written out.
        let node = self.harmless(Self::own_code(quote!(argument #position), 0), &[], || ty.span());
        inputs.others.push((node, ty.clone()));
        if matches!(recognise(ty), Known::Reference(inner) if is_signal(inner)) {
            return Value::Foreign(node);
        }
        // Readers recode the node that they are given, so they get a copy.
        Value::Foreign(
            self.harmless(Self::own_code(quote!(__iode_own_0), 1), &[node], || ty.span()),
        )
    }

    /// The result of a function whose derivative is given by hand.
    fn supplied(
        &mut self,
        [function, derivative]: [&Path; 2],
        arguments: &[Value],
        ty: &Type,
        inputs: &mut Inputs,
    ) -> Flow<Value> {
        let layout = self.layout(ty)?;
        let mut count = 0;
        let positions = assemble(&layout, &mut |_| {
            count += 1;
            Value::Real(Id(count - 1))
        });
        if layout == Layout::Other {
            return not_numbers(ty);
        }
        let numbers = in_reading_order(&Value::list(Kind::Tuple, arguments.to_vec()));
        let operands: Vec<Id> = arguments.iter().filter_map(|it| self.reify_as(it, true)).collect();
        let [values, partials] = [(function, count), (derivative, count * numbers.len())].map(|(path, count)| {
            let names = (0..operands.len()).map(|i| quote::format_ident!("__iode_own_{i}"));
            let source = quote_spanned!(path.span()=> ::iode::__private::numbers::<#count, _>(#path(#(#names),*)));
            let call = self.node(Self::own_code(source, operands.len()), self.entered, &operands, || path.span());
            inputs.by_hand.insert(call, (describe(path), count));
            let parts = self.elements(Value::Foreign(call), Kind::Array, count, path)?;
            parts.into_iter().map(|part| self.real(part, path)).collect::<Flow<Vec<_>>>()
        });
        let (values, partials) = (values?, partials?);
        let mut results = vec![Value::Unset; count];
        for (row, position) in in_reading_order(&positions).into_iter().enumerate() {
            let pairs =
                numbers.iter().zip(&partials[row * numbers.len()..]).flat_map(|(&x, &d)| [x, d]);
            let operands: Vec<_> = [values[row]].into_iter().chain(pairs).collect();
            results[position.0] = Value::Real(self.graph.intern(Op::Supplied, &operands));
        }
        let mut results = results.into_iter();
        Ok(assemble(&layout, &mut |_| results.next().unwrap_or(Value::Unset)))
    }

    /// Adds the nodes of a result to `outputs`, and gives its layout.
    fn take_apart(&mut self, result: Value, ty: &Type, outputs: &mut Vec<Id>) -> Flow<Layout> {
        let (layout, nodes) = match self.plain(result) {
            Value::Real(node) => (Layout::Number, vec![node]),
            Value::Equality(equality) => (Layout::Equality, vec![equality.left, equality.right]),
            Value::Condition(node) => (Layout::Condition, vec![node]),
            Value::Foreign(node) if matches!(recognise(ty), Known::Bool) => {
                (Layout::Condition, vec![self.resorted(node, Sort::Condition)])
            }
            Value::List(kind, items) if kind != Kind::Iterator => {
                let parts = items.iter().map(|item| self.take_apart(item.clone(), ty, outputs));
                (Layout::List(kind, parts.collect::<Flow<_>>()?), Vec::new())
            }
            _ => return not_numbers(ty),
        };
        outputs.extend(nodes);
        Ok(layout)
    }
}

fn not_numbers<T>(ty: &Type) -> Flow<T> {
    refuse(
        ty,
        "a differentiable function returns `f64` or `bool`, or arrays, tuples, vectors or matrices of fixed size",
    )
}
