//! Has rustc judge that every spelling of a label's payload is the same type.

use std::collections::HashSet;

use partita_core::internal::{MessageDef, PayloadType, Protocol};
use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

use super::generated;

/// Lets a session elsewhere refer to the payload types of a `global!`. They are fields because rustc
/// checks those far faster than constants.
pub(super) fn witnesses(module: &Protocol) -> TokenStream {
    let (name, phantom) = (generated(&module.name), quote!(::core::marker::PhantomData));
    let mut fields = TokenStream::new();
    for (index, message) in module.messages.iter().enumerate() {
        for (position, payload) in message.payload.iter().enumerate() {
            let (witness, payload) = (witness(index, position), &payload.tokens);
            fields.extend(quote!(pub #witness: #phantom<#payload>,));
        }
    }
    quote! {
        pub struct __Witnesses { #fields }
        #[doc(hidden)]
        impl #name::__Messages {
            pub fn witnesses() -> __Witnesses { loop {} }
        }
    }
}

fn witness(message: usize, position: usize) -> Ident {
    format_ident!("payload_{}_{}", message, position)
}

/// Each spelling is held against one reference only, so that one mistake gives one error: the
/// module at `global` if that has the message, or else the sender's spelling.
pub(super) fn checks(
    module: &Protocol,
    global: Option<&TokenStream>,
    global_payloads: &[Vec<PayloadType>],
) -> TokenStream {
    let (mut checks, mut same_in_global) = (TokenStream::new(), HashSet::new());
    for message in &module.messages {
        let in_global = global.zip(message.in_global);
        for (position, first) in message.payload.iter().enumerate() {
            let mut seen = HashSet::new();
            let spellings = std::iter::once(first)
                .chain(message.respellings.iter().map(|spelling| &spelling[position]))
                .filter(|spelling| seen.insert(&spelling.identity));
            let (reference, place, already_equal) = match in_global {
                Some((path, index)) => {
                    let witness = witness(index, position);
                    (quote!(#path::__Messages::witnesses().#witness), "in the global type", 0)
                }
                None => {
                    let first = &first.tokens;
                    (quote!(::core::marker::PhantomData::<#first>), "elsewhere in the protocol", 1)
                }
            };
            for spelling in spellings.skip(already_equal) {
                // Two sides that read alike differ only in what a name means, which is one mistake.
                if let Some(theirs) = in_global.map(|(_, index)| &global_payloads[index][position])
                    && theirs.text == spelling.text
                    && !same_in_global.insert((&theirs.identity, &spelling.identity))
                {
                    continue;
                }
                let text = mismatch(module, message, place);
                checks.extend(check(&reference, spelling, &text));
            }
        }
    }
    checks
}

/// rustc fills in `{Self}` and `{Expected}`.
fn mismatch(module: &Protocol, message: &MessageDef, place: &str) -> String {
    let [sender, receiver] =
        [message.sender, message.receiver].map(|role| &module.roles[role].name);
    format!(
        "[P0111] `{}` from `{sender}` to `{receiver}` carries `{{Self}}` here, but `{{Expected}}` {place}",
        message.label
    )
}

fn check(reference: &TokenStream, spelling: &PayloadType, message: &str) -> TokenStream {
    let spelling = &spelling.tokens;
    // In a module, the trait neither hides a user's name nor meets a user's `mod diagnostic`.
    quote! {
        const _: () = {
            mod __payload {
                #[diagnostic::on_unimplemented(
                    message = #message,
                    label = "expected `{Expected}`",
                    note = "between one sender and one receiver a label has one payload type: \
                            write the same type in both places, or use two labels",
                )]
                pub trait Equals<Expected> {}
                #[diagnostic::do_not_recommend]
                impl<T> Equals<T> for T {}
                // With only one impl, rustc would infer `Expected` from it and blame the argument.
                pub struct Unrelated<T>(T);
                #[diagnostic::do_not_recommend]
                impl<T> Equals<Unrelated<T>> for T {}
                pub const fn check<Expected, Found: Equals<Expected>>(
                    _: ::core::marker::PhantomData<Expected>,
                ) {}
            }
            // The closure is checked, but never run.
            let _ = || __payload::check::<_, #spelling>(#reference);
        };
    }
}
