//! The code for each `do`: its caller type, and the method or the variant that begins it.

use partita_syntax::protocol::{CallDef, RoleDef, UseDef};
use proc_macro2::{Literal, TokenStream};
use quote::quote;

use crate::context::Context;
use crate::docs;
use crate::generics::Generics;
use crate::method::{Signature, parameter};
use crate::tokens::{array_of, generated};

/// The caller types, for the role's module.
pub(crate) fn caller_types(context: &Context<'_>, role: &RoleDef) -> TokenStream {
    let (mut items, Generics { declared, brand, .. }) =
        (TokenStream::new(), &context.state_generics);
    for call in role.states.iter().flat_map(|state| &state.calls) {
        let name = generated(&call.caller);
        let docs = format!(
            " Stands for one `do` of `{}` in the states of the part. It {}.",
            role.name,
            docs::call(context, role, call)
        );
        items.extend(quote! {
            #[doc = #docs]
            pub struct #name #declared(::core::marker::PhantomData<fn(*mut #brand)>);
        });
    }
    items
}

/// The impls of a call's caller type, which go beside the module.
pub(crate) fn impls(context: &Context<'_>, role: &RoleDef, call: &CallDef) -> TokenStream {
    let (used, paths) = (&context.protocol.uses()[call.used], context.role_paths(role));
    let Generics { bounded, where_clause, .. } = &context.state_generics;
    let (path, share, caller) = (&used.path, generated(&call.share), paths.of(&call.caller));
    let outer =
        if context.protocol.is_part() { quote!(__Caller) } else { quote!(::partita::Alone) };
    let roles = array_of(&used.roles);
    let messages = array_of(&Vec::from_iter(used.messages.iter().map(|it| it.unwrap_or(0))));
    let statuses = used.statuses.iter().map(|statuses| array_of(statuses));
    let endings = call.endings.iter().map(|(_, name, next)| {
        let (name, next) = (generated(name), paths.state(&role.states[*next]));
        quote!(type #name = #next;)
    });
    let starts = call.is_incoming.then(|| {
        let (marker, start) = (context.generics.marker(), start(context, role, call));
        quote! {
            impl #bounded ::partita::__private::Starts<#caller> for __protocol::#marker #where_clause {
                type Start = #start;
            }
        }
    });
    let usize = quote!(::core::primitive::usize);
    quote! {
        impl #bounded ::partita::__private::Numbering for #caller #where_clause {
            type __Outer = #outer;
            const ROLES: &'static [#usize] = &#roles;
            const MESSAGES: &'static [#usize] = &#messages;
            const STATUSES: &'static [&'static [#usize]] = &[#(&#statuses),*];
        }
        impl #bounded #path::#share::Caller for #caller #where_clause { #(#endings)* }
        #starts
    }
}

/// The part's first state in this call, as it is written beside the module.
fn start(context: &Context<'_>, role: &RoleDef, call: &CallDef) -> TokenStream {
    let UseDef { path, arguments, .. } = &context.protocol.uses()[call.used];
    let (share, caller) = (generated(&call.share), context.role_paths(role).of(&call.caller));
    let arguments = arguments.iter().map(|argument| &argument.tokens);
    quote!(#path::#share::Start<#(#arguments,)* #caller>)
}

/// The method `do_NAME`. `is_alone` is whether the call is its state's only option.
pub(crate) fn method(
    context: &Context<'_>,
    role: &RoleDef,
    call: &CallDef,
    is_alone: bool,
) -> TokenStream {
    let name = &context.protocol.uses()[call.used].name;
    let text = format!(
        " Begins the call of `{name}`, and gives the first state of the part. Nothing is sent or received yet."
    );
    let mut signature = Signature::new(docs::attributes(&call.docs, &text));
    let mut index = quote!(::core::option::Option::None);
    if call.picks {
        let parameter = parameter("index");
        index = quote!(::core::option::Option::Some(#parameter));
        signature = signature
            .taking(quote!(#parameter: ::core::primitive::usize), None)
            .noting(" `index` picks the member. If the binding does not allow it, the first send gives `InvalidMember`.");
    }
    let option = Literal::usize_unsuffixed(call.options.start);
    let enter = (call.picks || !is_alone).then(|| quote!(.enter(#option, #index)));
    let body = quote!(::partita::Output::open_buffered(self.__endpoint.open(__KEY) #enter));
    signature.of_state(&call.method, start(context, role, call), body)
}
