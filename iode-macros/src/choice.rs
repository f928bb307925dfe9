//! Decides whether an equation is unrolled or its loops stay loops.
//!
//! Unrolled code is the faster at small sizes, and its structure is checked while compiling.

use crate::diagnosis::{self, Names};
use crate::emit;
use crate::structure::events::{self, Event};
use crate::structure::{Defect, Looped, System};
use crate::syntax::{self, Body, Cause, Function, MANY, Refusal, Signature};
use proc_macro2::TokenStream;
use std::cell::Cell;

/// An unrolled function of more operations than this is slow to compile.
const LONG: usize = 10_000;
/// Loops are kept if that makes the code this many times shorter.
const WORTH_LOOPS: usize = 4;

/// Up to this size the solver keeps its matrices dense.
const DENSE: usize = 32;

const SHORTER: &str = "unrolled it would be much longer";

/// The struct's methods, and all that the solver needs.
pub fn write(function: &Function, signature: &Signature) -> syn::Result<TokenStream> {
    let Some((found, body)) = syntax::lower_events(function, signature)? else {
        return write_rows(function, signature, &[]);
    };
    let events = events::analyse(&found.graph, &found.program, &found.texts, &found.sites)
        .map_err(|_| diagnosis::too_long(&function.header.ident))?;
    let rows = write_rows(function, signature, &events)?;
    Ok([rows, emit::events(function, signature, &body, &events)].into_iter().collect())
}

fn write_rows(
    function: &Function,
    signature: &Signature,
    events: &[Event],
) -> syn::Result<TokenStream> {
    let emit_looped = |(looped, body), reason: &str| {
        emit::equation_with_loops(function, signature, &body, &looped, reason)
    };
    // The least size that the loops are known to have, so that a long body is not lowered in vain.
    let least = Cell::new(0);
    let shorter_than = |size: usize| {
        let found = (least.get() < size).then(|| looped(function, signature))?.ok();
        least.set(found.as_ref().map_or(usize::MAX, |it| it.0.size));
        found.filter(|it| it.0.size < size)
    };
    if signature.is_boundary
        || signature.needs_loops(function)
        || !function.header.generics.params.is_empty()
    {
        let reason =
            "the macro cannot see the size of the state or of a parameter, or it is too large";
        return Ok(emit_looped(looped(function, signature)?, reason));
    }
    let n = signature.shape.len();
    if let Some(looped) = (n > MANY).then(|| shorter_than(WORTH_LOOPS * n)).flatten() {
        return Ok(emit_looped(looped, SHORTER));
    }
    let (rows, body) = match syntax::lower(function, signature) {
        Ok(lowered) => lowered,
        Err(Refusal { cause: Cause::Mistake, error, .. }) => return Err(error),
        Err(refusal) => {
            return match looped(function, signature) {
                Ok(looped) => Ok(emit_looped(looped, &reason_for(&refusal))),
                // A length that is not known is no obstacle to loops, so theirs is the one to mend.
                Err(error) if refusal.cause == Cause::UnknownLength => Err(error),
                Err(_) => Err(refusal.error),
            };
        }
    };
    // A small explicit equation loses nothing by seeming dense.
    if let Some(index) = body.hiding_index.as_ref().filter(|_| signature.takes_slope() || n > DENSE)
        && let Ok(looped) = looped(function, signature)
    {
        return Ok(emit_looped(
            looped,
            &format!(
                "its structure depends on the index `{index}`, whose value the macro cannot see"
            ),
        ));
    }
    let size = rows.graph.len();
    if let Some(looped) = (size > LONG).then(|| shorter_than(size / WORTH_LOOPS)).flatten() {
        return Ok(emit_looped(looped, SHORTER));
    }
    let names = Names::new(signature, &body);
    let system = System::analyse(rows);
    system.iter().try_for_each(|system| names.check_events(system, events))?;
    system.map(|system| emit::equation(function, signature, &body, &names, &system)).or_else(
        |defect| {
            let looped = matches!(defect, Defect::TooLarge).then(|| shorter_than(size)).flatten();
            let looped = looped.map(|looped| emit_looped(looped, SHORTER));
            looped.ok_or_else(|| names.error(&defect, &function.header.ident))
        },
    )
}

fn reason_for(refusal: &Refusal) -> String {
    match refusal.cause {
        Cause::TooLarge => SHORTER.to_owned(),
        _ if refusal.code.is_empty() => refusal.error.to_string(),
        _ => format!("`{}` cannot be unrolled: {}", refusal.code, refusal.error),
    }
}

fn looped(function: &Function, signature: &Signature) -> syn::Result<(Looped, Body)> {
    let (lowered, body) = syntax::lower_with_loops(function, signature)?;
    // Only an equation with `z` in it can have constraints to differentiate.
    let depth = 1 + if signature.takes_slope() { signature.order() } else { 0 };
    let looped = Looped::analyse(lowered.graph, lowered.program, &lowered.texts, depth);
    Ok((looped.map_err(|_| diagnosis::too_long(&function.header.ident))?, body))
}
