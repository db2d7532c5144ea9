//! What every part of the emitter needs to know, and how it names the generated items.

use partita_core::internal::{Analysis, PayloadType, Protocol, RoleDef, Transition};
use proc_macro2::{Ident, Span, TokenStream};
use quote::{format_ident, quote};

use super::generics::Generics;
use super::payloads::Payloads;
use crate::report;
use crate::tokens::{generated, generated_at};

pub(super) struct Context<'a> {
    pub(super) protocol: &'a Protocol,
    pub(super) analysis: &'a Analysis,
    pub(super) generics: Generics<'a>,
    pub(super) payloads: Payloads<'a>,
    /// The call's first error, or nothing. See [`report::first_error_again`].
    pub(super) first_error: TokenStream,
}

/// The code that depends on which runtime a protocol uses.
pub(super) struct Parts {
    /// Items of the protocol's module, such as `Endpoints` and `connect`.
    pub(super) in_module: TokenStream,
    /// The items of each role's module, in the order of the roles.
    pub(super) in_roles: Vec<TokenStream>,
    /// Items of the block beside the module, such as the states' methods.
    pub(super) beside: TokenStream,
}

impl<'a> Context<'a> {
    pub(super) fn new(protocol: &'a Protocol, analysis: &'a Analysis) -> Self {
        let generics = Generics::of(protocol);
        Self {
            protocol,
            analysis,
            payloads: Payloads::of(protocol, &generics),
            generics,
            first_error: report::first_error_again(&analysis.diagnostics),
        }
    }

    /// How a role's module names one of its own states or enums: `self::Start<T>`.
    pub(super) fn type_inside(&self, name: &Ident) -> TokenStream {
        let (name, arguments) = (generated(name), &self.generics.arguments);
        // A parameter may have the same name as a state.
        if arguments.is_some() { quote!(self::#name #arguments) } else { quote!(#name) }
    }

    /// How the block beside the module names the items of a role's module.
    pub(super) fn role_paths(&self, role: &RoleDef) -> RolePaths<'_> {
        let role = generated(&role.ident);
        RolePaths { prefix: quote!(__protocol::#role::), generics: &self.generics }
    }

    /// The types that a transition carries. `_`, `gone` and `timeout` carry none.
    pub(super) fn payload(&self, transition: &Transition) -> &'a [PayloadType] {
        let messages = &self.protocol.messages;
        transition.action.message().map_or(&[], |message| &messages[message].payload)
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

    /// A hidden module through which the block reaches the protocol's module, as `__protocol`.
    ///
    /// The block could use the module's own name. But if a user gives two modules that name, rustc
    /// keeps the first, and the second's block would add all its methods to the wrong types, with
    /// an error for each. This hidden module is named after its line, so the first module does not
    /// have it. One import then fails, and rustc is silent about the rest of the block.
    ///
    /// `is_global` is whether the call is a `global!`, whose module has one more hidden type.
    pub(super) fn export_to_block(&self, is_global: bool) -> TokenStream {
        let name = self.positioned_name();
        // Not a glob import, after which rustc's errors would spell out the full path of each state.
        let roles = self.protocol.roles.iter().map(|role| generated(&role.ident));
        let parameters = self.generics.is_generic().then(|| quote!(__Parameters,));
        let messages = is_global.then(|| quote!(__Messages,));
        let mut families = self.protocol.roles.iter().filter_map(|role| role.family);
        let sizes = families.any(|family| family.size.is_chosen_at_start()).then(|| quote!(Sizes,));
        quote! {
            pub(super) mod #name {
                pub(in super::super) use super::{__Key, __Payloads, #parameters #messages #sizes #(#roles),*};
            }
        }
    }

    /// The other half of [`Self::export_to_block`].
    pub(super) fn import_into_block(&self) -> TokenStream {
        let (module, name) = (generated(&self.protocol.name), self.positioned_name());
        quote!(use #module::#name as __protocol;)
    }

    fn positioned_name(&self) -> Ident {
        let span = self.protocol.name.span();
        // Unit tests run outside rustc, where tokens have no position.
        let line = if proc_macro::is_available() { span.unwrap().line() } else { 0 };
        format_ident!("__declared_on_line_{}", line, span = generated_at(span))
    }
}

/// Names the items of one role's module, from the block beside the protocol's module.
pub(super) struct RolePaths<'a> {
    /// `__protocol::ROLE::`
    pub(super) prefix: TokenStream,
    generics: &'a Generics<'a>,
}

impl RolePaths<'_> {
    /// A state or an enum with its arguments: `__protocol::buyer::Start<T>`.
    pub(super) fn of(&self, name: &Ident) -> TokenStream {
        let (prefix, name, arguments) = (&self.prefix, generated(name), &self.generics.arguments);
        quote!(#prefix #name #arguments)
    }

    /// An `impl` block that gives a state these methods.
    pub(super) fn methods(&self, name: &Ident, methods: TokenStream) -> TokenStream {
        let Generics { bounded, arguments, where_clause, .. } = self.generics;
        let (prefix, name) = (&self.prefix, generated(name));
        quote!(impl #bounded #prefix #name #arguments #where_clause { #methods })
    }
}
