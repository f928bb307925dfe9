//! The expansion of `#[implicit_ode]`.

use crate::shared::Expansion;
use crate::syntax::library::last_error;
use crate::syntax::{Function, Signature};
use crate::{choice, emit};
use proc_macro2::TokenStream;
use quote::quote;
use std::rc::Rc;

/// All of the expansion, or what remains of one that has been put off.
pub fn expand(mut expansion: Expansion) -> TokenStream {
    if let Some(questions) = expansion.ask_more(true) {
        return questions;
    }
    let mut function = match Function::parse(expansion.item.clone()) {
        Ok(function) => function,
        Err(error) => return [error.into_compile_error(), expansion.item].into_iter().collect(),
    };
    let is_first = expansion.round == 0;
    let questions = is_first.then(|| expansion.ask_paths(function.paths())).flatten();
    function.library = Rc::new(std::mem::take(&mut expansion.library));
    let (signature, checked) = Signature::read(expansion.options.clone(), &mut function);

    let outcome = match questions {
        // Only in this round can the function's body be left out, where the compiler would find a mistake again.
        Some(questions) if signature.names_other_types => Ok(questions),
        Some(questions) => checked.map(|()| questions),
        None => checked.and_then(|()| {
            let (outcome, library) = (choice::write(&function, &signature), &function.library);
            let is_open =
                outcome.is_err() && library.has_doubted.get() && !library.is_bold.replace(true);
            if is_open { choice::write(&function, &signature) } else { outcome }
        }),
    };
    let library =
        Rc::into_inner(std::mem::take(&mut function.library)).expect("the reader has finished");
    let (wants_extensions, met_broken) =
        (library.wants_extensions.get() && !library.has_extensions, library.met_broken.get());
    let (rest, is_stub) = match outcome {
        Err(error) if wants_extensions && library.links.is_some() => {
            expansion.library = library;
            expansion.library.has_extensions = true;
            (expansion.ask_more(true).unwrap_or_else(|| error.into_compile_error()), false)
        }
        _ if met_broken => (emit::stub(&function, &signature), true),
        Ok(code) => (code, false),
        Err(error) if !function.paths().misspelt.is_empty() => {
            ([last_error(&error), emit::stub(&function, &signature)].into_iter().collect(), false)
        }
        Err(error) => (
            [
                if is_first { error.into_compile_error() } else { library.late_error(error) },
                emit::stub(&function, &signature),
            ]
            .into_iter()
            .collect(),
            true,
        ),
    };
    let declarations = is_first.then(|| emit::declarations(&function, &signature, is_stub));
    quote!(#declarations #rest)
}
