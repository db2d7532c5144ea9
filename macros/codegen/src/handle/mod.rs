//! What `#[handle]` adds to each role: `Handle`, `HandleState` and `HandleMessage`.
//!
//! The runtime's `Driver` does the work. The generated part is a table of what each state allows,
//! the conversions to and from the typed states, and a typed method for each thing the role can do.

mod actions;
mod methods;
mod types;

use actions::Actions;
use partita_syntax::protocol::{Action, RoleDef, Selector, StateDef, StateKind, Transition};
use proc_macro2::{Literal, TokenStream};
use quote::quote;

use super::context::Context;
use super::generics::Generics;
use crate::tokens::unraw;

/// Adds the role's handle: its types to `items`, the role's module, and the rest to `beside`.
pub(super) fn add(
    context: &Context<'_>,
    role: &RoleDef,
    items: &mut TokenStream,
    beside: &mut TokenStream,
) {
    if role.states.iter().any(|state| state.kind == StateKind::Unknown) {
        // Nobody knows all its methods. rustc accepts any call on a type with an error in it.
        return items.extend(context.unknown_type(&types::handle_name()));
    }
    let actions = Actions::of(context, role);
    items.extend(types::in_role(context, role, &actions));
    let (table, methods) = (table(role, &actions), methods::of_role(context, role, &actions));
    let states = role.states.iter().enumerate();
    let conversions = states.map(|(number, state)| conversions_of(context, role, number, state));
    beside.extend(quote!(const _: () = { #table #methods #(#conversions)* };));
}

fn table(role: &RoleDef, actions: &Actions<'_>) -> TokenStream {
    let row = |state: &StateDef| {
        let turns = state.transitions.iter().map(|transition| turn(state, transition, actions));
        let name = unraw(&state.name);
        quote!(::partita::__private::StateRow { name: #name, turns: &[#(#turns),*] })
    };
    let (name, rows) = (&role.name, role.states.iter().map(row));
    quote! {
        static __TABLE: ::partita::__private::HandleTable =
            ::partita::__private::HandleTable { role: #name, states: &[#(#rows),*] };
    }
}

fn turn(state: &StateDef, transition: &Transition, actions: &Actions<'_>) -> TokenStream {
    let action = actions.taken_by(transition);
    let kind = match transition.action {
        Action::Send(..) | Action::Try(..) => quote!(Send),
        Action::Receive(from, _) | Action::Mixed(from) if from.selector == Selector::All => {
            let family = Literal::usize_unsuffixed(from.role.index());
            quote!(Gather(#family))
        }
        Action::Receive(..) | Action::Mixed(_) | Action::Gone(_) | Action::No(_) => quote!(Receive),
        Action::Timeout => quote!(Timeout),
    };
    let is_one_of_several = transition.action.is_incoming() && state.choice.is_some();
    let method = action.method.as_ref().filter(|_| !is_one_of_several);
    let method = method.map_or("recv".to_owned(), ToString::to_string);
    let [action, number, next] =
        [action.number, transition.number, transition.next].map(Literal::usize_unsuffixed);
    quote! {
        ::partita::__private::Turn {
            method: #method,
            kind: ::partita::__private::TurnKind::#kind,
            action: #action,
            transition: #number,
            next: #next,
        }
    }
}

/// The `From` and `TryFrom` impls that convert between the handle and the struct for `state`, whose
/// index is `number`.
fn conversions_of(
    context: &Context<'_>,
    role: &RoleDef,
    number: usize,
    state: &StateDef,
) -> TokenStream {
    let Generics { bounded, where_clause, .. } = &context.generics;
    let paths = context.role_paths(role);
    let (handle, state) = (paths.of(&types::handle_name()), paths.of(&state.name));
    let (prefix, number) = (&paths.prefix, Literal::usize_unsuffixed(number));
    let kind = if context.protocol.method.is_buffered() { quote!(Buffered) } else { quote!(Basic) };
    quote! {
        impl #bounded ::core::convert::From<#state> for #handle #where_clause {
            fn from(__state: #state) -> Self {
                let __runner = ::partita::__private::Runner::#kind(__state.__endpoint.open(__KEY));
                let __driver = ::partita::__private::Driver::new(__runner, &__TABLE, #number);
                Self { __endpoint: ::partita::__private::Sealed::new(__driver) }
            }
        }

        /// It gives the handle back if the role is in another state, has failed, or has a
        /// cancelled send that is still waiting for room.
        impl #bounded ::core::convert::TryFrom<#handle> for #state #where_clause {
            type Error = #handle;
            fn try_from(__handle: #handle) -> ::core::result::Result<Self, #handle> {
                __handle.__endpoint.open(__KEY).into_state(#number).map_err(|__driver| {
                    #prefix Handle { __endpoint: ::partita::__private::Sealed::new(__driver) }
                })
            }
        }
    }
}
