//! Generates the struct `Endpoints`, which `connect` returns.

use partita_syntax::protocol::Size;
use proc_macro2::TokenStream;
use quote::quote;

use super::context::Context;
use super::docs;
use crate::tokens::generated;

/// The definition of `Endpoints`, with one field per role.
pub(super) fn definition(context: &Context<'_>) -> TokenStream {
    let (parameters, arguments) = (&context.generics.unbounded, &context.generics.arguments);
    let roles = &context.protocol.roles;
    let fields = roles.iter().map(|role| {
        let name = generated(&role.ident);
        let who = if role.family.is_some() { "each member of " } else { "" };
        let docs = docs::attributes(&[], &format!(" The start of {who}`{}`.", role.name));
        let start = quote!(self::#name::Start #arguments);
        let ty = match role.family.map(|family| family.size) {
            None => start,
            Some(Size::Joining) => quote!(::partita::Joiner<#start>),
            Some(_) => quote!(::partita::__private::Vec<#start>),
        };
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
