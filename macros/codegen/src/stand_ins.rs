//! Makes rustdoc show each payload type as the user wrote it.
//!
//! Inside the module a payload is spelt `<__Payloads as Payload<3>>::Type`, which tells a reader of
//! an enum's page nothing. The real `Vec<Order>` cannot be written there. But rustdoc prints only the
//! last name of a path, and does not check the bodies of functions. So under `cfg(doc)` the module
//! declares hidden structs called `Vec` and `Order`, and uses those in place of the real type.

use partita_syntax::protocol::{Protocol, RoleDef, Transition};
use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use syn::{Expr, GenericArgument, PathArguments, Type};

use super::generics::Generics;
use crate::tokens::generated;

/// The hidden structs, named like the user's payload types, that rustdoc shows for one protocol.
#[derive(Default)]
pub(super) struct StandIns {
    /// One module per hidden struct, since several structs may have the same name.
    modules: Vec<TokenStream>,
}

impl StandIns {
    /// Returns a type that rustdoc prints like the user's type `ty`, declaring hidden structs
    /// as needed. Returns `None` if `ty` has a form that cannot be imitated.
    ///
    /// Each new struct mentions `real`, so that rustdoc still works out the right auto traits.
    pub(super) fn imitate(
        &mut self,
        ty: &Type,
        real: Option<&TokenStream>,
        generics: &Generics<'_>,
    ) -> Option<TokenStream> {
        let mut inner = |ty: &Type| self.imitate(ty, real, generics);
        match ty {
            Type::Group(group) => inner(&group.elem),
            Type::Tuple(tuple) => {
                let parts: Vec<_> = tuple.elems.iter().map(inner).collect::<Option<_>>()?;
                Some(quote!((#(#parts,)*)))
            }
            Type::Reference(reference) => {
                let (mutability, target) = (&reference.mutability, inner(&reference.elem)?);
                Some(quote!(&'static #mutability #target))
            }
            Type::Slice(slice) => inner(&slice.elem).map(|element| quote!([#element])),
            Type::Array(array) => {
                let (element, length) = (inner(&array.elem)?, &array.len);
                let is_known_here = matches!(length, Expr::Lit(_))
                    || matches!(length, Expr::Path(_)) && generics.occur_in(&quote!(#length));
                is_known_here.then(|| quote!([#element; #length]))
            }
            Type::Path(path) if path.qself.is_none() => {
                let (first, last) = (path.path.segments.first()?, path.path.segments.last()?);
                let first = &first.ident;
                if generics.occur_in(&quote!(#first)) {
                    let is_type = generics.types().any(|name| name == first);
                    return (is_type && path.path.segments.len() == 1).then(|| quote!(#first));
                }
                let mut arguments = Vec::new();
                if let PathArguments::AngleBracketed(written) = &last.arguments {
                    for argument in &written.args {
                        let GenericArgument::Type(ty) = argument else { return None };
                        arguments.push(inner(ty)?);
                    }
                }
                let (module, name) =
                    (format_ident!("_{}", self.modules.len()), generated(&last.ident));
                let parameters =
                    Vec::from_iter((0..arguments.len()).map(|it| format_ident!("__{it}")));
                self.modules.push(quote! {
                    pub mod #module {
                        pub struct #name<#(#parameters: ?::core::marker::Sized),*>(
                            #(::core::marker::PhantomData<#parameters>,)*
                            #real
                        );
                    }
                });
                Some(quote!(super::__stand_ins::#module::#name<#(#arguments),*>))
            }
            _ => None,
        }
    }

    /// The structs and the macro `__real_or_shown!`, for the protocol's module.
    pub(super) fn definitions(&self) -> TokenStream {
        let modules = &self.modules;
        quote! {
            #[cfg(doc)]
            #[doc(hidden)]
            pub mod __stand_ins { use super::__Payloads; #(#modules)* }
            #[cfg(doc)]
            use ::partita::__private::second_type as __real_or_shown;
            #[cfg(not(doc))]
            use ::partita::__private::first_type as __real_or_shown;
        }
    }
}

/// Whether to generate the look-alike types for rustdoc. They cost compile time, so a protocol gets
/// them only if it is generic, or has doc comments or value names on its messages.
pub(super) fn are_wanted(protocol: &Protocol) -> bool {
    let is_described = |transition: &Transition| {
        !transition.docs.is_empty() || transition.value_names.iter().any(Option::is_some)
    };
    !protocol.generics.parameters.is_empty()
        || protocol.roles.iter().flat_map(RoleDef::transitions).any(is_described)
}
