//! Fills an expansion's library, in rounds: what its paths name, what those items' paths name, and
//! the `impl` blocks of each type among them.

use super::facts::{self, group, list, number};
use super::names::{self, Export};
use super::relay::{self, Round};
use crate::syntax::library::{BUILT_IN, Category, Library, Package};
use crate::syntax::paths::Paths;
use proc_macro2::TokenStream;
use quote::quote;
use std::collections::{BTreeMap, BTreeSet};
use syn::parse::{ParseStream, Parser};
use syn::{Ident, LitBool, LitStr};

/// How many of a type's `impl` blocks are asked for at a time.
const BATCH: usize = 6;

/// An expansion that may have been put off.
#[derive(Default)]
pub struct Expansion {
    /// The key of the marked item, which is in the library, unless this is an equation.
    pub key: Option<u64>,
    pub options: TokenStream,
    pub item: TokenStream,
    pub library: Library,
    /// How often it has been put off.
    pub round: usize,
    /// How many blocks have been asked for, by their type and their package.
    probed: BTreeMap<(u64, String), usize>,
}

/// The questions of a round, as far as their answers need them.
enum Asked {
    Paths(Vec<String>),
    Exports,
    /// For each batch, a type and a package.
    Blocks(Vec<(u64, String)>),
}

/// What arrives at `__resume`.
pub enum Arrival {
    Expansion(Expansion),
    /// The macro that stands for a group of others.
    Gathered(TokenStream),
}

fn pair(input: ParseStream) -> syn::Result<(u64, String)> {
    Ok((number(input)?, input.parse::<LitStr>()?.value()))
}

impl Expansion {
    pub fn new(options: TokenStream, item: TokenStream) -> Self {
        Self { options, item, ..Self::default() }
    }

