//! The methods of a role's states. Each is one call into the runtime.

use partita_core::module::{Action, Branch, Choice, Module, Role, State};
use proc_macro2::{Ident, Literal, Span, TokenStream};
use quote::{format_ident, quote, quote_spanned};

use super::payloads::bundle;
use super::{docs, generated};

pub(super) fn of_role(module: &Module, role: &Role) -> TokenStream {
    let (protocol, role_module) = (generated(&module.name), generated(&role.ident));
    let methods = Methods { module, role, prefix: quote!(#protocol::#role_module) };
    role.states.iter().map(|state| methods.of_state(state)).collect()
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
    fn of_state(&self, state: &State) -> TokenStream {
        let methods = match &state.action {
            Action::End | Action::Unknown => return TokenStream::new(),
            Action::Send { branches, .. } => branches
                .iter()
                .enumerate()
                .map(|(index, branch)| self.send(index, branch))
                .collect(),
            Action::Receive { peer, branches, choice } => {
                let receive = match choice {
                    Some(choice) => self.receive_any(*peer, branches, choice),
                    None => self.receive(&branches[0]),
                };
                quote! {
                    #receive
                    /// Waits for the message without receiving it. Safe to cancel.
                    pub fn ready(&mut self) -> ::partita::Ready<'_> {
                        self.__endpoint.ready()
                    }
                }
            }
        };
        let state = self.path(&state.name);
        quote!(impl #state { #methods })
    }

    fn send(&self, index: usize, branch: &Branch) -> TokenStream {
        let Pieces { method, types, values, next } = self.pieces(branch);
        let docs = docs::send(self.module, &self.module.messages[branch.message]);
        let (index, payload) = (Literal::usize_unsuffixed(index), bundle(&values));
        // Unlike most lints, this one looks at generated code.
        let allow = (values.len() >= 7).then(|| quote!(#[allow(clippy::too_many_arguments)]));
        quote_spanned! {method.span()=>
            #[doc = #docs]
            #allow
            #[inline]
            pub fn #method(self, #(#values: #types),*) -> ::partita::Operation<#next> {
                self.__endpoint.send(#index, #payload, |__endpoint| #next { __endpoint })
            }
        }
    }

    fn receive(&self, branch: &Branch) -> TokenStream {
        let Pieces { method, types, values, next } = self.pieces(branch);
        let docs = docs::receive(self.module, &self.module.messages[branch.message]);
        let payload = bundle(&values);
        let (output, value) = if values.is_empty() {
            (quote!(#next), quote!(#next { __endpoint }))
        } else {
            (quote!((#(#types,)* #next)), quote!((#(#values,)* #next { __endpoint })))
        };
        quote_spanned! {method.span()=>
            #[doc = #docs]
            #[inline]
            pub fn #method(self) -> ::partita::Operation<#output> {
                self.__endpoint.receive(|mut __endpoint| { let #payload = __endpoint.take(); #value })
            }
        }
    }

    fn receive_any(&self, peer: usize, branches: &[Branch], choice: &Choice) -> TokenStream {
        let (method, choice) = (generated(&branches[0].method), self.path(&choice.name));
        let docs = docs::receive_any(&self.module.roles[peer]);
        let arms = branches.iter().enumerate().map(|(index, branch)| {
            let Pieces { values, next, .. } = self.pieces(branch);
            let (variant, payload) = (generated(&branch.variant), bundle(&values));
            let number = Literal::usize_unsuffixed(index);
            let pattern = if index + 1 < branches.len() { quote!(#number) } else { quote!(_) };
            quote! {
                #pattern => {
                    let #payload = __endpoint.take();
                    #choice::#variant(#(#values,)* #next { __endpoint })
                }
            }
        });
        quote_spanned! {method.span()=>
            #[doc = #docs]
            #[inline]
            pub fn #method(self) -> ::partita::Operation<#choice> {
                self.__endpoint.receive(|mut __endpoint| match __endpoint.branch() { #(#arms)* })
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
