//! The implementations that the solver calls.

use super::index;
use super::lanes::{OverLanes, over_lanes};
use super::program::{Context, Output, Program};
use super::prolonged::{Prolonged, irreducible, prolonged};
use super::schedule::Domain;
use crate::diagnosis::Names;
use crate::graph::Id;
use crate::structure::{Both, Entry, Switch, System};
use crate::syntax::Shape;
use crate::syntax::layout::Layout;
use crate::syntax::{Body, Function, Signature};
use proc_macro2::TokenStream;
use quote::{format_ident, quote};

/// The most unknowns of an equation with a solver of its own, whose pivots are the bits of a `u32`.
const MAX_ON_STACK: usize = 32;
/// The most whose matrices are on the stack too. Radau's factors then take 6 KiB, and allocating
/// larger ones is lost in the cost of using them.
const MAX_INLINE: usize = 10;

pub fn implementations(
    function: &Function,
    signature: &Signature,
    body: &Body,
    names: &Names,
    system: &System,
) -> TokenStream {
    let context = Context::new(signature, body, system);
    let name = &signature.name;
    let items = (!body.foreign.is_empty()).then_some(&body.items);
    let OverLanes { of_equation, of_model } = over_lanes(&context);
    let Prolonged { entrance, of_start, implementation } = prolonged(name, &context);
    let of_equation =
        [of_equation, super::series::recurrences(&context), entrance].into_iter().collect();
    let structure = structure(&signature.time_name(), names, system);
    let is_reduced = system.offsets.beyond_index_three.is_some();
    let equation =
        equation_with(function, signature, &quote!(Self), &structure, &of_equation, is_reduced);
    let [rows, partials, rates] = evaluations(&context);
    let optional = [
        total_derivative(&context).or(of_start),
        read_switches(&context),
        enclose_switches(&context),
        super::outputs::values(&context),
        super::series::factors(&context),
    ];
    let tables = super::parameters::tables(signature, &context);
    let inline = if rows.is_small { quote!(#[inline(always)]) } else { quote!(#[inline]) };
    let [rows, partials, rates] = [rows, partials, rates]
        .map(|program| (program.is_small.then(|| quote!(#[inline(always)])), program.body));
    let ((rows_inline, rows), (partials_inline, partials), (rates_inline, rates)) =
        (rows, partials, rates);
    let (at, values, flag) = (
        quote!(__iode::Arguments<'_>),
        quote!(&mut [__iode::Real]),
        quote!(::core::primitive::bool),
    );
    quote! {
        #equation

        const _: () = {
            #items

            impl __iode::Evaluate for #name {
                #rows_inline
                fn rows(&self, __iode_at: #at, __iode_user: #flag, __iode_out: #values) { #rows }
                #partials_inline
                fn partials(&self, __iode_at: #at, __iode_user: #flag, __iode_f_y: #values, __iode_f_z: #values) { #partials }
                #rates_inline
                fn rates(&self, __iode_at: #at, __iode_user: #flag, __iode_out: #values) { #rates }
            }

            impl __iode::Model for #name {
                #inline
                fn residual(&self, __iode_at: #at, __iode_out: #values) {
                    __iode::Evaluate::rows(self, __iode_at, false, __iode_out);
                }
                #[inline]
                fn jacobians(&self, __iode_at: #at, __iode_f_y: #values, __iode_f_z: #values) {
                    __iode::Evaluate::partials(self, __iode_at, false, __iode_f_y, __iode_f_z);
                }
                #[inline]
                fn time_partial(&self, __iode_at: #at, __iode_out: #values) {
                    __iode::Evaluate::rates(self, __iode_at, false, __iode_out);
                }
                #(#optional)*
                #of_model
            }

            #tables
            #implementation
        };
    }
}

pub fn stubs(function: &Function, signature: &Signature) -> TokenStream {
    let (generics, name) = super::subject(function, signature);
    let equation =
        equation(function, signature, &quote!(Self), &quote!(__iode::Structure::UNKNOWN));
    let (at, values) = (quote!(__iode::Arguments<'_>), quote!(&mut [__iode::Real]));
    quote! {
        #equation
        impl #generics __iode::Tables for #name {}
        impl #generics __iode::Whens for #name {}
        impl #generics __iode::Model for #name {
            fn residual(&self, _: #at, _: #values) {}
            fn jacobians(&self, _: #at, _: #values, _: #values) {}
            fn time_partial(&self, _: #at, _: #values) {}
        }
    }
}

pub fn equation(
    function: &Function,
    signature: &Signature,
    prepared: &TokenStream,
    structure: &TokenStream,
) -> TokenStream {
    equation_with(function, signature, prepared, structure, &TokenStream::new(), false)
}

fn equation_with(
    function: &Function,
    signature: &Signature,
    prepared: &TokenStream,
    structure: &TokenStream,
    further_items: &TokenStream,
    is_reduced: bool,
) -> TokenStream {
    let ((generics, name), unknowns) =
        (super::subject(function, signature), signature.order() * signature.shape.len());
    let (slope, size) = (&signature.state, index(unknowns));
    let state = if signature.second_order { quote!((#slope, #slope)) } else { quote!(#slope) };
    let place = (unknowns > MAX_INLINE).then(|| quote!(, __iode::Boxed));
    // The steps of a reduced equation are taken on the heap, so a solver of its own would gain it nothing.
    let is_on_stack = (1..=MAX_ON_STACK).contains(&unknowns) && !is_reduced;
    let storage = if is_on_stack { quote!(Stack<#size #place>) } else { quote!(Heap) };
    // A stub's state may be none. A bound with a lifetime in it may be false without an error.
    let is_doubtful = signature.shape == Shape::Scalar && signature.layout != Layout::Number;
    let bound = is_doubtful.then(|| quote!(where for<'any> #slope: ::iode::State));
    let events = function.has_events.then(super::looped::way_to_events);
    quote! {
        impl #generics ::iode::Equation for #name #bound {
            type State = #state;
            type Slope = #slope;
            type Storage = __iode::#storage;
            type Prepared = #prepared;
            const STRUCTURE: &'static __iode::Structure = &#structure;
            #further_items
            #events
        }
    }
}

fn structure(time: &str, names: &Names, system: &System) -> TokenStream {
    let form = format_ident!("{}", format!("{:?}", system.form));
    let (second_order, autonomous, linear_in_z) =
        (system.second_order, system.is_autonomous(), system.is_linear_in_z());
    let constant_f_z = system.is_constant(&system.f_z);
    let constant_jacobians = constant_f_z && system.is_constant(&system.f_y);
    let [f_y_pattern, f_z_pattern] = [&system.f_y, &system.f_z].map(|entries| {
        let (rows, columns) =
            (entries.iter().map(|it| index(it.row)), entries.iter().map(|it| index(it.column)));
        quote!(__iode::Borrowed(&[#((#rows, #columns)),*]))
    });
    let Names { variables, equations, .. } = names;
    let (c, d, indices) =
        (&system.offsets.equations, &system.offsets.variables, &system.offsets.indices);
    let beyond =
        system.offsets.beyond_index_three.map_or(quote!(None), |unknown| quote!(Some(#unknown)));
    let (switches, irreducible) = (switch_list(&system.switches), irreducible(system));
    let read_slope = system.outputs.iter().any(|output| system.graph[output.1].facts.reads.slope);
    let outputs = super::outputs::fields(system.outputs.iter().map(|output| &output.0), read_slope);
    quote! {
        __iode::Structure {
            form: __iode::Form::#form,
            second_order: #second_order,
            autonomous: #autonomous,
            linear_in_z: #linear_in_z,
            constant_f_z: #constant_f_z,
            constant_jacobians: #constant_jacobians,
            approximate_f_y: false,
            border_pattern: ::std::borrow::Cow::Borrowed(&[]),
            f_y_pattern: #f_y_pattern,
            f_z_pattern: #f_z_pattern,
            time: #time,
            variables: __iode::Names::Listed(&[#(#variables),*]),
            equations: __iode::Names::Listed(&[#(#equations),*]),
            equation_offsets: __iode::Borrowed(&[#(#c),*]),
            variable_offsets: __iode::Borrowed(&[#(#d),*]),
            variable_indices: __iode::Borrowed(&[#(#indices),*]),
            beyond_index_three: ::core::option::Option::#beyond,
            irreducible: #irreducible,
            switches: #switches,
            #outputs
        }
    }
}

pub fn switch_list(switches: &[Switch]) -> TokenStream {
    let switches = switches.iter().map(|switch| {
        let (kind, timed, text) =
            (format_ident!("{}", format!("{:?}", switch.kind)), switch.timed, &switch.text);
        quote!(__iode::Switch { kind: __iode::SwitchKind::#kind, timed: #timed, text: #text })
    });
    quote!(__iode::Borrowed(&[#(#switches),*]))
}

/// The bodies for the rows, their Jacobians and their partial derivatives by the time.
fn evaluations(context: &Context<'_>) -> [Program; 3] {
    let system = context.system;
    let values = |entries: &[Entry]| entries.iter().map(|entry| entry.value).collect::<Vec<_>>();
    let program = |arrays: &[(&'static str, &[Both])]| {
        let outputs = arrays.iter().flat_map(|&(array, values)| {
            let output = move |(position, &value)| Output { array, position, field: None, value };
            values.iter().enumerate().map(output)
        });
        context.program(Domain::Rounded, &quote!(__iode::Real), &outputs.collect::<Vec<_>>())
    };
    [
        program(&[("__iode_out", &system.rows)]),
        program(&[("__iode_f_y", &values(&system.f_y)), ("__iode_f_z", &values(&system.f_z))]),
        program(&[("__iode_out", &system.f_t)]),
    ]
}

fn output(position: usize, field: Option<&'static str>, node: Id) -> Output {
    Output { array: "__iode_out", position, field, value: Both { solver: node, user: node } }
}

fn total_derivative(context: &Context<'_>) -> Option<TokenStream> {
    let orders = &context.system.total_derivatives;
    let arms = orders.iter().zip(1_usize..).map(|(rows, order)| {
        let outputs: Vec<_> = rows.iter().map(|&(row, node)| output(row, None, node)).collect();
        let body = context.program(Domain::Jet, &quote!(__iode::Real), &outputs).body;
        quote!(#order => { #body })
    });
    (!orders.is_empty()).then(|| {
        quote! {
            fn total_derivative(
                &self,
                __iode_order: ::core::primitive::usize,
                __iode_t: __iode::Real,
                __iode_jet: &[&[__iode::Real]],
                __iode_modes: &[__iode::Real],
                __iode_out: &mut [__iode::Real],
            ) {
                match __iode_order { #(#arms)* _ => {} }
            }
        }
    })
}

fn read_switches(context: &Context<'_>) -> Option<TokenStream> {
    let outputs: Vec<_> = (context.system.switches.iter().enumerate())
        .flat_map(|(i, switch)| {
            [output(i, Some("argument"), switch.argument), output(i, Some("value"), switch.value)]
        })
        .collect();
    (!outputs.is_empty()).then(|| {
        let Program { body, is_small } = context.program(Domain::Exact, &quote!(__iode::Reading), &outputs);
        let inline = is_small.then(|| quote!(#[inline]));
        quote! {
            #inline
            fn read_switches(&self, __iode_at: __iode::Arguments<'_>, __iode_out: &mut [__iode::Reading]) { #body }
        }
    })
}

fn enclose_switches(context: &Context<'_>) -> Option<TokenStream> {
    let timed = context.system.switches.iter().enumerate().filter(|(_, switch)| switch.timed);
    let outputs: Vec<_> = timed.map(|(i, switch)| output(i, None, switch.enclosed)).collect();
    (!outputs.is_empty()).then(|| {
        let body = context.program(Domain::Intervals, &quote!(__iode::Interval), &outputs).body;
        quote! {
            fn enclose_switches(
                &self,
                __iode_t: __iode::Interval,
                __iode_modes: &[__iode::Real],
                __iode_out: &mut [__iode::Interval],
            ) { #body }
        }
    })
}
