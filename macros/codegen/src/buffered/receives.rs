//! Generates the receiving methods of a buffered protocol's states, and the types that they return.

use partita_syntax::protocol::{
    Action, AnswerEnum, PayloadType, RoleDef, Selector, StateDef, Transition,
};
use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote, quote_spanned};

use super::state::{State, endpoint, number, usize_type};
use crate::context::{Context, merged};
use crate::docs;
use crate::enums::{self, Enum, Variant};
use crate::generics::Generics;
use crate::method::{Signature, parameter};
use crate::payloads::{bundle, too_wide};
use crate::tokens::generated;

/// The values that a receiving option returns, apart from the next state.
#[derive(Clone, Copy)]
enum Shape<'a> {
    /// Just the payload's values. A `gone` option has none.
    Payload,
    /// For `family[any]`: the index of the member, then the payload's values.
    IndexAndPayload,
    /// For `family[all]`: an `Each` collection, with an entry per member, for every value of the
    /// payload.
    Gathered,
    /// For the `_` branch of `family[all]`, taken when the members did not all send the same label:
    /// an `Each` of this enum, which says what each member did.
    Answers(&'a AnswerEnum),
}

fn shape(option: &Transition) -> Shape<'_> {
    match (option.action, &option.answers) {
        (_, Some(answers)) => Shape::Answers(answers),
        (Action::Receive(peer, _) | Action::Gone(peer), None) if peer.selector == Selector::Any => {
            Shape::IndexAndPayload
        }
        (Action::Receive(from, _), None) if from.selector == Selector::All => Shape::Gathered,
        (Action::Receive(..) | Action::Gone(_) | Action::No(_), None) => Shape::Payload,
        (Action::Mixed(_) | Action::Send(..) | Action::Try(..) | Action::Timeout, None) => {
            unreachable!("the option is incoming, and a `_` has its enum")
        }
    }
}

