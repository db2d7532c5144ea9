//! The table of the type of each message's payload.

use std::collections::HashMap;

use partita_syntax::protocol::MessageDef;
use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};

use super::context::Context;
use super::generics::Generics;
use super::payloads::bundle;
use crate::tokens::{array_of, generated_at, span_ends};

/// Implements `WithinBounds` for the protocol's marker type. Its constant `PAYLOADS` is the table.
///
/// In a basic protocol this is the one place that requires payloads to be `Send`, so a payload that
/// is not gives one error, however many methods mention it. The buffered runtime needs the bound on
/// each send as well, because it does not check a payload's type against this table as it is sent.
pub(super) fn beside_module(context: &Context<'_>) -> TokenStream {
    let messages = &context.protocol.messages;
    let (mut numbers, mut payloads, mut indices) = (Vec::new(), Vec::new(), HashMap::new());
    for message in messages {
        let identity = Vec::from_iter(message.payload.iter().map(|payload| &payload.identity));
        let index = *indices.entry(identity).or_insert_with(|| {
            payloads.push(located_payload(message));
            payloads.len() - 1
        });
        numbers.push(index);
    }
    let numbers = array_of(&numbers);

    let Generics { bounded, where_clause, .. } = &context.generics;
    let marker = context.generics.marker();
    quote! {
        impl #bounded ::partita::__private::WithinBounds for __protocol::#marker #where_clause {
            const PAYLOADS: ::partita::__private::PayloadTypes = ::partita::__private::PayloadTypes {
                indices: &#numbers,
                distinct: &[#(::partita::__private::PayloadType::of::<#payloads>()),*],
            };
        }
    }
}

/// The payload as one type, written so that an error about it underlines the user's tokens.
///
/// Several types form a tuple. Its parentheses are a single token with a single span, which cannot
/// stretch from the first type to the last. Wrapping the tuple in `Itself<…>` gives it a first and
/// a last token, each with its own span.
pub(super) fn located_payload(message: &MessageDef) -> TokenStream {
    let types: Vec<_> = message.payload.iter().map(|payload| &payload.tokens).collect();
    let bundled = bundle(&types);
    let [first, .., last] = types[..] else { return bundled };
    let close = quote_spanned!(generated_at(span_ends(last).1)=> >);
    quote_spanned!(generated_at(span_ends(first).0)=> ::partita::__private::Itself<#bundled #close)
}
