//! The methods of a role's states. Each is one call into the runtime.

use partita_syntax::protocol::{ChoiceEnum, RoleDef, StateDef, StateKind, Transition};
use proc_macro2::{Delimiter, Group, Literal, TokenStream};
use quote::quote;

use crate::context::{Context, RolePaths};
use crate::docs;
use crate::generics::Generics;
use crate::method::{SendMethod, Signature};
use crate::payloads::{bundle, too_wide};
use crate::tokens::{Fragment, generated};

pub(crate) fn beside_module(context: &Context<'_>) -> TokenStream {
    let operation = Fragment::from(quote!(::partita::Operation));
    let ready = quote! {
        /// Waits for the message without receiving it. Safe to cancel.
        #[inline]
        pub fn ready(&mut self) -> ::partita::Ready<'_>
    };
    let mut items = helpers();
    for role in &context.protocol.roles {
        let paths = context.role_paths(role);
        let methods = Methods { context, role, paths, operation: &operation, ready: &ready };
        items.extend(role.states.iter().map(|state| methods.of_state(state)));
    }
    items
}

/// Generates helper functions that take the endpoint out of its `Sealed` wrapper and call the
/// runtime. rustc checks one helper call much faster than two method calls, and a protocol may have
/// thousands of methods.
fn helpers() -> TokenStream {
    let sealed = quote!(::partita::__private::Sealed<State, __protocol::__Key>);
    let numbers = quote!(::core::primitive::u128);
    quote! {
        #[inline(always)]
        fn __send<State: ?::core::marker::Sized, Payload: 'static, Next>(
            __sealed: #sealed, __numbers: #numbers, __payload: Payload,
        ) -> ::partita::Operation<Next> {
            __sealed.open(__KEY).send(__numbers, __payload)
        }

        #[inline(always)]
        fn __receive<State: ?::core::marker::Sized, Output>(
            __sealed: #sealed, __numbers: #numbers,
        ) -> ::partita::Operation<Output> {
            __sealed.open(__KEY).receive(__numbers)
        }

        #[inline(always)]
        fn __ready<State: ?::core::marker::Sized>(
            __sealed: &mut #sealed, __branch: ::core::primitive::u32,
        ) -> ::partita::Ready<'_> {
            __sealed.open_mut(__KEY).ready(__branch)
        }
    }
}

struct Methods<'a> {
    context: &'a Context<'a>,
    role: &'a RoleDef,
    paths: RolePaths<'a>,

    operation: &'a Fragment,
    /// The method `ready`, without its body.
    ready: &'a TokenStream,
}

impl Methods<'_> {
    fn of_state(&self, state: &StateDef) -> TokenStream {
        match state.kind {
            StateKind::End | StateKind::Unknown => TokenStream::new(),
            StateKind::General => unreachable!("only a buffered protocol has such a state"),
            StateKind::Send { peer } => {
                let sends = state.transitions.iter().map(|send| self.send(send, peer));
                self.paths.methods(&state.name, sends.collect())
            }
            StateKind::Receive { peer } => self.receiving_state(state, peer),
        }
    }

    fn send(&self, send: &Transition, peer: usize) -> TokenStream {
        let (operation, next, numbers) = (self.operation, self.next(send), numbers(send, peer));
        let SendMethod { signature, payload, .. } = SendMethod::new(self.context, send);
        let body = quote!(__send(self.__endpoint, #numbers, #payload));
        signature.of_state(&send.method, quote!(#operation<#next>), body)
    }

    fn receiving_state(&self, state: &StateDef, peer: usize) -> TokenStream {
        let Self { operation, ready, .. } = self;
        let first = &state.transitions[0];
        let (docs, output, further_items) = match &state.choice {
            Some(choice) => (
                docs::receive_any(self.context, state),
                self.paths.of(&choice.name),
                Some(self.choice_output(state, choice)),
            ),
            None => (
                docs::method(self.context, first),
                self.tuple(first),
                too_wide(self.context.payload(first)),
            ),
        };
        let (numbers, branch) = (numbers(first, peer), Literal::usize_unsuffixed(first.number));
        let body = quote!(__receive(self.__endpoint, #numbers));
        let receive =
            Signature::new(docs).of_state(&first.method, quote!(#operation<#output>), body);
        let methods = quote!(#receive #ready { __ready(&mut self.__endpoint, #branch) });
        let mut items = self.paths.methods(&state.name, methods);
        if let Some(further_items) = further_items {
            items.extend([further_items]);
        }
        items
    }

    /// The type returned by a receive in a state with only one label: a tuple of the payload's
    /// values and the next state, or just the next state if there is no payload.
    fn tuple(&self, receive: &Transition) -> Fragment {
        let (types, next) = (self.context.types(receive), self.next(receive));
        if types.is_empty() {
            next
        } else {
            Fragment::default().with([Group::new(
                Delimiter::Parenthesis,
                quote!(#(#types,)* #next),
            )
            .into()])
        }
    }

    /// The `Output` impl that tells the runtime how to build the state's enum from the message that
    /// has arrived.
    fn choice_output(&self, state: &StateDef, choice: &ChoiceEnum) -> TokenStream {
        let arms = state.transitions.iter().enumerate().map(|(index, receive)| {
            let (variant, values) = (generated(&receive.variant), self.context.values(receive));
            let (message, payload) =
                (Literal::usize_unsuffixed(receive.message()), bundle(&values));
            // The runtime delivers only this state's messages, so the last arm can be `_`.
            let is_last = index + 1 == state.transitions.len();
            let pattern = if is_last { quote!(_) } else { quote!(#message) };
            quote! {
                #pattern => {
                    let #payload = __endpoint.take();
                    Self::#variant(#(#values,)* ::partita::Output::open(__endpoint))
                }
            }
        });
        let Generics { bounded, where_clause, .. } = &self.context.generics;
        let choice = self.paths.of(&choice.name);
        quote! {
            impl #bounded ::partita::Output for #choice #where_clause {
                const TAKES_MESSAGE: ::core::primitive::bool = true;
                #[inline]
                fn open(mut __endpoint: ::partita::__private::Endpoint) -> Self {
                    match __endpoint.arrived() { #(#arms)* }
                }
            }
        }
    }

    fn next(&self, transition: &Transition) -> Fragment {
        self.paths.of(&self.role.states[transition.next].name)
    }
}

/// The constant that identifies a transition to the runtime. It holds the indices of the transition,
/// its message and its peer, in 32 bits each.
fn numbers(transition: &Transition, peer: usize) -> Literal {
    let (number, message) = (transition.number as u128, transition.message() as u128);
    Literal::u128_unsuffixed(number | message << 32 | (peer as u128) << 64)
}
