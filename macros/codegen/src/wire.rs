//! What `#[wire]` adds: a codec for each message, the fingerprint, and each role's `net()`.

use partita_syntax::protocol::{MessageDef, Protocol, RoleDef, StateKind};
use proc_macro2::{Literal, TokenStream};
use quote::{quote, quote_spanned};

use super::context::Context;
use super::fingerprint::fingerprint;
use super::messages::located_payload;
use super::parts::payloads;
use crate::tokens::{generated, generated_at, span_ends};

/// Whether `partita` has its feature `net`, which turns on this crate's feature of that name.
const NET: bool = cfg!(feature = "net");

/// The items inside the protocol's module: a function `__wire()`, which gives the runtime's `Wire`.
///
/// `tables` is an expression for a `'static` reference to the protocol's tables.
pub(super) fn in_module(context: &Context<'_>, tables: &TokenStream) -> Option<TokenStream> {
    if !context.protocol.wire {
        return None;
    }
    if !NET {
        return Some(missing_feature(context.protocol));
    }
    let (parameters, marker) = (&context.generics.unbounded, context.generics.marker());
    let (fingerprint, where_clause) =
        (full_fingerprint(context), where_clause(context, quote!(self)));
    let wire = if context.protocol.method.is_buffered() {
        quote!(::partita::__private::buffered::Wire)
    } else {
        quote!(::partita::__private::Wire)
    };
    let impls = context.protocol.roles.iter().map(|role| state_impls(context, role));
    Some(quote! {
        #(#impls)*
        fn __wire #parameters () -> #wire #where_clause {
            let codecs = <#marker as ::partita::__private::WirePayloads>::CODECS;
            #wire::new(#tables, #fingerprint, codecs)
        }
    })
}