    fn state(&self, asked: &Asked) -> TokenStream {
        let Self { key, options, item, library, round, .. } = self;
        let (facts, has_extensions) = (
            library.items.iter().map(|(key, item)| facts::all(*key, item)),
            library.has_extensions,
        );
        let links = library.links.as_ref().map(facts::links_as_tokens);
        let probed =
            self.probed.iter().map(|((owner, package), count)| quote!(#owner #package #count));
        let asked = match asked {
            Asked::Paths(paths) => quote!(paths (#(#paths)*)),
            Asked::Exports => quote!(exports),
            Asked::Blocks(batches) => {
                let batches = batches.iter().map(|(owner, package)| quote!(#owner #package));
                quote!(blocks (#(#batches)*))
            }
        };
        quote!(resume #round (#key) (#options) (#item) #has_extensions (#(#facts)*) (#(#probed)*) #links #asked)
    }

    pub fn receive(input: TokenStream) -> syn::Result<Arrival> {
        let parser = |input: ParseStream| {
            group(input)?;
            if input.parse::<Ident>()? == "gather" {
                return Ok(Arrival::Gathered(relay::answering(&input.parse()?, &input.parse()?)));
            }
            let (round, key) =
                (number::<usize>(input)? + 1, list::<_, Vec<u64>>(input, number)?.pop());
            let mut this = Self { key, round, ..Self::new(group(input)?, group(input)?) };
            this.library.has_extensions = input.parse::<LitBool>()?.value;
            facts::learn(input, &mut this.library)?;
            this.probed = list(input, |input| Ok((pair(input)?, number(input)?)))?;
            if !input.peek(Ident) {
                this.library.links = Some(facts::parse_links(input)?);
            }
            this.take_answers(input).map(|()| Arrival::Expansion(this))
        };
        parser.parse2(input)
    }

    fn take_answers(&mut self, input: ParseStream) -> syn::Result<()> {
        let asked = match &*input.parse::<Ident>()?.to_string() {
            "paths" => Asked::Paths(list(input, |input| Ok(input.parse::<LitStr>()?.value()))?),
            "blocks" => Asked::Blocks(list(input, pair)?),
            _ => Asked::Exports,
        };
        let mut keys = Vec::new();
        while !input.is_empty() {
            keys.push(facts::learn(input, &mut self.library)?);
        }
        match asked {
            Asked::Paths(paths) => self.library.links = Some(paths.into_iter().zip(keys).collect()),
            Asked::Blocks(batches) => {
                for (batch, keys) in batches.into_iter().zip(keys.chunks(BATCH)) {
                    let count = self.probed.entry(batch).or_default();
                    *count = if keys[BATCH - 1].is_some() { *count + BATCH } else { usize::MAX };
                }
            }
            Asked::Exports => {}
        }
        Ok(())
    }

    fn ask(&self, asked: &Asked, ask: impl FnOnce(&Round<'_>) -> TokenStream) -> TokenStream {
        ask(&Round { number: self.round, state: &self.state(asked) })
    }

    /// The first round, unless there are no paths to ask for.
    pub fn ask_paths(&mut self, paths: &Paths) -> Option<TokenStream> {
        if paths.found.is_empty() {
            self.library.links = Some(Default::default());
            return None;
        }
        Some(self.ask(&Asked::Paths(paths.found.keys().cloned().collect()), |round| {
            round.ask_paths(paths)
        }))
    }

    /// The next round, unless the library is complete.
    pub fn ask_more(&self, needs_blocks: bool) -> Option<TokenStream> {
        // An item's verdict may wait for that of another, but its links wait for nothing.
        let first = if self.key.is_some() { Export::Links } else { Export::Verdict };
        let unlinked = self.library.items.iter().filter(|(_, item)| match first {
            Export::Links => item.links.is_none(),
            Export::Verdict => item.verdict.is_none(),
        });
        let awaited = || {
            self.awaited()
                .into_iter()
                .filter(|key| self.library.items[key].verdict.is_none())
                .collect()
        };
        self.ask_exports(first, unlinked.map(|(key, _)| *key).collect())
            .or_else(|| self.ask_blocks().filter(|_| needs_blocks))
            .or_else(|| self.ask_exports(Export::Verdict, awaited()))
    }

    fn ask_exports(&self, export: Export, keys: Vec<u64>) -> Option<TokenStream> {
        let packages = keys.iter().map(|key| &self.library.items[key].package);
        let packages: BTreeMap<_, _> = packages.map(|it| (&it.name, it)).collect();
        let names: Vec<_> = keys.iter().map(|&key| export.name(key)).collect();
        let ask =
            |round: &Round<'_>| round.ask_exports(&Vec::from_iter(packages.into_values()), &names);
        (!keys.is_empty()).then(|| self.ask(&Asked::Exports, ask))
    }

    /// A type's blocks are in its own crate, or else, for a trait, in the crate that is being built.
    fn ask_blocks(&self) -> Option<TokenStream> {
        let here = Package { name: names::package(), root: quote!(crate) };
        let mut batches = BTreeMap::new();
        for (&key, item) in &self.library.items {
            if item.category == Category::Type {
                batches.extend([&item.package, &here].map(|it| ((key, it.name.clone()), it)));
            }
        }
        if self.library.has_extensions {
            let packages = self.library.items.values().map(|item| &item.package).chain([&here]);
            batches.extend(packages.map(|it| ((BUILT_IN, it.name.clone()), it)));
        }
        batches.retain(|batch, _| self.probed.get(batch) != Some(&usize::MAX));
        let probes = batches.iter().flat_map(|(batch, &package)| {
            let first = self.probed.get(batch).copied().unwrap_or(0);
            (first..first + BATCH).map(move |slot| (package, names::slot(batch.0, &batch.1, slot)))
        });
        let probes: Vec<_> = probes.collect();
        let asked = Asked::Blocks(batches.keys().cloned().collect());
        (!probes.is_empty())
            .then(|| self.ask(&asked, |round| round.probe(&probes, self.probed.is_empty())))
    }

    /// The functions that this one leads to by paths.
    fn callees(&self, caller: u64) -> BTreeSet<u64> {
        let (mut found, mut pending) = (BTreeSet::new(), vec![caller]);
        while let Some(key) = pending.pop() {
            for &key in self.library.items[&key].links.iter().flat_map(|it| it.values()).flatten() {
                if self.library.items[&key].category == Category::Function && found.insert(key) {
                    pending.push(key);
                }
            }
        }
        found
    }

    /// The items whose pieces a marked item needs to find its own, and which cannot be waiting for it.
    fn awaited(&self) -> Vec<u64> {
        let Some(own) = self.key else { return Vec::new() };
        self.callees(own).into_iter().filter(|&key| !self.callees(key).contains(&own)).collect()
    }
}
