//! The methods for the options that a role chooses itself: its sends and its `timeout`.

use partita_syntax::protocol::{Action, Selector, Transition};
use proc_macro2::TokenStream;
use quote::quote;

use super::state::{State, endpoint, number};
use crate::docs;
use crate::method::{SendMethod, Signature};

pub(super) fn methods(state: &State<'_>) -> TokenStream {
    let method = |transition: &Transition| match transition.action {
        Action::Send(to, _) | Action::Try(to, _) => send(state, transition, to.selector),
        Action::Timeout => timed_out(state, transition),
        Action::Receive(..) | Action::Mixed(_) | Action::Gone(_) | Action::No(_) => {
            TokenStream::new()
        }
    };
    state.def.transitions.iter().map(method).collect()
}

fn send(state: &State<'_>, send: &Transition, selector: Selector) -> TokenStream {
    let SendMethod { signature, index, payload, .. } = SendMethod::new(state.context, send);
    let (transition, next, endpoint) = (number(send.number), state.next(send), endpoint());
    let output = quote!(::partita::Operation<#next>);
    let body = match index {
        Some(index) => quote!(#endpoint.send_to(#transition, #index, #payload)),
        None if selector == Selector::All => quote!(#endpoint.send_clones(#transition, #payload)),
        None => quote!(#endpoint.send(#transition, #payload)),
    };
    let mut methods = signature.of_state(&send.method, &output, body);
    if let Some(name) = &send.each_method {
        let SendMethod { signature, payload, .. } = SendMethod::each(state.context, send, None);
        methods.extend(signature.of_state(
            name,
            output,
            quote!(#endpoint.send_each(#transition, #payload)),
        ));
    }
    methods
}

fn timed_out(state: &State<'_>, timeout: &Transition) -> TokenStream {
    let endpoint = endpoint();
    Signature::new(docs::method(state.context, timeout))
        .noting(" It goes to the next state at once. A message that was awaited may still come.")
        .of_state(&timeout.method, state.next(timeout), quote!(#endpoint.timed_out()))
}
