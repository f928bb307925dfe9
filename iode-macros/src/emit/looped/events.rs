//! The implementation of the runtime's `Whens`.

use super::super::model::switch_list;
use super::super::operation::{Terms, number};
use super::layout::Layout;
use super::pass::{self, Purpose};
use super::tangents;
use crate::graph::{Facts, Id, Loop, Op};
use crate::structure::Looped;
use crate::structure::events::{Carry, Event, carry_of};
use crate::syntax::{Body, Function, Signature};
use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use std::collections::BTreeSet;

/// One of an event's two programs.
struct Part<'a> {
    signature: &'a Signature,
    looped: &'a Looped,
    layout: Layout<'a>,
    terms: Terms<'a>,
}

impl<'a> Part<'a> {
    fn new(signature: &'a Signature, body: &'a Body, event: &'a Event, looped: &'a Looped) -> Self {
        let (layout, graph) = (Layout::of_event(looped, event), &looped.graph);
        // A switch that is not listed is always free.
        let all = (0..graph.len()).map(Id).filter(|&id| matches!(graph[id].op, Op::Switch(_)));
        let free = all.map(|id| (id, quote!(::core::primitive::usize::MAX)));
        let held =
            looped.switches.iter().enumerate().map(|(k, it)| (it.node, layout.mode(k, it.node)));
        let terms = Terms {
            certain: Some(layout.certain()),
            ..Terms::new(signature, body, graph, free.chain(held).collect())
        };
        Self { signature, looped, layout, terms }
    }

    fn pass(&self, purpose: Purpose) -> TokenStream {
        let Self { signature, looped, layout, terms } = self;
        let seeds = (purpose == Purpose::Tangent).then(|| tangents::seeds(signature, looped));
        let pass = pass::write(looped, layout, terms, purpose, looped.program.result);
        quote!(#seeds #pass)
    }
}

impl Layout<'_> {
    /// Whether all rounds of a loop around an event have the same slots for their switches, since
    /// only those of the last round that is run can matter.
    pub fn shares_modes(&self, inner: &Loop) -> bool {
        self.event.contains(&inner.round)
            && self.event_loops().iter().all(|it| carry_of(self.graph(), it) < Carry::Variables)
    }

