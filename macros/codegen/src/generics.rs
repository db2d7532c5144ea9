//! The ways to write a protocol's type and const parameters.
//!
//! The user's bounds may name traits that are visible only at the macro call, and so only in the
//! `const _` block generated beside the module. So inside the module the parameters have no bounds.
//! Instead the module has a marker type, `__Parameters<T>`, for which the block implements
//! `WithinBounds` under the user's bounds. A function inside the module, such as `connect`, then
//! requires `__Parameters<T>: WithinBounds`.

use partita_syntax::protocol::{GenericParameter, Protocol};
use proc_macro2::{Ident, TokenStream, TokenTree};
use quote::quote;

use crate::tokens::{any_token, generated, mentions};

/// A protocol's generics, in each form that generated code needs. A form that the protocol does not
/// need is `None`, which `quote!` expands to nothing.
pub(super) struct Generics<'a> {
    parameters: &'a [GenericParameter],
    /// The argument list for using a generated type: `<T, N>`.
    pub(super) arguments: Option<TokenStream>,
    /// The parameter list for an item inside the protocol's module, where the user's bounds cannot
    /// be written: `<T, const N: usize>`.
    pub(super) unbounded: Option<TokenStream>,
    /// The parameter list for an item outside the protocol's module: `<T, const N: usize>`. The
    /// user's bounds follow in `where_clause`.
    pub(super) bounded: Option<TokenStream>,
    /// The `where` clause that goes with `bounded`. It ends with a comma, so more can follow.
    pub(super) where_clause: Option<TokenStream>,
    /// `unbounded`, with the caller's default, for the definition of a type.
    pub(super) declared: Option<TokenStream>,
    /// A type, for use in a role's module, that mentions `Self` and every type parameter. A struct
    /// must use its parameters, and `Self` does not count as a use.
    pub(super) brand: TokenStream,
}

impl<'a> Generics<'a> {
    /// The generics of the protocol as a whole, as `connect` has them.
    pub(super) fn of(protocol: &'a Protocol) -> Self {
        Self::new(protocol, &protocol.generics.parameters, false)
    }

    /// The generics of a state. In a part they end with its caller.
    pub(super) fn of_states(protocol: &'a Protocol) -> Self {
        Self::new(protocol, &protocol.generics.parameters, protocol.is_part())
    }

    /// The generics of a state in which a role has ended. In a part that is the caller alone.
    pub(super) fn of_endings(protocol: &'a Protocol) -> Self {
        if protocol.is_part() { Self::new(protocol, &[], true) } else { Self::of(protocol) }
    }

