//! The steps of each macro: parse the call, analyse it, then emit the module and the diagnostics.

use partita_core::internal::Analysis;
use partita_core::{Call, Kind};
use proc_macro2::TokenStream;

use crate::emit::{self, NamedGlobal, Source};
use crate::{handover, report};

pub(crate) fn session(tokens: TokenStream) -> TokenStream {
    let call = Call::parse(Kind::Session, tokens.clone());
    match call.global_path() {
        Some(path) => handover::request(path, tokens),
        None => session_module(&call.analyse(None), None),
    }
}

pub(crate) fn global(tokens: TokenStream) -> TokenStream {
    let analysis = Call::parse(Kind::Global, tokens.clone()).analyse(None);
    let Some(protocol) = &analysis.protocol else { return report::errors(&analysis.diagnostics) };
    emit::module(protocol, &analysis, Source::Global, handover::reply_with_global(protocol, tokens))
}

pub(crate) fn session_with_global(tokens: TokenStream) -> TokenStream {
    let (global, session) = handover::split_reply(tokens);
    let (global, call) = (Call::parse(Kind::Global, global), Call::parse(Kind::Session, session));
    let parameters = global.generics().map_or(&[][..], |generics| &generics.parameters);
    let named = call.global_path().map(|path| NamedGlobal { path, parameters });
    session_module(&call.analyse(Some(&global)), named)
}

pub(crate) fn session_with_session(tokens: TokenStream) -> TokenStream {
    session_module(&Call::parse(Kind::Session, tokens).analyse(None), None)
}

fn session_module(analysis: &Analysis, global: Option<NamedGlobal<'_>>) -> TokenStream {
    let Some(protocol) = &analysis.protocol else { return report::errors(&analysis.diagnostics) };
    emit::module(protocol, analysis, Source::Session(global), handover::reply_with_refusal())
}
