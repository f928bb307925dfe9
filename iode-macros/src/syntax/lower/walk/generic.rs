//! Calls of a marked function that is generic over its number, which is run on dual numbers.

use super::supplied::made_of;
use crate::graph::{Id, Op, Sort};
use crate::syntax::generic::{mentions, number_of};
use crate::syntax::lower::data::{
    Cause, Declared, Flow, Generic, Home, Kind, Lowering, Value, refuse,
};
use crate::syntax::lower::values::dispatch::type_of_input;
use crate::syntax::lower::values::matrix::{Matrix, size_of};
use crate::syntax::lower::values::outside::assembled;
use crate::syntax::types::{Known, recognise};
use crate::syntax::{Code, Run, describe};
use proc_macro2::{Literal, TokenStream};
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{GenericParam, Ident, Type, parse_quote};

const SHAPES: &str = "arrays, tuples, or nalgebra's vectors and matrices of fixed size";

impl Declared {
    /// The key of its item and the name of its number, if the function is run and not read.
    pub fn run_on_duals(&self) -> Option<(u64, &Ident)> {
        let Home::Marked(key) = self.items.home else { return None };
        let is_plain = self.items.outer.is_none()
            && self.impl_block().is_none_or(|it| it.generics.params.is_empty());
        Some((key, number_of(self.function().filter(|_| is_plain)?.0)?))
    }
}

impl Lowering {
    /// In the function's scope, takes its number for an `f64`.
    pub fn assume_real(&mut self, number: &Ident) {
        for items in self.scope.items.iter() {
            for (_, generic) in items.generics.borrow_mut().iter_mut().filter(|it| *number == it.0)
            {
                *generic = Generic::Type(parse_quote!(f64));
            }
        }
    }

