//! Generates the methods that do not change a role's state: `ready` waits without acting,
//! `waiting_for` lists the peers being waited for, and `give_up` breaks the links to them.
//!
//! A handle gets every such method that any of its role's states could use.

use partita_syntax::protocol::{Action, Peer, RoleDef, Selector};
use proc_macro2::{Ident, Span, TokenStream};
use quote::quote;

use super::state::usize_type;
use crate::context::Context;
use crate::method::parameter;

/// Writes those methods for the states of one role, or for its handle.
pub(crate) struct Waits<'a> {
    context: &'a Context<'a>,
    /// The expressions that borrow the endpoint of `self`.
    endpoint: TokenStream,
    endpoint_mut: TokenStream,
    /// For a handle, the expression that borrows its driver.
    driver: Option<&'a TokenStream>,
    /// The families that the role talks to.
    families: Vec<usize>,
    /// Those of them that are unreliable. Each has a `give_up_on` in every state.
    unreliable: Vec<usize>,
}

impl<'a> Waits<'a> {
    pub(crate) fn new(
        context: &'a Context<'a>,
        role: &RoleDef,
        [endpoint, endpoint_mut]: [TokenStream; 2],
        driver: Option<&'a TokenStream>,
    ) -> Self {
        let mut actions = Vec::from_iter(role.transitions().map(|transition| transition.action));
        for call in role.states.iter().flat_map(|state| &state.calls) {
            actions.extend(call.peers.iter().copied().map(Action::Gone));
        }
        let families = families(&actions, |_, _| true);
        let mut unreliable = families.clone();
        unreliable.retain(|&family| context.protocol.roles[family].unreliable);
        Self { context, endpoint, endpoint_mut, driver, families, unreliable }
    }

