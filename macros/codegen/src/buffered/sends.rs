//! The methods for the options that a role chooses itself: its sends and its `timeout`.

use partita_syntax::protocol::{Action, Peer, Selector, Transition};
use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};

use super::state::{State, endpoint, member_parameter, number, parameter, usize_type};
use crate::docs;
use crate::payloads::{allow_many_parameters, bundle};
use crate::tokens::generated;

pub(super) fn methods(state: &State<'_>) -> TokenStream {
    let method = |transition: &Transition| match transition.action {
        Action::Send(to, _) | Action::Try(to, _) => send(state, transition, to),
        Action::Timeout => timed_out(state, transition),
        Action::Receive(..) | Action::Mixed(_) | Action::Gone(_) | Action::No(_) => {
            TokenStream::new()
        }
    };
    state.def.transitions.iter().map(method).collect()
}

fn send(state: &State<'_>, send: &Transition, to: Peer) -> TokenStream {
    let (types, values) = (state.types(send), state.context.values(send));
    let (transition, payload) = (number(send.number), bundle(&values));
    let mut parameters = Vec::from_iter(values.iter().zip(&types).map(|(it, ty)| quote!(#it: #ty)));
    let (mut more_docs, mut where_clause) = (None, None);
    let call = match to.selector {
        Selector::Plain | Selector::Same => quote!(send(#transition, #payload)),
        selector @ (Selector::Any | Selector::Waiting) => {
            let (index, usize) = (member_parameter(&values), usize_type());
            parameters.insert(0, quote!(#index: #usize));
            let fault = if selector == Selector::Any { "out of range" } else { "not waiting" };
            more_docs = Some(format!(
                " `{index}` picks the member. If it is {fault}, the role fails with `InvalidMember`."
            ));
            quote!(send_to(#transition, #index, #payload))
        }
        Selector::All => {
            more_docs = (!types.is_empty()).then(|| " Each member gets a clone.".to_owned());
            // With `for<'a>` rustc checks the bound only where the method is called, so a payload
            // that cannot be cloned can still be sent with the `_each` method.
            where_clause = Some(quote!(where #(for<'__a> #types: ::core::clone::Clone,)*));
            quote!(send_clones(#transition, #payload))
        }
    };
    let (method, next, endpoint) = (generated(&send.method), state.next(send), endpoint());
    let (docs, more_docs) = (docs::method(state.context, send), more_docs.into_iter());
    let allow = allow_many_parameters(parameters.len());
    let each = send_each(state, send);
    quote_spanned! {method.span()=>
        #docs
        #(#[doc = ""] #[doc = #more_docs])*
        #allow
        #[inline]
        pub fn #method(self, #(#parameters),*) -> ::partita::Operation<#next> #where_clause {
            #endpoint.#call
        }
        #each
    }
}

fn send_each(state: &State<'_>, send: &Transition) -> Option<TokenStream> {
    let method = generated(send.each_method.as_ref()?);
    let (transition, next, endpoint) = (number(send.number), state.next(send), endpoint());
    let (docs, payload, usize) =
        (docs::method(state.context, send), parameter("payload"), usize_type());
    let ty = bundle(&state.types(send));
    Some(quote_spanned! {method.span()=>
        #docs
        ///
        /// `payload` is called at once with the index of each member, in order, and gives what that
        /// member gets. Members whose going has been reported are left out.
        #[inline]
        pub fn #method(self, #payload: impl ::core::ops::FnMut(#usize) -> #ty)
            -> ::partita::Operation<#next>
        {
            #endpoint.send_each(#transition, #payload)
        }
    })
}

fn timed_out(state: &State<'_>, timeout: &Transition) -> TokenStream {
    let (method, next, endpoint) = (generated(&timeout.method), state.next(timeout), endpoint());
    let docs = docs::method(state.context, timeout);
    quote_spanned! {method.span()=>
        #docs
        ///
        /// It goes to the next state at once. A message that was awaited may still come.
        #[inline]
        pub fn #method(self) -> #next { #endpoint.timed_out() }
    }
}
