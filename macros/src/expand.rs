//! The steps of each macro: parse the call, analyse it, then emit the module and the diagnostics.

use partita_codegen::{NamedGlobal, Source, Verdict, report};
use partita_compiler::internal::{Analysis, Protocol};
use partita_compiler::{Call, Kind};
use proc_macro2::TokenStream;

use crate::handover;

pub(crate) fn session(tokens: TokenStream) -> TokenStream {
    let call = Call::parse(Kind::Session, tokens.clone());
    match call.global_path() {
        Some(path) => handover::request(path, tokens),
        None => session_module(call.analyse(None), None),
    }
}

pub(crate) fn global(tokens: TokenStream) -> TokenStream {
    let analysis = Call::parse(Kind::Global, tokens.clone()).analyse(None);
    module(analysis, Source::Global, |protocol| handover::reply_with_global(protocol, tokens))
}

pub(crate) fn session_with_global(tokens: TokenStream) -> TokenStream {
    let (global, session) = handover::split_reply(tokens);
    let (global, call) = (Call::parse(Kind::Global, global), Call::parse(Kind::Session, session));
    let parameters = global.generics().map_or(&[][..], |generics| &generics.parameters);
    let named = call.global_path().map(|path| NamedGlobal { path, parameters });
    session_module(call.analyse(Some(&global)), named)
}

pub(crate) fn session_with_session(tokens: TokenStream) -> TokenStream {
    session_module(Call::parse(Kind::Session, tokens).analyse(None), None)
}

fn session_module(analysis: Analysis, global: Option<NamedGlobal<'_>>) -> TokenStream {
    module(analysis, Source::Session(global), |_| handover::reply_with_refusal())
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
