//! The user's code as short text for messages, and with other names in it.

use proc_macro2::{Delimiter, Spacing, TokenStream, TokenTree};
use quote::ToTokens;
use syn::Ident;

const LONGEST: usize = 72;

/// The code, spaced much as rustfmt would, and cut short if it is long.
pub fn describe(code: &impl ToTokens) -> String {
    let mut text = String::new();
    write(code.to_token_stream(), &mut text);
    if text.chars().count() > LONGEST {
        text = text.chars().take(LONGEST - 4).collect::<String>().trim_end().to_owned() + " ...";
    }
    text
}

/// The path in full.
pub fn describe_path(path: &syn::Path) -> String {
    path.to_token_stream().to_string().replace(' ', "")
}

fn write(tokens: TokenStream, text: &mut String) {
    let mut after_operand = false;
    let mut operator = String::new();
    for token in tokens {
        if text.len() > 4 * LONGEST {
            return;
        }
        match token {
            TokenTree::Punct(punct) => {
                operator.push(punct.as_char());
                if punct.spacing() == Spacing::Alone {
                    match std::mem::take(&mut operator).as_str() {
                        pause @ ("," | ";" | ":") => *text += &format!("{pause} "),
                        tight @ ("." | "::" | ".." | "..=" | "!") => *text += tight,
                        binary if after_operand => *text += &format!(" {binary} "),
                        unary => *text += unary,
                    }
                    after_operand = false;
                }
            }
            TokenTree::Group(group) => {
                let (open, close) = match group.delimiter() {
                    Delimiter::Parenthesis => ("(", ")"),
                    Delimiter::Bracket => ("[", "]"),
                    Delimiter::Brace => (" { ", " }"),
                    Delimiter::None => ("", ""),
                };
                *text += open;
                write(group.stream(), text);
                *text += close;
                after_operand = true;
            }
            word => {
                if after_operand {
                    text.push(' ');
                }
                *text += &word.to_string();
                after_operand = true;
            }
        }
    }
}

/// `count` and a noun that agrees with it.
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// The code with each name for which `change` gives tokens replaced by those.
pub fn renamed(
    code: TokenStream,
    change: &dyn Fn(&Ident, Option<&TokenTree>) -> Option<TokenStream>,
) -> TokenStream {
    let (mut tokens, mut result) = (code.into_iter().peekable(), TokenStream::new());
    while let Some(token) = tokens.next() {
        result.extend(match &token {
            TokenTree::Ident(name) => change(name, tokens.peek()).unwrap_or_else(|| token.into()),
            TokenTree::Group(group) => {
                let mut changed =
                    proc_macro2::Group::new(group.delimiter(), renamed(group.stream(), change));
                changed.set_span(group.span());
                TokenTree::from(changed).into()
            }
            _ => token.into(),
        });
    }
    result
}
