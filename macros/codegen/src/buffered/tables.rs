//! The description of the protocol that the runtime follows.

use partita_syntax::protocol::{
    Action, MessageDef, Method, Peer, RoleDef, Selector, Size, StateKind,
};
use proc_macro2::TokenStream;
use quote::quote;

use super::state::{number, runtime};
use crate::context::Context;

/// The static `__PROTOCOL`, for the protocol's module.
pub(super) fn definition(context: &Context<'_>) -> TokenStream {
    let (runtime, protocol) = (runtime(), context.protocol);
    let (roles, messages) =
        (protocol.roles.iter().map(role), protocol.messages.iter().map(message));
    let capacity = match protocol.method {
        Method::Buffered { pinned_capacity: Some(_) } => quote!(Exactly),
        Method::Buffered { pinned_capacity: None } | Method::Typing | Method::ModelCheck => {
            quote!(AtLeast)
        }
    };
    // These names are imported one by one, not with `*`, so that they shadow any role module of the
    // same name.
    quote! {
        static __PROTOCOL: #runtime::Protocol = {
            use #runtime::{Action, Capacity, MessageTable, RoleTable, Selector, Size, Transition};
            #runtime::Protocol::new(
                &[#(#roles),*],
                &[#(#messages),*],
                Capacity::#capacity(self::MIN_CAPACITY),
            )
        };
    }
}

fn role(role: &RoleDef) -> TokenStream {
    let RoleDef { name, ignored, unreliable, states, .. } = role;
    let size = match role.family.map(|family| family.size) {
        None => quote!(One),
        Some(Size::Exactly(size)) => quote!(Exactly(#size)),
        Some(Size::AtLeast(min)) => quote!(Chosen(#min, ::core::option::Option::None)),
        Some(Size::Between(min, max)) => quote!(Chosen(#min, ::core::option::Option::Some(#max))),
        Some(Size::Joining) => quote!(Joining),
    };
    let end = states.iter().position(|state| state.kind == StateKind::End);
    let end = number(end.expect("every role has an end state"));
    // List the transitions in the order of `Transition::number`, since the generated methods pass
    // that number as an index.
    let transitions = states.iter().enumerate().flat_map(|(from, state)| {
        state.transitions.iter().map(move |transition| {
            let (from, action, next) =
                (number(from), action(transition.action), number(transition.next));
            quote!(Transition(#from, Action::#action, #next))
        })
    });
    quote! {
        RoleTable {
            name: #name,
            ignored: #ignored,
            unreliable: #unreliable,
            size: Size::#size,
            end: #end,
            transitions: &[#(#transitions),*],
        }
    }
}

fn action(action: Action) -> TokenStream {
    let with = |kind: TokenStream, subject: usize, peer: Peer| {
        let (subject, selector) = (number(subject), selector(peer.selector));
        quote!(#kind(#subject, Selector::#selector))
    };
    match action {
        Action::Send(to, message) => with(quote!(Send), message, to),
        Action::Receive(from, message) => with(quote!(Receive), message, from),
        Action::Gone(peer) => with(quote!(Gone), peer.role.index(), peer),
        Action::Mixed(from) => {
            let family = number(from.role.index());
            quote!(Mixed(#family))
        }
        Action::Timeout => quote!(Timeout),
    }
}

fn selector(selector: Selector) -> TokenStream {
    match selector {
        Selector::Plain => quote!(Only),
        Selector::All => quote!(All),
        Selector::Any => quote!(Any),
        Selector::Same => quote!(Same),
        Selector::Waiting => quote!(Waiting),
    }
}

fn message(message: &MessageDef) -> TokenStream {
    let (sender, receiver, label) =
        (number(message.sender), number(message.receiver), &message.label);
    quote!(MessageTable { sender: #sender, receiver: #receiver, label: #label })
}
