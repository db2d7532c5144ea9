//! The code for a protocol that is not buffered, in which each state talks to one plain role.

mod connect;
mod methods;

use partita_syntax::protocol::{RoleDef, Transition};
use proc_macro2::{Literal, TokenStream};
use quote::quote;

use super::context::{Context, Parts};
use super::states::Structs;
use super::stub::Stubs;
use super::{enums, states, wire};

pub(super) fn parts(context: &Context<'_>) -> Parts {
    let roles = &context.protocol.roles;
    let (structs, stubs) = (Structs::new(context, None), Stubs::new(context));
    let in_role = |(number, role)| {
        let (structs, stub) = (structs.of_role(role), stubs.of_role(role));
        let (items, net) = (impls_and_enums(context, role), net(context, number));
        quote!(#structs #items #stub #net)
    };
    Parts {
        in_module: connect::items(context),
        in_roles: roles.iter().enumerate().map(in_role).collect(),
        beside: methods::of_all_roles(context),
    }
}

fn impls_and_enums(context: &Context<'_>, role: &RoleDef) -> TokenStream {
    let list = states::list(context, role);
    let fields = |receive: &Transition| {
        context.payload(receive).iter().map(|ty| context.payloads.inside(ty)).collect()
    };
    let choices =
        role.states.iter().filter_map(|state| enums::choice(context, role, state, fields));
    quote! {
        ::partita::__private::impl_states! { #list }
        #(#choices)*
    }
}

fn net(context: &Context<'_>, role: usize) -> Option<TokenStream> {
    if !context.protocol.wire {
        return None;
    }
    let role = Literal::usize_unsuffixed(role);
    wire::in_role(context, &quote!(.setup(#role, ::partita::Output::open)))
}
