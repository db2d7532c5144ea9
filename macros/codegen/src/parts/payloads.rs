//! Stubs and codecs for the messages of parts.
//!
//! A caller cannot name a part's payload types, which are spelt in another scope and may be private.
//! It never needs to. Each such protocol has a hidden public type, `__Part`, that makes default
//! payloads and lists codecs for all its messages, and a caller's `__Part` hands those of its calls on.

use partita_syntax::protocol::{MessageDef, RoleDef, UseDef};
use proc_macro2::{Literal, TokenStream};
use quote::quote;

use crate::context::Context;
use crate::generics::Generics;
use crate::payloads::bundle;

/// The definition of `__Part`, for the protocol's module.
pub(crate) fn definition(context: &Context<'_>) -> Option<TokenStream> {
    context.protocol.composition.as_ref()?;
    let (parameters, phantom) = (&context.generics.unbounded, context.generics.phantom());
    Some(quote!(#[doc(hidden)] pub struct __Part #parameters(#phantom);))
}

/// The `__Part` of the part that `used` names.
fn part_type(used: &UseDef) -> TokenStream {
    let (path, arguments) = (&used.path, used.arguments.iter().map(|argument| &argument.tokens));
    quote!(#path::__Part<#(#arguments),*>)
}

/// Each message of the protocol as it runs. One of a call comes with its `use`, and its number in that part.
fn origins<'a>(context: &Context<'a>) -> Vec<(&'a MessageDef, Option<(&'a UseDef, usize)>)> {
    let mut origins =
        Vec::from_iter(context.protocol.as_run().messages.iter().map(|message| (message, None)));
    for used in context.protocol.uses() {
        for (in_part, message) in used.messages.iter().enumerate() {
            if let Some(message) = *message {
                origins[message].1 = Some((used, in_part));
            }
        }
    }
    origins
}

/// The bound that lets `role` be played by a stub, and the expression that makes its payloads.
pub(crate) fn stub(context: &Context<'_>, role: &RoleDef) -> (TokenStream, TokenStream) {
    let (arguments, payloads) = (
        &context.generics.arguments,
        stub_trait(context.protocol.roles.partition_point(|it| it.name < role.name)),
    );
    (
        quote!(for<'a> super::__Part #arguments: #payloads),
        quote!(<super::__Part #arguments as #payloads>::MAKE),
    )
}

fn stub_trait(role: usize) -> TokenStream {
    let role = Literal::usize_unsuffixed(role);
    quote!(::partita::__private::StubPayloads<#role>)
}

/// The impl of `StubPayloads` for the role with this number, which goes beside the module.
pub(crate) fn stub_impl(context: &Context<'_>, role: usize) -> Option<TokenStream> {
    context.protocol.composition.as_ref()?;
    let origins = origins(context);
    let mut is_sent = vec![false; origins.len()];
    for send in context.protocol.as_run().roles[role].transitions().filter(|it| it.action.is_send())
    {
        is_sent[send.message()] = true;
    }
    let (mut bounds, mut arms) = (TokenStream::new(), TokenStream::new());
    for (number, (message, origin)) in origins.into_iter().enumerate() {
        if !is_sent[number] || message.payload.is_empty() {
            continue;
        }
        let make = if let Some((used, in_part)) = origin {
            let played = used.roles.iter().position(|&it| it == role).expect("the sender is bound");
            let (part, payloads) = (part_type(used), stub_trait(played));
            bounds.extend(quote!(for<'__a> #part: #payloads,));
            quote!(<#part as #payloads>::MAKE(#in_part, __blank))
        } else {
            let types = Vec::from_iter(message.payload.iter().map(|payload| &payload.tokens));
            bounds.extend(quote!(#(for<'__a> #types: ::core::default::Default + ::core::marker::Send + 'static,)*));
            let values = bundle(&Vec::from_iter(
                types.iter().map(|ty| quote!(<#ty as ::core::default::Default>::default())),
            ));
            quote!(__blank.fill(#values))
        };
        arms.extend(quote!(#number => #make,));
    }
    let make = quote! {
        const MAKE: ::partita::__private::buffered::MakePayload =
            |__message, __blank| match __message { #arms _ => __blank.fill(()) };
    };
    Some(implement(context, stub_trait(role), bounds, make))
}

/// The codec of each message, given that of one of the protocol's own; and the bounds on which
/// those of its calls depend.
pub(crate) fn codecs(
    context: &Context<'_>,
    own: fn(&MessageDef) -> TokenStream,
) -> (Vec<TokenStream>, TokenStream) {
    let (mut codecs, mut bounds) = (Vec::new(), TokenStream::new());
    for (message, origin) in origins(context) {
        codecs.push(match origin.map(|(used, in_part)| (part_type(used), in_part)) {
            Some((part, in_part)) => {
                quote!(<#part as ::partita::__private::PartCodecs>::CODECS[#in_part])
            }
            None => own(message),
        });
    }
    for part in context
        .protocol
        .uses()
        .iter()
        .filter(|used| used.messages.iter().any(Option::is_some))
        .map(part_type)
    {
        bounds.extend(quote!(for<'__a> #part: ::partita::__private::PartCodecs,));
    }
    (codecs, bounds)
}

/// An impl for `__Part` that holds only under `bounds`. With `for<'a>` rustc checks those where the
/// impl is used, so that a payload that fails them rules out nothing else.
pub(crate) fn implement(
    context: &Context<'_>,
    name: TokenStream,
    bounds: TokenStream,
    items: TokenStream,
) -> TokenStream {
    let Generics { bounded, arguments, where_clause, .. } = &context.generics;
    let where_clause = where_clause.clone().unwrap_or_else(|| quote!(where));
    quote!(impl #bounded #name for __protocol::__Part #arguments #where_clause #bounds { #items })
}
