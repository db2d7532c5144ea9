//! The code for a protocol that is not buffered, in which each state talks to one plain role.

mod connect;
mod methods;

use partita_core::internal::{RoleDef, Transition};
use proc_macro2::{Literal, TokenStream};
use quote::quote;

use super::context::{Context, Parts};
use super::{enums, states, stub, wire};

pub(super) fn parts(context: &Context<'_>) -> Parts {
    let roles = &context.protocol.roles;
    let in_role = |(number, role)| role_items(context, number, role);
    Parts {
        in_module: connect::items(context),
        in_roles: roles.iter().enumerate().map(in_role).collect(),
        beside: methods::of_all_roles(context),
    }
}

fn role_items(context: &Context<'_>, number: usize, role: &RoleDef) -> TokenStream {
    let (structs, list) = (states::structs(context, role, None), states::list(context, role));
    let fields = |receive: &Transition| {
        context.payload(receive).iter().map(|ty| context.payloads.inside(ty)).collect()
    };
    let choices =
        role.states.iter().filter_map(|state| enums::choice(context, role, state, fields));
    let stub = stub::of_role(context, role);
    let number = Literal::usize_unsuffixed(number);
    let net = wire::in_role(context, &quote!(.setup(#number, ::partita::Output::open)));
    quote! {
        #structs
        ::partita::__private::impl_states! { #list }
        #(#choices)*
        #stub
        #net
    }
}
