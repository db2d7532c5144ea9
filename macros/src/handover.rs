//! How `mod NAME: PATH` gets the tokens of the `global!` at `PATH`, and `use PATH` those of a part.
//!
//! A macro cannot look a path up, but it can call a macro by that path. So every generated module
//! holds a hidden macro, and a session with `: PATH` expands to nothing but a call of the one at
//! `PATH`, with the session's tokens. The hidden macro of a `global!` module puts the global's tokens
//! in front of those and calls `session_with_global!`, which then has both.
//!
//! Parts are fetched one after another in the same way, each reply adding a group in braces in front.
//! A part replies with the groups that it fetched itself, as its paths mean nothing to its caller.

use std::sync::atomic::{AtomicUsize, Ordering};

use partita_codegen::tokens::{attribute_name, generated_at, span_ends, visible_tokens};
use partita_compiler::internal::Protocol;
use proc_macro2::{Delimiter, Group, Ident, Punct, Spacing, Span, TokenStream, TokenTree};
use quote::{format_ident, quote, quote_spanned};

/// The name of a generated module's hidden macro.
fn reply(span: Span) -> Ident {
    Ident::new("__partita_reply", span)
}

/// The name under which every generated module re-exports the attribute `replace_with`. rustc prints
/// it when `PATH` is a module that neither macro made.
fn probe(span: Span) -> Ident {
    Ident::new("__declared_by_partita_global", span)
}

/// Passes a session's tokens to the hidden macro of the module at `path`, after the `replies` so far.
///
/// If the path leads nowhere, the session's module is never generated, and each use of it would be
/// a further error. But after a glob import has failed rustc reports no missing names, since the
/// glob might have supplied them. So this writes an import of `PATH::*`, under an attribute that is
/// itself imported from `PATH`. If the path is wrong, both imports fail in the same words, and rustc
/// prints one error. If it is right, the attribute replaces the glob with the call of the macro.
///
/// Nothing that the module defines is ever imported, as that would warn if it is `#[deprecated]`.
pub(crate) fn request(
    path: &TokenStream,
    replies: &[TokenStream],
    session: TokenStream,
) -> TokenStream {
    // A session that is configured out must not need its global either.
    let mut conditions = leading_attributes(&session);
    conditions.retain(|attribute| attribute_name(attribute).is_some_and(|name| name == "cfg"));
    let last = span_ends(path).1;
    let reply = reply(last);
    let call = quote!(#path::#reply! { #({ #replies })* #session });

    let (path, last) = (as_generated(path), generated_at(last));
    let (probe, mut replace_with) = (probe(last), unique_name("request"));
    replace_with.set_span(last);
    let attribute = quote_spanned!(last=> #path::#probe as #replace_with);
    let everything = quote_spanned!(last=> #path::*);
    quote! {
        #(#conditions)* use #attribute;
        #(#conditions)* #[#replace_with(#call)] const _: () = { use #everything; };
    }
}

/// The attributes in front of a session's `mod`.
fn leading_attributes(session: &TokenStream) -> Vec<TokenStream> {
    let mut tokens = session.clone().into_iter();
    let mut attributes = Vec::new();
    while let (Some(hash @ TokenTree::Punct(_)), Some(body)) = (tokens.next(), tokens.next()) {
        attributes.push(TokenStream::from_iter([hash, body]));
    }
    attributes
}

/// The same path, marked as generated code, so that lints do not take it for the user's import.
fn as_generated(path: &TokenStream) -> TokenStream {
    let mark = |mut token: TokenTree| {
        // The span of `$crate` is what says which crate it means.
        if !matches!(&token, TokenTree::Ident(name) if name == "$crate") {
            token.set_span(generated_at(token.span()));
        }
        token
    };
    visible_tokens(path).into_iter().map(mark).collect()
}

/// The hidden macro of a `global!` or a part, as `what` says, which has these `tokens`.
pub(crate) fn reply_with(what: &str, protocol: &Protocol, tokens: TokenStream) -> TokenStream {
    let (name, reply) = (unique_name(what), reply(Span::call_site()));
    let (probe, resume) = (probe(Span::call_site()), format_ident!("session_with_{what}"));
    let tokens = fit_for_macro_body(tokens);
    // Only a `pub` module can be named from another crate.
    let (export, visibility) = if protocol.visibility.to_string() == "pub" {
        (quote!(#[macro_export]), quote!(pub))
    } else {
        (quote!(), quote!(pub(crate)))
    };
    quote! {
        #[doc(hidden)]
        #export
        macro_rules! #name {
            ($($session:tt)*) => {
                ::partita::__private::#resume! { { #tokens } $($session)* }
            };
        }
        #[doc(hidden)]
        #visibility use #name as #reply;
        #[doc(hidden)]
        pub use ::partita::__private::replace_with as #probe;
    }
}

/// The hidden macro of any other `session!` module. It is called only when another session names
/// this module as its global type or as a part, and it reports that mistake.
pub(crate) fn reply_with_refusal() -> TokenStream {
    let (reply, probe) = (reply(Span::call_site()), probe(Span::call_site()));
    quote! {
        #[doc(hidden)]
        pub use ::partita::__private::{replace_with as #probe, session_with_session as #reply};
    }
}

/// Splits the replies, the latest first, from the session's tokens that follow them.
pub(crate) fn split_replies(tokens: TokenStream) -> (Vec<TokenStream>, TokenStream) {
    let (mut tokens, mut replies) = (tokens.into_iter().peekable(), Vec::new());
    while let Some(TokenTree::Group(reply)) = tokens.peek()
        && reply.delimiter() == Delimiter::Brace
    {
        replies.push(reply.stream());
        tokens.next();
    }
    (replies, tokens.collect())
}

/// A name for a macro that no other call in this crate uses.
///
/// Exported macros all live in their crate's root, and two calls can agree in every token and span,
/// so the name has a counter. It also has the call's position, because an editor may spread one
/// crate's calls over several processes, each with its own counter.
fn unique_name(purpose: &str) -> Ident {
    static CALLS: AtomicUsize = AtomicUsize::new(0);
    if !proc_macro::is_available() {
        // Unit tests run outside rustc, and want the same name every time.
        return format_ident!("__partita_{purpose}");
    }
    let call = CALLS.fetch_add(1, Ordering::Relaxed);
    let site = proc_macro::Span::call_site();
    format_ident!("__partita_{purpose}_{}_{}_{call}", site.line(), site.column())
}

/// Prepares tokens to stand in the body of a `macro_rules!`.
///
/// It drops each `$`, which only a rejected protocol has and which would be read as a macro
/// variable. And it writes `$crate::` for `crate::`, which clippy takes for a slip in an exported
/// macro. Groups are kept on a stack, `open`, so that deep nesting cannot overflow the real one.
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
