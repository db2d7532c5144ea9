//! Generates the struct `Endpoints`, which `connect` returns.

use partita_syntax::protocol::RoleDef;
use proc_macro2::TokenStream;
use quote::quote;

use super::context::Context;
use super::docs;
use crate::tokens::generated;

/// The definition of `Endpoints`, with one field per role. `field` maps the role's `Start` type to
/// the field's type, which for a family may be `Vec<Start>`.
pub(super) fn definition(
    context: &Context<'_>,
    field: impl Fn(&RoleDef, TokenStream) -> TokenStream,
) -> TokenStream {
    let (parameters, arguments) = (&context.generics.unbounded, &context.generics.arguments);
    let roles = &context.protocol.roles;
    let fields = roles.iter().map(|role| {
        let name = generated(&role.ident);
        let who = if role.family.is_some() { "each member of " } else { "" };
        let docs = docs::attributes(&[], &format!(" The start of {who}`{}`.", role.name));
        let ty = field(role, quote!(self::#name::Start #arguments));
        quote!(#docs pub #name: #ty,)
    });
    let names = roles.iter().map(|role| generated(&role.ident));
    let text = Vec::from_iter(roles.iter().map(|role| &*role.name)).join(" ");
    // A derived `Debug` would need the protocol's parameters to be `Debug`.
    quote! {
        /// The roles of one session, each at its start.
        #[must_use = "dropping an endpoint aborts its role"]
        pub struct Endpoints #parameters { #(#fields)* }

        impl #parameters ::core::fmt::Debug for Endpoints #arguments {
            fn fmt(&self, __formatter: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {
                ::partita::__private::write_endpoints(__formatter, #text, &[#(&self.#names),*])
            }
        }
    }
}
