//! Reads an equation's events. Their loops always stay loops, whatever becomes of the rows'.

use crate::graph::{EventSite, Graph, Id, Program};
use crate::syntax::lower::data::{Body, Flow, Lowering, Memory, SHORT, Stop, Value};
use crate::syntax::lower::values::scope::{copyable, items_of};
use crate::syntax::whens::names_in;
use crate::syntax::{Function, Signature};
use quote::quote;
use std::collections::HashMap;
use syn::Block;

/// One program for all events. Its `result` is still to be chosen.
pub struct Events {
    pub graph: Graph,
    pub program: Program,
    pub texts: HashMap<Id, String>,
    /// Those that the program lacks come from attempts at a loop that were given up.
    pub sites: Vec<EventSite>,
}

pub fn lower_events(
    function: &Function,
    signature: &Signature,
) -> syn::Result<Option<(Events, Body)>> {
    let Some(parted) = function.parted()? else { return Ok(None) };
    let mut this = Lowering::new(&function.library, 0);
    this.expected = vec![Some(signature.shape.len()).filter(|n| (1..=SHORT).contains(n))];
    this.memory.is_on = true;
    this.events(&parted.events, signature)
        .map_err(|stop| stop.into_refusal(&function.header.ident).error)?;
    let body = Body {
        checks: this.checks_of(None),
        foreign: this.foreign.codes,
        items: copyable(&items_of(&parted.events)),
        ..Body::default()
    };
    let Memory { arrays, block, .. } = this.memory;
    let arrays = arrays.into_iter().map(|it| it.array).collect();
    let program = Program { arrays, statements: block, result: 0, outputs: None };
    let sites = this.known.events.sites;
    Ok(Some((Events { graph: this.graph, program, texts: this.texts, sites }, body)))
}

impl Lowering {
    fn events(&mut self, block: &Block, signature: &Signature) -> Flow<()> {
        self.bind_arguments(signature)?;
        self.known.events.size = Some(match signature.shape.len() {
            0 => self.own_integer(quote!(__iode_size)),
            size => Value::index(size),
        });
        let events = &mut self.known.events;
        for (position, argument) in signature.arguments.iter().enumerate() {
            let names = names_in(&argument.pat).into_iter();
            let reason = match position {
                0 => "which is the time; keep a timer in the state, with a slope of zero",
                _ if position > signature.order() => {
                    "which the equation determines; assign to the state, and it follows"
                }
                _ => {
                    events.state.extend(names);
                    continue;
                }
            };
            events.others.extend(names.map(|name| (name, reason)));
        }
        let reason = "which is a parameter; make it a part of the state, with a slope of zero";
        events.others.extend(signature.parameters.iter().map(|it| (it.name.clone(), reason)));
        // The block has no value, so it must not be merged with that of an early `return`.
        match self.function_body(block, |this| this.statements(block).and(Err(Stop::Left))) {
            Ok(_) | Err(Stop::Left) => self.settle_doubts(),
            Err(stop) => Err(stop),
        }
    }
}
