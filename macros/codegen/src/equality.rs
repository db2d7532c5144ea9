//! Generates code that makes rustc check that a message's payload has the same type everywhere it
//! is written.
//!
//! A macro sees only tokens, so it cannot tell whether `Cents` and `u32` are one type. It therefore
//! writes a function that is never called, with a statement for each further spelling that compiles
//! only if the two are equal. The runtime's `same_type` module words the error.
//!
//! A session with `: PATH` must also agree with the `global!` there, whose types it may be unable to
//! name. So a `global!` offers *witnesses*: a struct with a `PhantomData` field for each payload.

use std::collections::HashSet;

use partita_syntax::protocol::{GenericParameter, PayloadType, UseDef};
use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote, quote_spanned};

use super::context::Context;
use super::generics::Generics;
use crate::report;
use crate::tokens::{generated_at, mentions, span_ends};

/// The `global!` that a session names with `: PATH`.
pub struct NamedGlobal<'a> {
    /// The `PATH`.
    pub path: &'a TokenStream,
    /// Its generic parameters.
    pub parameters: &'a [GenericParameter],
}

/// The hidden type `__Messages` in a `global!` module. A session that names the module calls
/// `__Messages::witnesses()` to get at the global's payload types.
pub(super) fn witness_owner() -> TokenStream {
    quote!(
        #[doc(hidden)]
        pub enum __Messages {}
    )
}

