//! Turns a [`Protocol`] into Rust. Emission cannot fail.
//!
//! The output has two parts. The module holds the types. Beside it, an unnamed block holds all that
//! spells a payload type, the methods included, because only there do the user's tokens mean what
//! they meant in the macro call: a module cannot see the items of a function body, and it shifts
//! `self::` and `super::`.

mod docs;
mod equality;
mod fingerprint;
mod methods;
mod payloads;
mod states;
mod stub;
mod tables;
mod wire;

use partita_core::internal::{Analysis, Protocol};
use proc_macro2::{Ident, Span, TokenStream, TokenTree};
use quote::quote;

use crate::{handover, report};
use payloads::Payloads;

/// Which macro was called.
pub(crate) enum Origin<'a> {
    Global { tokens: TokenStream },
    Session { global: Option<&'a TokenStream> },
}

pub(crate) fn module(module: &Protocol, compiled: &Analysis, origin: Origin<'_>) -> TokenStream {
    let Protocol { attributes, visibility, roles, .. } = module;
    let name = generated(&module.name);
    let global_type = compiled.global_type.as_ref().map(ToString::to_string).unwrap_or_default();
    let ignored = &compiled.ignored;
    let docs = docs::module(module, &global_type, ignored);
    let errors = report::errors(&compiled.diagnostics);
    let warnings = report::warnings(&compiled.diagnostics);
    let error = report::first_error_again(&compiled.diagnostics);
    let payloads = Payloads::of(module);

    let role_modules =
        roles.iter().map(|role| states::role_module(module, role, &payloads, &error));
    let methods = roles.iter().map(|role| methods::of_role(module, role));
    let connect = connect(module);
    let role_table = tables::roles(module);
    let message_table = tables::messages(module);
    let payload_types = payloads.definitions(&name);
    let (wire, codecs) = (wire::in_module(module), wire::beside_module(module));
    let inherited = inherited_attributes(attributes);
    let (reply, equalities) = match origin {
        Origin::Global { tokens } => {
            let mut equalities = equality::checks(module, None, &[]);
            equalities.extend(equality::witnesses(module));
            (handover::reply_with_global(module, tokens), equalities)
        }
        Origin::Session { global } => {
            let mut checks = equality::checks(module, global, &compiled.global_payloads);
            checks.extend(
                global.map(|path| report::insist_on_global_error(&compiled.diagnostics, path)),
            );
            (handover::reply_with_refusal(), checks)
        }
    };

    quote! {
        #(#attributes)*
        #[doc = #docs]
        #visibility mod #name {
            /// The global type that the protocol was proved to have, in the syntax of `global!`.
            /// It may be empty under `#[model_check]`, which does not need one.
            pub const GLOBAL_TYPE: &::core::primitive::str = #global_type;
            /// The roles that the proof leaves out, which may be left waiting.
            pub const IGNORED: &[&::core::primitive::str] = &[#(#ignored),*];

            #connect
            #(#role_modules)*

            #[doc(hidden)]
            pub enum __Messages {}
            // No more visible than a private payload type, or it could not stand for one.
            pub(super) enum __Payloads {}
            static __PROTOCOL: ::partita::__private::Protocol =
                ::partita::__private::Protocol::new(#role_table, __Messages::ALL);

            #wire
            #reply
            #errors
            #warnings
        }

        #inherited
        const _: () = {
            impl #name::__Messages {
                const ALL: ::partita::__private::Messages = #message_table;
            }
            #payload_types
            #codecs
            #equalities
            #(#methods)*
        };
    }
}

fn connect(module: &Protocol) -> TokenStream {
    let roles: Vec<_> = module.roles.iter().map(|role| generated(&role.ident)).collect();
    let docs = module.roles.iter().map(|role| format!(" The start of `{}`.", role.name));
    quote! {
        /// The roles of one session, each at its start.
        #[derive(::core::fmt::Debug)]
        #[must_use = "dropping an endpoint aborts its role"]
        pub struct Endpoints {
            #(#[doc = #docs] pub #roles: #roles::Start,)*
        }

        /// Starts a session in this process, with bounded buffers between the roles.
        pub fn connect() -> Endpoints {
            connect_with(::partita::Config::new())
        }

        /// Starts a session in this process, with the given settings.
        pub fn connect_with(config: ::partita::Config) -> Endpoints {
            let mut session = __PROTOCOL.connect(config);
            Endpoints { #(#roles: #roles::Start { __endpoint: session.next_role() },)* }
        }
    }
}

/// The module's attributes that must also cover the block beside it.
fn inherited_attributes(attributes: &[TokenStream]) -> TokenStream {
    let mut inherited = TokenStream::new();
    for attribute in attributes {
        match attribute_name(attribute).map(|name| name.to_string()).as_deref() {
            Some("cfg" | "allow") => inherited.extend(attribute.clone()),
            Some("deprecated") => inherited.extend(quote!(#[allow(deprecated)])),
            _ => {}
        }
    }
    inherited
}

/// The `name` of `#[name …]`.
pub(crate) fn attribute_name(attribute: &TokenStream) -> Option<Ident> {
    let mut token = attribute.clone().into_iter().nth(1)?;
    // A `$attribute:meta` arrives in a further, invisible group.
    while let TokenTree::Group(group) = token {
        token = group.stream().into_iter().next()?;
    }
    if let TokenTree::Ident(name) = token { Some(name) } else { None }
}

/// A span that points where `span` does but counts as generated code, which lints leave alone.
/// That spares the output an `#[allow]`, which a user's `#![forbid]` would reject.
pub(crate) fn generated_at(span: Span) -> Span {
    Span::call_site().located_at(span)
}

fn generated(ident: &Ident) -> Ident {
    let mut ident = ident.clone();
    ident.set_span(generated_at(ident.span()));
    ident
}
