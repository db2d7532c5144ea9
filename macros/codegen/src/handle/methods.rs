//! The methods of a handle. Each is one call of the runtime's `Driver`.

use partita_syntax::protocol::{Action, PayloadType, RoleDef, Selector};
use proc_macro2::{Ident, Literal, TokenStream};
use quote::quote;

use super::actions::{Actions, HandleAction};
use super::types::{handle_name, message_is_generic};
use crate::buffered::{self, State, Waits, received_types};
use crate::context::{Context, RolePaths};
use crate::docs;
use crate::method::{SendMethod, Signature};
use crate::payloads::bundle;
use crate::tokens::generated;

pub(super) fn of_role(context: &Context<'_>, role: &RoleDef, actions: &Actions<'_>) -> TokenStream {
    let methods = HandleMethods {
        context,
        role,
        actions,
        paths: context.role_paths(role),
        driver: quote!(self.__endpoint.open_mut(__KEY)),
        driver_ref: quote!(self.__endpoint.open_ref(__KEY)),
    };
    let mut items = methods.status();
    items.extend(actions.list.iter().map(|action| methods.of_action(action)));
    items.extend(methods.receive_any());
    let (waits, present) = methods.waits();
    items.extend(waits);
    let mut items = methods.paths.methods(&handle_name(), items);
    items.extend(present.map(|it| methods.paths.implement(&handle_name(), quote!(Present), it)));
    items
}

struct HandleMethods<'a> {
    context: &'a Context<'a>,
    role: &'a RoleDef,
    actions: &'a Actions<'a>,
    paths: RolePaths<'a>,
    /// The expression that mutably borrows the runtime's `Driver` from `self`. `driver_ref` is the
    /// shared borrow.
    driver: TokenStream,
    driver_ref: TokenStream,
}

