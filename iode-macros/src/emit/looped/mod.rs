//! The implementations for an equation whose loops stay loops.

mod events;
mod explain;
mod layout;
mod pass;
mod tangents;

pub use events::{implementation as events, way_to_events};
pub use explain::explain;

use super::model::{equation, switch_list};
use super::operation::Terms;
use crate::diagnosis::Names;
use crate::structure::Looped;
use crate::syntax::{Body, Function, Signature};
use layout::Layout;
use pass::Purpose;
use proc_macro2::TokenStream;
use quote::quote;

pub fn implementations(
    function: &Function,
    signature: &Signature,
    body: &Body,
    looped: &Looped,
) -> TokenStream {
    let layout = Layout::new(looped);
    let modes =
        looped.switches.iter().enumerate().map(|(k, it)| (it.node, layout.mode(k, it.node)));
    let terms = Terms {
        certain: Some(layout.certain()),
        ..Terms::new(signature, body, &looped.graph, modes.collect())
    };
    let pass = |purpose| pass::write(looped, &layout, &terms, purpose, looped.program.result);
    let for_outputs = |purpose| {
        let outputs = looped.program.outputs.as_ref();
        outputs.map(|outputs| pass::write(looped, &layout, &terms, purpose, outputs.array))
    };
    let [record, values, partials, rates] =
        [Purpose::Record, Purpose::Values, Purpose::Partials, Purpose::Rates].map(pass);

    let frame = quote!(__iode_frame: __iode::Frame<'_>);
    let readings = (!looped.switches.is_empty()).then(|| {
        let body = pass(Purpose::Readings);
        quote!(fn read_switches(&self, #frame, __iode_out: &mut [__iode::Reading]) { #body })
    });
    let enclosures = looped.switches.iter().any(|switch| switch.timed).then(|| {
        let body = pass(Purpose::Enclosures);
        quote! {
            fn enclose_switches(&self, #frame, __iode_t: __iode::Interval, __iode_out: &mut [__iode::Interval]) { #body }
        }
    });
    let outputs =
        for_outputs(Purpose::Values).map(|body| quote!(fn outputs(&self, #frame) { #body }));
    let ((generics, name), arrays) = (super::subject(function, signature), layout.arrays());
    let tangents =
        tangents::items(signature, looped, pass(Purpose::Tangent), for_outputs(Purpose::Tangent));
    let items = (!body.foreign.is_empty()).then_some(&body.items);
    let prepared = quote!(__iode::Recorded<Self>);
    let outline = outline(signature, body, looped);
    let equation = match signature.is_boundary {
        true => super::boundary::implementation(function, signature, &outline),
        false => equation(function, signature, &prepared, &outline),
    };
    quote! {
        #equation

        const _: () = {
            #items

            impl #generics __iode::Body for #name {
                fn arrays(&self) -> ::core::primitive::usize { #arrays }
                fn record(&self, #frame, __iode_tape: &mut __iode::Tape) -> ::core::result::Result<(), __iode::Fault> {
                    #record
                    ::core::result::Result::Ok(())
                }
                fn values(&self, #frame) { #values }
                fn partials(&self, #frame, mut __iode_stream: __iode::Stream<'_>) { #partials }
                fn rates(&self, #frame) { #rates }
                #readings
                #enclosures
                #outputs
            }

            impl #generics __iode::Tangents for #name { #tangents }
        };
    }
}

/// What holds at every size.
fn outline(signature: &Signature, body: &Body, looped: &Looped) -> TokenStream {
    let (residual, explicit) =
        (signature.residual || signature.equalities, !signature.takes_slope());
    let form = match (residual, explicit) {
        (true, _) => quote!(Residual),
        (_, true) => quote!(Explicit),
        _ => quote!(FixedPoint),
    };
    let (variables, equations) = if signature.names_components() {
        let Names { variables, equations, .. } = Names::new(signature, body);
        (quote!(Listed(&[#(#variables),*])), quote!(Listed(&[#(#equations),*])))
    } else {
        let arguments: Vec<_> =
            (1..=signature.order()).map(|position| signature.argument_name(position)).collect();
        (
            quote!(Numbered(0, |__iode_j, __iode_n| __iode::variable_name(&[#(#arguments),*], __iode_j, __iode_n))),
            quote!(Numbered(0, |__iode_i, __iode_n| __iode::equation_name(&[#(#arguments),*], #residual, __iode_i, __iode_n))),
        )
    };
    let time = signature.time_name();
    let outputs = looped.program.outputs.as_ref();
    let read_slope = outputs.is_some_and(|it| looped.program.arrays[it.array].facts.reads.slope);
    let outputs = super::outputs::fields(outputs.into_iter().flat_map(|it| &it.names), read_slope);
    let (second_order, autonomous, switches) =
        (signature.second_order, looped.autonomous, switch_list(&looped.switches));
    quote! {
        __iode::Structure {
            form: __iode::Form::#form,
            second_order: #second_order,
            autonomous: #autonomous,
            linear_in_z: #explicit,
            constant_f_z: #explicit,
            constant_jacobians: false,
            approximate_f_y: false,
            border_pattern: ::std::borrow::Cow::Borrowed(&[]),
            f_y_pattern: __iode::Borrowed(&[]),
            f_z_pattern: __iode::Borrowed(&[]),
            time: #time,
            variables: __iode::Names::#variables,
            equations: __iode::Names::#equations,
            equation_offsets: __iode::Borrowed(&[]),
            variable_offsets: __iode::Borrowed(&[]),
            variable_indices: __iode::Borrowed(&[]),
            beyond_index_three: ::core::option::Option::None,
            irreducible: ::core::option::Option::Some(__iode::Irreducible::Looped),
            switches: #switches,
            #outputs
        }
    }
}