    fn new(protocol: &'a Protocol, parameters: &'a [GenericParameter], has_caller: bool) -> Self {
        let predicates =
            if parameters.is_empty() { &[][..] } else { &protocol.generics.predicates };
        let caller = has_caller.then(|| quote!(__Caller));
        let list = |write: &dyn Fn(&GenericParameter) -> TokenStream,
                    last: &Option<TokenStream>| {
            let items = Vec::from_iter(parameters.iter().map(write).chain(last.clone()));
            (!items.is_empty()).then(|| quote!(<#(#items),*>))
        };
        let (argument, unbounded) =
            (|it: &_| argument(protocol, it), |it: &_| unbounded(it, predicates));
        let mut where_clause = where_clause(parameters, predicates);
        if has_caller {
            let start = where_clause.unwrap_or_else(|| quote!(where));
            where_clause = Some(quote!(#start __Caller: ::partita::__private::Numbering,));
        }
        let marker = list(&argument, &None).map(|arguments| quote!(super::__Parameters #arguments));
        let used = Vec::from_iter(marker.into_iter().chain(caller.clone()));
        Self {
            parameters,
            arguments: list(&argument, &caller),
            unbounded: list(&unbounded, &caller),
            bounded: list(&beside, &caller),
            where_clause,
            declared: list(&unbounded, &has_caller.then(|| quote!(__Caller = ::partita::Alone))),
            brand: if used.is_empty() { quote!(Self) } else { quote!((Self, #(#used),*)) },
        }
    }

    pub(super) fn is_generic(&self) -> bool {
        !self.parameters.is_empty()
    }

    /// The argument list for calling a generated function: `::<T, N>`.
    pub(super) fn turbofish(&self) -> Option<TokenStream> {
        self.arguments.as_ref().map(|arguments| quote!(::#arguments))
    }

    /// Whether a type depends on one of the parameters.
    pub(super) fn occur_in(&self, ty: &TokenStream) -> bool {
        mentions(ty, &Vec::from_iter(self.parameters.iter().map(|parameter| &parameter.name)))
    }

    /// The names of the type parameters, without the const ones.
    pub(super) fn types(&self) -> impl Iterator<Item = &'a Ident> + use<'a> {
        self.parameters.iter().filter(|parameter| !parameter.is_const).map(|it| &it.name)
    }

    /// The name, within the protocol's module, of the marker type that implements `WithinBounds`:
    /// `__Parameters<T>` for a generic protocol, and otherwise `__Payloads`.
    pub(super) fn marker(&self) -> TokenStream {
        match &self.arguments {
            Some(arguments) => quote!(__Parameters #arguments),
            None => quote!(__Payloads),
        }
    }

    /// The definition of `__Parameters`, for the protocol's module.
    pub(super) fn marker_definition(&self) -> Option<TokenStream> {
        let (unbounded, phantom) = (self.unbounded.as_ref()?, self.phantom());
        Some(quote!(pub(super) struct __Parameters #unbounded(#phantom);))
    }

    /// A `PhantomData` type that uses every type parameter, as a struct's fields must.
    ///
    /// The type is invariant in the parameters, because the runtime tells payloads apart by their
    /// exact type. It is `Send` and `Sync` whatever the parameters are.
    pub(super) fn phantom(&self) -> TokenStream {
        let types = self.types();
        quote!(::core::marker::PhantomData<fn(#(*mut #types),*)>)
    }

    /// The `where` clause of a function inside the module that needs the user's bounds to hold.
    pub(super) fn within_bounds(&self) -> Option<TokenStream> {
        let arguments = self.arguments.as_ref()?;
        Some(quote!(where self::__Parameters #arguments: ::partita::__private::WithinBounds,))
    }
}

/// A `where` clause with the user's bounds and predicates. It adds `'static` for every type
/// parameter, since the runtime tells a protocol's type arguments apart by their `TypeId`.
fn where_clause(
    parameters: &[GenericParameter],
    predicates: &[TokenStream],
) -> Option<TokenStream> {
    let types = parameters.iter().filter(|it| !it.is_const).map(|parameter| {
        let (name, bounds) = (generated(&parameter.name), &parameter.bounds);
        quote!(#name: 'static + #bounds)
    });
    (!parameters.is_empty() || !predicates.is_empty())
        .then(|| quote!(where #(#predicates,)* #(#types,)*))
}

fn argument(protocol: &Protocol, parameter: &GenericParameter) -> TokenStream {
    let name = &parameter.name;
    // If a role or a state has the same name as a const parameter `N`, rustc reads the `N` in
    // `Start<N>` as that item. `Start<{ N }>` means the constant.
    let is_also_an_item = || {
        protocol.roles.iter().any(|role| {
            let mut states = role.states.iter();
            role.ident == *name || states.any(|it| it.name == *name || it.aliases.contains(name))
        })
    };
    if parameter.is_const && is_also_an_item() { quote!({ #name }) } else { quote!(#name) }
}

fn unbounded(parameter: &GenericParameter, predicates: &[TokenStream]) -> TokenStream {
    let (name, bounds) = (generated(&parameter.name), &parameter.bounds);
    if parameter.is_const {
        let primitive = is_primitive(bounds).then(|| quote!(::core::primitive::));
        return quote!(const #name: #primitive #bounds);
    }
    let is_about_it = |predicate: &&TokenStream| {
        let first = (*predicate).clone().into_iter().take(1).collect();
        mentions(&first, &[&parameter.name])
    };
    // `?Sized` is the only bound that has a question mark.
    let is_question =
        |token: &TokenTree| matches!(token, TokenTree::Punct(it) if it.as_char() == '?');
    let mut all_bounds = predicates.iter().filter(is_about_it).chain([bounds]);
    if all_bounds.any(|bounds| any_token(bounds, is_question)) {
        quote!(#name: ?::core::marker::Sized)
    } else {
        quote!(#name)
    }
}

/// Whether this is the name of a type that a const parameter can have.
fn is_primitive(ty: &TokenStream) -> bool {
    let name = ty.to_string();
    let width = name.strip_prefix(['u', 'i']);
    matches!(&*name, "bool" | "char")
        || matches!(width, Some("8" | "16" | "32" | "64" | "128" | "size"))
}

/// Declares a parameter for an item outside the protocol's module. A type's bounds are left to the
/// `where` clause, since clippy objects to a parameter with bounds in both places.
fn beside(parameter: &GenericParameter) -> TokenStream {
    let GenericParameter { name, bounds, is_const } = parameter;
    if *is_const { quote!(const #name: #bounds) } else { quote!(#name) }
}
