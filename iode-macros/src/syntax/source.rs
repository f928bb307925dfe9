//! The text of the file that an item is written in, from which the macro guesses what it is not told.
//!
//! Blocks are told by their indentation. A wrong guess is a compile error, never a wrong equation.

use proc_macro2::{Span, TokenStream};
use quote::quote;
use syn::Ident;

pub struct Source {
    pub text: String,
    /// That of the item, counted from 1.
    line: usize,
}

fn is_word(text: &str, start: usize, length: usize) -> bool {
    let goes_on = |letter: char| letter.is_alphanumeric() || letter == '_';
    !text[..start].ends_with(goes_on) && !text[start + length..].starts_with(goes_on)
}

fn depth(line: &str) -> usize {
    line.len() - line.trim_start().len()
}

/// The path by which `use` finds the name where it is written. What an attribute has expanded may
/// hide a glob import only if the path starts with `self`, which does not reach into a function.
pub fn import_of(name: &Ident) -> TokenStream {
    let source = Source::around(name.span()).filter(|source| source.text.contains("::*"));
    let is_found = |source: Source| {
        ["struct", "enum", "type", "fn"]
            .iter()
            .any(|keyword| source.in_module(keyword, &name.to_string()).is_some())
    };
    if source.is_some_and(is_found) { quote!(self::#name) } else { quote!(#name) }
}

/// Whether the file defines a type of this name, or imports one from elsewhere than nalgebra.
pub fn is_users_type(name: &Ident) -> bool {
    let (Some(Source { text, .. }), name) = (Source::around(name.span()), name.to_string()) else {
        return false;
    };
    let has = |text: &str, words: &str| {
        text.match_indices(words).any(|it| is_word(text, it.0, words.len()))
    };
    let imports = text
        .match_indices("use ")
        .filter(|it| is_word(&text, it.0, 3))
        .filter_map(|it| text[it.0..].split(';').next());
    let imports: Vec<_> =
        imports.filter(|import| has(import, &name) && !import.contains("//")).collect();
    let is_nalgebras = |import: &&str| {
        ["nalgebra", "na", "num", "num_complex"].iter().any(|word| has(import, word))
    };
    let is_defined = |keyword| has(&text, &format!("{keyword} {name}"));
    !imports.iter().any(is_nalgebras)
        && (!imports.is_empty() || ["struct", "enum"].into_iter().any(is_defined))
}

impl Source {
    pub fn around(code: Span) -> Option<Self> {
        let code = proc_macro::is_available().then(|| code.unwrap())?;
        Some(Self { text: std::fs::read_to_string(code.local_file()?).ok()?, line: code.line() })
    }

    /// The first lines of the blocks around this line, innermost first, with their numbers.
    fn headers(&self, line: usize) -> Vec<(usize, &str)> {
        let mut lines: Vec<_> = self.text.lines().take(line).enumerate().collect();
        let mut least = lines.last().map_or(0, |last| depth(last.1));
        lines.reverse();
        lines.retain(|(_, line)| {
            let is_header = depth(line) < least && !line.trim().is_empty();
            least = if is_header { depth(line) } else { least };
            is_header
        });
        lines
    }

    /// The text from the item of this name on, if it stands right in the module that the line is in.
    pub fn in_module(&self, keyword: &str, name: &str) -> Option<&str> {
        let is_module =
            |header: &&(usize, &str)| header.1.split_whitespace().take(2).any(|word| word == "mod");
        let (words, mut found) = (format!("{keyword} {name}"), None);
        for (start, _) in
            self.text.match_indices(&words).filter(|it| is_word(&self.text, it.0, words.len()))
        {
            let (own, theirs) = (
                self.headers(self.line),
                self.headers(self.text[..start].matches('\n').count() + 1),
            );
            let before = self.text[..start].rsplit('\n').next().unwrap_or_default().trim();
            if theirs.first() == own.iter().find(is_module)
                && !before.contains("//")
                && !before.contains('{')
            {
                found = Some(&self.text[start..]);
            } else if theirs.first().is_some_and(|block| {
                own.iter().take_while(|it| !is_module(it)).any(|it| it == block)
            }) {
                return None;
            }
        }
        found
    }

    /// The text of the item that starts with these words, up to and including `end`. A bare name is
    /// looked for in the blocks around the line, and else there must be just one, which is public.
    pub fn item(&self, keyword: &str, name: &str, is_bare: bool, end: char) -> Option<&str> {
        let words = format!("{keyword} {name}");
        let starts = self
            .text
            .match_indices(&words)
            .map(|it| it.0)
            .filter(|&start| is_word(&self.text, start, words.len()));
        let found: Vec<_> = starts
            .map(|start| (start, self.text[..start].rsplit('\n').next().unwrap_or_default()))
            .collect();

        let around: Vec<_> = found
            .iter()
            .filter(|(start, before)| is_bare && self.is_in_block_of(*start, depth(before)))
            .collect();
        let innermost = around.iter().map(|it| depth(it.1)).max();
        let nearest: Vec<_> =
            around.into_iter().filter(|it| Some(depth(it.1)) == innermost).collect();
        let (start, before) = match (&nearest[..], &found[..]) {
            ([only], _) => **only,
            ([], [only]) if !is_bare || only.1.contains("pub") => *only,
            _ => return None,
        };
        let (rest, before) = (&self.text[start..], before.trim());
        ((before.is_empty() || before.starts_with("pub")) && !self.is_imported(name))
            .then_some(&rest[..=rest.find(end)?])
    }

    /// Whether no line between this place and the item is indented less than `depth`.
    fn is_in_block_of(&self, start: usize, depth: usize) -> bool {
        let own = self.text[..start].matches('\n').count() + 1;
        let mut between = self.text.lines().take(own.max(self.line)).skip(own.min(self.line) - 1);
        between.all(|line| line.trim().is_empty() || line.len() - line.trim_start().len() >= depth)
    }

    /// Whether a `use` brings the name in from another file.
    fn is_imported(&self, name: &str) -> bool {
        let starts = self.text.match_indices("use ").map(|it| it.0).filter(|&start| {
            let line = self.text[..start].rsplit('\n').next().unwrap_or_default().trim();
            line.is_empty() || line.starts_with("pub")
        });
        starts.filter_map(|start| self.text[start + 4..].split(';').next()).any(|import| {
            let mut words = import
                .split(|it: char| !it.is_alphanumeric() && it != '_')
                .filter(|it| !it.is_empty());
            let first = words.clone().find(|word| !matches!(*word, "self" | "super" | "crate"));
            words.any(|word| word == name)
                && first.is_some_and(|first| first != name && !self.has_module(first))
        })
    }

    pub fn has_module(&self, name: &str) -> bool {
        self.text.contains(&format!("mod {name} {{"))
    }
}
