//! The types that `#[handle]` adds to a role's module.

use partita_syntax::protocol::{PayloadType, RoleDef};
use proc_macro2::{Ident, Span, TokenStream};
use quote::quote;

use super::actions::{Actions, HandleAction};
use crate::buffered::received_types;
use crate::context::Context;
use crate::enums::{Enum, Variant};
use crate::tokens::generated;
use crate::{docs, seal};

pub(super) fn handle_name() -> Ident {
    Ident::new("Handle", Span::call_site())
}

pub(super) fn in_role(context: &Context<'_>, role: &RoleDef, actions: &Actions<'_>) -> TokenStream {
    let (parameters, arguments) = (&context.generics.unbounded, &context.generics.arguments);
    let field = seal::field(&context.generics, Some(&quote!(::partita::__private::Driver)));
    let docs = format!(
        " `{}` in whichever state it is, to keep in a struct or share behind a lock.\n\n \
         Any state converts into it with `into()`, and back with `try_into()`. Its methods borrow \
         it and are [safe to cancel](::partita::HandleCall). A call that its state does not allow \
         changes nothing, and gives an [error](::partita::HandleError) that holds the payload.",
        role.name
    );
    let (state, message) = (state(role), message(context, actions));
    quote! {
        #[doc = #docs]
        #[must_use = "dropping a handle before its end aborts its role"]
        pub struct Handle #parameters { #field }

        impl #parameters ::core::fmt::Debug for Handle #arguments {
            fn fmt(&self, __formatter: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {
                ::core::fmt::Debug::fmt(self.__endpoint.open_ref(__Key(())), __formatter)
            }
        }

        #state
        #message
    }
}

/// The enum `HandleState`, with a variant per state. A state's aliases become associated constants,
/// which work in patterns too.
fn state(role: &RoleDef) -> TokenStream {
    let (mut variants, mut aliases) = (TokenStream::new(), TokenStream::new());
    for state in &role.states {
        let (name, docs) = (generated(&state.name), format!(" At {}.", docs::link(state)));
        variants.extend(quote!(#[doc = #docs] #name,));
        for alias in state.aliases.iter().map(generated) {
            aliases.extend(quote!(#[doc = #docs] pub const #alias: Self = Self::#name;));
        }
    }
    quote! {
        /// The state that a [`Handle`](struct@self::Handle) is in.
        #[derive(
            ::core::clone::Clone, ::core::marker::Copy, ::core::fmt::Debug,
            ::core::cmp::PartialEq, ::core::cmp::Eq, ::core::hash::Hash,
        )]
        pub enum HandleState { #variants }
        impl HandleState { #aliases }
    }
}

/// The enum `HandleMessage`, which the handle's `recv` returns, or `None` if the role never
/// receives.
fn message(context: &Context<'_>, actions: &Actions<'_>) -> Option<TokenStream> {
    // An enum must use all its parameters. Written with `by_number`, any one generic payload counts
    // as using them all.
    let spell = |payload: &PayloadType| context.payloads.by_number(payload);
    let variant = |(action, name): (&HandleAction<'_>, &Ident)| Variant {
        name: name.clone(),
        docs: docs::variant(context, action.transition),
        fields: received_types(context, action.state, action.transition, spell, &quote!(self::)),
    };
    let variants = Vec::from_iter(actions.incoming().map(variant));
    let payloads = actions.incoming().flat_map(|(action, _)| context.payload(action.transition));
    let message = Enum {
        name: Ident::new("HandleMessage", Span::call_site()),
        attributes: quote!(#[doc = " What a [`Handle`](struct@self::Handle) has received."]),
        generics: message_is_generic(context, actions).then_some(&context.generics),
        predicates: context.payloads.predicates_by_number(payloads),
        variants,
    };
    (!message.variants.is_empty()).then(|| message.definition())
}

/// Whether `HandleMessage` takes the protocol's parameters. An enum may not have unused ones.
pub(super) fn message_is_generic(context: &Context<'_>, actions: &Actions<'_>) -> bool {
    let mut payloads =
        actions.incoming().flat_map(|(action, _)| context.payload(action.transition));
    payloads.any(|payload| context.payloads.is_generic(payload))
}