impl HandleMethods<'_> {
    /// The methods that every handle has.
    fn status(&self) -> TokenStream {
        let Self { driver, driver_ref, paths: RolePaths { prefix, .. }, .. } = self;
        let states = self.role.states.iter().map(|state| generated(&state.name));
        quote! {
            /// The state that the role is in. A send counts from the moment it commits.
            pub fn state(&self) -> #prefix HandleState {
                (&[#(#prefix HandleState::#states),*])[#driver_ref.state()]
            }

            /// The error that ended the role, if a call has met one.
            pub fn error(&self) -> ::core::option::Option<&::partita::Error> {
                #driver_ref.failure()
            }

            /// Completes a send that was cancelled while it waited, if there is one.
            pub fn flush(&mut self) -> ::partita::HandleCall<'_, ()> { #driver.flush() }
        }
    }

    /// The methods that do not change the role's state, such as `ready` and `give_up`, and the
    /// method of the trait `Present`.
    fn waits(&self) -> (TokenStream, Option<TokenStream>) {
        let Self { context, role, driver, driver_ref, .. } = self;
        if context.protocol.method.is_buffered() {
            let endpoint = quote!(#driver_ref.runner().buffered_ref());
            let mut methods = buffered::queries(context, role, &endpoint);
            let waits = Waits::new(
                context,
                role,
                [endpoint, quote!(#driver.runner_mut().buffered())],
                Some(driver),
            );
            methods.extend(waits.methods(&Vec::from_iter(role.transitions().map(|it| it.action))));
            return (methods, waits.present(&[]));
        }
        let ready = self.actions.incoming().next().map(|_| {
            quote! {
                /// Waits until there is something to receive, and leaves it there.
                pub fn ready(&mut self) -> ::partita::HandleCall<'_, ()> { #driver.ready() }
            }
        });
        (ready.unwrap_or_default(), None)
    }

    fn of_action(&self, action: &HandleAction<'_>) -> TokenStream {
        let Some(method) = &action.method else { return TokenStream::new() };
        let (docs, driver) = (docs::method(self.context, action.transition), &self.driver);
        match action.transition.action {
            Action::Send(to, _) | Action::Try(to, _) => self.send(action, method, to.selector),
            Action::Receive(..) => self.receive(action, method),
            Action::Mixed(_) | Action::Gone(_) | Action::No(_) => {
                unreachable!("only `recv` takes these")
            }
            Action::Timeout => {
                let output = quote!(::core::result::Result<(), ::partita::HandleError>);
                Signature::new(docs).of_handle(method, output, quote!(#driver.time_out()))
            }
        }
    }

    fn send(&self, action: &HandleAction<'_>, method: &Ident, selector: Selector) -> TokenStream {
        let (send, driver) = (SendMethod::new(self.context, action.transition), &self.driver);
        let (name, number) = (method.to_string(), Literal::usize_unsuffixed(action.number));
        let (payload, payload_type, index) =
            (&send.payload, bundle(&send.types), send.optional_index());
        if let Action::Try(..) = action.transition.action {
            let tried = quote!(::partita::Tried<(), #payload_type, ()>);
            return send
                .signature
                .noting(" It never waits: without room it gives the payload back.")
                .of_handle(
                    method,
                    quote!(::core::result::Result<#tried, ::partita::HandleError<#payload_type>>),
                    quote!(#driver.try_send(#name, #number, #index, #payload)),
                );
        }
        let body = match selector {
            Selector::All => quote!(#driver.send_clones(#name, #number, #payload)),
            _ => quote!(#driver.send(#name, #number, #index, #payload)),
        };
        let output = quote!(::partita::HandleCall<'_, (), #payload_type>);
        let mut methods = send.signature.of_handle(method, output, body);
        if let Some(method) = &action.each_method {
            let each = SendMethod::each(self.context, action.transition, Some(quote!(__Make)));
            let (name, make) = (method.to_string(), &each.payload);
            let body = quote!(#driver.send_each(#name, #number, #make));
            methods.extend(each.signature.of_handle(
                method,
                quote!(::partita::HandleCall<'_, (), __Make>),
                body,
            ));
        }
        methods
    }

    /// The method `recv_LABEL`, which works in the states where that label is the only thing to
    /// receive.
    fn receive(&self, action: &HandleAction<'_>, method: &Ident) -> TokenStream {
        let spell = |payload: &PayloadType| payload.tokens.clone();
        let (state, prefix) = (action.state, &self.paths.prefix);
        let output = bundle(&received_types(self.context, state, action.transition, spell, prefix));
        let (statements, values) = self.unpack(action);
        let (name, number) = (method.to_string(), Literal::usize_unsuffixed(action.number));
        let (docs, driver) = (docs::method(self.context, action.transition), &self.driver);
        let values = (!values.is_empty()).then(|| bundle(&values));
        let only = quote!(::core::option::Option::Some(#number));
        let body = quote!(#driver.receive(#name, #only, |__runner, _| { #statements #values }));
        Signature::new(docs)
            .noting(
                " It is out of turn in a state that could receive anything else. Use `recv` there.",
            )
            .of_handle(method, quote!(::partita::HandleCall<'_, #output>), body)
    }

    /// The methods `recv` and `try_recv`, or `None` if the role never receives.
    fn receive_any(&self) -> Option<TokenStream> {
        let Self { driver, paths: RolePaths { prefix, .. }, .. } = self;
        let last = self.actions.incoming().last()?.0.number;
        let arms = self.actions.incoming().map(|(action, variant)| {
            let (statements, values) = self.unpack(action);
            let fields = (!values.is_empty()).then(|| quote!((#(#values),*)));
            let number = Literal::usize_unsuffixed(action.number);
            let pattern = if action.number == last { quote!(_) } else { quote!(#number) };
            quote!(#pattern => { #statements #prefix HandleMessage::#variant #fields })
        });
        let unpack = quote!(|__runner, __action| match __action { #(#arms)* });
        let arguments = self.context.generics.arguments.as_ref();
        let arguments = arguments.filter(|_| message_is_generic(self.context, self.actions));
        let message = quote!(#prefix HandleMessage #arguments);
        Some(quote! {
            /// Receives whatever comes, in any state that receives.
            pub fn recv(&mut self) -> ::partita::HandleCall<'_, #message> {
                #driver.receive("recv", ::core::option::Option::None, #unpack)
            }

            /// Like `recv`, but gives `None` where that would wait.
            pub fn try_recv(
                &mut self,
            ) -> ::core::result::Result<::core::option::Option<#message>, ::partita::HandleError> {
                #driver.try_receive(#unpack)
            }
        })
    }

    /// Statements that move the values received by `action` out of `__runner`, and the variables
    /// that those statements define.
    fn unpack(&self, action: &HandleAction<'_>) -> (TokenStream, Vec<Ident>) {
        if self.context.protocol.method.is_buffered() {
            let state = State::new(self.context, self.role, action.state);
            let (statements, values) = buffered::unpack(&state, action.transition);
            return (quote!(let __endpoint = __runner.buffered(); #statements), values);
        }
        let values = self.context.values(action.transition);
        let pattern = bundle(&values);
        (quote!(let #pattern = __runner.basic().take();), values)
    }
}
