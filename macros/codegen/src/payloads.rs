//! How code inside the module names a payload type.
//!
//! The user's spelling of a type resolves only at the macro call, outside the module. So each
//! distinct type gets a number, the `const _` block beside the module says `impl Payload<3> for
//! __Payloads { type Type = String; }`, and code inside the module writes `<__Payloads as
//! Payload<3>>::Type`. For a type that depends on the protocol's parameters, `__Parameters<T>`
//! takes the place of `__Payloads`.

use std::collections::HashMap;

use partita_syntax::protocol::{PayloadType, Protocol};
use partita_term::Order;
use proc_macro2::{Delimiter, Group, Literal, TokenStream};
use quote::{ToTokens, quote, quote_spanned};

use super::generics::Generics;
use super::stand_ins::{self, StandIns};
use crate::tokens::{mentions, span_ends};

/// The most values that a message can carry if it is received as a tuple. The runtime implements
/// `Output` only for tuples up to this size; a wider payload is a compile error.
const WIDEST_TUPLE: usize = 32;

/// The distinct payload types of a protocol, numbered.
pub(super) struct Payloads<'a> {
    types: Vec<Numbered<'a>>,
    /// Maps a payload type's [`PayloadType::identity`] to its index in `types`.
    numbers: HashMap<&'a str, usize>,
    stand_ins: Option<StandIns>,
}

struct Numbered<'a> {
    written: &'a PayloadType,
    /// Whether the payload type depends on the protocol's generic parameters.
    is_generic: bool,
    /// Whether the payload type is just a type parameter such as `T`, which means the same inside
    /// and outside the protocol's module.
    is_parameter: bool,
    /// The marker type whose `Payload<NUMBER>` impl names this payload type: `__Payloads`, or
    /// `__Parameters<T>` if the payload is generic.
    owner: TokenStream,
    /// How a role's module refers to the payload type: `<super::OWNER as Payload<NUMBER>>::Type`.
    real: TokenStream,
    /// A look-alike of the payload type, which rustdoc shows in place of `Payload<NUMBER>`.
    shown: Option<TokenStream>,
    /// Whether the payload type mentions every type parameter of the protocol.
    uses_all_parameters: bool,
}

