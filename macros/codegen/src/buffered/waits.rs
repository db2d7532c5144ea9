//! Generates the methods that do not change a role's state: `ready` waits without acting,
//! `waiting_for` lists the peers being waited for, and `give_up` breaks the links to them.

use std::collections::BTreeSet;

use partita_syntax::protocol::{Action, Peer, RoleDef, Selector, StateKind};
use proc_macro2::{Ident, Span, TokenStream};
use quote::quote;

use super::state::{State, endpoint_mut, endpoint_ref, number, parameter, usize_type};
use crate::context::Context;

pub(super) fn methods(state: &State<'_>) -> TokenStream {
    let peers_of = |is_incoming: bool| {
        let actions = state.def.transitions.iter().map(|transition| transition.action);
        let actions = actions.filter(|action| action.is_incoming() == is_incoming);
        Vec::from_iter(actions.filter_map(Action::peer))
    };
    let (senders, receivers) = (peers_of(true), peers_of(false));
    let (awaited, docs) = if senders.is_empty() {
        (
            &receivers,
            " Waits until no send of this state would have to wait for room. Safe to cancel.",
        )
    } else {
        (
            &senders,
            " Waits until there is something to receive, and leaves it there. Safe to cancel.",
        )
    };
    if awaited.is_empty() {
        return TokenStream::new();
    }
    let (endpoint, endpoint_mut) = (endpoint_ref(), endpoint_mut());
    let participants = quote!(::partita::__private::Vec<::partita::Participant>);
    let is_any = |peer: &Peer| peer.selector == Selector::Any;
    let is_unreliable = |peer: &Peer| state.role_of(*peer).unreliable;
    // No `give_up` in a state that waits on `family[any]`. It would cut off every member that is
    // idle at that moment, which a server never wants.
    let give_up = (awaited.iter().any(is_unreliable) && !awaited.iter().any(is_any)).then(|| {
        quote! {
            /// Breaks the link to each unreliable peer that `waiting_for` lists, for good, so that
            /// they are gone. Returns those peers.
            pub fn give_up(&mut self) -> #participants { #endpoint_mut.give_up() }
        }
    });
    let (ready_count, waiting) = (ready_count(state), waiting(state, &receivers));
    quote! {
        #[doc = #docs]
        pub fn ready(&mut self) -> ::partita::Ready<'_> { #endpoint_mut.ready() }
        /// The peers that keep `ready` from resolving just now.
        pub fn waiting_for(&self) -> #participants { #endpoint.waiting_for() }
        #ready_count
        #waiting
        #give_up
    }
}

fn ready_count(state: &State<'_>) -> TokenStream {
    let gathered = |action: Action| match action {
        Action::Receive(from, _) | Action::Mixed(from) => {
            (from.selector == Selector::All).then_some(from.role.index())
        }
        _ => None,
    };
    let families = state.def.incoming().filter_map(|option| gathered(option.action)).collect();
    for_each_family(state.context, &families, "ready_count", "_of_", |method, family, name| {
        let docs = format!(
            " Waits until `count` members of `{name}` have answered, or no more can. It receives \
             nothing, and is safe to cancel."
        );
        let (endpoint, count, usize) = (endpoint_mut(), parameter("count"), usize_type());
        quote! {
            #[doc = #docs]
            pub fn #method(&mut self, #count: #usize) -> ::partita::Ready<'_> {
                #endpoint.ready_count(#family, #count)
            }
        }
    })
}

fn waiting(state: &State<'_>, receivers: &[Peer]) -> TokenStream {
    let waiting = receivers.iter().filter(|peer| peer.selector == Selector::Waiting);
    let families = waiting.map(|peer| peer.role.index()).collect();
    for_each_family(state.context, &families, "waiting", "_in_", |method, family, name| {
        let docs = format!(
            " The indices of the members of `{name}` that have been heard from and not answered \
             since, the longest waiting first."
        );
        let endpoint = endpoint_ref();
        quote! {
            #[doc = #docs]
            pub fn #method(&self) -> ::partita::Waiting<'_> { #endpoint.waiting(#family) }
        }
    })
}

/// The role indices of the unreliable families that a role talks to. The role gets a `give_up_on`
/// method for each, in every state but its end.
pub(super) struct GiveUpOn(BTreeSet<usize>);

impl GiveUpOn {
    pub(super) fn of(context: &Context<'_>, role: &RoleDef) -> Self {
        let roles = &context.protocol.roles;
        let peers = role.transitions().filter_map(|transition| transition.action.peer());
        let families = peers
            .filter(|peer| peer.selector != Selector::Plain && roles[peer.role.index()].unreliable);
        Self(families.map(|peer| peer.role.index()).collect())
    }

    pub(super) fn methods(&self, state: &State<'_>) -> TokenStream {
        if state.def.kind == StateKind::End {
            return TokenStream::new();
        }
        let method = |method: Ident, family, name: &str| {
            let docs = format!(
                " Breaks the link to the member of `{name}` with this index, for good. It is gone \
                 once what has already arrived from it has been read.\n\n Returns whether there was \
                 such a link that had not closed yet."
            );
            let (endpoint, index, usize) = (endpoint_mut(), parameter("index"), usize_type());
            quote! {
                #[doc = #docs]
                pub fn #method(&mut self, #index: #usize) -> ::core::primitive::bool {
                    #endpoint.give_up_on(#family, #index)
                }
            }
        };
        let mut methods = for_each_family(state.context, &self.0, "give_up_on", "_", method);
        // With several families the methods are named `give_up_on_FAMILY`. If this state involves
        // just one family, add a plain `give_up_on` for that family too.
        let peers = state.def.transitions.iter().filter_map(|transition| transition.action.peer());
        let involved: BTreeSet<_> =
            peers.map(|it| it.role.index()).filter(|it| self.0.contains(it)).collect();
        if self.0.len() > 1 && involved.len() == 1 {
            methods.extend(for_each_family(state.context, &involved, "give_up_on", "_", method));
        }
        methods
    }
}

/// Generates one method per family by calling `method` with the method's name, the family's role
/// index and the family's name. With one family the method is named `stem`, such as `waiting`. With
/// several it is `stem`, `joint` and the family's name, such as `waiting_in_worker`.
pub(crate) fn for_each_family(
    context: &Context<'_>,
    families: &BTreeSet<usize>,
    stem: &str,
    joint: &str,
    method: impl Fn(Ident, proc_macro2::Literal, &str) -> TokenStream,
) -> TokenStream {
    let of_family = |&family: &usize| {
        let name = &context.protocol.roles[family].name;
        let text =
            if families.len() == 1 { stem.to_owned() } else { format!("{stem}{joint}{name}") };
        method(Ident::new(&text, Span::call_site()), number(family), name)
    };
    families.iter().map(of_family).collect()
}