/// The types of the values that receiving `option` returns, apart from the next state. `spell`
/// writes a payload's type, and `path` is the path prefix of the role's module.
pub(crate) fn types(
    context: &Context<'_>,
    state: &StateDef,
    option: &Transition,
    spell: impl Fn(&PayloadType) -> TokenStream,
    path: &impl ToTokens,
) -> Vec<TokenStream> {
    let payload = context.payload(option).iter().map(spell);
    match shape(option) {
        Shape::Payload => payload.collect(),
        Shape::IndexAndPayload => std::iter::once(usize_type()).chain(payload).collect(),
        Shape::Gathered => payload.map(|ty| quote!(::partita::Each<#ty>)).collect(),
        Shape::Answers(answers) => {
            let (name, arguments) = (generated(&answers.name), &context.generics.arguments);
            let arguments = arguments.as_ref().filter(|_| is_generic(context, state, answers));
            vec![quote!(::partita::Each<#path #name #arguments>)]
        }
    }
}

/// Statements that move the values received by `option` out of `__endpoint`, and the variables that
/// those statements define.
pub(crate) fn unpack(state: &State<'_>, option: &Transition) -> (TokenStream, Vec<Ident>) {
    let mut values = state.context.values(option);
    let pattern = bundle(&values);
    let take = (!values.is_empty()).then(|| quote!(let #pattern = __endpoint.take();));
    let statements = match shape(option) {
        Shape::Payload => quote!(#take),
        Shape::IndexAndPayload => {
            values.insert(0, parameter("__index"));
            let index = &values[0];
            quote!(let #index = __endpoint.member(); #take)
        }
        Shape::Gathered => unpack_gathered(&values),
        Shape::Answers(answers) => {
            values = vec![parameter("__answers")];
            let (variable, unpack) = (&values[0], unpack_answer(state, answers));
            quote!(let #variable = __endpoint.take_mixed(#unpack);)
        }
    };
    (statements, values)
}

/// Statements that turn an `Each<(A, B, …)>`, received from all members of a family, into
/// `Each<A>`, `Each<B>` and so on. They split off one value at a time, and the last variable holds
/// the unsplit rest meanwhile.
fn unpack_gathered(values: &[Ident]) -> TokenStream {
    let Some((last, others)) = values.split_last() else { return TokenStream::new() };
    let mut statements = quote!(let #last = __endpoint.take_each(););
    for (position, value) in others.iter().enumerate() {
        let (whole, rest) = (bundle(&values[position..]), bundle(&values[position + 1..]));
        let unzip = quote!(::partita::__private::buffered::unzip);
        statements.extend(quote!(let (#value, #last) = #unzip(#last, |#whole| (#value, #rest));));
    }
    statements
}

/// A closure that converts one family member's message, or its being gone, into a variant of the
/// enum `answers`.
fn unpack_answer(state: &State<'_>, answers: &AnswerEnum) -> TokenStream {
    let (prefix, name) = (&state.paths.prefix, generated(&answers.name));
    let arms = answers.variants.iter().map(|(variant, position)| {
        let receive = &state.def.transitions[*position];
        let (variant, values) = (generated(variant), state.context.values(receive));
        let (message, pattern) = (state.context.message_number(receive.message()), bundle(&values));
        let answer = if values.is_empty() {
            quote!(#prefix #name::#variant)
        } else {
            quote!({ let #pattern = __answer.take(); #prefix #name::#variant(#(#values),*) })
        };
        if state.context.protocol.is_part() {
            return quote!(::core::option::Option::Some(__message) if __message == #message => #answer);
        }
        quote!(::core::option::Option::Some(#message) => #answer)
    });
    quote!(|__answer| match __answer.message() { #(#arms,)* _ => #prefix #name::Gone })
}

fn payloads<'a>(
    context: &Context<'a>,
    state: &StateDef,
    answers: &AnswerEnum,
) -> Vec<&'a PayloadType> {
    let receives = answers.variants.iter().map(|(_, position)| &state.transitions[*position]);
    receives.flat_map(|receive| context.payload(receive)).collect()
}

/// Whether the enum `answers` needs the protocol's generic parameters. It holds no next state, so
/// it needs them only if one of its payloads does.
fn is_generic(context: &Context<'_>, state: &StateDef, answers: &AnswerEnum) -> bool {
    payloads(context, state, answers)
        .into_iter()
        .any(|payload| context.payloads.is_generic(payload))
}

/// The state's enums, for the role's module.
pub(crate) fn enums(context: &Context<'_>, role: &RoleDef, state: &StateDef) -> Vec<TokenStream> {
    let spell = |ty: &PayloadType| context.payloads.inside(ty);
    let fields = |option: &Transition| types(context, state, option, spell, &quote!(self::));
    let answers = state.incoming().filter_map(|option| option.answers.as_ref());
    let answers = answers.map(|answers| answer_enum(context, state, answers));
    enums::choice(context, role, state, fields).into_iter().chain(answers).collect()
}

fn answer_enum(context: &Context<'_>, state: &StateDef, answers: &AnswerEnum) -> TokenStream {
    // An enum must use all its parameters. Written with `by_number`, any one generic payload counts
    // as using them all.
    let variant = |(name, position): &(Ident, usize)| {
        let receive = &state.transitions[*position];
        let fields = context.payload(receive).iter().map(|ty| context.payloads.by_number(ty));
        let (written, label) = (&receive.docs, &context.protocol.messages[receive.message()].label);
        let docs = format!(" The member sent `{label}`.");
        Variant {
            name: name.clone(),
            docs: docs::attributes(written, &docs).into_token_stream(),
            fields: fields.collect(),
        }
    };
    let gone = Variant {
        name: Ident::new("Gone", answers.name.span()),
        docs: quote!(#[doc = " The member is gone, and later gathers leave it out."]),
        fields: Vec::new(),
    };
    let docs = format!(" What one member did, when the gather at {} is mixed.", docs::link(state));
    Enum {
        name: answers.name.clone(),
        attributes: quote!(#[doc = #docs]),
        generics: is_generic(context, state, answers).then_some(&context.generics),
        predicates: context.payloads.predicates_by_number(payloads(context, state, answers)),
        variants: answers.variants.iter().map(variant).chain([gone]).collect(),
    }
    .definition()
}

/// The `Output` impl that tells the runtime how to build the state's enum from the option that was
/// taken. A state without an enum gets only the error, if any, for a payload with too many values.
pub(super) fn choice_output(state: &State<'_>) -> Option<TokenStream> {
    let Some(choice) = &state.def.choice else {
        return too_wide(state.context.payload(state.def.incoming().next()?));
    };
    let named = state.def.incoming().filter(|option| option.merged_into.is_none());
    let count = named.clone().count();
    let (mut arms, mut mutable) = (TokenStream::new(), None);
    for call in state.def.calls.iter().filter(|call| call.is_incoming) {
        let (variant, options) = (generated(&call.variant), call.options.clone().map(number));
        arms.extend(
            quote!(#(#options)|* => Self::#variant(::partita::Output::open_buffered(__endpoint)),),
        );
    }
    if count == 0 {
        arms.extend(quote!(_ => ::core::unreachable!(),));
    }
    for (position, option) in named.enumerate() {
        let ((statements, values), variant) = (unpack(state, option), generated(&option.variant));
        // The runtime takes only this state's options, so the last arm can be `_`.
        let transitions = merged(state.def, option).into_iter().map(|it| number(it.number));
        let pattern = if position + 1 == count { quote!(_) } else { quote!(#(#transitions)|*) };
        if !statements.is_empty() {
            mutable = Some(quote!(mut));
        }
        arms.extend(quote! {
            #pattern => {
                #statements
                Self::#variant(#(#values,)* ::partita::Output::open_buffered(__endpoint))
            }
        });
    }
    let Generics { bounded, where_clause, .. } = &state.context.state_generics;
    let taken = match state.context.protocol.composition {
        Some(_) => quote!(option_taken),
        None => quote!(transition),
    };
    let choice = state.paths.of(&choice.name);
    Some(quote! {
        impl #bounded ::partita::Output for #choice #where_clause {
            const IS_BUFFERED: ::core::primitive::bool = true;
            #[inline]
            fn open_buffered(#mutable __endpoint: ::partita::__private::buffered::Endpoint) -> Self {
                match __endpoint.#taken() { #arms }
            }
        }
    })
}

/// The type that a receive gives in a state that has one, and an expression for the endpoint, set up
/// to give it.
pub(super) fn output(state: &State<'_>) -> (TokenStream, TokenStream) {
    let mut endpoint = endpoint();
    if let Some(choice) = &state.def.choice {
        return (state.paths.of(&choice.name).into_token_stream(), endpoint);
    }
    let only = state.def.incoming().next().expect("the state receives");
    let types = types(state.context, state.def, only, |ty| ty.tokens.clone(), &state.paths.prefix);
    if !types.is_empty() && !matches!(shape(only), Shape::Payload) {
        let (statements, values) = unpack(state, only);
        let (types, values) = (bundle(&types), bundle(&values));
        endpoint.extend(quote!(.unpacking::<#types>(|__endpoint| { #statements #values })));
    }
    let next = state.next(only);
    (if types.is_empty() { quote!(#next) } else { quote!((#(#types,)* #next)) }, endpoint)
}

/// The name of the state's method that receives, if it has one.
fn method_name<'a>(state: &State<'a>) -> Option<&'a Ident> {
    let call = || state.def.calls.iter().find(|call| call.is_incoming).map(|call| &call.method);
    state.def.incoming().next().map(|first| &first.method).or_else(call)
}

/// The state's impl of `RecvOnly` or `RecvWithin`, if it has one.
pub(super) fn convenience(state: &State<'_>, has_give_up: bool) -> Option<TokenStream> {
    let (receive, actions) = (method_name(state)?, state.actions());
    let sends = actions.iter().any(|action| action.is_send());
    if actions.contains(&Action::Timeout) || !(sends || has_give_up) {
        return None;
    }
    let (output, endpoint) = output(state);
    let (name, method, body) = if sends {
        (quote!(RecvOnly), quote!(recv_only), quote!(#endpoint.receive_only()))
    } else {
        let receive = generated(receive);
        (quote!(RecvWithin), quote!(__receive), quote!(self.#receive()))
    };
    let method = quote!(fn #method(self) -> ::partita::Operation<#output> { #body });
    Some(state.paths.implement(&state.def.name, quote!(#name<#output>), method))
}

/// The state's receiving methods: `recv` or `recv_LABEL` if the state only receives, and `recv_or`
/// and `recv_timeout` if it can also send or time out.
pub(super) fn methods(state: &State<'_>) -> TokenStream {
    let Some(name) = method_name(state) else { return TokenStream::new() };
    let (output, endpoint) = output(state);
    let signature = Signature::new(match Vec::from_iter(state.def.incoming())[..] {
        [only] if state.def.choice.is_none() => docs::method(state.context, only),
        _ => docs::receive_any(state.context, state.def),
    });
    if state.actions().into_iter().all(Action::is_incoming) {
        return signature.of_state(
            name,
            quote!(::partita::Operation<#output>),
            quote!(#endpoint.receive()),
        );
    }
    let (other, timeout) = (parameter("other"), parameter("timeout"));
    let race = quote!(::partita::RecvOr<#output, __Other::IntoFuture, Self>);
    let receive_or = signature
        .noting(
            " If `other` completes first, it gives that output and this state back. There is no \
             plain `recv` here, because the proof counts on the role also taking its other options.",
        )
        .taking(quote!(#other: __Other), Some(quote!(__Other: ::core::future::IntoFuture)))
        .of_state(name, race, quote!(#endpoint.receive_or(#other)));
    quote_spanned! {generated(name).span()=>
        #receive_or

        /// Like `recv_or`, but blocks this thread for at most `timeout`.
        ///
        /// # Errors
        /// See [`Error`](::partita::Error). The time running out is not an error.
        pub fn recv_timeout(self, #timeout: ::core::time::Duration)
            -> ::core::result::Result<::partita::Raced<#output, (), Self>, ::partita::Error>
        {
            #endpoint.receive_timeout(#timeout)
        }
    }
}
