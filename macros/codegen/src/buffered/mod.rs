//! The code for a buffered protocol, whose states may involve several peers or a family.
//!
//! A family gets one module, like a plain role, so nothing here grows with its size.

mod connect;
mod receives;
mod sends;
mod state;
mod statuses;

mod waits;

pub(super) use connect::queries;
use partita_syntax::protocol::{RoleDef, Size, StateKind};
use proc_macro2::TokenStream;
use quote::quote;
pub(super) use receives::{types as received_types, unpack};
pub(super) use state::State;
use state::{endpoint_mut, endpoint_ref, free_parameter_names, number, runtime};
pub(super) use waits::Waits;

use super::context::{Context, Parts};
use super::parts::{calls, endings, payloads};
use super::{states, stub, wire};

pub(super) fn parts(context: &Context<'_>) -> Parts {
    let roles = &context.protocol.roles;
    let methods = roles.iter().map(|role| beside(context, role));
    let stub_payloads = (0..roles.len()).filter_map(|role| payloads::stub_impl(context, role));
    Parts {
        in_module: connect::items(context),
        in_roles: roles
            .iter()
            .enumerate()
            .map(|(place, role)| in_role(context, place, role))
            .collect(),
        beside: free_parameter_names(context).chain(methods).chain(stub_payloads).collect(),
    }
}

fn in_role(context: &Context<'_>, place: usize, role: &RoleDef) -> TokenStream {
    let runtime = runtime();
    let structs = states::Structs::new(context, Some(&quote!(#runtime::Endpoint))).of_role(role);
    let list = states::list(context, role);
    let enums = role.states.iter().map(|state| receives::enums(&State::new(context, role, state)));
    let statuses = statuses::enums(context, role);
    let stub = stub::Stubs::new(context).of_role(role);
    let (callers, endings) = (calls::caller_types(context, role), endings::items(context, role));
    let place = number(place);
    let net = wire::in_role(context, &quote!(.setup(#place, ::partita::Output::open_buffered)));
    let size = role.family.and_then(|family| match family.size {
        Size::Exactly(size) => Some(quote! {
            /// How many members the family has.
            pub const SIZE: ::core::primitive::usize = #size;
        }),
        Size::AtLeast(_) | Size::Between(..) | Size::Joining => None,
    });
    quote! {
        #size
        #structs
        #runtime::impl_states! { #list }
        #(#enums)*
        #statuses
        #callers
        #endings
        #stub
        #net
    }
}

fn beside(context: &Context<'_>, role: &RoleDef) -> TokenStream {
    let queries = queries(context, role, &endpoint_ref());
    let waits = Waits::new(context, role, [endpoint_ref(), endpoint_mut()], None);
    let mut items = TokenStream::new();
    for state in role.states.iter().filter(|state| state.kind != StateKind::Unknown) {
        // An ending of a part can only be resumed.
        if state.kind == StateKind::End && context.protocol.is_part() {
            continue;
        }
        items.extend(state.calls.iter().map(|call| calls::impls(context, role, call)));
        let state = &State::new(context, role, state);
        let (options, has_ended) = (state.actions(), state.def.kind == StateKind::End);
        let methods = [
            sends::methods(state),
            receives::methods(state),
            if has_ended { TokenStream::new() } else { waits.methods(&options) },
            queries.clone(),
        ];
        if methods.iter().any(|methods| !methods.is_empty()) {
            items.extend(state.paths.methods(&state.def.name, methods.into_iter().collect()));
        }
        items.extend(receives::choice_output(state));
        items.extend(receives::convenience(state, waits.has_give_up(&options)));
        let present = waits.present(&options).filter(|_| !has_ended);
        items.extend(present.map(|it| state.paths.implement(&state.def.name, quote!(Present), it)));
    }
    items
}
