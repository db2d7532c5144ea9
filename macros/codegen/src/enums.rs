//! The enums in a role's module that say what was received.

use partita_syntax::protocol::{CallDef, RoleDef, StateDef, StateKind, Transition};
use proc_macro2::{Ident, TokenStream};
use quote::quote;

use super::context::Context;
use super::generics::Generics;
use super::{docs, states};
use crate::tokens::generated;

/// An enum to be defined inside a role's module.
pub(super) struct Enum<'a> {
    pub(super) name: Ident,
    /// The enum's doc comment and any other attributes.
    pub(super) attributes: TokenStream,
    /// The enum's generic parameters, if it takes any.
    pub(super) generics: Option<&'a Generics<'a>>,
    /// The predicates of the enum's `where` clause: see
    /// [`Payloads::predicates`](super::payloads::Payloads::predicates).
    pub(super) predicates: TokenStream,
    pub(super) variants: Vec<Variant>,
}

pub(super) struct Variant {
    pub(super) name: Ident,
    pub(super) docs: TokenStream,
    /// The type of each field. Without any it is a unit variant.
    pub(super) fields: Vec<TokenStream>,
}

impl Enum<'_> {
    /// The enum's definition, with a `Debug` impl that omits the fields, since payloads need not be
    /// `Debug`. The impl uses the imports that `impl_states!` puts in every role's module.
    pub(super) fn definition(&self) -> TokenStream {
        let Self { attributes, predicates, .. } = self;
        let name = generated(&self.name);
        let (declared, parameters) = self.generics.map(|it| (&it.declared, &it.unbounded)).unzip();
        let arguments = self.generics.map(|it| &it.arguments);
        let where_clause = (!predicates.is_empty()).then(|| quote!(where #predicates));
        let (mut variants, mut arms) = (Vec::new(), Vec::new());
        for Variant { name, docs, fields } in &self.variants {
            let text = if fields.is_empty() { name.to_string() } else { format!("{name}(..)") };
            let (name, fields) =
                (generated(name), (!fields.is_empty()).then(|| quote!((#(#fields),*))));
            variants.push(quote!(#docs #name #fields,));
            arms.push(quote!(Self::#name { .. } => #text,));
        }
        quote! {
            #attributes
            pub enum #name #declared #where_clause { #(#variants)* }
            impl #parameters __fmt::Debug for #name #arguments #where_clause {
                fn fmt(&self, __formatter: &mut __fmt::Formatter<'_>) -> __fmt::Result {
                    __write_name(__formatter, match *self { #(#arms)* })
                }
            }
        }
    }
}

/// The enum that `recv()` returns in `state`, or `None` if the state needs no enum.
///
/// It has a variant for each incoming transition. `fields` gives the types of the variant's fields,
/// except for the last, which is the next state.
pub(super) fn choice(
    context: &Context<'_>,
    role: &RoleDef,
    state: &StateDef,
    fields: impl Fn(&Transition) -> Vec<TokenStream>,
) -> Option<TokenStream> {
    let choice = state.choice.as_ref()?;
    // An enum must use its parameters, and the ending of a part has only the last.
    let has_only_endings = context.protocol.is_part()
        && context.generics.is_generic()
        && state.incoming().all(|it| role.states[it.next].kind == StateKind::End);
    let variant = |transition: &Transition| {
        let (mut fields, mut next) =
            (fields(transition), context.type_inside(&role.states[transition.next]));
        if has_only_endings {
            let state = context.type_inside(state);
            next = quote!(<#state as ::partita::__private::LeadsTo<#next>>::Next);
        }
        fields.push(next);
        let mut docs = docs::variant(context, transition);
        docs.extend(
            docs::also_for(context, state, transition).map(|it| quote!(#[doc = ""] #[doc = #it])),
        );
        Variant { name: transition.variant.clone(), docs, fields }
    };
    let docs = docs::choice(role, state);
    let payloads = state.incoming().flat_map(|transition| context.payload(transition));
    // A receive from all members of a family may have a `_` branch, for mixed labels. That variant
    // holds another enum, which writes every payload as `Payload<N>`, so this enum needs those
    // bounds too.
    let mut predicates = if state.incoming().any(|transition| transition.answers.is_some()) {
        context.payloads.predicates_by_number(payloads)
    } else {
        context.payloads.predicates(payloads)
    };
    let mut variants =
        Vec::from_iter(state.incoming().filter(|it| it.merged_into.is_none()).map(variant));
    for call in state.calls.iter().filter(|call| call.is_incoming) {
        let (variant, predicate) = call_variant(context, call);
        variants.push(variant);
        predicates.extend(predicate);
    }
    let mut items = Enum {
        name: choice.name.clone(),
        attributes: quote!(#[doc = #docs] #[must_use = "dropping the next state aborts its role"]),
        generics: Some(&context.state_generics),
        predicates,
        variants,
    }
    .definition();
    if !choice.aliases.is_empty() {
        items.extend([states::aliases(&generated(&choice.name), &choice.aliases)]);
    }
    Some(items)
}

/// The variant of an incoming call, and what its enum's `where` clause must say.
fn call_variant(context: &Context<'_>, call: &CallDef) -> (Variant, Option<TokenStream>) {
    let name = &context.protocol.uses()[call.used].name;
    let text = format!(
        " The call of `{name}` begins. Its first message is still unread, for the part's code to receive."
    );
    let (marker, caller) = (context.generics.marker(), generated(&call.caller));
    let arguments = &context.state_generics.arguments;
    let starts = quote!(::partita::__private::Starts<self::#caller #arguments>);
    let docs = docs::attributes(&call.docs, &text);
    let fields = vec![quote!(<super::#marker as #starts>::Start)];
    let predicate = arguments.is_some().then(|| quote!(super::#marker: #starts,));
    (Variant { name: call.variant.clone(), docs: quote!(#docs), fields }, predicate)
}
