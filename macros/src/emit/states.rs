//! A role's module: a struct for each state, and an enum for each input with several labels.

use partita_core::internal::{ChoiceEnum, Protocol, RoleDef, StateDef, StateKind, Transition};
use proc_macro2::{Ident, TokenStream};
use quote::{quote, quote_spanned};

use super::payloads::{Payloads, by_number};
use super::{docs, generated, stub, wire};

pub(super) fn role_module(
    module: &Protocol,
    role: &RoleDef,
    payloads: &Payloads<'_>,
    error: &TokenStream,
) -> TokenStream {
    let (name, docs) = (generated(&role.ident), docs::role(role));
    let states = states(module, role, error);
    let choices = role.states.iter().filter_map(|state| {
        Some(choice_enum(module, role, state, state.choice.as_ref()?, &state.transitions, payloads))
    });
    // The states after an unknown one are missing, and so are their names.
    let is_cut_short = role.states.iter().any(|state| matches!(state.kind, StateKind::Unknown));
    let excuse = is_cut_short.then_some(error);
    let stub = stub::of_role(module, role, payloads);
    let net = wire::in_role(module, role);
    quote! {
        #[doc = #docs]
        pub mod #name {
            #states
            #(#choices)*
            #stub
            #net
            #excuse
        }
    }
}

/// What the states have in common is quoted once, as each token costs the macro a call into rustc.
fn states(module: &Protocol, role: &RoleDef, error: &TokenStream) -> TokenStream {
    let must_use = quote!(#[must_use = "dropping a state aborts its role"]);
    // The methods are beside the protocol's module, so the field must be visible there.
    let field = quote!(pub(in super::super) __endpoint: ::partita::__private::Endpoint);
    let (mut items, mut implemented) = (TokenStream::new(), TokenStream::new());
    for state in &role.states {
        let name = generated(&state.name);
        if matches!(state.kind, StateKind::Unknown) {
            items.extend(quote!(pub type #name = ::partita::__private::Unknown<{ #error }>;));
        } else {
            let is_end = matches!(state.kind, StateKind::End);
            // Nothing is left to do with an `End`, so it may be dropped without a word.
            let must_use = (!is_end).then_some(&must_use);
            let docs = docs::state(module, role, state);
            items.extend(quote_spanned! {name.span()=>
                #[doc = #docs] #must_use pub struct #name { #field }
            });
            let text = format!("{}::{}", role.name, state.name);
            let finish = is_end.then(|| quote!(finish));
            implemented.extend(quote!(#name #text #finish,));
        }
        items.extend(aliases(&name, &state.aliases));
    }
    quote!(#items ::partita::__private::impl_states! { #implemented })
}

fn choice_enum(
    module: &Protocol,
    role: &RoleDef,
    state: &StateDef,
    choice: &ChoiceEnum,
    branches: &[Transition],
    payloads: &Payloads<'_>,
) -> TokenStream {
    let (name, docs) = (generated(&choice.name), docs::choice(role, state));
    let variants = branches.iter().map(|branch| {
        let message = &module.messages[branch.message()];
        let (variant, docs) = (generated(&branch.variant), docs::variant(module, message));
        let types = message.payload.iter().map(|payload| by_number(payloads.number(payload)));
        let next = generated(&role.states[branch.next].name);
        quote!(#[doc = #docs] #variant(#(#types,)* #next))
    });
    // Payloads need not be `Debug`, so they are left out.
    let arms = branches.iter().map(|branch| {
        let (variant, text) = (generated(&branch.variant), format!("{}(..)", branch.variant));
        quote!(Self::#variant(..) => #text)
    });
    let aliases = aliases(&name, &choice.aliases);
    quote! {
        #[doc = #docs]
        #[must_use = "dropping the next state aborts its role"]
        pub enum #name { #(#variants,)* }
        impl ::core::fmt::Debug for #name {
            fn fmt(&self, __formatter: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {
                __formatter.write_str(match self { #(#arms,)* })
            }
        }
        #aliases
    }
}

fn aliases(name: &Ident, aliases: &[Ident]) -> TokenStream {
    let aliases = aliases.iter().map(generated);
    quote!(#(pub use self::#name as #aliases;)*)
}
