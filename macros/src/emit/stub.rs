//! Generates a role's `stub` function, which plays the role with random choices, for tests. The
//! runtime does the playing; the generated part only makes default payloads.

use std::collections::{BTreeMap, BTreeSet};

use partita_core::internal::{PayloadType, RoleDef};
use proc_macro2::{Literal, TokenStream};
use quote::quote;

use super::context::Context;
use super::payloads::bundle;
use super::seal;

/// The `stub` function for the role's module.
///
/// It calls `stub(seed, fill)` on the endpoint. The runtime calls `fill` with the number of the
/// message that it has chosen to send, and a `blank` that takes the payload.
pub(super) fn of_role(context: &Context<'_>, role: &RoleDef) -> TokenStream {
    let payloads = &context.payloads;
    // Messages with the same types share an arm of the `match`.
    let mut arms = BTreeMap::<Vec<usize>, (&[PayloadType], BTreeSet<usize>)>::new();
    for send in role.transitions().filter(|transition| !transition.action.is_incoming()) {
        let payload = context.payload(send);
        if !payload.is_empty() {
            let numbers = payload.iter().map(|ty| payloads.number(ty)).collect();
            arms.entry(numbers).or_insert((payload, BTreeSet::new())).1.insert(send.message());
        }
    }
    let types = arms.values().flat_map(|(payload, _)| *payload);
    let types: BTreeMap<_, _> = types.map(|ty| (payloads.number(ty), ty)).collect();
    let predicates = payloads.predicates(types.values().copied());
    let types = types.values().map(|ty| payloads.inside(ty));
    let arms = arms.values().map(|(payload, messages)| {
        let messages = messages.iter().copied().map(Literal::usize_unsuffixed);
        let types = payload.iter().map(|ty| payloads.inside(ty));
        let defaults = types.map(|ty| quote!(<#ty as ::core::default::Default>::default()));
        let payload = bundle(&Vec::from_iter(defaults));
        quote!(#(#messages)|* => __blank.fill(#payload))
    });
    let (parameters, arguments) = (&context.generics.unbounded, &context.generics.arguments);
    let sendable = context.generics.is_generic().then(|| quote!(+ ::core::marker::Send + 'static));
    let key = seal::key_inside();
    // A bound without parameters would be checked here, and reject every protocol with a payload
    // that has no default. With `for<'a>` rustc checks it only where the function is called.
    quote! {
        /// Plays this role to its end, with choices drawn from `seed` and `Default` payloads.
        ///
        /// It can be called only if every payload that the role sends implements `Default`.
        pub fn stub #parameters (start: self::Start #arguments, seed: ::core::primitive::u64)
            -> ::partita::Operation<self::End #arguments>
        where
            #predicates
            #(for<'a> #types: ::core::default::Default #sendable,)*
        {
            start.__endpoint.open(#key).stub(seed, |__message, __blank| match __message {
                #(#arms,)*
                _ => __blank.fill(()),
            })
        }
    }
}
