//! The blocks, items and imports in the text of a file, by their offsets.
//!
//! The compiler's lexer gives no places for tokens that are made from text, so this skims the bytes.

use super::imports::imported;
use std::ops::Range;

#[derive(Default)]
pub struct Outline {
    pub text: String,
    /// In the order in which they open. The first is the file.
    pub blocks: Vec<Block>,
    pub items: Vec<Item>,
    pub imports: Vec<Import>,
}

pub struct Block {
    pub range: Range<usize>,
    pub parent: usize,
    pub kind: Kind,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Code,
    Module,
    /// That of an `impl` or a trait, whose items are not in sight by their bare names.
    Members,
    /// The input of a macro.
    Input,
    /// The rules of a macro, which may be expanded anywhere.
    Rules,
}

pub struct Item {
    pub keyword: &'static str,
    pub name: String,
    pub block: usize,
    /// The offset of its keyword.
    pub start: usize,
    pub is_public: bool,
    pub attributes: Vec<Range<usize>>,
    /// The block of a module that is written in place.
    pub inside: Option<usize>,
}

pub struct Import {
    /// None for a glob.
    pub name: Option<String>,
    pub path: Vec<String>,
    pub block: usize,
    pub is_public: bool,
}

const KEYWORDS: [&str; 8] = ["const", "static", "fn", "struct", "enum", "type", "trait", "mod"];

fn is_letter(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_' || !byte.is_ascii()
}

/// The end of the first token at or after `start` that is no comment, and where that begins.
fn token(text: &[u8], mut start: usize) -> Range<usize> {
    let after = |from: usize, end: &[u8]| {
        let mut windows = text[from.min(text.len())..].windows(end.len());
        windows.position(|it| it == end).map_or(text.len(), |i| from + i + end.len())
    };
    loop {
        start = match text[start..] {
            [b'/', b'/', ..] => after(start, b"\n"),
            [b'/', b'*', ..] => after(start + 2, b"*/"),
            [space, ..] if space.is_ascii_whitespace() => start + 1,
            _ => break,
        };
    }
    let word = |from: usize| from + text[from..].iter().take_while(|&&it| is_letter(it)).count();
    let hashes = text[start..].iter().skip(1).take_while(|&&it| it == b'#').count();
    let end = match text[start..] {
        [] => start,
        [b'r', ..] if text.get(start + 1 + hashes) == Some(&b'"') => {
            after(start + 2 + hashes, &[b"\"", &text[start + 1..][..hashes]].concat())
        }
        [b'"', ..] => {
            let mut end = start + 1;
            while end < text.len() && text[end] != b'"' {
                end += 1 + usize::from(text[end] == b'\\');
            }
            text.len().min(end + 1)
        }
        [b'\'', b'\\', ..] => after(start + 3, b"'"),
        [b'\'', _, b'\'', ..] => start + 3,
        [b'\'', ..] => word(start + 1) + usize::from(text.get(word(start + 1)) == Some(&b'\'')),
        _ => word(start).max(start + 1),
    };
    start..end
}

impl Outline {
    pub fn of(text: String) -> Self {
        let file = Block { range: 0..text.len(), parent: 0, kind: Kind::Module };
        let mut this = Self { blocks: vec![file], ..Self::default() };
        let next = |start: usize| token(text.as_bytes(), start);
        let (mut block, mut at, mut previous) = (0, next(0), ";");
        // What has been seen since the last item or statement.
        let (mut kind, mut is_public, mut attributes) = (Kind::Code, false, Vec::new());
        while !at.is_empty() {
            let (word, following) = (&text[at.clone()], || &text[next(at.end)]);
            match word {
                "#" if following() == "[" => {
                    let (start, mut depth) = (next(at.end).end, 0);
                    while !at.is_empty() && (depth > 0 || at.end < start) {
                        at = next(at.end);
                        depth += match &text[at.clone()] {
                            "[" => 1,
                            "]" => -1,
                            _ => 0,
                        };
                    }
                    attributes.push(start..at.start);
                }
                "{" => {
                    let kind = if previous == "!" { Kind::Input } else { kind };
                    this.blocks.push(Block { range: at.start..text.len(), parent: block, kind });
                    block = this.blocks.len() - 1;
                    this.items
                        .last_mut()
                        .filter(|_| kind == Kind::Module)
                        .into_iter()
                        .for_each(|module| module.inside = Some(block));
                }
                "}" if block > 0 => {
                    this.blocks[block].range.end = at.end;
                    block = this.blocks[block].parent;
                }
                "!" if this.blocks[block].kind == Kind::Module
                    && kind == Kind::Code
                    && previous.bytes().all(is_letter) =>
                {
                    this.note_import("", block, true)
                }
                "pub" => is_public = true,
                "macro_rules" => kind = Kind::Rules,
                "impl" if matches!(previous, ";" | "{" | "}" | "#" | "unsafe") => {
                    kind = Kind::Members;
                }
                "use" => this.note_import(&text[at.start..], block, is_public),
                _ if matches!(previous, "<" | "," | "*" | ":") => {}
                _ => {
                    if let Some(keyword) = KEYWORDS.into_iter().find(|keyword| *keyword == word)
                        && following().bytes().all(is_letter)
                        && following() != "fn"
                    {
                        let (name, start) = (following().to_owned(), at.start);
                        let (attributes, inside) = (std::mem::take(&mut attributes), None);
                        let item =
                            Item { keyword, name, block, start, is_public, attributes, inside };
                        this.items.push(item);
                        kind = match keyword {
                            "mod" => Kind::Module,
                            "trait" => Kind::Members,
                            _ => Kind::Code,
                        };
                    }
                }
            }
            // The `;` in `impl Trait for [f64; 3]` ends nothing.
            if matches!(word, "{" | "}") || word == ";" && kind != Kind::Members {
                (kind, is_public, attributes) = (Kind::Code, false, Vec::new());
            }
            (previous, at) = (word, next(at.end));
        }
        Self { text, ..this }
    }

    fn note_import(&mut self, rest: &str, block: usize, is_public: bool) {
        let text = rest.split_inclusive(';').next().unwrap_or_default();
        // The compiler reports what it cannot split into tokens, as the rest of a `use<'a>` may be.
        let is_plain = !text.contains(['<', '(', ')', '$', '"', '\''])
            && text.matches('{').count() == text.matches('}').count();
        let Some(Ok(import)) = is_plain.then(|| syn::parse_str(text)) else {
            // Anything may come of it, as of a macro.
            let path = vec![String::new()];
            return self.imports.push(Import { name: None, path, block, is_public });
        };
        for (name, path) in imported(&import) {
            let path = path.segments.iter().map(|segment| segment.ident.to_string()).collect();
            self.imports.push(Import {
                name: name.map(|it| it.to_string()),
                path,
                block,
                is_public,
            });
        }
    }

    /// The item's text up to the `;` or the `}` that ends it.
    pub fn text_of(&self, item: &Item) -> &str {
        let (mut at, mut depth) = (item.start..item.start, 0);
        loop {
            at = token(self.text.as_bytes(), at.end);
            match &self.text[at.clone()] {
                "(" | "[" | "{" => depth += 1,
                "}" if depth == 1 && item.keyword == "enum" => break,
                ")" | "]" | "}" => depth -= 1,
                ";" if depth == 0 => break,
                "" => break,
                _ => {}
            }
        }
        &self.text[item.start..at.end]
    }
}
