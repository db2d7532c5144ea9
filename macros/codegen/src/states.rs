//! A struct for each state of a role.

use partita_syntax::protocol::{RoleDef, StateDef, StateKind};
use proc_macro2::{Delimiter, Group, Ident, Punct, Spacing, TokenStream};
use quote::{ToTokens, TokenStreamExt, quote};

use super::context::Context;
use super::generics::Generics;
use super::{docs, seal};
use crate::tokens::{Fragment, generated};

/// Writes the state structs of a protocol. It holds the tokens that they have in common.
pub(super) struct Structs<'a> {
    context: &'a Context<'a>,
    must_use: Fragment,
    /// The braces of a state, and those of an end state.
    bodies: [Group; 2],
}

impl<'a> Structs<'a> {
    pub(super) fn new(context: &'a Context<'a>) -> Self {
        let is_buffered = context.protocol.method.is_buffered();
        let endpoint = is_buffered.then(|| quote!(::partita::__private::buffered::Endpoint));
        let must_use = quote!(#[must_use = "dropping a state aborts its role"]).into();
        let body =
            |generics| Group::new(Delimiter::Brace, seal::field(generics, endpoint.as_ref()));
        Self {
            context,
            must_use,
            bodies: [body(&context.state_generics), body(&context.end_generics)],
        }
    }

    /// The role's state structs and their aliases.
    pub(super) fn of_role(&self, role: &RoleDef) -> TokenStream {
        let mut items = TokenStream::new();
        for state in &role.states {
            let name = generated(&state.name);
            if state.kind == StateKind::Unknown {
                self.context.unknown_type(&name).to_tokens(&mut items);
            } else {
                self.append_struct(&mut items, role, state, name.clone());
            }
            if !state.aliases.is_empty() {
                aliases(&name, &state.aliases).to_tokens(&mut items);
            }
        }
        items
    }

    /// Appends token by token, since a stream for each state would cost several calls into rustc.
    fn append_struct(
        &self,
        items: &mut TokenStream,
        role: &RoleDef,
        state: &StateDef,
        name: Ident,
    ) {
        docs::attributes(&state.docs, &docs::state(self.context, role, state)).move_to(items);
        // Nothing is left to do with an `End`, so it may be dropped without a warning.
        if state.kind != StateKind::End {
            self.must_use.to_tokens(items);
        }
        // rustc's errors point at a struct from its first token to its last.
        let (span, mut body) =
            (name.span(), self.bodies[usize::from(state.kind == StateKind::End)].clone());
        body.set_span(span);
        items.append(Ident::new("pub", span));
        items.append(Ident::new("struct", span));
        items.append(name);
        self.context.generics_of(state).declared.to_tokens(items);
        items.append(body);
    }
}

/// The list of the role's states to pass to the runtime's `impl_states!`. That macro documents the
/// format.
pub(super) fn list(context: &Context<'_>, role: &RoleDef) -> TokenStream {
    let mut list = TokenStream::new();
    for state in role.states.iter().filter(|state| state.kind != StateKind::Unknown) {
        let (name, text) = (generated(&state.name), format!("{}::{}", role.name, state.name));
        let finish = (state.kind == StateKind::End).then(|| quote!(finish));
        let Generics { unbounded, arguments, .. } = context.generics_of(state);
        let generics = arguments.as_ref().map(|arguments| quote!([#unbounded] [#arguments]));
        list.append(name);
        generics.to_tokens(&mut list);
        text.to_tokens(&mut list);
        finish.to_tokens(&mut list);
        list.append(Punct::new(',', Spacing::Alone));
    }
    list
}

/// Makes each of `aliases` a further name for the item `name`.
pub(super) fn aliases(name: &Ident, aliases: &[Ident]) -> TokenStream {
    let aliases = aliases.iter().map(generated);
    quote!(#(pub use self::#name as #aliases;)*)
}