    /// The result of the call. The types are resolved.
    pub fn generic_call(
        &mut self,
        function: &Declared,
        arguments: Vec<(Type, Value)>,
        result: &Type,
        at: &dyn ToTokens,
    ) -> Flow<Value> {
        let (Some((key, number)), Some((header, _))) =
            (function.run_on_duals(), function.function())
        else {
            return refuse(at, "this is no generic function");
        };
        let (mut others, mut numbers, mut written) = (Vec::new(), Vec::new(), Vec::new());
        for (input, (ty, value)) in header.inputs.iter().zip(arguments) {
            if mentions(type_of_input(input), &number.to_string()) {
                written.push(self.spelt_in_numbers(&ty, value, &mut numbers, at)?);
                continue;
            }
            let Some(other) = self.reify(&value) else {
                let argument = describe(input);
                return refuse(
                    at,
                    format!(
                        "the argument `{argument}` varies with the time or the state; declare it with `{number}`"
                    ),
                );
            };
            written.push(format_ident!("__iode_own_{}", others.len()).into_token_stream());
            others.push(other);
        }

        let layout = self.layout_of_resolved(result, 0);
        let shape = made_of(result, &mut || Value::Unset);
        let shape = shape.or_else(|| {
            layout.misfit_for_state().is_none().then(|| assembled(&layout, &mut std::iter::empty()))
        });
        let Some(shape) = shape.filter(|_| mentions(&header.output, &number.to_string())) else {
            return refuse(
                at,
                format!(
                    "a function that is generic over its number returns `{number}`, alone or in {SHAPES}"
                ),
            );
        };

        let generics = header.generics.params.iter().filter_map(|parameter| match parameter {
            GenericParam::Lifetime(_) => None,
            GenericParam::Type(it) if it.ident == *number => Some(quote!(__IodeNumber)),
            GenericParam::Type(_) => Some(quote!(_)),
            GenericParam::Const(it) => Some(match self.scope.generic(&it.ident.to_string()) {
                Some(Generic::Const(Value::Integer(size))) => {
                    Literal::i128_unsuffixed(size.value).into_token_stream()
                }
                _ => quote!(_),
            }),
        });
        let entrance = format_ident!("generic_{}", function.member.unwrap_or(0));
        let call = quote_spanned!(at.span()=> __iode::home::<#key, _>().#entrance::<#(#generics),*>(#(#written),*));
        Ok(self.run_on_duals(&header.ident, call, [others, numbers], &shape, at))
    }

    /// A method of a matrix that iterates. It is nalgebra's own that runs, on dual numbers.
    pub fn spectral_method(&mut self, method: &Ident, operands: &[Value]) -> Flow<Option<Value>> {
        let receiver = self.plain(operands[0].clone());
        let size = match (&*method.to_string(), size_of(&receiver)) {
            ("symmetric_eigenvalues" | "singular_values", Some([rows, columns])) => {
                [rows.min(columns), 1]
            }
            ("exp", Some(size)) => size,
            _ => return Ok(None),
        };
        let (mut numbers, shape) = (Vec::new(), Matrix::from_fn(size, |_, _| Value::Unset).into());
        let matrix = self.spelt_in_numbers(
            &parse_quote!(SMatrix<f64, 1, 1>),
            receiver,
            &mut numbers,
            method,
        )?;
        Ok(Some(self.run_on_duals(
            method,
            quote!(#matrix.#method()),
            [Vec::new(), numbers],
            &shape,
            method,
        )))
    }

    /// The value of this shape that the call gives.
    fn run_on_duals(
        &mut self,
        name: &Ident,
        call: TokenStream,
        [others, numbers]: [Vec<Id>; 2],
        shape: &Value,
        at: &dyn ToTokens,
    ) -> Value {
        let mut results = Vec::new();
        self.paths(shape, TokenStream::new(), &mut results);
        let count = results.len();
        let run = Run {
            name: name.to_string(),
            call,
            others: others.len(),
            inputs: numbers.len(),
            results,
        };

        let (guard, operands) = (self.guard(), [&others[..], &numbers].concat());
        let call = self.node(Code::Run(run), guard, &operands, || at.span());
        let on_demand = self.graph.number(f64::NAN);
        let pairs: Vec<Id> = numbers.into_iter().flat_map(|number| [number, on_demand]).collect();
        let values = (0..count).map(|i| {
            let element =
                self.node(Code::Element(i), self.graph[call].operands[0], &[call], || at.span());
            let element = self.resorted(element, Sort::Real);
            self.graph.intern(Op::Supplied, &[&[element], &pairs[..]].concat())
        });
        let mut values = Vec::from_iter(values).into_iter();
        self.with_leaves(shape, &mut values)
    }

    /// An expression for the argument in terms of the array `__iode_x`, which stands for `numbers`.
    fn spelt_in_numbers(
        &mut self,
        ty: &Type,
        value: Value,
        numbers: &mut Vec<Id>,
        at: &dyn ToTokens,
    ) -> Flow<TokenStream> {
        let real: Type = parse_quote!(f64);
        let mut parts = |this: &mut Self,
                         types: &mut dyn Iterator<Item = &Type>|
         -> Flow<Vec<TokenStream>> {
            let items = match this.plain(value.clone()) {
                Value::List(_, items) => items.to_vec(),
                long => this.items(long, at).or_else(|_| Cause::UnknownLength.refuse(at, "the macro must know how many numbers a generic function is given; pass it a few at a time"))?,
            };
            items
                .into_iter()
                .zip(types)
                .map(|(item, ty)| this.spelt_in_numbers(ty, item, numbers, at))
                .collect()
        };
        Ok(match recognise(ty) {
            Known::Real => {
                let position = numbers.len();
                numbers.push(self.operand(value, at)?);
                quote!(__iode_x[#position])
            }
            Known::Reference(inner) if matches!(ty, Type::Reference(it) if it.mutability.is_none()) =>
            {
                let inner = self.spelt_in_numbers(inner, value, numbers, at)?;
                quote!(&#inner)
            }
            Known::Array(element, _) | Known::Slice(element) => {
                let parts = parts(self, &mut std::iter::repeat(element))?;
                quote!([#(#parts),*])
            }
            Known::Tuple(types) => {
                let parts = parts(self, &mut types.into_iter())?;
                quote!((#(#parts,)*))
            }
            Known::Vector(_) | Known::Matrix(_) => {
                let parts = parts(self, &mut std::iter::repeat(&real))?;
                let rows = match self.plain(value) {
                    Value::List(Kind::Matrix(rows), _) => rows,
                    _ => parts.len(),
                };
                let columns = parts.chunks(rows.max(1));
                quote!(::iode::nalgebra::SMatrix::from_data(::iode::nalgebra::ArrayStorage([#([#(#columns),*]),*])))
            }
            Known::Struct(key, _)
                if matches!(&*self.type_name(key), "Complex" | "Quaternion")
                    && self.type_of_key(key).items.home == Home::Prelude =>
            {
                let (declared, name) =
                    (self.type_of_key(key), format_ident!("{}", self.type_name(key)));
                let (fields, types): (Vec<_>, Vec<_>) = declared.fields().into_iter().unzip();
                let (fields, parts) = (
                    fields.iter().map(|it| format_ident!("{it}")),
                    parts(self, &mut types.into_iter())?,
                );
                quote!(::iode::nalgebra::#name { #(#fields: #parts),* })
            }
            _ => {
                return refuse(
                    at,
                    format!(
                        "a generic function takes its numbers alone or in {SHAPES}, and cannot change them"
                    ),
                );
            }
        })
    }

    /// Adds the way to each number in a value of this shape.
    fn paths(&mut self, shape: &Value, path: TokenStream, paths: &mut Vec<TokenStream>) {
        let Value::List(kind, parts) = shape else { return paths.push(path) };
        for (i, part) in parts.iter().enumerate() {
            let position = Literal::usize_unsuffixed(i);
            let step = match *kind {
                Kind::Tuple => quote!(.#position),
                Kind::Struct(key) => {
                    let field: TokenStream =
                        self.type_of_key(key).fields()[i].0.parse().unwrap_or_default();
                    quote!(.#field)
                }
                _ => quote!([#position]),
            };
            self.paths(part, quote!(#path #step), paths);
        }
    }
}