    /// The methods for a state with these options, or for a handle with all its role's.
    pub(crate) fn methods(&self, options: &[Action]) -> TokenStream {
        let Self { endpoint, endpoint_mut, .. } = self;
        let mut methods = self.ready(options);
        let is_gather = |action: Action, peer: Peer| {
            matches!(action, Action::Receive(..) | Action::Mixed(_))
                && peer.selector == Selector::All
        };
        let (usize, count, index) = (usize_type(), parameter("count"), parameter("index"));
        methods.extend(self.for_each_family(&families(options, is_gather), "ready_count", "_of_", &|method, family, name| {
            let docs = format!(
                " In a gather, waits until `count` members of `{name}` have answered, or no more can. \
                 It receives nothing, and is safe to cancel."
            );
            let (output, call) = (self.wait_type(), method.to_string());
            let body = match self.driver {
                Some(driver) => quote!(#driver.ready_count(#call, #family, #count)),
                None => quote!(#endpoint_mut.ready_count(#family, #count)),
            };
            quote!(#[doc = #docs] pub fn #method(&mut self, #count: #usize) -> #output { #body })
        }));
        let waiting = families(options, |_, peer| peer.selector == Selector::Waiting);
        methods.extend(self.for_each_family(&waiting, "waiting", "_in_", &|method, family, name| {
            let docs = format!(
                " The indices of the members of `{name}` that have been heard from and not answered \
                 since, the longest waiting first."
            );
            quote!(#[doc = #docs] pub fn #method(&self) -> ::partita::Waiting<'_> { #endpoint.waiting(#family) })
        }));
        let tried = families(options, |action, peer| {
            matches!(action, Action::Try(..)) && peer.selector.picks()
        });
        methods.extend(self.for_each_family(&tried, "any_with_room", "_in_", &|method, family, name| {
            let docs = format!(
                " A member of `{name}` that a `try` of the current state can pick and that has room, \
                 each in its turn. It has room until the role next sends to it. A member that is gone \
                 always has room, as the message is dropped."
            );
            quote! {
                #[doc = #docs]
                pub fn #method(&mut self) -> ::core::option::Option<#usize> { #endpoint_mut.any_with_room(#family) }
            }
        }));
        let give_up_on = |method: Ident, family: TokenStream, name: &str| {
            let docs = format!(
                " Breaks the link to the member of `{name}` with this index, for good. It is gone \
                 once what has already arrived from it has been read.\n\n Returns whether there was \
                 such a link that had not closed yet."
            );
            quote! {
                #[doc = #docs]
                pub fn #method(&mut self, #index: #usize) -> ::core::primitive::bool {
                    #endpoint_mut.give_up_on(#family, #index)
                }
            }
        };
        methods.extend(self.for_each_family(&self.unreliable, "give_up_on", "_", &give_up_on));
        // With several families the methods are named `give_up_on_FAMILY`. If a state involves just
        // one of them, it has a plain `give_up_on` for that family too.
        let involved = families(options, |_, peer| self.unreliable.contains(&peer.role.index()));
        if self.unreliable.len() > 1 && involved.len() == 1 {
            methods.extend(self.for_each_family(&involved, "give_up_on", "_", &give_up_on));
        }
        methods
    }

    /// The method of the trait `Present`, if it is clear which family it would be about.
    pub(crate) fn present(&self, options: &[Action]) -> Option<TokenStream> {
        let involved = families(options, |_, _| true);
        let ((&[family], _) | (_, &[family])) = (&self.families[..], &involved[..]) else {
            return None;
        };
        let (endpoint, family) = (&self.endpoint, self.context.role_number(family));
        Some(quote!(fn present(&self) -> ::partita::Members<'_> { #endpoint.present(#family) }))
    }

    /// The peers that can keep `ready` from resolving.
    fn awaited(&self, options: &[Action]) -> Vec<Peer> {
        let is_open = |action| {
            matches!(
                action,
                Action::Try(..) | Action::Receive(..) | Action::Mixed(_) | Action::Gone(_)
            )
        };
        let awaits_sends = self.driver.is_some() || !options.iter().any(|&it| is_open(it));
        let actions = options.iter().copied();
        actions
            .filter(|&it| is_open(it) || (awaits_sends && it.is_send()))
            .filter_map(Action::peer)
            .collect()
    }

    pub(super) fn has_give_up(&self, options: &[Action]) -> bool {
        let awaited = self.awaited(options);
        let is_unreliable = |peer: &Peer| self.context.protocol.roles[peer.role.index()].unreliable;
        // No `give_up` in a state that waits on `family[any]`. It would cut off every member that is
        // idle at that moment, which a server never wants.
        let waits_on_any =
            self.driver.is_none() && awaited.iter().any(|it| it.selector == Selector::Any);
        awaited.iter().any(is_unreliable) && !waits_on_any
    }

    /// `ready`, `waiting_for` and `give_up`.
    fn ready(&self, options: &[Action]) -> TokenStream {
        let Self { endpoint, endpoint_mut, .. } = self;
        let has = |test: fn(Action) -> bool| options.iter().any(|&option| test(option));
        let docs = if self.driver.is_some() {
            " Waits until there is something to receive, or room for a `try`, and takes neither. In a \
             state that only sends, it waits until no send would have to wait for room."
        } else if has(|action| matches!(action, Action::Try(..))) {
            " Waits until a `try` has room, or there is something to receive. The role must then take \
             whichever is open. Safe to cancel."
        } else if has(|action| action.is_incoming() && !matches!(action, Action::No(_))) {
            " Waits until there is something to receive, and leaves it there. Safe to cancel."
        } else if has(Action::is_incoming) {
            " Waits until a `no` can be taken, or else no send would have to wait for room. Safe to cancel."
        } else if has(Action::is_send) {
            " Waits until no send of this state would have to wait for room. Safe to cancel."
        } else {
            return TokenStream::new();
        };
        let participants = quote!(::partita::__private::Vec<::partita::Participant>);
        let give_up = self.has_give_up(options).then(|| {
            let warning = self.driver.map(|_| quote!(#[doc = " In a state that waits on `[any]`, that is every member with nothing to say."]));
            let give_up = if self.context.protocol.is_part() { quote!(give_up_in_call) } else { quote!(give_up) };
            quote! {
                /// Breaks the link to each unreliable peer that `waiting_for` lists, for good, so that
                /// they are gone. Returns those peers.
                #warning
                pub fn give_up(&mut self) -> #participants { #endpoint_mut.#give_up() }
            }
        });
        let (output, waiter) = (self.wait_type(), self.driver.unwrap_or(endpoint_mut));
        quote! {
            #[doc = #docs]
            pub fn ready(&mut self) -> #output { #waiter.ready() }
            /// The peers that keep `ready` from resolving just now.
            pub fn waiting_for(&self) -> #participants { #endpoint.waiting_for() }
            #give_up
        }
    }

    fn wait_type(&self) -> TokenStream {
        match self.driver {
            Some(_) => quote!(::partita::HandleCall<'_, ()>),
            None => quote!(::partita::Ready<'_>),
        }
    }

    /// Generates one method per family by calling `method` with the method's name, the family's
    /// role index and the family's name. With one family the method is named `stem`, such as
    /// `waiting`. With several it is `stem`, `joint` and the family's name: `waiting_in_worker`.
    fn for_each_family(
        &self,
        families: &[usize],
        stem: &str,
        joint: &str,
        method: &dyn Fn(Ident, TokenStream, &str) -> TokenStream,
    ) -> TokenStream {
        let of_family = |&family: &usize| {
            let name = &self.context.protocol.roles[family].name;
            let text =
                if families.len() == 1 { stem.to_owned() } else { format!("{stem}{joint}{name}") };
            method(Ident::new(&text, Span::call_site()), self.context.role_number(family), name)
        };
        families.iter().map(of_family).collect()
    }
}

/// The role indices of the families in those `options` that pass `test`, each once.
fn families(options: &[Action], test: impl Fn(Action, Peer) -> bool) -> Vec<usize> {
    let mut families = Vec::new();
    for &option in options {
        if let Some(peer) = option.peer()
            && peer.selector != Selector::Plain
            && test(option, peer)
            && !families.contains(&peer.role.index())
        {
            families.push(peer.role.index());
        }
    }
    families
}
