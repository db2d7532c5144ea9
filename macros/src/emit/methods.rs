//! The methods of a role's states. Each is one call into the runtime.

use partita_core::internal::{ChoiceEnum, Protocol, RoleDef, StateDef, StateKind, Transition};
use proc_macro2::{Ident, Literal, Span, TokenStream};
use quote::{format_ident, quote, quote_spanned};

use super::payloads::bundle;
use super::{docs, generated};
use crate::expand::span_ends;

/// The most payload types for whose tuple the runtime implements `Output`.
const WIDEST_TUPLE: usize = 32;

pub(super) fn of_role(module: &Protocol, role: &RoleDef) -> TokenStream {
    let (protocol, role_module) = (generated(&module.name), generated(&role.ident));
    let methods = Methods {
        module,
        role,
        prefix: quote!(#protocol::#role_module::),
        inline: quote!(#[inline]),
        ready: quote! {
            /// Waits for the message without receiving it. Safe to cancel.
            #[inline]
            pub fn ready(&mut self) -> ::partita::Ready<'_>
        },
    };
    role.states.iter().map(|state| methods.of_state(state)).collect()
}

/// What the methods have in common is quoted once, as each token costs the macro a call into rustc.
struct Methods<'a> {
    module: &'a Protocol,
    role: &'a RoleDef,
    /// The start of the path of an item in the role's module.
    prefix: TokenStream,
    inline: TokenStream,
    /// The method `ready`, without its body.
    ready: TokenStream,
}

impl Methods<'_> {
    fn of_state(&self, state: &StateDef) -> TokenStream {
        let StateDef { transitions: branches, choice, .. } = state;
        let (prefix, name) = (&self.prefix, generated(&state.name));
        match &state.kind {
            StateKind::End | StateKind::Unknown | StateKind::General => TokenStream::new(),
            StateKind::Send { peer } => {
                let send = |branch| self.send(branch, step(branch, *peer));
                let sends = branches.iter().map(send);
                quote!(impl #prefix #name { #(#sends)* })
            }
            StateKind::Receive { peer } => {
                let step = step(&branches[0], *peer);
                let receive = match choice {
                    Some(choice) => self.receive_any(*peer, &branches[0], choice, step),
                    None => self.receive(&branches[0], step),
                };
                let output = choice.as_ref().map(|choice| self.choice_output(branches, choice));
                let (ready, first) = (&self.ready, Literal::usize_unsuffixed(branches[0].number));
                quote! {
                    impl #prefix #name { #receive #ready { self.__endpoint.ready(#first) } }
                    #output
                }
            }
        }
    }

    fn send(&self, branch: &Transition, step: [Literal; 3]) -> TokenStream {
        let Self { prefix, inline, .. } = self;
        let (method, next) = (generated(&branch.method), self.next(branch));
        let (types, values) = (self.types(branch), self.values(branch));
        let docs = docs::send(self.module, &self.module.messages[branch.message()]);
        let payload = bundle(&values);
        // Unlike most lints, this one looks at generated code.
        let allow = (values.len() >= 7).then(|| quote!(#[allow(clippy::too_many_arguments)]));
        quote_spanned! {method.span()=>
            #[doc = #docs]
            #allow
            #inline
            pub fn #method(self, #(#values: #types),*) -> ::partita::Operation<#prefix #next> {
                self.__endpoint.send(#(#step,)* #payload)
            }
        }
    }

    fn receive(&self, branch: &Transition, step: [Literal; 3]) -> TokenStream {
        let (prefix, types, next) = (&self.prefix, self.types(branch), self.next(branch));
        let docs = docs::receive(self.module, &self.module.messages[branch.message()]);
        let output = if types.is_empty() {
            quote!(#prefix #next)
        } else {
            quote!((#(#types,)* #prefix #next))
        };
        let mut method = self.receiving(branch, &docs, &output, step);
        if let Some(excess) = types.get(WIDEST_TUPLE) {
            let message = format!(
                "a label that is the only one on offer carries at most {WIDEST_TUPLE} types; \
                 group some of these in a struct"
            );
            method
                .extend(quote_spanned!(span_ends(excess).0=> ::core::compile_error! { #message }));
        }
        method
    }

    fn receive_any(
        &self,
        peer: usize,
        first: &Transition,
        choice: &ChoiceEnum,
        step: [Literal; 3],
    ) -> TokenStream {
        let (prefix, choice) = (&self.prefix, generated(&choice.name));
        let docs = docs::receive_any(&self.module.roles[peer]);
        self.receiving(first, &docs, &quote!(#prefix #choice), step)
    }

    fn receiving(
        &self,
        first: &Transition,
        docs: &str,
        output: &TokenStream,
        step: [Literal; 3],
    ) -> TokenStream {
        let (inline, method) = (&self.inline, generated(&first.method));
        quote_spanned! {method.span()=>
            #[doc = #docs]
            #inline
            pub fn #method(self) -> ::partita::Operation<#output> {
                self.__endpoint.receive(#(#step),*)
            }
        }
    }

    fn choice_output(&self, branches: &[Transition], choice: &ChoiceEnum) -> TokenStream {
        let (prefix, choice) = (&self.prefix, generated(&choice.name));
        let arms = branches.iter().enumerate().map(|(index, branch)| {
            let (variant, values) = (generated(&branch.variant), self.values(branch));
            let (message, payload) = (Literal::usize_unsuffixed(branch.message()), bundle(&values));
            let pattern = if index + 1 < branches.len() { quote!(#message) } else { quote!(_) };
            quote! {
                #pattern => {
                    let #payload = __endpoint.take();
                    Self::#variant(#(#values,)* ::partita::Output::open(__endpoint))
                }
            }
        });
        quote! {
            impl ::partita::Output for #prefix #choice {
                const TAKES_MESSAGE: ::core::primitive::bool = true;
                #[inline]
                fn open(mut __endpoint: ::partita::__private::Endpoint) -> Self {
                    match __endpoint.arrived() { #(#arms)* }
                }
            }
        }
    }

    fn types(&self, branch: &Transition) -> Vec<&TokenStream> {
        self.module.messages[branch.message()]
            .payload
            .iter()
            .map(|payload| &payload.tokens)
            .collect()
    }

    fn values(&self, branch: &Transition) -> Vec<Ident> {
        // The underscore keeps a parameter from being read as a user's constant or unit struct.
        let value = |position| format_ident!("_{}", position, span = Span::mixed_site());
        (0..self.module.messages[branch.message()].payload.len()).map(value).collect()
    }

    fn next(&self, branch: &Transition) -> Ident {
        generated(&self.role.states[branch.next].name)
    }
}

/// The constants by which the runtime knows a branch.
fn step(branch: &Transition, peer: usize) -> [Literal; 3] {
    [branch.number, branch.message(), peer].map(Literal::usize_unsuffixed)
}
