//! Starting a session: `Sizes`, `Endpoints` and `connect`, and what a state can tell of its session.

use partita_syntax::protocol::{RoleDef, Size};
use proc_macro2::TokenStream;
use quote::quote;

use super::state::{number, usize_type};
use crate::context::Context;
use crate::tokens::generated;
use crate::{endpoints, tables, wire};

/// The items for the protocol's module, such as `Endpoints`, `connect` and `MIN_CAPACITY`.
pub(crate) fn in_module(context: &Context<'_>) -> TokenStream {
    let endpoints = endpoints::definition(context);
    let (usize, min_capacity) = (usize_type(), number(context.verdict.min_capacity));
    let (sizes, connect, tables) = (sizes(context), connect(context), tables::packed(context));
    let protocol = quote!(::partita::__private::buffered::Protocol);
    let wire = wire::in_module(context, &quote!(&__PROTOCOL));
    quote! {
        /// The fewest unread messages that each link must have room for, for the proof to hold.
        /// A session never has less, whatever its `Config` asks for.
        pub const MIN_CAPACITY: #usize = #min_capacity;

        #sizes
        #endpoints
        #connect
        static __PROTOCOL: #protocol = #protocol::new(#tables);
        #wire
    }
}

/// The methods `index()`, `sizes()`, `status()` and `members()`, which every state of `role` has where they apply.
/// `endpoint` is the expression that borrows the endpoint of `self`.
pub(crate) fn queries(
    context: &Context<'_>,
    role: &RoleDef,
    endpoint: &TokenStream,
) -> TokenStream {
    let usize = usize_type();
    let index = role.family.map(|_| {
        quote! {
            /// Which member of its family this is, counted from 0.
            pub fn index(&self) -> #usize { #endpoint.index() }
        }
    });
    let fields = Vec::from_iter(context.chosen_families().map(|(family, role)| {
        let (name, family) = (generated(&role.ident), context.role_number(family));
        quote!(#name: #endpoint.size_of(#family))
    }));
    let sizes = (!fields.is_empty()).then(|| {
        quote! {
            /// The sizes with which this session was started.
            pub fn sizes(&self) -> __protocol::Sizes { __protocol::Sizes { #(#fields),* } }
        }
    });
    let statuses = super::statuses::methods(context, role, endpoint);
    quote!(#index #sizes #statuses)
}

fn sizes(context: &Context<'_>) -> Option<TokenStream> {
    let usize = usize_type();
    let fields = Vec::from_iter(context.chosen_families().filter_map(|(_, role)| {
        let (name, size) = (generated(&role.ident), size_of(role)?);
        let docs = format!(" How many members `{}` has, which must be in `{size}`.", role.name);
        Some(quote!(#[doc = #docs] pub #name: #usize))
    }));
    (!fields.is_empty()).then(|| {
        quote! {
            /// The size of each family that the protocol gives a range of sizes.
            #[derive(
                ::core::clone::Clone, ::core::marker::Copy, ::core::fmt::Debug,
                ::core::cmp::PartialEq, ::core::cmp::Eq, ::core::hash::Hash,
            )]
            pub struct Sizes { #(#fields),* }
        }
    })
}

fn connect(context: &Context<'_>) -> TokenStream {
    let generics = &context.generics;
    let (parameters, arguments) = (&generics.unbounded, &generics.arguments);
    let (where_clause, turbofish) = (generics.within_bounds(), generics.turbofish());
    let fields = context.protocol.roles.iter().enumerate().map(|(position, role)| {
        let take = match size_of(role) {
            None => quote!(role),
            Some(Size::Joining) => quote!(joiner),
            Some(Size::Exactly(_) | Size::AtLeast(_) | Size::Between(..)) => quote!(family),
        };
        let (name, position) = (generated(&role.ident), number(position));
        quote!(#name: __session.#take(#position, ::partita::Output::open_buffered))
    });
    let endpoints = quote!(self::Endpoints { #(#fields),* });
    let chosen = Vec::from_iter(context.chosen_families().map(|(_, role)| generated(&role.ident)));
    let mut output = quote!(self::Endpoints #arguments);
    let (mut sizes_parameter, mut sizes_argument, mut errors) = (None, None, None);
    let body = if chosen.is_empty() {
        quote!(let mut __session = __PROTOCOL.connect(config); #endpoints)
    } else {
        output = quote!(::core::result::Result<#output, ::partita::SizeError>);
        (sizes_parameter, sizes_argument) =
            (Some(quote!(sizes: self::Sizes,)), Some(quote!(sizes,)));
        errors = Some(quote! {
            ///
            /// # Errors
            /// If a size is outside the range for which the protocol was proved.
        });
        quote! {
            let mut __session = __PROTOCOL.connect_sized(&[#(sizes.#chosen),*], config)?;
            ::core::result::Result::Ok(#endpoints)
        }
    };
    quote! {
        /// Starts a session in this process, with bounded buffers between the roles.
        #errors
        pub fn connect #parameters (#sizes_parameter) -> #output #where_clause {
            connect_with #turbofish (#sizes_argument ::partita::Config::new())
        }

        /// Starts a session in this process, with the given settings. A capacity that the proof does
        /// not cover is replaced by [`MIN_CAPACITY`](self::MIN_CAPACITY).
        #errors
        pub fn connect_with #parameters (#sizes_parameter config: ::partita::Config) -> #output
        #where_clause
        {
            #body
        }
    }
}

fn size_of(role: &RoleDef) -> Option<Size> {
    role.family.map(|family| family.size)
}
