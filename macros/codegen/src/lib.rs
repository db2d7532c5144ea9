//! Turns a [`Protocol`] into Rust. Emission cannot fail.
//!
//! The output has two parts. *Inside* the protocol's module are the types. *Beside* the module, in
//! an unnamed `const _` block, is everything that uses the user's own spelling of a type, which
//! includes the states' methods. Only there do the user's tokens mean what they meant in the macro
//! call: a module cannot see the items of a function body, and it changes what `self::` and
//! `super::` refer to.
//!
//! This file writes the code that every protocol has. The rest depends on which runtime the
//! protocol needs: see `basic` and `buffered`.

#![forbid(unsafe_code)]

extern crate proc_macro;

mod basic;
mod buffered;
mod context;
mod docs;
mod endpoints;
mod enums;
mod equality;
mod excerpt;
mod fingerprint;
mod generics;
mod handle;
mod messages;
mod method;
mod parts;
mod payloads;
pub mod report;
mod roles;
mod seal;
mod stand_ins;
mod states;
mod stub;
mod tables;
pub mod tokens;
mod wire;

use context::Context;
pub use equality::NamedGlobal;
use partita_syntax::diagnostic::Diagnostic;
use partita_syntax::protocol::{PayloadType, Protocol};
use proc_macro2::TokenStream;
use quote::quote;

use crate::tokens::{generated, inherited_attributes};

/// What the check found out about a protocol.
pub struct Verdict {
    /// The global type in the syntax of `global!`; empty if the proof did not need one.
    pub global_type: String,
    /// The sorted roles that the proof allows to be left waiting.
    pub ignored: Vec<String>,
    /// The least buffer capacity that the proof covers.
    pub min_capacity: usize,
    /// The errors, or the warnings if there are no errors.
    pub diagnostics: Vec<Diagnostic>,
    /// For `mod NAME: PATH`, the payload types as written at `PATH`.
    pub global_payloads: Vec<Vec<PayloadType>>,
}

/// Which macro was called.
pub enum Source<'a> {
    /// `global!`.
    Global,
    /// `session!`, with the `global!` that it names in `mod NAME: PATH;`, if any.
    Session(Option<NamedGlobal<'a>>),
}

/// Generates the protocol's module and the `const _` block beside it. `hidden_macro` is placed
/// inside the module.
pub fn module(
    protocol: &Protocol,
    verdict: &Verdict,
    source: Source<'_>,
    hidden_macro: TokenStream,
) -> TokenStream {
    let context = &Context::new(protocol, verdict);
    let (in_module, mut beside) = if protocol.method.is_buffered() {
        (buffered::in_module(context), buffered::beside_module(context))
    } else {
        (basic::in_module(context), basic::beside_module(context))
    };
    let roles = roles::modules(context, &mut beside);

    let Protocol { attributes, visibility, .. } = protocol;
    let name = generated(&protocol.name);
    let global_type = &verdict.global_type;
    let ignored = &verdict.ignored;
    let docs = docs::module(protocol, verdict);
    let (errors, warnings) =
        (report::errors(&verdict.diagnostics), report::warnings(&verdict.diagnostics));
    let export = context.export_to_block(matches!(source, Source::Global));
    let import = context.import_into_block();
    let (seal_inside, seal_beside) = (seal::in_module(), seal::beside_module());
    let parameters = context.generics.marker_definition();
    let part_type = parts::payloads::definition(context);
    let payloads = context.payloads.definitions(&context.generics);
    let stand_ins = context.payloads.stand_ins();
    let messages = messages::beside_module(context);
    let codecs = wire::beside_module(context);
    let inherited = inherited_attributes(attributes);
    let (witness_owner, equalities) = match source {
        Source::Global => {
            let mut equalities = equality::checks(context, None);
            equalities.extend(equality::witnesses(context));
            (Some(equality::witness_owner()), equalities)
        }
        Source::Session(global) => (None, equality::checks(context, global.as_ref())),
    };

    quote! {
        #(#attributes)*
        #[doc = ""]
        #[doc = #docs]
        #visibility mod #name {
            /// The global type that the protocol was proved to have, in the syntax of `global!`.
            /// It is empty if the proof did not need one.
            pub const GLOBAL_TYPE: &::core::primitive::str = #global_type;
            /// The roles that the proof leaves out, which may be left waiting.
            pub const IGNORED: &[&::core::primitive::str] = &[#(#ignored),*];

            #in_module
            #roles
            // Not `pub`: an impl for a public type could not use a private payload type.
            pub(super) enum __Payloads {}
            #seal_inside
            #parameters
            #part_type
            #stand_ins
            #witness_owner
            #export
            #hidden_macro
            #errors
            #warnings
        }

        #inherited
        const _: () = {
            #import
            #seal_beside
            #payloads
            #messages
            #codecs
            #equalities
            #beside
        };
    }
}
