//! The data that all code generation shares, and the paths by which generated items refer to each
//! other.

use partita_syntax::protocol::{PayloadType, Protocol, RoleDef, StateDef, StateKind, Transition};
use proc_macro2::{Delimiter, Group, Ident, Span, TokenStream};
use quote::{format_ident, quote};

use super::generics::Generics;
use super::payloads::Payloads;
use crate::tokens::{Fragment, generated, generated_at};
use crate::{Verdict, report};

pub(super) struct Context<'a> {
    pub(super) protocol: &'a Protocol,
    pub(super) verdict: &'a Verdict,
    pub(super) generics: Generics<'a>,
    /// The generics of the states, and of the end states. They differ from `generics` only in a part.
    pub(super) state_generics: Generics<'a>,
    pub(super) end_generics: Generics<'a>,
    pub(super) payloads: Payloads<'a>,
    /// A `compile_error!` for the macro call's first error; empty if the protocol is accepted. See
    /// [`report::first_error_again`].
    pub(super) first_error: TokenStream,
}

impl<'a> Context<'a> {
    pub(super) fn new(protocol: &'a Protocol, verdict: &'a Verdict) -> Self {
        let generics = Generics::of(protocol);
        Self {
            protocol,
            verdict,
            payloads: Payloads::of(protocol, &generics),
            generics,
            state_generics: Generics::of_states(protocol),
            end_generics: Generics::of_endings(protocol),
            first_error: report::first_error_again(&verdict.diagnostics),
        }
    }

