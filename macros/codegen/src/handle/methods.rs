//! The methods of a handle. Each is one call of the runtime's `Driver`.

use partita_syntax::protocol::{Action, PayloadType, RoleDef, Selector};
use proc_macro2::{Ident, Literal, TokenStream};
use quote::{quote, quote_spanned};

use super::actions::{Actions, HandleAction};
use super::types::{handle_name, message_is_generic, received_types};
use super::waits;
use crate::buffered::{self, State, member_parameter, parameter};
use crate::context::{Context, RolePaths};
use crate::payloads::{allow_many_parameters, bundle};
use crate::tokens::generated;
use crate::{docs, seal};

pub(super) fn of_role(context: &Context<'_>, role: &RoleDef, actions: &Actions<'_>) -> TokenStream {
    let key = seal::key_beside();
    let methods = Methods {
        context,
        role,
        actions,
        paths: context.role_paths(role),
        driver: quote!(self.__endpoint.open_mut(#key)),
        driver_ref: quote!(self.__endpoint.open_ref(#key)),
    };
    let mut items = methods.status();
    items.extend(actions.list.iter().map(|action| methods.of_action(action)));
    items.extend(methods.receive_any());
    items.extend(waits::methods(context, role, &methods.driver, &methods.driver_ref));
    methods.paths.methods(&handle_name(), items)
}

struct Methods<'a> {
    context: &'a Context<'a>,
    role: &'a RoleDef,
    actions: &'a Actions<'a>,
    paths: RolePaths<'a>,
    /// The expression that mutably borrows the runtime's `Driver` from `self`. `driver_ref` is the
    /// shared borrow.
    driver: TokenStream,
    driver_ref: TokenStream,
}

impl Methods<'_> {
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

    fn of_action(&self, action: &HandleAction<'_>) -> TokenStream {
        let Some(method) = &action.method else { return TokenStream::new() };
        let (docs, driver) = (docs::method(self.context, action.transition), &self.driver);
        match action.transition.action {
            Action::Send(to, _) | Action::Try(to, _) => self.send(action, method, to.selector),
            Action::Receive(..) => self.receive(action, method),
            Action::Mixed(_) | Action::Gone(_) | Action::No(_) => {
                unreachable!("only `recv` takes these")
            }
            Action::Timeout => quote! {
                #docs
                pub fn #method(&mut self) -> ::core::result::Result<(), ::partita::HandleError> {
                    #driver.time_out()
                }
            },
        }
    }

    fn send(&self, action: &HandleAction<'_>, method: &Ident, selector: Selector) -> TokenStream {
        let (send, driver) = (action.transition, &self.driver);
        let types =
            Vec::from_iter(self.context.payload(send).iter().map(|payload| &payload.tokens));
        let values = self.context.values(send);
        let (payload_type, payload) = (bundle(&types), bundle(&values));
        let (name, number) = (method.to_string(), Literal::usize_unsuffixed(action.number));
        let (mut index_parameter, mut bounds) = (None, None);
        let call = match selector {
            Selector::Plain | Selector::Same => {
                quote!(send(#name, #number, ::core::option::Option::None, #payload))
            }
            Selector::Any | Selector::Waiting => {
                let index = member_parameter(&values);
                index_parameter = Some(quote!(#index: ::core::primitive::usize,));
                quote!(send(#name, #number, ::core::option::Option::Some(#index), #payload))
            }
            Selector::All => {
                // With `for<'__a>` rustc checks the bound only where the method is called.
                bounds = Some(quote!(where #(for<'__a> #types: ::core::clone::Clone,)*));
                quote!(send_clones(#name, #number, #payload))
            }
        };
        let docs = docs::method(self.context, send);
        let each = action.each_method.as_ref().map(|method| {
            let (name, make) = (method.to_string(), parameter("payload"));
            quote! {
                #docs
                ///
                /// The function gives the payload for the member with each index.
                pub fn #method<__Make: ::core::ops::FnMut(::core::primitive::usize) -> #payload_type>(
                    &mut self,
                    #make: __Make,
                ) -> ::partita::HandleCall<'_, (), __Make> {
                    #driver.send_each(#name, #number, #make)
                }
            }
        });
        let allow = allow_many_parameters(values.len() + usize::from(index_parameter.is_some()));
        quote_spanned! {method.span()=>
            #docs
            #allow
            pub fn #method(&mut self, #index_parameter #(#values: #types),*)
                -> ::partita::HandleCall<'_, (), #payload_type>
            #bounds
            {
                #driver.#call
            }
            #each
        }
    }

    /// The method `recv_LABEL`, which works in the states where that label is the only thing to
    /// receive.
    fn receive(&self, action: &HandleAction<'_>, method: &Ident) -> TokenStream {
        let spell = |payload: &PayloadType| payload.tokens.clone();
        let output =
            bundle(&received_types(self.context, self.role, action, spell, &self.paths.prefix));
        let (statements, values) = self.unpack(action);
        let (name, number) = (method.to_string(), Literal::usize_unsuffixed(action.number));
        let (docs, driver) = (docs::method(self.context, action.transition), &self.driver);
        let values = (!values.is_empty()).then(|| bundle(&values));
        quote_spanned! {method.span()=>
            #docs
            ///
            /// It is out of turn in a state that could receive anything else. Use `recv` there.
            pub fn #method(&mut self) -> ::partita::HandleCall<'_, #output> {
                let __only = ::core::option::Option::Some(#number);
                #driver.receive(#name, __only, |__runner, _| { #statements #values })
            }
        }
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
