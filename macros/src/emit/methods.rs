//! The methods of a role's states. Each is one call into the runtime.

use partita_core::module::{Action, Branch, Choice, Module, Role, State};
use proc_macro2::{Ident, Literal, Span, TokenStream};
use quote::{format_ident, quote, quote_spanned};

use super::payloads::bundle;
use super::tables::branches;
use super::{docs, generated};
use crate::expand::span_ends;

/// The most payload types for whose tuple the runtime implements `Output`.
const WIDEST_TUPLE: usize = 32;

pub(super) fn of_role(module: &Module, role: &Role) -> TokenStream {
    let (protocol, role_module) = (generated(&module.name), generated(&role.ident));
    let methods = Methods { module, role, prefix: quote!(#protocol::#role_module) };
    let mut first_branch = 0;
    let of_state = |state| {
        let first = first_branch;
        first_branch += branches(state).len();
        methods.of_state(state, first)
    };
    role.states.iter().map(of_state).collect()
}

struct Methods<'a> {
    module: &'a Module,
    role: &'a Role,
    /// The path of the role's module.
    prefix: TokenStream,
}

/// The pieces of code that one branch needs.
struct Pieces<'a> {
    method: Ident,
    types: Vec<&'a TokenStream>,
    values: Vec<Ident>,
    next: TokenStream,
}

impl Methods<'_> {
    /// The runtime numbers the branches through all the role's states; `first` is this state's first.
    fn of_state(&self, state: &State, first: usize) -> TokenStream {
        let path = self.path(&state.name);
        match &state.action {
            Action::End | Action::Unknown => TokenStream::new(),
            Action::Send { branches, .. } => {
                let sends =
                    (first..).zip(branches).map(|(number, branch)| self.send(number, branch));
                quote!(impl #path { #(#sends)* })
            }
            Action::Receive { peer, branches, choice } => {
                let state = Literal::usize_unsuffixed(first);
                let receive = match choice {
                    Some(choice) => self.receive_any(&state, *peer, &branches[0], choice),
                    None => self.receive(&state, &branches[0]),
                };
                let output =
                    choice.as_ref().map(|choice| self.choice_output(first, branches, choice));
                quote! {
                    impl #path {
                        #receive
                        /// Waits for the message without receiving it. Safe to cancel.
                        #[inline]
                        pub fn ready(&mut self) -> ::partita::Ready<'_> {
                            self.__endpoint.ready(#state)
                        }
                    }
                    #output
                }
            }
        }
    }

    fn send(&self, number: usize, branch: &Branch) -> TokenStream {
        let Pieces { method, types, values, next } = self.pieces(branch);
        let docs = docs::send(self.module, &self.module.messages[branch.message]);
        let (number, payload) = (Literal::usize_unsuffixed(number), bundle(&values));
        let message = Literal::usize_unsuffixed(branch.message);
        let peer = Literal::usize_unsuffixed(self.module.messages[branch.message].receiver);
        // Unlike most lints, this one looks at generated code.
        let allow = (values.len() >= 7).then(|| quote!(#[allow(clippy::too_many_arguments)]));
        quote_spanned! {method.span()=>
            #[doc = #docs]
            #allow
            #[inline]
            pub fn #method(self, #(#values: #types),*) -> ::partita::Operation<#next> {
                self.__endpoint.send(#number, #message, #peer, #payload)
            }
        }
    }

    fn receive(&self, state: &Literal, branch: &Branch) -> TokenStream {
        let Pieces { method, types, next, .. } = self.pieces(branch);
        let docs = docs::receive(self.module, &self.module.messages[branch.message]);
        let (output, receive) = if types.is_empty() {
            (next, quote!(receive))
        } else {
            (quote!((#(#types,)* #next)), quote!(receive))
        };
        let message = Literal::usize_unsuffixed(branch.message);
        let peer = Literal::usize_unsuffixed(self.module.messages[branch.message].sender);
        let too_wide = types.get(WIDEST_TUPLE).map(|excess| {
let message = format!("a label that is the only one on offer carries at most {WIDEST_TUPLE} types; group some of these in a struct");
quote_spanned!(span_ends(excess).0=> ::core::compile_error! { #message })
});
        quote_spanned! {method.span()=>
            #too_wide
            #[doc = #docs]
            #[inline]
            pub fn #method(self) -> ::partita::Operation<#output> {
                self.__endpoint.#receive(#state, #message, #peer)
            }
        }
    }

    fn receive_any(
        &self,
        state: &Literal,
        peer: usize,
        first: &Branch,
        choice: &Choice,
    ) -> TokenStream {
        let (method, choice) = (generated(&first.method), self.path(&choice.name));
        let message = Literal::usize_unsuffixed(first.message);
        let docs = docs::receive_any(&self.module.roles[peer]);
        let peer = Literal::usize_unsuffixed(peer);
        quote_spanned! {method.span()=>
            #[doc = #docs]
            #[inline]
            pub fn #method(self) -> ::partita::Operation<#choice> {
                self.__endpoint.receive(#state, #message, #peer)
            }
        }
    }

    fn choice_output(&self, first: usize, branches: &[Branch], choice: &Choice) -> TokenStream {
        let (choice, last) = (self.path(&choice.name), first + branches.len() - 1);
        let arms = (first..).zip(branches).map(|(number, branch)| {
            let Pieces { values, next, .. } = self.pieces(branch);
            let (variant, payload) = (generated(&branch.variant), bundle(&values));
            let literal = Literal::usize_unsuffixed(branch.message);
            let pattern = if number < last { quote!(#literal) } else { quote!(_) };
            quote! {
                #pattern => {
                    let #payload = __endpoint.take();
                    #choice::#variant(#(#values,)* <#next as ::partita::Output>::open(__endpoint))
                }
            }
        });
        quote! {
            impl ::partita::Output for #choice {
                const TAKES_MESSAGE: ::core::primitive::bool = true;
                #[inline]
                fn open(
                    mut __endpoint: ::partita::__private::Endpoint,

                ) -> Self {
                    match __endpoint.arrived() { #(#arms)* }
                }
            }
        }
    }

    fn pieces(&self, branch: &Branch) -> Pieces<'_> {
        let payload = &self.module.messages[branch.message].payload;
        // The underscore keeps a parameter from being read as a user's constant or unit struct.
        let value = |position| format_ident!("_{}", position, span = Span::mixed_site());
        Pieces {
            method: generated(&branch.method),
            types: payload.iter().map(|payload| &payload.tokens).collect(),
            values: (0..payload.len()).map(value).collect(),
            next: self.path(&self.role.states[branch.next].name),
        }
    }

    fn path(&self, item: &Ident) -> TokenStream {
        let (prefix, item) = (&self.prefix, generated(item));
        quote!(#prefix::#item)
    }
}