    pub(super) fn generics_of(&self, state: &StateDef) -> &Generics<'a> {
        if state.kind == StateKind::End { &self.end_generics } else { &self.state_generics }
    }

    /// The families whose size is passed to `connect`, each with its role index.
    pub(super) fn chosen_families(&self) -> impl Iterator<Item = (usize, &'a RoleDef)> + use<'a> {
        let roles = self.protocol.roles.iter().enumerate();
        roles.filter(|(_, role)| role.family.is_some_and(|it| it.size.is_chosen_at_start()))
    }

    /// The type of `state`, as written inside its role's module: `self::Start<T>`.
    pub(super) fn type_inside(&self, state: &StateDef) -> TokenStream {
        let (name, arguments) = (generated(&state.name), &self.generics_of(state).arguments);
        // Write `self::` because a generic parameter may have the same name as a state.
        if arguments.is_some() { quote!(self::#name #arguments) } else { quote!(#name) }
    }

    /// Declares a type of a rejected protocol about which nothing is known, in a role's module.
    pub(super) fn unknown_type(&self, name: &Ident) -> TokenStream {
        let (parameters, marker) = (&self.state_generics.declared, self.generics.marker());
        let marker = if self.protocol.is_part() {
            quote!((super::#marker, __Caller))
        } else {
            quote!(super::#marker)
        };
        let error = &self.first_error;
        quote!(pub type #name #parameters = ::partita::__private::Unknown<{ #error }, #marker>;)
    }

    /// The paths by which the `const _` block next to the protocol's module refers to `role`'s
    /// types.
    pub(super) fn role_paths(&self, role: &RoleDef) -> RolePaths<'_> {
        let module = block_name(role);
        RolePaths {
            prefix: quote!(#module::).into(),
            generics: &self.state_generics,
            end_generics: &self.end_generics,
        }
    }

    /// The payload types of a transition's message. The options `_`, `gone` and `timeout` have
    /// none.
    pub(super) fn payload(&self, transition: &Transition) -> &'a [PayloadType] {
        let messages = &self.protocol.messages;
        transition.action.message().map_or(&[], |message| &messages[message].payload)
    }

    /// The types that a transition carries, as the user spelt them.
    pub(super) fn types(&self, transition: &Transition) -> Vec<&'a TokenStream> {
        self.payload(transition).iter().map(|payload| &payload.tokens).collect()
    }

    /// A variable for each value that a transition carries: the user's name, or `_0`, `_1` and so on.
    pub(super) fn values(&self, transition: &Transition) -> Vec<Ident> {
        let value = |position| match transition.value_names.get(position) {
            Some(Some(name)) => generated(name),
            // Without the underscore, a user's constant or unit struct might have the same name.
            _ => format_ident!("_{}", position, span = Span::mixed_site()),
        };
        (0..self.payload(transition).len()).map(value).collect()
    }

    /// A hidden module inside the protocol's module. It re-exports the items needed by the
    /// `const _` block that holds the methods, which imports it as `__protocol`.
    ///
    /// The block could use the protocol module's own name. But if a user gives two modules that
    /// name, rustc keeps the first, and the second's block would add all its methods to the wrong
    /// types, with an error for each. This hidden module is named after its source line, so the
    /// first module does not have it. Only one import then fails, and rustc is silent about the
    /// rest of the block.
    ///
    /// `is_global` is whether the call is a `global!`, whose module has one more hidden type.
    pub(super) fn export_to_block(&self, is_global: bool) -> TokenStream {
        let name = self.positioned_name();
        // Not a glob import, after which rustc's errors would spell out the full path of each state.
        let roles = self.protocol.roles.iter().map(|role| generated(&role.ident));
        let parameters = self.generics.is_generic().then(|| quote!(__Parameters,));
        let part = self.protocol.composition.as_ref().map(|_| quote!(__Part,));
        let messages = is_global.then(|| quote!(__Messages,));
        let sizes = self.chosen_families().next().map(|_| quote!(Sizes,));
        quote! {
            pub(super) mod #name {
                pub(in super::super) use super::{__Key, __Payloads, #parameters #part #messages #sizes #(#roles),*};
            }
        }
    }

    /// The `use` lines with which the `const _` block imports the hidden module from
    /// [`Self::export_to_block`].
    pub(super) fn import_into_block(&self) -> TokenStream {
        let (module, name) = (generated(&self.protocol.name), self.positioned_name());
        let roles = self.protocol.roles.iter().map(|role| {
            let (name, alias) = (generated(&role.ident), block_name(role));
            quote!(#name as #alias)
        });
        quote! {
            use #module::#name as __protocol;
            use __protocol::{#(#roles),*};
        }
    }

    fn positioned_name(&self) -> Ident {
        let span = self.protocol.name.span();
        // Unit tests run outside rustc, where tokens have no position.
        let line = if proc_macro::is_available() { span.unwrap().line() } else { 0 };
        format_ident!("__declared_on_line_{}", line, span = generated_at(span))
    }
}

/// The name of the status after the transition's `as`.
pub(super) fn status_given<'a>(protocol: &'a Protocol, transition: &Transition) -> Option<&'a str> {
    let family = &protocol.roles[transition.action.peer()?.role.index()];
    Some(&family.statuses[usize::from(transition.becomes?.0)])
}

/// The options of `state` that share the method or variant of `first`, which is among them.
pub(super) fn merged<'a>(state: &'a StateDef, first: &Transition) -> Vec<&'a Transition> {
    let position = state.transitions.iter().position(|it| it.number == first.number);
    let is_merged = |it: &&Transition| it.number == first.number || it.merged_into == position;
    state.transitions.iter().filter(is_merged).collect()
}

/// The alias, such as `__role_buyer`, under which the `const _` block imports a role's module. The
/// role's own name might shadow one of the user's types.
fn block_name(role: &RoleDef) -> Ident {
    format_ident!("__role_{}", role.name, span = generated_at(role.ident.span()))
}

/// Builds paths to the items of one role's module, for use in the `const _` block next to the
/// protocol's module.
pub(super) struct RolePaths<'a> {
    /// The path of the role's module, with a `::` after it.
    pub(super) prefix: Fragment,
    generics: &'a Generics<'a>,
    end_generics: &'a Generics<'a>,
}

impl RolePaths<'_> {
    /// A state or an enum with its arguments: `__role_buyer::Start<T>`.
    pub(super) fn of(&self, name: &Ident) -> Fragment {
        let arguments = self.generics.arguments.clone().into_iter().flatten();
        self.prefix.clone().with([generated(name).into()]).with(arguments)
    }

    /// Like [`Self::of`], for a state that may be an ending of a part.
    pub(super) fn state(&self, state: &StateDef) -> Fragment {
        if state.kind != StateKind::End {
            return self.of(&state.name);
        }
        let arguments = self.end_generics.arguments.clone().into_iter().flatten();
        self.prefix.clone().with([generated(&state.name).into()]).with(arguments)
    }

    /// An `impl` block that gives a state the trait `partita::prelude::TRAIT`.
    pub(super) fn implement(
        &self,
        name: &Ident,
        trait_name: TokenStream,
        method: TokenStream,
    ) -> TokenStream {
        let (Generics { bounded, where_clause, .. }, state) = (self.generics, self.of(name));
        quote!(impl #bounded ::partita::prelude::#trait_name for #state #where_clause { #[inline] #method })
    }

    /// An `impl` block that gives a state these methods.
    pub(super) fn methods(&self, name: &Ident, methods: TokenStream) -> TokenStream {
        let Generics { bounded, where_clause, .. } = self.generics;
        let (state, methods) = (self.of(name), Group::new(Delimiter::Brace, methods));
        quote!(impl #bounded #state #where_clause #methods)
    }
}
