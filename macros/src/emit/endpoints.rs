//! Generates the struct `Endpoints`, which `connect` returns.

use partita_core::internal::RoleDef;
use proc_macro2::TokenStream;
use quote::quote;

use super::context::Context;
use crate::tokens::generated;

/// The definition of `Endpoints`, with one field per role. `field` maps the role's `Start` type to
/// the field's type, which for a family may be `Vec<Start>`.
pub(super) fn definition(
    context: &Context<'_>,
    field: impl Fn(&RoleDef, TokenStream) -> TokenStream,
) -> TokenStream {
    let (parameters, arguments) = (&context.generics.unbounded, &context.generics.arguments);
    let (mut fields, mut shown) = (TokenStream::new(), TokenStream::new());
    for role in &context.protocol.roles {
        let (name, text) = (generated(&role.ident), &role.name);
        let who = if role.family.is_some() { "each member of " } else { "" };
        let docs = format!(" The start of {who}`{text}`.");
        let ty = field(role, quote!(self::#name::Start #arguments));
        fields.extend(quote!(#[doc = #docs] pub #name: #ty,));
        shown.extend(quote!(__fields.field(#text, &self.#name);));
    }
    // A derived `Debug` would need the protocol's parameters to be `Debug`.
    quote! {
        /// The roles of one session, each at its start.
        #[must_use = "dropping an endpoint aborts its role"]
        pub struct Endpoints #parameters { #fields }

        impl #parameters ::core::fmt::Debug for Endpoints #arguments {
            fn fmt(&self, __formatter: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {
                let mut __fields = __formatter.debug_struct("Endpoints");
                #shown
                __fields.finish()
            }
        }
    }
}