impl<'a> Payloads<'a> {
    pub(super) fn of(protocol: &'a Protocol, generics: &Generics<'_>) -> Self {
        let stand_ins = stand_ins::are_wanted(protocol).then(StandIns::default);
        let mut payloads = Self { types: Vec::new(), numbers: HashMap::new(), stand_ins };
        for written in protocol.messages.iter().flat_map(|message| &message.payload) {
            payloads.numbers.entry(&written.identity).or_insert_with(|| {
                let is_generic = generics.occur_in(&written.tokens);
                let is_parameter = generics.types().any(|name| *name == written.text);
                let owner = if is_generic { generics.marker() } else { quote!(__Payloads) };
                let number = Literal::usize_unsuffixed(payloads.types.len());
                let real = quote!(<super::#owner as ::partita::__private::Payload<#number>>::Type);
                let shown = payloads.stand_ins.as_mut().and_then(|stand_ins| {
                    let ty = syn::parse2(written.tokens.clone()).ok()?;
                    stand_ins.imitate(&ty, (!is_generic).then_some(&real), generics)
                });
                let uses_all_parameters =
                    generics.types().all(|name| mentions(&written.tokens, &[name]));
                payloads.types.push(Numbered {
                    written,
                    is_generic,
                    is_parameter,
                    owner,
                    real,
                    shown,
                    uses_all_parameters,
                });
                payloads.types.len() - 1
            });
        }
        payloads
    }

    pub(super) fn number(&self, payload: &PayloadType) -> usize {
        self.numbers[payload.identity.as_str()]
    }

    /// Whether the type depends on the protocol's parameters.
    pub(super) fn is_generic(&self, payload: &PayloadType) -> bool {
        self.types[self.number(payload)].is_generic
    }

    /// The `impl Payload<NUMBER>` items that bind each number to its payload type. They go outside
    /// the protocol's module, where the user's type names resolve.
    pub(super) fn definitions(&self, generics: &Generics<'_>) -> TokenStream {
        let definition = |(number, payload): (usize, &Numbered<'_>)| {
            let (number, ty) = (Literal::usize_unsuffixed(number), &payload.written.tokens);
            let bounded = generics.bounded.as_ref().filter(|_| payload.is_generic);
            let where_clause = generics.where_clause.as_ref().filter(|_| payload.is_generic);
            let owner = &payload.owner;
            quote! {
                impl #bounded ::partita::__private::Payload<#number> for __protocol::#owner
                #where_clause
                {
                    type Type = #ty;
                }
            }
        };
        self.types.iter().enumerate().map(definition).collect()
    }

    /// What the protocol's module needs for rustdoc to show the types as they were written.
    pub(super) fn stand_ins(&self) -> Option<TokenStream> {
        self.stand_ins.as_ref().map(StandIns::definitions)
    }

    /// How to write a payload type inside a role's module. An item that uses the result needs
    /// [`Self::predicates`] in its `where` clause.
    pub(super) fn inside(&self, payload: &PayloadType) -> TokenStream {
        let number = self.number(payload);
        if self.types[number].is_parameter {
            payload.tokens.clone()
        } else {
            self.spell(number, true)
        }
    }

    /// Like [`Self::inside`], but writes even a bare `T` as `Payload<NUMBER>`, so that a generic
    /// payload counts as a use of every parameter. An item that uses the result needs
    /// [`Self::predicates_by_number`].
    pub(super) fn by_number(&self, payload: &PayloadType) -> TokenStream {
        let number = self.number(payload);
        let Numbered { is_generic, uses_all_parameters, .. } = self.types[number];
        self.spell(number, !is_generic || uses_all_parameters)
    }

    fn spell(&self, number: usize, may_stand_in: bool) -> TokenStream {
        let real = &self.types[number].real;
        match self.types[number].shown.as_ref().filter(|_| may_stand_in) {
            Some(shown) => quote!(super::__real_or_shown!(#real, #shown)),
            None => real.clone(),
        }
    }

    /// What the `where` clause of an item must say before [`Self::inside`] can spell these types.
    /// Each predicate ends with a comma.
    pub(super) fn predicates<'p>(
        &self,
        payloads: impl IntoIterator<Item = &'p PayloadType>,
    ) -> TokenStream {
        let needs_number = |payload: &&PayloadType| !self.types[self.number(payload)].is_parameter;
        self.predicates_by_number(payloads.into_iter().filter(needs_number))
    }

    /// The `where` predicates that an item needs if it writes these payload types with
    /// [`Self::by_number`].
    pub(super) fn predicates_by_number<'p>(
        &self,
        payloads: impl IntoIterator<Item = &'p PayloadType>,
    ) -> TokenStream {
        let numbers = payloads.into_iter().map(|payload| self.number(payload));
        let mut numbers = Vec::from_iter(numbers.filter(|&it| self.types[it].is_generic));
        numbers.order();
        numbers.dedup();
        let predicate = |number: usize| {
            let (owner, number) = (&self.types[number].owner, Literal::usize_unsuffixed(number));
            quote!(super::#owner: ::partita::__private::Payload<#number>,)
        };
        numbers.into_iter().map(predicate).collect()
    }
}

/// Combines several types, values or patterns into a tuple. A single one is returned as it is, and
/// none gives `()`.
pub(super) fn bundle(parts: &[impl ToTokens]) -> TokenStream {
    match parts {
        [only] => only.to_token_stream(),
        _ => Group::new(Delimiter::Parenthesis, quote!(#(#parts),*)).into_token_stream(),
    }
}

/// The error for a payload that has too many types to be received as a tuple.
pub(super) fn too_wide(payload: &[PayloadType]) -> Option<TokenStream> {
    let excess = &payload.get(WIDEST_TUPLE)?.tokens;
    let message = format!(
        "a label that is the only one on offer carries at most {WIDEST_TUPLE} types; \
         group some of these in a struct"
    );
    Some(quote_spanned!(span_ends(excess).0=> ::core::compile_error! { #message }))
}
