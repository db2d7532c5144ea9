//! The description of the protocol that the runtime follows.

use std::collections::HashMap;

use partita_core::internal::{MessageDef, Protocol};
use proc_macro2::{Literal, TokenStream};
use quote::{quote, quote_spanned};

use super::generated_at;
use super::payloads::bundle;
use crate::expand::span_ends;

pub(super) fn roles(module: &Protocol) -> TokenStream {
    let roles = module.roles.iter().map(|role| {
        let (name, ignored) = (&role.name, role.ignored);
        let machine = role.states.iter().flat_map(|state| {
let branches = &state.transitions;
            let moves = branches.iter().flat_map(|branch| [branch.message(), branch.next]);
            std::iter::once(branches.len()).chain(moves).map(Literal::usize_unsuffixed)
        });
        quote!(::partita::__private::Role { name: #name, ignored: #ignored, machine: &[#(#machine),*] })
    });
    quote!(&[#(#roles),*])
}

/// This is the one place that requires payloads to be `Send`.
pub(super) fn messages(module: &Protocol) -> TokenStream {
    let (mut numbers, mut payloads, mut indices) = (Vec::new(), Vec::new(), HashMap::new());
    for message in &module.messages {
        let identity = Vec::from_iter(message.payload.iter().map(|payload| &payload.identity));
        let index = *indices.entry(identity).or_insert_with(|| {
            payloads.push(located_payload(message));
            payloads.len() - 1
        });
        numbers.extend([message.sender, message.receiver, index].map(Literal::usize_unsuffixed));
    }
    let labels = Vec::from_iter(module.messages.iter().map(|message| &*message.label)).join(" ");
    quote! {
        ::partita::__private::Messages {
            numbers: &[#(#numbers),*],
            labels: #labels,
            payloads: &[#(::partita::__private::PayloadType::of::<#payloads>()),*],
        }
    }
}

/// The payload as one type, such that an error about it points into the user's tokens.
pub(super) fn located_payload(message: &MessageDef) -> TokenStream {
    let types: Vec<_> = message.payload.iter().map(|payload| &payload.tokens).collect();
    let bundled = bundle(&types);
    let [first, .., last] = types[..] else { return bundled };
    let close = quote_spanned!(generated_at(span_ends(last).1)=> >);
    quote_spanned!(generated_at(span_ends(first).0)=> ::partita::__private::Itself<#bundled #close)
}
