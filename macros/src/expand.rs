//! The steps of each macro: parse the call, analyse it, then emit the module and the diagnostics.

use partita_codegen::{NamedGlobal, Source, Verdict, report};
use partita_compiler::internal::{Analysis, Protocol};
use partita_compiler::{Call, Kind, UsedPart};
use proc_macro2::TokenStream;
use quote::quote;

use crate::handover;

pub(crate) fn session(tokens: TokenStream) -> TokenStream {
    let call = Call::parse(Kind::Session, tokens.clone());
    match call.global_path() {
        Some(path) => handover::request(path, &[], tokens),
        None => session_with_parts(call, &[], tokens),
    }
}

pub(crate) fn global(tokens: TokenStream) -> TokenStream {
    let analysis = Call::parse(Kind::Global, tokens.clone()).analyse(None);
    module(analysis, Source::Global, |protocol| handover::reply_with("global", protocol, tokens))
}

pub(crate) fn session_with_global(tokens: TokenStream) -> TokenStream {
    let (mut replies, session) = handover::split_replies(tokens);
    let call = Call::parse(Kind::Session, session.clone());
    let global = replies.first_mut().map(std::mem::take).unwrap_or_default();
    let Some(path) = call.global_path() else { return session_with_parts(call, &replies, session) };
    let global = Call::parse(Kind::Global, global);
    let parameters = global.generics().map_or(&[][..], |generics| &generics.parameters);
    let source = Source::Session(Some(NamedGlobal { path, parameters }));
    module(call.analyse(Some(&global)), source, |_| handover::reply_with_refusal())
}

pub(crate) fn session_with_part(tokens: TokenStream) -> TokenStream {
    let (replies, session) = handover::split_replies(tokens);
    session_with_parts(Call::parse(Kind::Session, session.clone()), &replies, session)
}

/// An empty reply stands for a module that is not a part.
pub(crate) fn session_with_session(tokens: TokenStream) -> TokenStream {
    session_with_part(quote!({} #tokens))
}

/// Asks for the next part that `call` uses. If there is none left, generates its module.
fn session_with_parts(mut call: Call, replies: &[TokenStream], tokens: TokenStream) -> TokenStream {
    if let Some(path) =
        call.part_paths().iter().filter(|path| !is_own(&call, path)).nth(replies.len())
    {
        return handover::request(path, replies, tokens);
    }
    set_parts(&mut call, replies);
    let analysis = call.analyse(None);
    // A part with errors is of no use to its callers, so the parts that it uses need not be kept.
    let is_whole = |protocol: &Protocol| {
        protocol.composition.as_ref().is_some_and(|it| it.written_out.is_some())
    };
    module(analysis, Source::Session(None), |protocol| {
        let replies = if is_whole(protocol) { replies } else { &[] };
        match call.is_part() {
            true => handover::reply_with("part", protocol, quote!(#({ #replies })* #tokens)),
            false => handover::reply_with_refusal(),
        }
    })
}

/// Whether `path` is surely the module that `call` generates, which cannot reply as it is not there yet.
fn is_own(call: &Call, path: &TokenStream) -> bool {
    let path = path.to_string().replace(' ', "");
    call.name() == Some(path.trim_start_matches("self::").trim_start_matches("r#"))
}

fn set_parts(call: &mut Call, replies: &[TokenStream]) {
    let (mut parts, mut replies) = (Vec::new(), replies.iter().rev());
    for path in call.part_paths() {
        if is_own(call, path) {
            parts.push(UsedPart::Itself);
            continue;
        }
        let Some(reply) = replies.next() else { break };
        let (its_replies, tokens) = handover::split_replies(reply.clone());
        let mut part = Call::parse(Kind::Session, tokens);
        set_parts(&mut part, &its_replies);
        parts.push(UsedPart::Found(part.into()));
    }
    call.set_parts(parts);
}

fn module(
    analysis: Analysis,
    source: Source<'_>,
    hidden_macro: impl FnOnce(&Protocol) -> TokenStream,
) -> TokenStream {
    let Analysis { protocol, global, ignored, min_capacity, diagnostics, global_payloads, .. } =
        analysis;
    let Some(protocol) = &protocol else { return report::errors(&diagnostics) };
    let global_type = global.as_ref().map(ToString::to_string).unwrap_or_default();
    let verdict = Verdict { global_type, ignored, min_capacity, diagnostics, global_payloads };
    partita_codegen::module(protocol, &verdict, source, hidden_macro(protocol))
}
