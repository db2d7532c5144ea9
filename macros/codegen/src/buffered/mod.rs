//! The code for a buffered protocol, whose states may involve several peers or a family.
//!
//! A family gets one module, like a plain role, so nothing here grows with its size.

mod connect;
mod receives;
mod sends;
mod state;
mod statuses;
mod waits;

pub(super) use connect::{in_module, queries};
use partita_syntax::protocol::{RoleDef, StateKind};
use proc_macro2::TokenStream;
use quote::quote;
pub(super) use receives::{enums as receive_enums, types as received_types, unpack};
pub(super) use state::State;
use state::{endpoint_ref, free_parameter_names};
pub(super) use statuses::enums as status_enums;
pub(super) use waits::Waits;

use super::context::Context;
use super::parts::{calls, payloads};

pub(super) fn beside_module(context: &Context<'_>) -> TokenStream {
    let roles = &context.protocol.roles;
    let methods = roles.iter().map(|role| of_role(context, role));
    let stub_payloads = (0..roles.len()).filter_map(|role| payloads::stub_impl(context, role));
    free_parameter_names(context).chain(methods).chain(stub_payloads).collect()
}

fn of_role(context: &Context<'_>, role: &RoleDef) -> TokenStream {
    let queries = queries(context, role, &endpoint_ref());
    let endpoint_mut = quote!(self.__endpoint.open_mut(__KEY));
    let waits = Waits::new(context, role, [endpoint_ref(), endpoint_mut], None);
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