    /// The rounds to run of a loop that has `count`, and any code that each begins with. Around an
    /// event they end with that of the instance, and begin there too if they can.
    pub fn rounds(
        &self,
        inner: &Loop,
        count: &TokenStream,
        purpose: Purpose,
    ) -> (TokenStream, Option<TokenStream>) {
        let all = quote!(0_usize..#count);
        let Some(depth) = self.event.iter().position(|&round| round == inner.round) else {
            return (all, None);
        };
        let rounds = self.event.iter().map(|round| format_ident!("__iode_{}", round.0));
        if purpose == Purpose::Instances {
            let is_own = depth + 1 == self.event.len();
            return (
                all,
                is_own.then(|| {
                    quote! {
                    #(__iode_out.push(#rounds);)*
                    __iode::Requirement::Capacity.check(__iode_out.len(), 0, "#[when]")?;
                    }
                }),
            );
        }
        let (outer, depths) = (rounds.take(depth), 0..depth);
        let is_chosen = quote!(true #(&& #outer == __iode_frame.rounds[#depths])*);
        let own = if depth + 1 == self.event.len() {
            quote!(0_usize)
        } else {
            quote!(__iode_frame.rounds[#depth])
        };
        let range = match carry_of(self.graph(), inner) {
            Carry::Nothing => quote!(#own..(if #is_chosen { #own + 1 } else { 0 })),
            _ => quote!(0_usize..(if #is_chosen { #own + 1 } else { #count })),
        };
        (range, None)
    }
}

/// The items of `Equation` that lead to the events.
pub fn way_to_events() -> TokenStream {
    quote! {
        const HAS_WHENS: ::core::primitive::bool = true;
        #[inline(always)]
        fn whens(&self) -> ::core::option::Option<&dyn __iode::Whens> {
            ::core::option::Option::Some(self)
        }
    }
}

pub fn implementation(
    function: &Function,
    signature: &Signature,
    body: &Body,
    events: &[Event],
) -> TokenStream {
    let parts = |pick: fn(&Event) -> &Looped| -> Vec<_> {
        events.iter().map(|event| Part::new(signature, body, event, pick(event))).collect()
    };
    let (conditions, assignments) = (parts(|it| &it.condition), parts(|it| &it.assignments));
    let all = || conditions.iter().chain(&assignments);
    let arrays = all().map(|part| part.layout.arrays()).max().unwrap_or(1);
    let hidden: BTreeSet<_> = all().flat_map(|it| tangents::hidden(signature, it.looped)).collect();
    let sites = events.iter().map(site);

    let (size, real) = (quote!(::core::primitive::usize), quote!(__iode::Real));
    let method = |name: TokenStream, arguments: TokenStream, arms: Vec<Option<TokenStream>>| {
        let arms = arms
            .into_iter()
            .enumerate()
            .filter_map(|(k, arm)| arm.map(|arm| quote!(#k => { #arm })));
        quote! {
            fn #name(&self, __iode_frame: __iode::Scene<'_>, #arguments) -> ::core::result::Result<(), ::iode::Error> {
                match __iode_frame.site { #(#arms)* _ => {} }
                ::core::result::Result::Ok(())
            }
        }
    };
    let passes =
        |parts: &[Part<'_>], purpose| parts.iter().map(|it| Some(it.pass(purpose))).collect();
    let readings = conditions.iter().map(|part| {
        let (pass, truth) =
            (part.pass(Purpose::Readings), Layout::variable(part.looped.program.result, 0));
        Some(quote!(#pass *__iode_holds = #truth > 0.5;))
    });
    let enclosures = conditions
        .iter()
        .zip(events)
        .map(|(part, event)| event.rates.is_none().then(|| part.pass(Purpose::Enclosures)));
    let terms = (conditions.iter().zip(events))
        .map(|(part, event)| event.terms.is_some().then(|| part.pass(Purpose::Terms)));
    let direction = quote!(__iode_dt: #real, __iode_chosen: #size);
    let methods = [
        method(
            quote!(list),
            quote!(__iode_out: &mut ::std::vec::Vec<#size>),
            passes(&conditions, Purpose::Instances),
        ),
        method(
            quote!(read),
            quote!(__iode_holds: &mut ::core::primitive::bool, __iode_out: &mut __iode::Slots<__iode::Reading>),
            readings.collect(),
        ),
        method(
            quote!(enclose),
            quote!(__iode_t: __iode::Interval, __iode_out: &mut __iode::Slots<__iode::Interval>),
            enclosures.collect(),
        ),
        method(
            quote!(terms),
            quote!(__iode_out: &mut ::std::vec::Vec<__iode::Term>),
            terms.collect(),
        ),
        method(quote!(assign), quote!(), passes(&assignments, Purpose::Values)),
        method(
            quote!(read_tangent),
            quote!(#direction, __iode_out: &mut __iode::Slots<#real>),
            passes(&conditions, Purpose::Tangent),
        ),
        method(quote!(assign_tangent), direction, passes(&assignments, Purpose::Tangent)),
    ];
    let autonomous = events.iter().all(|it| it.condition.autonomous && it.assignments.autonomous);
    let (generics, name) = super::super::subject(function, signature);
    quote! {
        impl #generics __iode::Whens for #name {
            fn outline(&self) -> &'static __iode::EventOutline {
                const __IODE_OUTLINE: &__iode::EventOutline = &__iode::EventOutline {
                    sites: &[#(#sites),*],
                    arrays: #arrays,
                    hidden: &[#(#hidden),*],
                    autonomous: #autonomous,
                };
                __IODE_OUTLINE
            }
            #(#methods)*
        }
    }
}

fn site(event: &Event) -> TokenStream {
    let (position, text) = (event.site.number, &event.site.text);
    let places = event.nest.iter().map(|round| round.0);
    let switches = switch_list(&event.condition.switches);
    let rates = event.rates.iter().flatten().map(|&rate| number(rate));
    let is_affine = event.terms.is_some() && !event.facts().reads.slope;
    let Facts { reads, jumps, .. } = event.facts();
    let (jumps, reads_slope) = (jumps && (reads.state || reads.slope), reads.slope);
    quote! {
        __iode::Site {
            number: #position,
            text: #text,
            places: &[#(#places),*],
            switches: #switches,
            rates: &[#(#rates),*],
            is_affine: #is_affine,
            jumps: #jumps,
            reads_slope: #reads_slope,
        }
    }
}
