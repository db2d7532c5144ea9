//! Starting a session: `Endpoints`, `connect`, and the tables that the runtime follows.

use proc_macro2::TokenStream;
use quote::quote;

use crate::context::Context;
use crate::tokens::generated;
use crate::{endpoints, tables, wire};

/// The items for the protocol's module: `Endpoints`, `connect`, `connect_with` and the runtime's
/// tables.
pub(crate) fn in_module(context: &Context<'_>) -> TokenStream {
    let generics = &context.generics;
    let (parameters, arguments) = (&generics.unbounded, &generics.arguments);
    let (where_clause, turbofish) = (generics.within_bounds(), generics.turbofish());
    let endpoints = endpoints::definition(context);
    let (definition, tables) = tables(context);
    let wire = wire::in_module(context, &tables);
    let roles = context.protocol.roles.iter().map(|role| generated(&role.ident));
    let start = quote!(::partita::Output::open(__session.next_role()));
    quote! {
        #endpoints

        /// Starts a session in this process, with bounded buffers between the roles.
        pub fn connect #parameters () -> Endpoints #arguments #where_clause {
            connect_with #turbofish (::partita::Config::new())
        }

        /// Starts a session in this process, with the given settings.
        pub fn connect_with #parameters (config: ::partita::Config) -> Endpoints #arguments
        #where_clause
        {
            let mut __session = ::partita::__private::Protocol::connect(#tables, config);
            Endpoints { #(#roles: #start,)* }
        }

        #definition
        #wire
    }
}

/// Returns the definition of the static `__PROTOCOL`, which describes the protocol to the runtime,
/// and an expression for a reference to its tables.
fn tables(context: &Context<'_>) -> (TokenStream, TokenStream) {
    let (tables, marker) = (tables::packed(context), context.generics.marker());
    let ty = quote!(::partita::__private::Protocol);
    if context.generics.is_generic() {
        // A static cannot be generic, so this one holds tables for each choice of arguments.
        let ty = quote!(::partita::__private::GenericProtocol);
        (quote!(static __PROTOCOL: #ty = #ty::new(#tables);), quote!(__PROTOCOL.get::<#marker>()))
    } else {
        let payloads = quote!(<#marker as ::partita::__private::WithinBounds>::PAYLOADS);
        (quote!(static __PROTOCOL: #ty = #ty::new(#tables, #payloads);), quote!(&__PROTOCOL))
    }
}
