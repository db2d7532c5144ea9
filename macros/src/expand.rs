//! What each macro expands to: parse, compile, then emit the module and the diagnostics.

use partita_core::internal::Analysis;
use partita_core::{Call, Kind};
use proc_macro2::{Span, TokenStream};

use crate::emit::{self, Origin};
use crate::{handover, report};

pub(crate) fn session(tokens: TokenStream) -> TokenStream {
    let call = Call::parse(Kind::Session, tokens.clone());
    match call.global_path() {
        Some(path) => handover::request(path, tokens),
        None => expansion(&call.analyse(None), Origin::Session { global: None }),
    }
}

pub(crate) fn global(tokens: TokenStream) -> TokenStream {
    let compiled = Call::parse(Kind::Global, tokens.clone()).analyse(None);
    expansion(&compiled, Origin::Global { tokens })
}

pub(crate) fn session_with_global(tokens: TokenStream) -> TokenStream {
    let (global, session) = handover::split_reply(tokens);
    let call = Call::parse(Kind::Session, session);
    let compiled = call.analyse(Some(&Call::parse(Kind::Global, global)));
    expansion(&compiled, Origin::Session { global: call.global_path() })
}

pub(crate) fn session_with_session(tokens: TokenStream) -> TokenStream {
    expansion(&Call::parse(Kind::Session, tokens).analyse(None), Origin::Session { global: None })
}

fn expansion(compiled: &Analysis, origin: Origin<'_>) -> TokenStream {
    match &compiled.protocol {
        Some(module) => emit::module(module, compiled, origin),
        None => report::errors(&compiled.diagnostics),
    }
}

/// The spans of the first and last token. Stable Rust cannot join them, but it underlines an
/// expression from the span of its first token to that of its last.
pub(crate) fn span_ends(tokens: &TokenStream) -> (Span, Span) {
    let mut spans = tokens.clone().into_iter().map(|token| token.span());
    let first = spans.next().unwrap_or_else(Span::call_site);
    (first, spans.last().unwrap_or(first))
}
