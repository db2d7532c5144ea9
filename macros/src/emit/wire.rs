//! What `#[wire]` adds: a codec for each message, the fingerprint, and each role's `net()`.

use partita_core::internal::{MessageDef, Protocol, RoleDef};
use proc_macro2::{Literal, TokenStream};
use quote::{quote, quote_spanned};

use super::fingerprint::fingerprint;
use super::tables::located_payload;
use super::{generated, generated_at};
use crate::expand::span_ends;

/// The feature `net` of `partita` turns on this crate's.
const NET: bool = cfg!(feature = "net");

/// The items inside the protocol's module.
pub(super) fn in_module(module: &Protocol) -> TokenStream {
    match (module.wire, NET) {
        (false, _) => TokenStream::new(),
        (true, false) => missing_feature(module),
        (true, true) => {
            let fingerprint = fingerprint(module);
            quote! {
                static __WIRE: ::partita::__private::Wire =
                    ::partita::__private::Wire::new(&__PROTOCOL, #fingerprint, __Messages::CODECS);
            }
        }
    }
}

/// The items beside the module. This is the one place that requires payloads to be serde types.
pub(super) fn beside_module(module: &Protocol) -> TokenStream {
    if !(module.wire && NET) {
        return TokenStream::new();
    }
    let (name, codecs) = (generated(&module.name), module.messages.iter().map(codec));
    quote! {
        impl #name::__Messages {
            const CODECS: &'static [::partita::__private::Codec] = &[#(#codecs),*];
        }
    }
}

/// rustc blames the whole call for a type that borrows, so the call too lies at the payload.
fn codec(message: &MessageDef) -> TokenStream {
    let payload = located_payload(message);
    let (first, last) = span_ends(&payload);
    let arguments = quote_spanned!(generated_at(last)=> ());
    quote_spanned!(generated_at(first)=> ::partita::__private::Codec::new::<#payload>#arguments)
}

/// The items inside a role's module.
pub(super) fn in_role(module: &Protocol, role: &RoleDef) -> TokenStream {
    if !module.wire {
        return TokenStream::new();
    }
    let number = module.roles.partition_point(|other| other.name < role.name);
    let number = Literal::usize_unsuffixed(number);
    let signature_and_body = if NET {
        quote! {
            -> ::partita::net::Setup<Start> {
                super::__WIRE.setup(#number, |__endpoint| Start { __endpoint })
            }
        }
    } else {
        // rustc prints the repeated error once, and nothing about code that uses the result.
        let error = missing_feature(module);
        quote!(-> ::partita::__private::Unknown<{ #error }> { loop {} })
    };
    quote! {
        /// Begins to connect this role to peers in other processes.
        pub fn net() #signature_and_body
    }
}

fn missing_feature(module: &Protocol) -> TokenStream {
    let message = "`#[wire]` needs the feature `net` of `partita`\n\
                   help: run `cargo add partita --features net`, or remove `#[wire]`";
    quote_spanned!(module.name.span()=> ::core::compile_error! { #message })
}
