//! Writes the code that passes through the graph unread.
//!
//! A value of unknown type lives in a variable, as an `Option` if it has a guard. Readers clone it
//! where they can and borrow it where not, so that any number of them can follow.

use super::index;
use super::operation::{Writer, literal};
use crate::graph::{Id, Op, Sort};
use crate::syntax::paths::is_portable;
use crate::syntax::{Access, Code, Role, Written, describe};
use proc_macro2::{Literal, Span, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use syn::spanned::Spanned;

impl Writer<'_> {
    pub(super) fn foreign_statement(&self, id: Id, code: usize) -> TokenStream {
        if self.inlined(id).is_some() {
            return TokenStream::new();
        }
        let (name, value) = (self.value(id), self.code(id, code));
        let option = quote!(::core::option::Option);
        let (ty, present, absent) = match self.graph[id].sort {
            Sort::Real => (quote!(__iode::Real), value.clone(), quote!(__iode::Real::NAN)),
            Sort::Condition => (quote!(::core::primitive::bool), value.clone(), quote!(false)),
            Sort::Opaque => (quote!(_), quote!(#option::Some(#value)), quote!(#option::None)),
        };
        match self.guard(id) {
            Some(guard) => quote!(let #name: #ty = if #guard { #present } else { #absent };),
            None => quote!(let #name: #ty = #value;),
        }
    }

    pub(super) fn guard(&self, id: Id) -> Option<TokenStream> {
        let guard = self.graph[id].operands[0];
        let is_certain = self.terms.certain.as_ref().is_some_and(|certain| certain.contains(&id));
        (!is_certain && self.graph.as_truth(guard) != Some(true)).then(|| self.value(guard))
    }

    /// The code of a node whose type each reader infers for itself.
    fn inlined(&self, id: Id) -> Option<TokenStream> {
        let Op::Foreign { code, sort: Sort::Opaque } = self.graph[id].op else { return None };
        match self.terms.body.foreign[code].code {
            Code::Integer(..)
            | Code::Borrow
            | Code::Written(Written { role: Role::Closure, .. }) => {
                let code = self.code(id, code);
                Some(quote!((#code)))
            }
            _ => None,
        }
    }

    pub(super) fn place(&self, id: Id) -> TokenStream {
        let name = self.value(id);
        match self.inlined(id) {
            Some(code) => code,
            None if self.graph[id].sort == Sort::Opaque && self.guard(id).is_some() => {
                quote!((*__iode::present(&#name)))
            }
            None => name,
        }
    }

    /// Where `x` lies in the signal's table, or anywhere in a round that has no such signal.
    pub(super) fn in_table(
        &self,
        signal: Id,
        function: TokenStream,
        x: &TokenStream,
    ) -> TokenStream {
        let place = self.place(signal);
        let position = quote!(__iode::#function(&#place, #x));
        match self.guard(signal) {
            Some(guard) => quote!(if #guard { #position } else { 0.5 }),
            None => position,
        }
    }

    /// The value at `place`, or a reference to it. Within loops nothing is cloned.
    fn taken(&self, place: &TokenStream) -> TokenStream {
        match self.terms.certain {
            Some(_) => quote!(__iode::Lent::new(&#place).get()),
            None => quote!(__iode::Kept::new(&#place).get()),
        }
    }

    pub(super) fn owned(&self, id: Id) -> TokenStream {
        self.read(id, &|place| self.taken(place))
    }

    fn read(&self, id: Id, take: &dyn Fn(&TokenStream) -> TokenStream) -> TokenStream {
        let place = self.place(id);
        if self.graph[id].sort == Sort::Opaque && self.inlined(id).is_none() {
            take(&place)
        } else {
            place
        }
    }

    pub(super) fn code(&self, id: Id, code: usize) -> TokenStream {
        let operands = &self.graph[id].operands[1..];
        let all = || operands.iter().map(|&operand| self.owned(operand));
        let (owned, place) = (|i: usize| self.owned(operands[i]), || self.place(operands[0]));
        let foreign = &self.terms.body.foreign[code];
        match &foreign.code {
            Code::Written(written) => self.as_written(written, id),
            Code::Checked(op, text) => {
                let (a, b, symbol) = (owned(0), owned(1), quote!(#op).to_string().remove(0));
                let check = self.checks.then(
                    || quote!(__iode::check_arithmetic(&__iode_a, #symbol, &__iode_b, #text)?;),
                );
                quote!({ let (__iode_a, __iode_b) = (#a, #b); #check __iode_a #op __iode_b })
            }
            Code::Required(requirement, text) => {
                let (requirement, value, limit) =
                    (quote::format_ident!("{requirement}"), owned(0), owned(1));
                match self.checks {
                    true => quote!(__iode::Requirement::#requirement.check(#value, #limit, #text)?),
                    false => quote!(__iode::index::plus(#value, 0)),
                }
            }
            Code::Index(name) => {
                let (name, arguments) = (quote::format_ident!("{name}"), all());
                quote!(__iode::index::#name(#(#arguments),*))
            }
            Code::Iteration(iteration) => self.iteration(iteration, operands),
            Code::Run(run) => self.run_on_duals(run, operands),
            Code::StandIn => unreachable!("its loop declares it"),
            Code::Same => place(),
            Code::Present => {
                let option = place();
                quote!(*__iode::present(&#option))
            }
            Code::Length => [place(), quote!(.len())].into_iter().collect(),
            Code::At => {
                let (table, position) = (place(), owned(1));
                self.taken(&quote!(#table[__iode::index::plus(#position, 0)]))
            }
            Code::Part => {
                let (table, start, length) = (place(), owned(1), owned(2));
                quote!(&#table[#start..][..#length])
            }
            Code::Integer(value, suffix) => format!("{value}{suffix}").parse().unwrap_or_default(),
            Code::Binary(op) => {
                // The other side may be an `f32`.
                let [a, b] = [0, 1].map(|i| match self.graph.as_number(operands[i]) {
                    Some(number) if number.is_finite() => literal(number, ""),
                    _ => owned(i),
                });
                quote!(#a #op #b)
            }
            Code::Cast(ty) => {
                let value = owned(0);
                quote!(#value as #ty)
            }
            Code::Matches(pattern) => {
                let value = place();
                quote!(match #value { #pattern => true, _ => false })
            }
            Code::Choose => {
                let [condition, then, otherwise] = [0, 1, 2].map(owned);
                quote!(if #condition { #then } else { #otherwise })
            }
            Code::Optional => {
                let (present, content, option) =
                    (owned(0), owned(1), quote!(::core::option::Option));
                quote!(if #present { #option::Some(#content) } else { #option::None })
            }
            Code::Element(i) => {
                let (whole, i) = (place(), index(*i));
                quote!(#whole[#i])
            }
            Code::Field(i) => {
                let (whole, i) = (place(), Literal::usize_unsuffixed(*i));
                self.taken(&quote!(#whole.#i))
            }
            Code::Nth => {
                let (source, i) = (owned(0), owned(1));
                quote!(__iode::nth(#source, #i))
            }
            Code::Iter => [place(), quote!(.iter())].into_iter().collect(),
            Code::Borrow => [quote!(&), place()].into_iter().collect(),
            Code::Dereference => [quote!(*), place()].into_iter().collect(),
            Code::Call => {
                let (function, arguments) = (owned(0), all().skip(1));
                quote!((#function)(#(#arguments),*))
            }
            Code::Array | Code::Tuple | Code::Vector => {
                let items = all();
                match foreign.code {
                    Code::Array => quote!([#(#items),*]),
                    Code::Tuple => quote!((#(#items,)*)),
                    _ => quote!(__iode::vector([#(#items),*])),
                }
            }
            Code::Matrix(rows) => {
                let items: Vec<_> = all().collect();
                let columns = items.chunks(*rows);
                quote!(__iode::matrix([#([#(#columns),*]),*]))
            }
            Code::Parameter(name) => quote!(&__iode_self.#name),
            Code::Table(name, number) => {
                let (name, table, others) =
                    (syn::Ident::new(name, foreign.span), place(), all().skip(1));
                quote_spanned!(foreign.span=> __iode::#name(&#table, #(#others,)* #number))
            }
            Code::Coefficient(entry) => {
                let (signal, segment) = (place(), owned(1));
                quote!(__iode::coefficient(&#signal, #segment, #entry))
            }
            Code::Access(access) => self.access(access, operands, foreign.span),
            Code::Piece(key, number) => {
                let (method, arguments) = (quote::format_ident!("piece_{number}"), all());
                quote!(__iode::home::<#key, _>().#method(#(#arguments),*))
            }
            Code::Number(inner) => {
                let (value, function) = (self.code(id, *inner), quote!(__iode::number));
                quote_spanned!(foreign.span=> #function(#value))
            }
            Code::Typed(inner, ty) => {
                let value = self.code(id, *inner);
                quote!({ let __iode_typed: #ty = #value; __iode_typed })
            }
        }
    }

    fn access(&self, access: &Access, operands: &[Id], span: Span) -> TokenStream {
        let (place, steps) =
            (self.place(operands[0]), operands[1..].iter().map(|&step| self.owned(step)));
        match access {
            Access::As(key) => quote_spanned!(span=> __iode::marked::<#key, _>(&#place)),
            Access::AsNalgebra(name) => {
                let name = quote::format_ident!("{name}");
                quote_spanned!(span=> ::core::convert::identity::<&::iode::nalgebra::#name<__iode::Real>>(&#place))
            }
            Access::Field(name) => {
                let method = super::marked::accessor(name);
                quote!(#place.#method())
            }
            Access::Item => quote!(&#place[#(#steps)*]),
            Access::Number => quote!(__iode::Parts::at(#place, &[#(#steps),*])),
            Access::Length => quote!(__iode::Parts::length(#place, &[#(#steps),*])),
            Access::Whole => place,
            Access::Argument => self.owned(operands[0]),
        }
    }

    /// A marked item's code for which its definition has no piece means the same only in its module.
    fn home_check(&self, written: &Written) -> Option<TokenStream> {
        let key = written.home.filter(|_| !self.terms.is_at_home)?;
        if is_portable(&written.source, &written.captures) {
            return None;
        }
        let code = describe(&written.source).replace("__iode_this", "self").replace("__iode_", "");
        let message = format!(
            "the macro cannot reach `{code}` from another module; bind it with its type where it is written, as in `let k: f64 = ..;`"
        );
        Some(quote_spanned! {written.source.span()=>
        const _: () = ::core::assert!(__iode::is_home::<#key, _>(::core::module_path!()), "{}", #message);
        })
    }

    fn as_written(&self, written: &Written, id: Id) -> TokenStream {
        let Written { source, captures, items, results, .. } = written;
        // A statement may change what it sets, and so needs that for itself.
        let values =
            captures.iter().zip(&self.graph[id].operands[1..]).map(
                |(name, &operand)| match results
                    .as_ref()
                    .is_some_and(|results| results.contains(name))
                {
                    true => self.read(operand, &|place| quote!(__iode::Kept::new(&#place).get())),
                    false => self.owned(operand),
                },
            );
        let value = match (written.role, self.graph[id].sort) {
            _ if written.stand_in.is_some() => written.stand_in.to_token_stream(),
            (Role::Place, Sort::Opaque) => self.taken(source),
            _ => quote!((#source)),
        };
        let code = match &written.results {
            Some(results) => quote!({ #(let mut #captures = #values;)* #source; (#(#results,)*) }),
            None if captures.is_empty() => value,
            None => quote!({ #(let #captures = #values;)* #value }),
        };
        let code = self.home_check(written).map_or(code.clone(), |check| quote!({ #check #code }));
        items.iter().rev().fold(code, |code, items| quote!({ #items #code }))
    }
}
