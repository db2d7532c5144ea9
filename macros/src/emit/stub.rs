//! A role's `stub`. The runtime plays the role; the generated part only makes default payloads.

use std::collections::{BTreeMap, BTreeSet};

use partita_core::internal::{Protocol, RoleDef, StateKind};
use proc_macro2::{Literal, TokenStream};
use quote::quote;

use super::payloads::{Payloads, bundle, by_number};

pub(super) fn of_role(module: &Protocol, role: &RoleDef, payloads: &Payloads<'_>) -> TokenStream {
    let sends = role.states.iter().filter(|state| matches!(state.kind, StateKind::Send { .. }));
    let mut messages_by_types = BTreeMap::<Vec<usize>, BTreeSet<usize>>::new();
    for branch in sends.flat_map(|state| &state.transitions) {
        let payload = &module.messages[branch.message()].payload;
        if !payload.is_empty() {
            let types = payload.iter().map(|payload| payloads.number(payload)).collect();
            messages_by_types.entry(types).or_default().insert(branch.message());
        }
    }
    let needed: BTreeSet<_> = messages_by_types.keys().flatten().copied().collect();
    let needed = needed.into_iter().map(by_number);
    let arms = messages_by_types.iter().map(|(types, messages)| {
        let messages = messages.iter().copied().map(Literal::usize_unsuffixed);
        let types = types.iter().copied().map(by_number);
        let defaults: Vec<_> =
            types.map(|ty| quote!(<#ty as ::core::default::Default>::default())).collect();
        let payload = bundle(&defaults);
        quote!(#(#messages)|* => blank.fill(#payload))
    });
    // With `for<'a>` rustc checks a bound where the function is called, not where it is defined.
    quote! {
        /// Plays this role to its end, with choices drawn from `seed` and `Default` payloads.
        ///
        /// It can be called only if every payload that the role sends implements `Default`.
        pub fn stub(start: Start, seed: ::core::primitive::u64) -> ::partita::Operation<End>
        where
            #(for<'a> #needed: ::core::default::Default,)*
        {
            start.__endpoint.stub(seed, |message, blank| match message { #(#arms,)* _ => blank.fill(()) })
        }
    }
}