/// The impls by which `finish` takes only a role's `End`, and `Setup::sizes` only this protocol's
/// `Sizes`.
fn state_impls(context: &Context<'_>, role: &RoleDef) -> Option<TokenStream> {
    if role.states.iter().any(|state| state.kind == StateKind::Unknown) {
        return None;
    }
    let (parameters, arguments) = (&context.generics.unbounded, &context.generics.arguments);
    let (module, mut calls) = (generated(&role.ident), TokenStream::new());
    for (_, family) in context.chosen_families() {
        let (name, field) = (&family.name, generated(&family.ident));
        calls.extend(quote!(__each(#name, self.#field);));
    }
    let sizes = (!calls.is_empty()).then(|| {
        quote! {
            impl #parameters ::partita::__private::SizesFor<self::#module::Start #arguments>
                for self::Sizes
            {
                fn list(self, __each: ::partita::__private::EachSize<'_>) { #calls }
            }
        }
    });
    // The endings of a part are the role's last states only when it runs alone, as is the default.
    let (parameters, arguments) =
        if context.protocol.is_part() { (&None, &None) } else { (parameters, arguments) };
    let ends = role
        .states
        .iter()
        .filter(|state| state.kind == StateKind::End)
        .map(|state| generated(&state.name));
    Some(quote! {
        #(impl #parameters ::partita::__private::EndState for self::#module::#ends #arguments {})*
        #sizes
    })
}

/// An expression for the fingerprint, the hash that peers compare. For a generic protocol it also
/// covers the generic arguments, so that `transfer::<u32>` refuses a peer that runs
/// `transfer::<String>`.
fn full_fingerprint(context: &Context<'_>) -> TokenStream {
    let of_text = fingerprint(context.protocol);
    if !context.generics.is_generic() {
        return quote!(#of_text);
    }
    let arguments = context.protocol.generics.parameters.iter().map(|parameter| {
        let name = &parameter.name;
        if parameter.is_const { quote!(&#name) } else { quote!(&::core::any::type_name::<#name>()) }
    });
    quote!(::partita::__private::fingerprint_with_arguments(#of_text, &[#(#arguments),*]))
}

/// For a generic protocol, a `where` clause that requires its payloads to be serialisable. `module`
/// is the path from the clause to the protocol's module.
fn where_clause(context: &Context<'_>, module: TokenStream) -> Option<TokenStream> {
    let arguments = context.generics.arguments.as_ref()?;
    Some(quote!(where #module::__Parameters #arguments: ::partita::__private::WirePayloads))
}

/// The `WirePayloads` impl, which lists the encoder and decoder of each message. It goes outside
/// the protocol's module.
///
/// This is the one place that requires payloads to be serde types. For a generic payload the
/// requirement is only a bound on this impl, so the protocol can still run in one process with
/// other types.
pub(super) fn beside_module(context: &Context<'_>) -> Option<TokenStream> {
    if !(NET && (context.protocol.wire || context.protocol.is_part())) {
        return None;
    }
    let messages = &context.protocol.messages;
    let (codecs, of_calls) = payloads::codecs(context, codec);
    let codecs = quote!(const CODECS: &'static [::partita::__private::Codec] = &[#(#codecs),*];);
    // A part needs no `#[wire]` of its own for a caller to have one.
    let for_callers = context.protocol.is_part().then(|| {
        let own = messages.iter().map(located_payload);
        let bounds = quote!(#(for<'__a> #own: ::partita::__private::WirePayload,)* #of_calls);
        payloads::implement(
            context,
            quote!(::partita::__private::PartCodecs),
            bounds,
            codecs.clone(),
        )
    });
    if !context.protocol.wire {
        return for_callers;
    }
    let (bounded, marker) = (&context.generics.bounded, context.generics.marker());
    let where_clause =
        context.generics.where_clause.as_ref().map(|clause| quote!(#clause #of_calls));
    let is_generic = |message: &&MessageDef| {
        message.payload.iter().any(|payload| context.payloads.is_generic(payload))
    };
    let generic_payloads = messages.iter().filter(is_generic).map(located_payload);
    Some(quote! {
        impl #bounded ::partita::__private::WirePayloads for __protocol::#marker
        #where_clause
            #(#generic_payloads: ::partita::__private::WirePayload,)*
        {
            #codecs
        }
        #for_callers
    })
}

/// The expression `Codec::new::<Payload>()` for a message. If the payload borrows, rustc underlines
/// this whole call and not just the type. So the call's first and last tokens are given the spans
/// of the user's payload type.
fn codec(message: &MessageDef) -> TokenStream {
    let payload = located_payload(message);
    let (first, last) = span_ends(&payload);
    let arguments = quote_spanned!(generated_at(last)=> ());
    quote_spanned!(generated_at(first)=> ::partita::__private::Codec::new::<#payload>#arguments)
}

/// The function `net()` for the module of the role with this number.
pub(super) fn in_role(context: &Context<'_>, role: usize) -> Option<TokenStream> {
    if !context.protocol.wire {
        return None;
    }
    let (parameters, arguments) = (&context.generics.unbounded, &context.generics.arguments);
    let rest = if NET {
        let where_clause = where_clause(context, quote!(super));
        let (turbofish, role) = (context.generics.turbofish(), Literal::usize_unsuffixed(role));
        let is_buffered = context.protocol.method.is_buffered();
        let open = if is_buffered { quote!(open_buffered) } else { quote!(open) };
        quote! {
            -> ::partita::net::Setup<self::Start #arguments> #where_clause {
                super::__wire #turbofish ().setup(#role, ::partita::Output::#open)
            }
        }
    } else {
        // rustc prints the repeated error once, and nothing about code that uses the result.
        let error = missing_feature(context.protocol);
        quote!(-> ::partita::__private::Unknown<{ #error }> { loop {} })
    };
    Some(quote! {
        /// Begins to connect this role to peers in other processes.
        pub fn net #parameters () #rest
    })
}

fn missing_feature(protocol: &Protocol) -> TokenStream {
    let message = "`#[wire]` needs the feature `net` of `partita`\n\
                   help: run `cargo add partita --features net`, or remove `#[wire]`";
    quote_spanned!(protocol.name.span()=> ::core::compile_error! { #message })
}
