//! The description of a generated method that takes a transition, for states and handles alike.

use partita_syntax::protocol::{Selector, Transition};
use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, quote, quote_spanned};

use crate::context::Context;
use crate::docs;
use crate::payloads::bundle;
use crate::tokens::{Fragment, generated};

/// All of a method's signature that depends only on the transition.
pub(crate) struct Signature {
    docs: Fragment,
    generics: Option<TokenStream>,
    parameters: Vec<TokenStream>,
    bounds: Option<TokenStream>,
}

/// A method that sends.
pub(crate) struct SendMethod<'a> {
    pub(crate) signature: Signature,
    /// The parameter that picks the member, for `[any]` and `[waiting]`.
    pub(crate) index: Option<Ident>,
    /// The payload's values as one expression.
    pub(crate) payload: TokenStream,
    pub(crate) types: Vec<&'a TokenStream>,
}

impl Signature {
    /// A method without parameters.
    pub(crate) fn new(docs: Fragment) -> Self {
        Self { docs, generics: None, parameters: Vec::new(), bounds: None }
    }

    /// Adds a paragraph to the docs.
    pub(crate) fn noting(mut self, text: &str) -> Self {
        self.docs = self.docs.with(quote!(#[doc = ""] #[doc = #text]));
        self
    }

    /// Adds a parameter, and the generic parameter that its type needs, if any.
    pub(crate) fn taking(mut self, parameter: TokenStream, generic: Option<TokenStream>) -> Self {
        self.parameters.push(parameter);
        self.generics = generic.map(|generic| quote!(<#generic>));
        self
    }

    /// The method of a state, which consumes it.
    pub(crate) fn of_state(
        &self,
        name: &Ident,
        output: impl ToTokens,
        body: TokenStream,
    ) -> TokenStream {
        let Self { docs, generics, parameters, bounds } = self;
        let (name, allow) = (generated(name), self.allow());
        quote_spanned! {name.span()=>
            #docs #allow #[inline]
            pub fn #name #generics (self, #(#parameters),*) -> #output #bounds { #body }
        }
    }

    /// The method of a handle, which borrows it.
    pub(crate) fn of_handle(
        &self,
        name: &Ident,
        output: TokenStream,
        body: TokenStream,
    ) -> TokenStream {
        let Self { docs, generics, parameters, bounds } = self;
        let (name, allow) = (generated(name), self.allow());
        quote_spanned! {name.span()=>
            #docs #allow
            pub fn #name #generics (&mut self, #(#parameters),*) -> #output #bounds { #body }
        }
    }

    /// Unlike most lints, `too_many_arguments` also fires on generated code.
    fn allow(&self) -> Option<TokenStream> {
        (self.parameters.len() >= 7).then(|| quote!(#[allow(clippy::too_many_arguments)]))
    }
}

impl<'a> SendMethod<'a> {
    pub(crate) fn new(context: &Context<'a>, send: &Transition) -> Self {
        let (types, values) = (context.types(send), context.values(send));
        let mut signature = Signature::new(docs::method(context, send));
        for (value, ty) in values.iter().zip(&types) {
            signature.parameters.push(quote!(#value: #ty));
        }
        let mut index = None;
        let to = send.action.peer().expect("a send has a peer");
        match to.selector {
            Selector::Plain | Selector::Same => {}
            selector @ (Selector::Any | Selector::Waiting) => {
                let name = parameter(if values.iter().any(|it| it == "index") {
                    "member"
                } else {
                    "index"
                });
                let fault = match selector {
                    Selector::Waiting => "is not waiting",
                    _ if to.among.is_empty() => "is out of range",
                    _ => "has no status that is selected",
                };
                signature.parameters.insert(0, quote!(#name: ::core::primitive::usize));
                signature = signature.noting(&format!(
                    " `{name}` picks the member. If it {fault}, the error is `InvalidMember`."
                ));
                index = Some(name);
            }
            Selector::All if types.is_empty() => {}
            Selector::All => {
                // With `for<'a>` rustc checks the bound only where the method is called, so a
                // payload that cannot be cloned can still be sent with the `_each` method.
                signature.bounds = Some(quote!(where #(for<'__a> #types: ::core::clone::Clone,)*));
                signature = signature.noting(" Each member gets a clone.");
            }
        }
        Self { signature, index, payload: bundle(&values), types }
    }

    /// The variant of a send to `[all]` that takes a function, of the type `impl FnMut` or else
    /// `named`, to make each member's payload.
    pub(crate) fn each(
        context: &Context<'a>,
        send: &Transition,
        named: Option<TokenStream>,
    ) -> Self {
        let (types, make) = (context.types(send), parameter("payload"));
        let payload = bundle(&types);
        let function = quote!(::core::ops::FnMut(::core::primitive::usize) -> #payload);
        let signature = Signature::new(docs::method(context, send)).noting(
            " `payload` is called with the index of each member, in order, and gives what that \
             member gets. Members that the role has seen as `gone` are left out.",
        );
        let signature = match named {
            Some(name) => signature.taking(quote!(#make: #name), Some(quote!(#name: #function))),
            None => signature.taking(quote!(#make: impl #function), None),
        };
        Self { signature, index: None, payload: quote!(#make), types }
    }

    /// The index as an `Option`, which is how the runtime takes it.
    pub(crate) fn optional_index(&self) -> TokenStream {
        match &self.index {
            Some(index) => quote!(::core::option::Option::Some(#index)),
            None => quote!(::core::option::Option::None),
        }
    }
}

/// An identifier for a method parameter. It is hygienic, so it cannot clash with a payload value to
/// which the user gave the same name.
pub(crate) fn parameter(name: &str) -> Ident {
    Ident::new(name, Span::mixed_site())
}
