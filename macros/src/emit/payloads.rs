//! The ways to spell a payload: by the user's tokens beside the module, by number inside it.

use std::collections::HashMap;

use partita_core::internal::{PayloadType, Protocol};
use proc_macro2::{Delimiter, Group, Ident, Literal, TokenStream};
use quote::{ToTokens, quote};

/// The distinct payload types of a protocol, numbered.
pub(super) struct Payloads<'a> {
    types: Vec<&'a PayloadType>,
    numbers: HashMap<&'a str, usize>,
}

impl<'a> Payloads<'a> {
    pub(super) fn of(module: &'a Protocol) -> Self {
        let mut payloads = Self { types: Vec::new(), numbers: HashMap::new() };
        for payload in module.messages.iter().flat_map(|message| &message.payload) {
            payloads.numbers.entry(&payload.identity).or_insert_with(|| {
                payloads.types.push(payload);
                payloads.types.len() - 1
            });
        }
        payloads
    }

    pub(super) fn number(&self, payload: &PayloadType) -> usize {
        self.numbers[payload.identity.as_str()]
    }

    /// Binds each number to its type. This goes beside the module.
    pub(super) fn definitions(&self, module: &Ident) -> TokenStream {
        let numbers = (0..self.types.len()).map(Literal::usize_unsuffixed);
        let types = self.types.iter().map(|payload| &payload.tokens);
        quote! {
            #(impl ::partita::__private::Payload<#numbers> for #module::__Payloads {
                type Type = #types;
            })*
        }
    }
}

/// The payload type with this number, as a role's module must spell it.
pub(super) fn by_number(number: usize) -> TokenStream {
    let number = Literal::usize_unsuffixed(number);
    quote!(<super::__Payloads as ::partita::__private::Payload<#number>>::Type)
}

/// Makes one type, value or pattern of several: a single one is itself, and others form a tuple.
pub(super) fn bundle(parts: &[impl ToTokens]) -> TokenStream {
    match parts {
        [only] => only.to_token_stream(),
        _ => Group::new(Delimiter::Parenthesis, quote!(#(#parts),*)).into_token_stream(),
    }
}
