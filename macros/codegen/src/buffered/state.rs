//! One state of a buffered protocol, with the pieces of code that all its methods are made of.

use partita_syntax::protocol::{Action, RoleDef, StateDef, Transition};
use proc_macro2::{Ident, Literal, Span, TokenStream};
use quote::quote;

use crate::context::{Context, RolePaths};
use crate::tokens::{Fragment, mentions};

/// The parameter names that generated methods use, apart from those for payload values.
const PARAMETERS: [&str; 7] = ["count", "index", "member", "other", "payload", "status", "timeout"];

pub(crate) struct State<'a> {
    pub(super) context: &'a Context<'a>,
    pub(super) role: &'a RoleDef,
    pub(super) def: &'a StateDef,
    pub(super) paths: RolePaths<'a>,
}

impl<'a> State<'a> {
    pub(crate) fn new(context: &'a Context<'a>, role: &'a RoleDef, def: &'a StateDef) -> Self {
        Self { context, role, def, paths: context.role_paths(role) }
    }

    /// The type of the state that `transition` leads to, as written outside the protocol's module.
    pub(super) fn next(&self, transition: &Transition) -> Fragment {
        self.paths.state(&self.role.states[transition.next])
    }

    /// What the state can do. A call that is one option among several stands for its first steps,
    /// of which only the direction and the peer are given.
    pub(super) fn actions(&self) -> Vec<Action> {
        let StateDef { transitions, calls, .. } = self.def;
        let mut actions = Vec::from_iter(transitions.iter().map(|transition| transition.action));
        for call in calls.iter().filter(|_| transitions.len() + calls.len() > 1) {
            let action =
                |&peer| if call.is_incoming { Action::Gone(peer) } else { Action::Send(peer, 0) };
            actions.extend(call.peers.iter().map(action));
        }
        actions
    }
}

/// The expression that takes the endpoint out of `self`.
pub(super) fn endpoint() -> TokenStream {
    quote!(self.__endpoint.open(__KEY))
}

/// The expression that borrows the endpoint of `self`.
pub(super) fn endpoint_ref() -> TokenStream {
    quote!(self.__endpoint.open_ref(__KEY))
}

pub(super) fn usize_type() -> TokenStream {
    quote!(::core::primitive::usize)
}

pub(super) fn number(number: usize) -> Literal {
    Literal::usize_unsuffixed(number)
}

/// Imports that let generated methods use the [`PARAMETERS`] as parameter names, whatever the user
/// has in scope.
///
/// A parameter cannot have the name of a constant that is in scope, and the user may have a
/// constant called `count`. A parameter can have the name of a function. So a function is imported
/// under each of these names, which shadows any such constant. A name that a payload type mentions
/// is left alone.
pub(super) fn free_parameter_names(context: &Context<'_>) -> impl Iterator<Item = TokenStream> {
    let types = context.protocol.messages.iter().flat_map(|message| &message.payload);
    let names = PARAMETERS.into_iter().map(|name| Ident::new(name, Span::call_site()));
    let names = names.filter(move |name| !types.clone().any(|ty| mentions(&ty.tokens, &[name])));
    names.map(|name| quote!(use ::core::mem::drop as #name;))
}
