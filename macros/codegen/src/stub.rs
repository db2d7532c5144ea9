//! Generates a role's `stub` function, which plays the role with random choices, for tests. The
//! runtime does the playing; the generated part only makes default payloads.

use partita_syntax::protocol::{PayloadType, RoleDef};
use partita_term::Order;
use proc_macro2::{Literal, TokenStream};
use quote::quote;

use super::context::Context;
use super::payloads::bundle;

/// The messages that a role sends, for each of their payloads.
type Sent<'a> = Vec<(&'a [PayloadType], Vec<usize>)>;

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
        let bounds = quote!(::core::default::Default #sendable);
        Self { context, signature, bounds, endpoint: quote!(start.__endpoint.open(__Key(()))) }
    }

    /// The `stub` function for the role's module.
    pub(super) fn of_role(&self, role: &RoleDef) -> TokenStream {
        let Self { context, signature, bounds, endpoint } = self;
        if context.protocol.composition.is_some() {
            let (bound, make) = super::parts::payloads::stub(context, role);
            return quote!(#signature #bound { #endpoint.stub(seed, #make) });
        }
        let payloads = &context.payloads;
        let (mut sends, mut types) = (Vec::new(), Vec::new());
        for send in role.transitions().filter(|transition| !transition.action.is_incoming()) {
            let payload = context.payload(send);
            if !payload.is_empty() {
                let numbers = Vec::from_iter(payload.iter().map(|ty| payloads.number(ty)));
                sends.push((numbers, send.message(), payload));
            }
        }
        sends.order_with(|one, other| one.0.cmp(&other.0).then(one.1.cmp(&other.1)));
        let mut sent = Sent::new();
        for alike in sends.chunk_by(|one, other| one.0 == other.0) {
            let mut messages = Vec::from_iter(alike.iter().map(|send| send.1));
            messages.dedup();
            sent.push((alike[0].2, messages));
            types.extend(alike[0].2);
        }
        types.order_by(|ty| payloads.number(ty));
        types.dedup_by_key(|ty| payloads.number(ty));
        let predicates = payloads.predicates(types.iter().copied());
        let types = types.iter().map(|ty| payloads.inside(ty));
        let call = self.call_without_closure(&sent).unwrap_or_else(|| self.call(&sent));
        // A bound without parameters would be checked here, and reject every protocol with a payload
        // that has no default. With `for<'a>` rustc checks it only where the function is called.
        quote!(#signature #predicates #(for<'a> #types: #bounds,)* { #endpoint.#call })
    }

    /// The call of the endpoint's `stub(seed, fill)`. The runtime calls `fill` with the number of
    /// the message that it has chosen to send, and a `blank` that takes the payload.
    fn call(&self, sent: &Sent<'_>) -> TokenStream {
        let arms = sent.iter().map(|(payload, messages)| {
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
        let ty = match sent.first() {
            None => quote!(()),
            Some(([only], _)) => self.context.payloads.inside(only),
            Some(_) => return None,
        };
        Some(quote!(stub_sending::<#ty, _>(seed)))
    }
}
