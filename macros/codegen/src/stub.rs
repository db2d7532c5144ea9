//! Generates a role's `stub` function, which plays the role with random choices, for tests. The
//! runtime does the playing; the generated part only makes default payloads.

use std::collections::{BTreeMap, BTreeSet};

use partita_syntax::protocol::{PayloadType, RoleDef};
use proc_macro2::{Literal, TokenStream};
use quote::quote;

use super::context::Context;
use super::payloads::bundle;
use super::seal;

/// The messages that a role sends with a payload, grouped by the numbers of the payload's types.
type Sent<'a> = BTreeMap<Vec<usize>, (&'a [PayloadType], BTreeSet<usize>)>;

/// Writes the `stub` functions of a protocol. It holds the tokens that they have in common.
pub(super) struct Stubs<'a> {
    context: &'a Context<'a>,
    /// The function up to the word `where`.
    signature: TokenStream,
    /// What is required of each payload type.
    bounds: TokenStream,
    /// The expression for the endpoint of the state `start`.
    endpoint: TokenStream,
}

impl<'a> Stubs<'a> {
    pub(super) fn new(context: &'a Context<'a>) -> Self {
        let (parameters, arguments) = (&context.generics.unbounded, &context.generics.arguments);
        let end_arguments = arguments.as_ref().filter(|_| !context.protocol.is_part());
        let signature = quote! {
            /// Plays this role to its end, with choices drawn from `seed` and `Default` payloads.
            ///
            /// It can be called only if every payload that the role sends implements `Default`.
            pub fn stub #parameters (start: self::Start #arguments, seed: ::core::primitive::u64)
                -> ::partita::Operation<self::End #end_arguments>
            where
        };
        let sendable =
            context.generics.is_generic().then(|| quote!(+ ::core::marker::Send + 'static));
        let (bounds, key) = (quote!(::core::default::Default #sendable), seal::key_inside());
        Self { context, signature, bounds, endpoint: quote!(start.__endpoint.open(#key)) }
    }

    /// The `stub` function for the role's module.
    pub(super) fn of_role(&self, role: &RoleDef) -> TokenStream {
        let Self { context, signature, bounds, endpoint } = self;
        if context.protocol.composition.is_some() {
            let (bound, make) = super::parts::payloads::stub(context, role);
            return quote!(#signature #bound { #endpoint.stub(seed, #make) });
        }
        let payloads = &context.payloads;
        let mut sent = Sent::new();
        for send in role.transitions().filter(|transition| !transition.action.is_incoming()) {
            let payload = context.payload(send);
            if !payload.is_empty() {
                let numbers = payload.iter().map(|ty| payloads.number(ty)).collect();
                sent.entry(numbers).or_insert((payload, BTreeSet::new())).1.insert(send.message());
            }
        }
        let types = sent.values().flat_map(|(payload, _)| *payload);
        let types: BTreeMap<_, _> = types.map(|ty| (payloads.number(ty), ty)).collect();
        let predicates = payloads.predicates(types.values().copied());
        let types = types.values().map(|ty| payloads.inside(ty));
        let call = self.call_without_closure(&sent).unwrap_or_else(|| self.call(&sent));
        // A bound without parameters would be checked here, and reject every protocol with a payload
        // that has no default. With `for<'a>` rustc checks it only where the function is called.
        quote!(#signature #predicates #(for<'a> #types: #bounds,)* { #endpoint.#call })
    }

    /// The call of the endpoint's `stub(seed, fill)`. The runtime calls `fill` with the number of
    /// the message that it has chosen to send, and a `blank` that takes the payload.
    fn call(&self, sent: &Sent<'_>) -> TokenStream {
        let arms = sent.values().map(|(payload, messages)| {
            let messages = messages.iter().copied().map(Literal::usize_unsuffixed);
            let types = payload.iter().map(|ty| self.context.payloads.inside(ty));
            let defaults = types.map(|ty| quote!(<#ty as ::core::default::Default>::default()));
            let payload = bundle(&Vec::from_iter(defaults));
            quote!(#(#messages)|* => __blank.fill(#payload))
        });
        quote! {
            stub(seed, |__message, __blank| match __message { #(#arms,)* _ => __blank.fill(()) })
        }
    }

    /// A call with the same effect for a role of a basic protocol that sends at most one type. In a
    /// protocol of many small roles, the closures would be a noticeable part of the compile time.
    fn call_without_closure(&self, sent: &Sent<'_>) -> Option<TokenStream> {
        if self.context.protocol.method.is_buffered() || sent.len() > 1 {
            return None;
        }
        let ty = match sent.values().next() {
            None => quote!(()),
            Some(([only], _)) => self.context.payloads.inside(only),
            Some(_) => return None,
        };
        Some(quote!(stub_sending::<#ty, _>(seed)))
    }
}
