//! Generates the handle's methods that do not change the role's state, such as `ready` and
//! `give_up`. The handle gets every such method that any of the role's states could use.

use std::collections::BTreeSet;

use partita_syntax::protocol::{Action, Peer, RoleDef, Selector};
use proc_macro2::TokenStream;
use quote::quote;

use crate::buffered::{for_each_family, parameter, queries};
use crate::context::Context;

/// `driver` and `driver_ref` are the expressions that borrow the driver from `self`.
pub(super) fn methods(
    context: &Context<'_>,
    role: &RoleDef,
    driver: &TokenStream,
    driver_ref: &TokenStream,
) -> TokenStream {
    let ready = quote! {
        /// Waits until there is something to receive, and leaves it there.
    };
    let signature = quote!(pub fn ready(&mut self) -> ::partita::HandleCall<'_, ()>);
    if !context.protocol.method.is_buffered() {
        let receives = role.transitions().any(|transition| transition.action.is_incoming());
        return if receives { quote!(#ready #signature { #driver.ready() }) } else { quote!() };
    }
    let endpoint = quote!(#driver_ref.runner().buffered_ref());
    let queries = queries(context, role, &endpoint);
    let (ready_count, waiting) =
        (ready_count(context, role, driver), waiting(context, role, &endpoint));
    let give_up = give_up(context, role, &quote!(#driver.runner_mut().buffered()));
    quote! {
        #ready
        /// In a state that only sends, it waits until no send would have to wait for room.
        #signature { #driver.ready() }

        /// The peers that hold up a cancelled send, or else that keep `ready` from resolving.
        pub fn waiting_for(&self) -> ::partita::__private::Vec<::partita::Participant> {
            #endpoint.waiting_for()
        }

        #ready_count
        #waiting
        #give_up
        #queries
    }
}

/// The role indices of the peers of every transition of `role` that passes `test`.
fn peers(role: &RoleDef, test: impl Fn(Action, Peer) -> bool) -> BTreeSet<usize> {
    let actions = role.transitions().map(|transition| transition.action);
    let peers = actions.filter_map(|action| action.peer().filter(|&peer| test(action, peer)));
    peers.map(|peer| peer.role.index()).collect()
}

fn ready_count(context: &Context<'_>, role: &RoleDef, driver: &TokenStream) -> TokenStream {
    let gathered = peers(role, |action, peer| match action {
        Action::Receive(..) | Action::Mixed(_) => peer.selector == Selector::All,
        _ => false,
    });
    for_each_family(context, &gathered, "ready_count", "_of_", |method, family, name| {
        let docs =
            format!(" In a gather, waits until `count` of `{name}` have answered, or no more can.");
        let (count, name) = (parameter("count"), method.to_string());
        quote! {
            #[doc = #docs]
            pub fn #method(&mut self, #count: ::core::primitive::usize) -> ::partita::HandleCall<'_, ()> {
                #driver.ready_count(#name, #family, #count)
            }
        }
    })
}

fn waiting(context: &Context<'_>, role: &RoleDef, endpoint: &TokenStream) -> TokenStream {
    let families = peers(role, |_, peer| peer.selector == Selector::Waiting);
    for_each_family(context, &families, "waiting", "_in_", |method, family, name| {
        let docs =
            format!(" The members of `{name}` that have been heard from and not answered since.");
        quote! {
            #[doc = #docs]
            pub fn #method(&self) -> ::partita::Waiting<'_> { #endpoint.waiting(#family) }
        }
    })
}

/// `give_up` and `give_up_on`, if the role has unreliable peers.
fn give_up(context: &Context<'_>, role: &RoleDef, endpoint: &TokenStream) -> Option<TokenStream> {
    let is_unreliable = |peer: Peer| context.protocol.roles[peer.role.index()].unreliable;
    peers(role, |_, peer| is_unreliable(peer)).first()?;
    let families = peers(role, |_, peer| is_unreliable(peer) && peer.selector != Selector::Plain);
    let give_up_on = for_each_family(
        context,
        &families,
        "give_up_on",
        "_",
        |method, family, name| {
            let docs = format!(
                " Breaks the link to the member of `{name}` with this index, for good. Returns whether \
             there was such a link that had not closed yet."
            );
            let index = parameter("index");
            quote! {
                #[doc = #docs]
                pub fn #method(&mut self, #index: ::core::primitive::usize) -> ::core::primitive::bool {
                    #endpoint.give_up_on(#family, #index)
                }
            }
        },
    );
    Some(quote! {
        /// Breaks the link to each unreliable peer that `waiting_for` lists, for good, and returns
        /// those peers. In a state that waits on `[any]`, that is every member with nothing to say.
        pub fn give_up(&mut self) -> ::partita::__private::Vec<::partita::Participant> {
            #endpoint.give_up()
        }
        #give_up_on
    })
}
