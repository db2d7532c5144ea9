//! The methods for the options that a role chooses itself: its sends, its calls and its `timeout`.

use partita_syntax::protocol::{Action, Selector, Transition};
use proc_macro2::TokenStream;
use quote::{ToTokens, quote};

use super::receives;
use super::state::{State, endpoint, endpoint_ref, number};
use crate::context::merged;
use crate::docs;
use crate::method::{SendMethod, Signature};
use crate::parts::calls;
use crate::payloads::bundle;

pub(super) fn methods(state: &State<'_>) -> TokenStream {
    let method = |transition: &Transition| match transition.action {
        _ if transition.merged_into.is_some() => TokenStream::new(),
        Action::Send(to, _) => send(state, transition, to.selector),
        Action::Try(..) => try_send(state, transition),
        Action::Timeout => timed_out(state, transition),
        Action::Receive(..) | Action::Mixed(_) | Action::Gone(_) | Action::No(_) => {
            TokenStream::new()
        }
    };
    let State { context, role, def, .. } = *state;
    let mut methods = TokenStream::from_iter(def.transitions.iter().map(method));
    for call in def.calls.iter().filter(|call| !call.is_incoming) {
        methods.extend(calls::method(
            context,
            role,
            call,
            def.transitions.len() + def.calls.len() == 1,
        ));
    }
    methods
}

fn send(state: &State<'_>, send: &Transition, selector: Selector) -> TokenStream {
    let (SendMethod { signature, index, payload, .. }, choose, transition) = describe(state, send);
    let (next, endpoint) = (state.next(send), endpoint());
    let output = quote!(::partita::Operation<#next>);
    let call = match index {
        Some(index) => quote!(#endpoint.send_to(#transition, #index, #payload)),
        None if selector == Selector::All => quote!(#endpoint.send_clones(#transition, #payload)),
        None => quote!(#endpoint.send(#transition, #payload)),
    };
    let mut methods = signature.of_state(&send.method, &output, quote!(#choose #call));
    if let Some(name) = &send.each_method {
        let SendMethod { signature, payload, .. } = SendMethod::each(state.context, send, None);
        methods.extend(signature.of_state(
            name,
            output,
            quote!(#choose #endpoint.send_each(#transition, #payload)),
        ));
    }
    methods
}

fn try_send(state: &State<'_>, send: &Transition) -> TokenStream {
    let (method, choose, transition) = describe(state, send);
    let (index, payload, payload_type) =
        (method.optional_index(), &method.payload, bundle(&method.types));
    let (next, endpoint) = (state.next(send), endpoint());
    let mut methods = method
        .signature
        .noting(
            " It never waits: without room it gives the payload and this state back. `ready` waits \
             for room or a message.\n\n # Errors\n See [`Error`](::partita::Error). A full buffer is not an error.",
        )
        .of_state(
            &send.method,
            quote!(::core::result::Result<::partita::Tried<#next, #payload_type, Self>, ::partita::Error>),
            quote!(#choose #endpoint.try_send(#transition, #index, #payload)),
        );
    if let Some(name) = &send.or_recv_method {
        let (received, endpoint) = receives::output(state);
        let signature = SendMethod::new(state.context, send).signature.noting(
            " It waits for room or for something to receive, and if both are there they take turns. \
             After a receive it gives the payload back.",
        );
        methods.extend(signature.of_state(
            name,
            quote!(::partita::Operation<::partita::Exchanged<#next, #payload_type, #received>>),
            quote!(#choose #endpoint.send_or_receive(#transition, #payload)),
        ));
    }
    methods
}

/// The method for `send`, and an expression for the number of the transition that it takes. If
/// that is known only at run time, the statement between the two works it out: with parts from the
/// current state, and if options share the method from the member's status.
fn describe<'a>(
    state: &State<'a>,
    send: &Transition,
) -> (SendMethod<'a>, Option<TokenStream>, TokenStream) {
    let mut method = SendMethod::new(state.context, send);
    let is_relative = state.context.protocol.composition.is_some();
    let transition = |it: &Transition| {
        let (number, endpoint) = (number(it.number), is_relative.then(endpoint_ref));
        endpoint
            .map_or_else(|| number.to_token_stream(), |endpoint| quote!(#endpoint.option(#number)))
    };
    let mut chosen = transition(send);
    if let Some(others) = docs::also_for(state.context, state.def, send) {
        method.signature = method.signature.noting(&others);
        let transitions = merged(state.def, send).into_iter().map(transition);
        let (endpoint, index) = (endpoint_ref(), &method.index);
        chosen = quote!(#endpoint.transition_for(&[#(#transitions),*], #index));
    } else if !is_relative {
        return (method, None, chosen);
    }
    (method, Some(quote!(let __transition = #chosen;)), quote!(__transition))
}

fn timed_out(state: &State<'_>, timeout: &Transition) -> TokenStream {
    let endpoint = endpoint();
    Signature::new(docs::method(state.context, timeout))
        .noting(" It goes to the next state at once. A message that was awaited may still come.")
        .of_state(&timeout.method, state.next(timeout), quote!(#endpoint.timed_out()))
}
