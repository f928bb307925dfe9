//! Reads the annotated function: its signature, and its body as a graph.
//!
//! Later stages see `syn` trees only as pieces of the user's code that they copy out again.

mod code;
pub mod constants;
pub mod generic;
mod imports;
pub mod layout;
pub mod library;
mod lower;
mod mentions;
mod outline;
mod outputs;
mod parameter;
pub mod paths;
pub mod pieces;
mod prelude;
mod shape;
mod signature;

pub mod source;
mod text;
mod types;
mod unknowns;
pub mod whens;

pub use code::{Access, Code, Foreign, Role, Run, Written};
pub use lower::{
    Body, Cause, Definition, Found, Output, Refusal, define, layouts_of_fields, lower,
    lower_events, lower_with_loops, owner_of, too_large,
};
pub use parameter::Parameter;
pub use shape::Shape;
pub use signature::{MANY, Signature, check_qualifiers};
pub use text::{counted, describe, describe_path};
pub use types::{IntegerType, list_element};

use library::Library;
use proc_macro2::{TokenStream, TokenTree};
use std::cell::OnceCell;
use std::rc::Rc;
use syn::parse::{ParseStream, Parser};
use syn::{Attribute, Block, Visibility};

/// The annotated function.
pub struct Function {
    pub attributes: Vec<Attribute>,
    pub visibility: Visibility,
    pub header: syn::Signature,
    /// The marked items that it uses.
    pub library: Rc<Library>,
    /// As it is given back: untouched but for the macro's own marks.
    pub body: TokenTree,
    /// As it came, and how many outputs are marked in it.
    marked: (TokenTree, usize),
    /// It may be lowered several times, and a long one takes seconds to parse.
    parsed: OnceCell<syn::Result<Block>>,
    /// Whether it has a `#[when]`, and its rows and events apart.
    pub has_events: bool,
    parted: OnceCell<syn::Result<whens::Parted>>,
    paths: OnceCell<paths::Paths>,
    constants: OnceCell<constants::Constants>,
}

impl Function {
    pub fn parse(item: TokenStream) -> syn::Result<Self> {
        let first = item.clone().into_iter().find(|token| matches!(token, TokenTree::Ident(_)));
        let parser = |input: ParseStream| {
            let attributes = input.call(Attribute::parse_outer)?;
            let (visibility, header) = (input.parse()?, input.parse()?);
            let (marked, mut marks) = (input.parse::<TokenTree>()?, Vec::new());
            let body = outputs::unmarked(marked.clone(), &mut marks);
            let (marked, parsed) = ((marked, marks.len()), OnceCell::new());
            Ok(Self {
                has_events: !whens::marks(body.clone().into()).is_empty(),
                parted: OnceCell::new(),
                attributes,
                visibility,
                header,
                body,
                marked,
                parsed,
                library: Rc::default(),
                paths: OnceCell::new(),
                constants: OnceCell::new(),
            })
        };
        let function = parser.parse2(item).map(Self::without_needless_mut);
        function.map_err(|_| {
            let message = "`#[implicit_ode]` goes on a function, such as \
                           `fn decay(t: f64, y: f64) -> f64 { -y }`";
            syn::Error::new_spanned(first, message)
        })
    }

    pub fn paths(&self) -> &paths::Paths {
        self.paths.get_or_init(|| paths::Paths::of_function(&self.header, self.whole_block().ok()))
    }

    fn constants(&self) -> &constants::Constants {
        self.constants.get_or_init(|| self.paths().guesses())
    }

    fn without_needless_mut(mut self) -> Self {
        let mut header = self.header.clone();
        if let Ok(Some(parted)) = self.parted() {
            whens::drop_needless_mut(&mut header, &parted.rows);
        }
        self.header = header;
        self
    }

    /// Whether the rows may read this parameter, and not just the events.
    pub fn rows_read(&self, name: &syn::Ident) -> bool {
        self.parted().ok().flatten().is_none_or(|parted| parted.read.contains(&name.to_string()))
    }

    fn parted(&self) -> syn::Result<Option<&whens::Parted>> {
        let parted = || self.parted.get_or_init(|| whens::part(self.whole_block()?)).as_ref();
        self.has_events.then(parted).transpose().map_err(Clone::clone)
    }

    /// The body without its events.
    fn block(&self) -> syn::Result<&Block> {
        self.parted()?.map_or_else(|| self.whole_block(), |parted| Ok(&parted.rows))
    }

    fn whole_block(&self) -> syn::Result<&Block> {
        self.parsed.get_or_init(|| self.parse_body()).as_ref().map_err(Clone::clone)
    }

    fn parse_body(&self) -> syn::Result<Block> {
        refuse_cfg(self.body.clone().into())?;
        let mut block = syn::parse2(self.marked.0.clone().into())?;
        outputs::spell_out(&mut block, self.marked.1)?;
        Ok(block)
    }
}

pub fn refuse_cfg(code: TokenStream) -> syn::Result<()> {
    let message = "the macro cannot tell whether this is compiled; write `if cfg!(..)`";
    find_cfg(code).map_or(Ok(()), |attribute| Err(syn::Error::new_spanned(attribute, message)))
}

/// The first `#[cfg(..)]`, which the compiler resolves only after the macro has run.
fn find_cfg(tokens: TokenStream) -> Option<TokenTree> {
    let mut after_hash = false;
    for token in tokens {
        if let TokenTree::Group(group) = &token {
            if after_hash
                && group.stream().into_iter().next().is_some_and(|it| it.to_string() == "cfg")
            {
                return Some(token);
            }
            if let Some(inner) = find_cfg(group.stream()) {
                return Some(inner);
            }
        }
        after_hash = matches!(&token, TokenTree::Punct(punct) if punct.as_char() == '#');
    }
    None
}
