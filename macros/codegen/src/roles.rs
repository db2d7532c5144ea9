//! The module of each role, which holds its types.

use partita_syntax::protocol::{RoleDef, Size, StateKind};
use proc_macro2::TokenStream;
use quote::quote;

use crate::context::Context;
use crate::parts::{calls, endings};
use crate::states::{self, Structs};
use crate::stub::Stubs;
use crate::tokens::generated;
use crate::{buffered, docs, handle, seal, wire};

/// The modules of all roles. The methods of their handles are added to `beside`.
pub(super) fn modules(context: &Context<'_>, beside: &mut TokenStream) -> TokenStream {
    let (structs, stubs, imports) = (Structs::new(context), Stubs::new(context), seal::imports());
    let runtime = context.protocol.method.is_buffered().then(|| quote!(buffered::));
    let module = |(number, role): (usize, &RoleDef)| {
        let (structs, list) = (structs.of_role(role), states::list(context, role));
        let enums = role.states.iter().flat_map(|it| buffered::receive_enums(context, role, it));
        let statuses = buffered::status_enums(context, role);
        let (callers, endings) =
            (calls::caller_types(context, role), endings::items(context, role));
        let (stub, net) = (stubs.of_role(role), wire::in_role(context, number));
        let size = match role.family.map(|family| family.size) {
            Some(Size::Exactly(size)) => Some(quote! {
                /// How many members the family has.
                pub const SIZE: ::core::primitive::usize = #size;
            }),
            _ => None,
        };
        let mut items = quote! {
            #size
            #structs
            ::partita::__private::#runtime impl_states! { #list }
            #(#enums)*
            #statuses
            #callers
            #endings
            #stub
            #net
        };
        if context.protocol.handle {
            handle::add(context, role, &mut items, beside);
        }
        // An error in the protocol left a state unknown, so the states after it are missing. Putting a
        // `compile_error!` in this module stops rustc from complaining about code that names them.
        let is_cut_short = role.states.iter().any(|state| state.kind == StateKind::Unknown);
        let error = is_cut_short.then_some(&context.first_error);
        let (name, docs) = (generated(&role.ident), docs::role(role));
        let link_targets = docs::link_targets(role);
        quote!(#docs pub mod #name { #link_targets #imports #items #error })
    };
    context.protocol.roles.iter().enumerate().map(module).collect()
}