/// The struct `__Witnesses` of a `global!`, with a `PhantomData` field for each payload type, which
/// sessions compare their own types with. rustc checks fields far faster than constants.
pub(super) fn witnesses(context: &Context<'_>) -> TokenStream {
    let phantom = quote!(::core::marker::PhantomData);
    let mut fields = TokenStream::new();
    for (index, message) in context.protocol.messages.iter().enumerate() {
        for (position, payload) in message.payload.iter().enumerate() {
            let (witness, payload) = (witness(index, position), &payload.tokens);
            fields.extend(quote!(pub #witness: #phantom<#payload>,));
        }
    }
    if context.generics.is_generic() {
        let phantom = context.generics.phantom();
        fields.extend(quote!(pub parameters: #phantom,));
    }
    let Generics { bounded, arguments, where_clause, .. } = &context.generics;
    quote! {
        pub struct __Witnesses #bounded #where_clause { #fields }
        #[doc(hidden)]
        impl __protocol::__Messages {
            pub fn witnesses #bounded () -> __Witnesses #arguments #where_clause { loop {} }
        }
    }
}

fn witness(message: usize, position: usize) -> Ident {
    format_ident!("payload_{}_{}", message, position)
}

/// The function that holds the checks, or nothing if there are none.
///
/// Each spelling is compared with one reference only, so that one mistake gives one error. The
/// reference is the payload in `global` if that has the message, and otherwise the sender's spelling.
pub(super) fn checks(context: &Context<'_>, global: Option<&NamedGlobal<'_>>) -> TokenStream {
    let mut against_global = global.map(|global| AgainstGlobal::new(context, global));
    let mut checks = same_parts(context.protocol.uses());
    for message in &context.protocol.messages {
        for (position, first) in message.payload.iter().enumerate() {
            let mut seen = HashSet::new();
            let spellings = std::iter::once(first)
                .chain(message.respellings.iter().map(|spelling| &spelling[position]))
                .filter(|spelling| seen.insert(&spelling.identity));
            if let Some((global, index)) = against_global.as_mut().zip(message.in_global) {
                spellings
                    .for_each(|spelling| checks.extend(global.check(index, position, spelling)));
                continue;
            }
            for spelling in spellings.skip(1) {
                let (first, spelling) = (&first.tokens, &spelling.tokens);
                checks.extend(quote! {
                    ::partita::__private::same_as_elsewhere::<_, #spelling>(
                        ::core::marker::PhantomData::<#first>
                    );
                });
            }
        }
    }
    // Fetching the witnesses also checks the path's arguments against the global's parameters.
    let must_fetch = !checks.is_empty() || !context.protocol.global_arguments.is_empty();
    let fetch = against_global.filter(|_| must_fetch).map(|global| global.fetch());
    if let Some(global) = global {
        checks.extend(report::insist_on_global_error(&context.verdict.diagnostics, global.path));
    }
    if checks.is_empty() && fetch.is_none() {
        return checks;
    }
    let Generics { bounded, where_clause, .. } = &context.generics;
    // Mentioning the function keeps a type that only it uses from being reported as dead code.
    let mention = (!context.generics.is_generic()).then(|| quote!(let _ = __check_payloads;));
    quote!(fn __check_payloads #bounded () #where_clause { #fetch #checks } #mention)
}

/// The checks that paths which print alike lead to one part. `$crate` may mean any crate, and the
/// code of one part must never run on the tables of another.
fn same_parts(uses: &[UseDef]) -> TokenStream {
    let mut checks = TokenStream::new();
    for (position, used) in uses.iter().enumerate() {
        let first = uses[..position].iter().find(|it| it.path_number == used.path_number);
        let Some(UseDef { path: read, .. }) = first else { continue };
        let (path, arguments) = (&used.path, used.arguments.iter().map(|it| &it.tokens));
        if quote!(#read #path).to_string().contains('$') {
            let part = quote_spanned!(generated_at(span_ends(path).1)=> __Part<#(#arguments),*>);
            checks.extend(quote! {
                ::partita::__private::same_part::<_, #path::#part>(
                    ::core::marker::PhantomData::<#read::#part>
                );
            });
        }
    }
    checks
}

/// Generates the checks that a session's payload types equal those of its `global!`.
struct AgainstGlobal<'a> {
    path: &'a TokenStream,
    payloads: &'a [Vec<PayloadType>],
    /// The session's generic argument for each of the global's parameters.
    arguments: Vec<TokenStream>,
    /// The global's parameters whose argument is `_`.
    inferred: Vec<&'a Ident>,
    /// The `(global's type, session's type)` pairs that have the same text and have already been
    /// checked. Each type is given by its `identity`.
    checked: HashSet<(&'a str, &'a str)>,
}

impl<'a> AgainstGlobal<'a> {
    /// If the path has no arguments, each parameter of the global gets the session's parameter of
    /// the same name, or else is left for rustc to infer from the payloads.
    fn new(context: &Context<'a>, global: &NamedGlobal<'a>) -> Self {
        let (mut arguments, mut inferred) = (context.protocol.global_arguments.clone(), Vec::new());
        let own_parameters = &context.protocol.generics.parameters;
        if arguments.is_empty() {
            let same_name = |theirs: &GenericParameter| {
                let own =
                    own_parameters.iter().map(|own| &own.name).find(|&own| *own == theirs.name);
                own.map_or_else(|| quote!(_), |own| quote!(#own))
            };
            arguments.extend(global.parameters.iter().map(same_name));
        }
        for (parameter, argument) in global.parameters.iter().zip(&arguments) {
            if argument.to_string() == "_" {
                inferred.push(&parameter.name);
            }
        }
        let payloads = &context.verdict.global_payloads;
        Self { path: global.path, payloads, arguments, inferred, checked: HashSet::new() }
    }

    /// The statement that binds `__global` to the struct whose fields carry the global's payload
    /// types.
    fn fetch(&self) -> TokenStream {
        let Self { path, arguments, .. } = self;
        let call = quote_spanned! {generated_at(span_ends(path).1)=>
            #path::__Messages::witnesses::<#(#arguments),*>()
        };
        quote!(let __global = #call;)
    }

    fn check(&mut self, message: usize, position: usize, ours: &'a PayloadType) -> TokenStream {
        let theirs = &self.payloads[message][position];
        // If both say `Item` and mean different types, that is one mistake however often it is made.
        if theirs.text == ours.text && !self.checked.insert((&theirs.identity, &ours.identity)) {
            return TokenStream::new();
        }
        let (witness, ours) = (witness(message, position), &ours.tokens);
        if mentions(&theirs.tokens, &self.inferred) {
            // Only a plain assignment lets rustc infer an argument. Its error is rustc's own.
            quote!(let _: ::core::marker::PhantomData<#ours> = __global.#witness;)
        } else {
            quote!(::partita::__private::same_as_in_global::<_, #ours>(__global.#witness);)
        }
    }
}
