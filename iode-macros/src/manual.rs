//! Turns a page of the manual, as the repository has it, into rustdoc.

use proc_macro2::TokenStream;
use quote::ToTokens;
use std::path::Path;

/// The text of the page whose file is named, as a string literal.
pub fn page(input: TokenStream) -> syn::Result<TokenStream> {
    let name: syn::LitStr = syn::parse2(input)?;
    let folder =
        Path::new(&std::env::var_os("CARGO_MANIFEST_DIR").unwrap_or_default()).join("docs");
    let read = |file: &str| {
        let failure = |error| syn::Error::new(name.span(), format!("{file}: {error}"));
        std::fs::read_to_string(folder.join(file)).map_err(failure)
    };
    let (text, mut page, mut is_code) = (read(&name.value())?, String::new(), false);
    for mut line in text.lines() {
        is_code ^= line.starts_with("```");
        while !is_code && let Some((before, label, target, after)) = first_link(line) {
            page += before;
            page += &match target.split_once(".md") {
                _ if target.starts_with(['#']) || target.contains("://") => {
                    format!("[{label}]({target})")
                }
                // The docs have no copy of the repository's other files.
                _ if target.starts_with("../") => label.to_owned(),
                Some((page, anchor)) => {
                    format!("[{label}](crate::guide::{}{anchor})", page.replace('-', "_"))
                }
                None => format!("[{label}]({})", inline_svg(&read(target)?)),
            };
            line = after;
        }
        page.extend([line, "\n"]);
    }
    Ok(page.to_token_stream())
}

/// What comes before `[label](target)`, those two, and what comes after.
fn first_link(line: &str) -> Option<(&str, &str, &str, &str)> {
    let (front, back) = line.split_once("](")?;
    // A label may have brackets of its own, as `#[when]` does.
    let mut depth = 0;
    let opening = front.rfind(|character| {
        depth += i32::from(character == ']') - i32::from(character == '[');
        depth < 0
    })?;
    let (target, after) = back.split_once(')')?;
    Some((&front[..opening], &front[opening + 1..], target, after))
}

fn inline_svg(svg: &str) -> String {
    let escaped = svg.bytes().map(|byte| match byte {
        b'.' | b',' | b'-' | b'=' | b'/' => char::from(byte).to_string(),
        _ if byte.is_ascii_alphanumeric() => char::from(byte).to_string(),
        _ => format!("%{byte:02X}"),
    });
    format!("data:image/svg+xml,{}", escaped.collect::<String>())
}
