//! How `mod NAME: PATH` gets the tokens of the `global!` at `PATH`.
//!
//! A macro cannot look a path up, but it can call a macro by that path. So every generated module
//! holds a hidden macro; a session calls it with its own tokens, and a `global!` module's adds the
//! global's tokens and calls `session_with_global!`.

use std::sync::atomic::{AtomicUsize, Ordering};

use partita_core::internal::Protocol;
use proc_macro2::{Delimiter, Group, Ident, Punct, Spacing, Span, TokenStream, TokenTree};
use quote::{format_ident, quote};

use crate::emit::attribute_name;
use crate::expand::span_ends;

/// The hidden macro. rustc prints this name when `PATH` is some other module.
fn entry(span: Span) -> Ident {
    Ident::new("__declared_by_partita_global", span)
}

/// Passes a session's tokens to the module at `path`.
pub(crate) fn request(path: &TokenStream, session: TokenStream) -> TokenStream {
    // A session that is configured out must not need its global either.
    let mut tokens = session.clone().into_iter();
    let mut conditions = TokenStream::new();
    while let (Some(hash @ TokenTree::Punct(_)), Some(body)) = (tokens.next(), tokens.next()) {
        let attribute = TokenStream::from_iter([hash, body]);
        if attribute_name(&attribute).is_some_and(|name| name == "cfg") {
            conditions.extend(attribute);
        }
    }
    let entry = entry(span_ends(path).1);
    quote!(#conditions #path::#entry! { #session })
}

/// The hidden macro of a `global!` module.
pub(crate) fn reply_with_global(module: &Protocol, global: TokenStream) -> TokenStream {
    let (name, entry) = (unique_name(), entry(Span::call_site()));
    let global = fit_for_macro_body(global);
    // Only a `pub` module can be named from another crate.
    let (export, visibility) = if module.visibility.to_string() == "pub" {
        (quote!(#[macro_export]), quote!(pub))
    } else {
        (quote!(), quote!(pub(crate)))
    };
    quote! {
        #[doc(hidden)]
        #export
        macro_rules! #name {
            ($($session:tt)*) => {
                ::partita::__private::session_with_global! { { #global } $($session)* }
            };
        }
        #[doc(hidden)]
        #visibility use #name as #entry;
    }
}

/// The hidden macro of a `session!` module, which reports the mistake.
pub(crate) fn reply_with_refusal() -> TokenStream {
    let entry = entry(Span::call_site());
    quote!(#[doc(hidden)] pub use ::partita::__private::session_with_session as #entry;)
}

/// The global's tokens and the session's.
pub(crate) fn split_reply(tokens: TokenStream) -> (TokenStream, TokenStream) {
    let mut tokens = tokens.into_iter();
    let global = match tokens.next() {
        Some(TokenTree::Group(group)) => group.stream(),
        _ => TokenStream::new(),
    };
    (global, tokens.collect())
}

/// Exported macros share their crate's root, and two calls can agree in every token and span. The
/// position is for editors, which may spread one crate's calls over several processes.
fn unique_name() -> Ident {
    static CALLS: AtomicUsize = AtomicUsize::new(0);
    let call = CALLS.fetch_add(1, Ordering::Relaxed);
    let site = proc_macro::Span::call_site();
    format_ident!("__partita_global_{}_{}_{}", site.line(), site.column(), call)
}

/// Drops each `$`, which only a rejected protocol has and `macro_rules!` would misread, and writes
/// `$crate::` for `crate::`, which clippy takes for a slip in an exported macro.
fn fit_for_macro_body(tokens: TokenStream) -> TokenStream {
    let mut open = Vec::<(Delimiter, Span, _, _)>::new();
    let (mut input, mut output) = (tokens.into_iter(), Vec::new());
    loop {
        match input.next() {
            Some(TokenTree::Group(group)) => {
                let outer_input = std::mem::replace(&mut input, group.stream().into_iter());
                let outer_output = std::mem::take(&mut output);
                open.push((group.delimiter(), group.span(), outer_input, outer_output));
            }
            Some(TokenTree::Punct(punct)) if punct.as_char() == '$' => {}
            Some(TokenTree::Punct(punct))
                if punct.as_char() == ':' && punct.spacing() == Spacing::Joint =>
            {
                if matches!(output.last(), Some(TokenTree::Ident(ident)) if ident == "crate") {
                    output.insert(output.len() - 1, Punct::new('$', Spacing::Alone).into());
                }
                output.push(punct.into());
            }
            Some(token) => output.push(token),
            None => {
                let stream = TokenStream::from_iter(output);
                let Some((delimiter, span, outer_input, outer_output)) = open.pop() else {
                    return stream;
                };
                let mut group = Group::new(delimiter, stream);
                group.set_span(span);
                (input, output) = (outer_input, outer_output);
                output.push(group.into());
            }
        }
    }
}
