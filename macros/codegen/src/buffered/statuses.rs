//! The enum of the statuses that a role keeps for a family, and the methods that ask about them.

use partita_syntax::protocol::{RoleDef, StatusEnum};
use proc_macro2::{Literal, TokenStream};
use quote::quote;

use super::state::usize_type;
use crate::context::Context;
use crate::method::parameter;
use crate::tokens::generated;

/// The enums, for the role's module. Without parts, a variant's discriminant is the runtime's number for it.
pub(crate) fn enums(context: &Context<'_>, role: &RoleDef) -> TokenStream {
    let definition = |statuses: &StatusEnum| {
        let (name, family) =
            (generated(&statuses.name), &context.protocol.roles[statuses.family.index()]);
        let docs = format!(" What `{}` remembers of a member of `{}`.", role.name, family.name);
        let (mut variants, mut arms) = (TokenStream::new(), TokenStream::new());
        for (variant, status) in &statuses.variants {
            let (variant, number) = (generated(variant), Literal::u8_unsuffixed(status.0));
            let docs = match status.0 {
                0 => " The status `new`, which every member has at first.".to_owned(),
                other => format!(" The status `{}`.", family.statuses[usize::from(other)]),
            };
            variants.extend(quote!(#[doc = #docs] #variant = #number,));
            arms.extend(quote!(#number => ::core::option::Option::Some(Self::#variant),));
        }
        let numbered = context.protocol.composition.is_none().then(|| quote! {
            impl #name {
                pub(in super::super) fn __numbered(__number: ::core::primitive::usize) -> ::core::option::Option<Self> {
                    match __number { #arms _ => ::core::option::Option::None }
                }
            }
        });
        quote! {
            #[doc = #docs]
            #[derive(
                ::core::clone::Clone, ::core::marker::Copy, ::core::fmt::Debug,
                ::core::cmp::PartialEq, ::core::cmp::Eq, ::core::hash::Hash,
            )]
            pub enum #name { #variants }
            #numbered
        }
    };
    role.status_enums.iter().map(definition).collect()
}

/// The methods `status` and `members`. `endpoint` borrows the endpoint of `self`.
pub(super) fn methods(
    context: &Context<'_>,
    role: &RoleDef,
    endpoint: &TokenStream,
) -> TokenStream {
    let of_family = |statuses: &StatusEnum| {
        let (prefix, name) = (context.role_paths(role).prefix, generated(&statuses.name));
        let (status_of, members) =
            (generated(&statuses.status_method), generated(&statuses.members_method));
        let (index, status, usize) = (parameter("index"), parameter("status"), usize_type());
        let family = context.role_number(statuses.family.index());
        let mut to_status = quote!(#prefix #name::__numbered(#endpoint.status(#family, #index)?));
        let mut to_number = quote!(#status as #usize);
        if context.protocol.composition.is_some() {
            let variants = Vec::from_iter(statuses.variants.iter().map(|it| generated(&it.0)));
            let number = |it: &(_, _)| context.status_number(statuses.family.index(), it.1);
            let numbers = Vec::from_iter(statuses.variants.iter().map(number));
            to_status = quote!(match #endpoint.status(#family, #index)? {
                #(__number if __number == #numbers => ::core::option::Option::Some(#prefix #name::#variants),)*
                _ => ::core::option::Option::None,
            });
            to_number = quote!(match #status { #(#prefix #name::#variants => #numbers),* });
        }
        quote! {
            /// The status of the member with this index. It has none if there is no such member, or
            /// the role has seen it as `gone`.
            #[inline]
            pub fn #status_of(&self, #index: #usize) -> ::core::option::Option<#prefix #name> {
                #to_status
            }

            /// The indices of the members that have this status, the one that has had it longest first.
            #[inline]
            pub fn #members(&self, #status: #prefix #name) -> ::partita::Members<'_> {
                #endpoint.members(#family, #to_number)
            }
        }
    };
    role.status_enums.iter().map(of_family).collect()
}
