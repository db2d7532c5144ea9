// partita::session! {
//     #[handle] mod bell; role a = b!ring(times: u8); role b = a?ring(u8);
// }

///
/// A protocol for `a` and `b`. [`connect()`](self::connect()) starts a session.
///
/// # Global type
///
/// ```text
/// G = a -> b: ring(u8);
/// ```
///
/// # What is proved
///
/// Every role is lock-free: it is never left waiting for ever.
mod bell {
    /// The global type that the protocol was proved to have, in the syntax of `global!`.
    /// It is empty if the proof did not need one.
    pub const GLOBAL_TYPE: &::core::primitive::str = "G = a -> b: ring(u8);";
    /// The roles that the proof leaves out, which may be left waiting.
    pub const IGNORED: &[&::core::primitive::str] = &[];
    /// The roles of one session, each at its start.
    #[must_use = "dropping an endpoint aborts its role"]
    pub struct Endpoints {
        /// The start of `a`.
        pub a: self::a::Start,
        /// The start of `b`.
        pub b: self::b::Start,
    }
    impl ::core::fmt::Debug for Endpoints {
        fn fmt(
            &self,
            __formatter: &mut ::core::fmt::Formatter<'_>,
        ) -> ::core::fmt::Result {
            ::partita::__private::write_endpoints(
                __formatter,
                "a b",
                &[&self.a, &self.b],
            )
        }
    }
    /// Starts a session in this process, with bounded buffers between the roles.
    pub fn connect() -> Endpoints {
        connect_with(::partita::Config::new())
    }
    /// Starts a session in this process, with the given settings.
    pub fn connect_with(config: ::partita::Config) -> Endpoints {
        let mut __session = ::partita::__private::Protocol::connect(&__PROTOCOL, config);
        Endpoints {
            a: ::partita::Output::open(__session.next_role()),
            b: ::partita::Output::open(__session.next_role()),
        }
    }
    static __PROTOCOL: ::partita::__private::Protocol = ::partita::__private::Protocol::new(
        ::partita::__private::PackedTables(
            "ring a b ",
            &[0, 0, 1, 0, 1, 0, 2, 0, 1, 2, 1, 0, 1, 0, 0, 1, 2, 1, 1, 1, 0],
        ),
        <__Payloads as ::partita::__private::WithinBounds>::PAYLOADS,
    );
    /// The states of `a`, which begins at [`SendRing`](struct@self::SendRing).
    pub mod a {
        use ::partita::__private::Sealed as __Sealed;
        use super::__Key;
        /// `a` sends `ring(times: u8)` to `b`, then is at [`End`](struct@self::End).
        #[must_use = "dropping a state aborts its role"]
        pub struct SendRing {
            pub(in super::super) __endpoint: __Sealed<Self, __Key>,
        }
        pub use self::SendRing as Start;
        /// `a` has finished.
        pub struct End {
            pub(in super::super) __endpoint: __Sealed<Self, __Key>,
        }
        ::partita::__private::impl_states! {
            SendRing "a::SendRing", End "a::End" finish,
        }
        /// Plays this role to its end, with choices drawn from `seed` and `Default` payloads.
        ///
        /// It can be called only if every payload that the role sends implements `Default`.
        pub fn stub(
            start: self::Start,
            seed: ::core::primitive::u64,
        ) -> ::partita::Operation<self::End>
        where
            for<'a> super::__real_or_shown!(
                < super::__Payloads as ::partita::__private::Payload < 0 >> ::Type,
                super::__stand_ins::_0::u8 < >
            ): ::core::default::Default,
        {
            start
                .__endpoint
                .open(__Key(()))
                .stub_sending::<
                    super::__real_or_shown!(
                        < super::__Payloads as ::partita::__private::Payload < 0 >>
                        ::Type, super::__stand_ins::_0::u8 < >
                    ),
                    _,
                >(seed)
        }
        /// `a` in whichever state it is, to keep in a struct or share behind a lock.
        ///
        /// Any state converts into it with `into()`, and back with `try_into()`. Its methods borrow it and are [safe to cancel](::partita::HandleCall). A call that its state does not allow changes nothing, and gives an [error](::partita::HandleError) that holds the payload.
        #[must_use = "dropping a handle before its end aborts its role"]
        pub struct Handle {
            pub(in super::super) __endpoint: __Sealed<
                Self,
                __Key,
                ::partita::__private::Driver,
            >,
        }
        impl ::core::fmt::Debug for Handle {
            fn fmt(
                &self,
                __formatter: &mut ::core::fmt::Formatter<'_>,
            ) -> ::core::fmt::Result {
                ::core::fmt::Debug::fmt(self.__endpoint.open_ref(__Key(())), __formatter)
            }
        }
        /// The state that a [`Handle`](struct@self::Handle) is in.
        #[derive(
            ::core::clone::Clone,
            ::core::marker::Copy,
            ::core::fmt::Debug,
            ::core::cmp::PartialEq,
            ::core::cmp::Eq,
            ::core::hash::Hash,
        )]
        pub enum HandleState {
            /// At [`SendRing`](struct@self::SendRing).
            SendRing,
            /// At [`End`](struct@self::End).
            End,
        }
        impl HandleState {
            /// At [`SendRing`](struct@self::SendRing).
            pub const Start: Self = Self::SendRing;
        }
    }
    /// The states of `b`, which begins at [`RecvRing`](struct@self::RecvRing).
    pub mod b {
        use ::partita::__private::Sealed as __Sealed;
        use super::__Key;
        /// `b` receives `ring(times: u8)` from `a`, then is at [`End`](struct@self::End).
        #[must_use = "dropping a state aborts its role"]
        pub struct RecvRing {
            pub(in super::super) __endpoint: __Sealed<Self, __Key>,
        }
        pub use self::RecvRing as Start;
        /// `b` has finished.
        pub struct End {
            pub(in super::super) __endpoint: __Sealed<Self, __Key>,
        }
        ::partita::__private::impl_states! {
            RecvRing "b::RecvRing", End "b::End" finish,
        }
        /// Plays this role to its end, with choices drawn from `seed` and `Default` payloads.
        ///
        /// It can be called only if every payload that the role sends implements `Default`.
        pub fn stub(
            start: self::Start,
            seed: ::core::primitive::u64,
        ) -> ::partita::Operation<self::End> {
            start.__endpoint.open(__Key(())).stub_sending::<(), _>(seed)
        }
        /// `b` in whichever state it is, to keep in a struct or share behind a lock.
        ///
        /// Any state converts into it with `into()`, and back with `try_into()`. Its methods borrow it and are [safe to cancel](::partita::HandleCall). A call that its state does not allow changes nothing, and gives an [error](::partita::HandleError) that holds the payload.
        #[must_use = "dropping a handle before its end aborts its role"]
        pub struct Handle {
            pub(in super::super) __endpoint: __Sealed<
                Self,
                __Key,
                ::partita::__private::Driver,
            >,
        }
        impl ::core::fmt::Debug for Handle {
            fn fmt(
                &self,
                __formatter: &mut ::core::fmt::Formatter<'_>,
            ) -> ::core::fmt::Result {
                ::core::fmt::Debug::fmt(self.__endpoint.open_ref(__Key(())), __formatter)
            }
        }
        /// The state that a [`Handle`](struct@self::Handle) is in.
        #[derive(
            ::core::clone::Clone,
            ::core::marker::Copy,
            ::core::fmt::Debug,
            ::core::cmp::PartialEq,
            ::core::cmp::Eq,
            ::core::hash::Hash,
        )]
        pub enum HandleState {
            /// At [`RecvRing`](struct@self::RecvRing).
            RecvRing,
            /// At [`End`](struct@self::End).
            End,
        }
        impl HandleState {
            /// At [`RecvRing`](struct@self::RecvRing).
            pub const Start: Self = Self::RecvRing;
        }
        /// What a [`Handle`](struct@self::Handle) has received.
        pub enum HandleMessage {
            /// `a` sent `ring(times: u8)`.
            Ring(
                super::__real_or_shown!(
                    < super::__Payloads as ::partita::__private::Payload < 0 >> ::Type,
                    super::__stand_ins::_0::u8 < >
                ),
            ),
        }
        impl __fmt::Debug for HandleMessage {
            fn fmt(&self, __formatter: &mut __fmt::Formatter<'_>) -> __fmt::Result {
                __write_name(
                    __formatter,
                    match *self {
                        Self::Ring { .. } => "Ring(..)",
                    },
                )
            }
        }
    }
    pub(super) enum __Payloads {}
    pub(super) struct __Key(());
    impl __Key {
        pub(super) const fn issue(
            _: <Self as ::partita::__private::IssuedTo>::Bearer,
        ) -> Self {
            Self(())
        }
    }
    #[cfg(doc)]
    #[doc(hidden)]
    pub mod __stand_ins {
        use super::__Payloads;
        pub mod _0 {
            pub struct u8(<super::__Payloads as ::partita::__private::Payload<0>>::Type);
        }
    }
    #[cfg(doc)]
    use ::partita::__private::second_type as __real_or_shown;
    #[cfg(not(doc))]
    use ::partita::__private::first_type as __real_or_shown;
    pub(super) mod __declared_on_line_0 {
        pub(in super::super) use super::{__Key, __Payloads, a, b};
    }
    #[doc(hidden)]
    pub use ::partita::__private::{
        replace_with as __declared_by_partita_global,
        session_with_session as __partita_reply,
    };
}
const _: () = {
    use bell::__declared_on_line_0 as __protocol;
    use __protocol::{a as __role_a, b as __role_b};
    mod __bearer {
        pub struct Bearer(());
        pub const BEARER: Bearer = Bearer(());
    }
    impl ::partita::__private::IssuedTo for __protocol::__Key {
        type Bearer = __bearer::Bearer;
    }
    const __KEY: __protocol::__Key = __protocol::__Key::issue(__bearer::BEARER);
    impl ::partita::__private::Payload<0> for __protocol::__Payloads {
        type Type = u8;
    }
    impl ::partita::__private::WithinBounds for __protocol::__Payloads {
        const PAYLOADS: ::partita::__private::PayloadTypes = ::partita::__private::PayloadTypes {
            indices: &[0],
            distinct: &[::partita::__private::PayloadType::of::<u8>()],
        };
    }
    #[inline(always)]
    fn __send<State: ?::core::marker::Sized, Payload: 'static, Next>(
        __sealed: ::partita::__private::Sealed<State, __protocol::__Key>,
        __numbers: ::core::primitive::u128,
        __payload: Payload,
    ) -> ::partita::Operation<Next> {
        __sealed.open(__KEY).send(__numbers, __payload)
    }
    #[inline(always)]
    fn __receive<State: ?::core::marker::Sized, Output>(
        __sealed: ::partita::__private::Sealed<State, __protocol::__Key>,
        __numbers: ::core::primitive::u128,
    ) -> ::partita::Operation<Output> {
        __sealed.open(__KEY).receive(__numbers)
    }
    #[inline(always)]
    fn __ready<State: ?::core::marker::Sized>(
        __sealed: &mut ::partita::__private::Sealed<State, __protocol::__Key>,
        __branch: ::core::primitive::u32,
    ) -> ::partita::Ready<'_> {
        __sealed.open_mut(__KEY).ready(__branch)
    }
    impl __role_a::SendRing {
        /// Sends `ring(times: u8)` to `b`.
        #[inline]
        pub fn send_ring(self, times: u8) -> ::partita::Operation<__role_a::End> {
            __send(self.__endpoint, 18446744073709551616, times)
        }
    }
    impl __role_b::RecvRing {
        /// Receives `ring(times: u8)` from `a`.
        #[inline]
        pub fn recv_ring(self) -> ::partita::Operation<(u8, __role_b::End)> {
            __receive(self.__endpoint, 0)
        }
        /// Waits for the message without receiving it. Safe to cancel.
        #[inline]
        pub fn ready(&mut self) -> ::partita::Ready<'_> {
            __ready(&mut self.__endpoint, 0)
        }
    }
    const _: () = {
        static __TABLE: ::partita::__private::HandleTable = ::partita::__private::HandleTable {
            role: "a",
            states: &[
                ::partita::__private::StateRow {
                    name: "SendRing",
                    turns: &[
                        ::partita::__private::Turn {
                            method: "send_ring",
                            kind: ::partita::__private::TurnKind::Send,
                            action: 0,
                            transition: 0,
                            next: 1,
                        },
                    ],
                },
                ::partita::__private::StateRow {
                    name: "End",
                    turns: &[],
                },
            ],
        };
        impl __role_a::Handle {
            /// The state that the role is in. A send counts from the moment it commits.
            pub fn state(&self) -> __role_a::HandleState {
                (&[
                    __role_a::HandleState::SendRing,
                    __role_a::HandleState::End,
                ])[self.__endpoint.open_ref(__KEY).state()]
            }
            /// The error that ended the role, if a call has met one.
            pub fn error(&self) -> ::core::option::Option<&::partita::Error> {
                self.__endpoint.open_ref(__KEY).failure()
            }
            /// Completes a send that was cancelled while it waited, if there is one.
            pub fn flush(&mut self) -> ::partita::HandleCall<'_, ()> {
                self.__endpoint.open_mut(__KEY).flush()
            }
            /// Sends `ring(times: u8)` to `b`.
            pub fn send_ring(&mut self, times: u8) -> ::partita::HandleCall<'_, (), u8> {
                self.__endpoint
                    .open_mut(__KEY)
                    .send("send_ring", 0, ::core::option::Option::None, times)
            }
        }
        impl ::core::convert::From<__role_a::SendRing> for __role_a::Handle {
            fn from(__state: __role_a::SendRing) -> Self {
                let __runner = ::partita::__private::Runner::Basic(
                    __state.__endpoint.open(__KEY),
                );
                let __driver = ::partita::__private::Driver::new(__runner, &__TABLE, 0);
                Self {
                    __endpoint: ::partita::__private::Sealed::new(__driver),
                }
            }
        }
        /// It gives the handle back if the role is in another state, has failed, or has a
        /// cancelled send that is still waiting for room.
        impl ::core::convert::TryFrom<__role_a::Handle> for __role_a::SendRing {
            type Error = __role_a::Handle;
            fn try_from(
                __handle: __role_a::Handle,
            ) -> ::core::result::Result<Self, __role_a::Handle> {
                __handle
                    .__endpoint
                    .open(__KEY)
                    .into_state(0)
                    .map_err(|__driver| {
                        __role_a::Handle {
                            __endpoint: ::partita::__private::Sealed::new(__driver),
                        }
                    })
            }
        }
        impl ::core::convert::From<__role_a::End> for __role_a::Handle {
            fn from(__state: __role_a::End) -> Self {
                let __runner = ::partita::__private::Runner::Basic(
                    __state.__endpoint.open(__KEY),
                );
                let __driver = ::partita::__private::Driver::new(__runner, &__TABLE, 1);
                Self {
                    __endpoint: ::partita::__private::Sealed::new(__driver),
                }
            }
        }
        /// It gives the handle back if the role is in another state, has failed, or has a
        /// cancelled send that is still waiting for room.
        impl ::core::convert::TryFrom<__role_a::Handle> for __role_a::End {
            type Error = __role_a::Handle;
            fn try_from(
                __handle: __role_a::Handle,
            ) -> ::core::result::Result<Self, __role_a::Handle> {
                __handle
                    .__endpoint
                    .open(__KEY)
                    .into_state(1)
                    .map_err(|__driver| {
                        __role_a::Handle {
                            __endpoint: ::partita::__private::Sealed::new(__driver),
                        }
                    })
            }
        }
    };
    const _: () = {
        static __TABLE: ::partita::__private::HandleTable = ::partita::__private::HandleTable {
            role: "b",
            states: &[
                ::partita::__private::StateRow {
                    name: "RecvRing",
                    turns: &[
                        ::partita::__private::Turn {
                            method: "recv_ring",
                            kind: ::partita::__private::TurnKind::Receive,
                            action: 0,
                            transition: 0,
                            next: 1,
                        },
                    ],
                },
                ::partita::__private::StateRow {
                    name: "End",
                    turns: &[],
                },
            ],
        };
        impl __role_b::Handle {
            /// The state that the role is in. A send counts from the moment it commits.
            pub fn state(&self) -> __role_b::HandleState {
                (&[
                    __role_b::HandleState::RecvRing,
                    __role_b::HandleState::End,
                ])[self.__endpoint.open_ref(__KEY).state()]
            }
            /// The error that ended the role, if a call has met one.
            pub fn error(&self) -> ::core::option::Option<&::partita::Error> {
                self.__endpoint.open_ref(__KEY).failure()
            }
            /// Completes a send that was cancelled while it waited, if there is one.
            pub fn flush(&mut self) -> ::partita::HandleCall<'_, ()> {
                self.__endpoint.open_mut(__KEY).flush()
            }
            /// Receives `ring(times: u8)` from `a`.
            ///
            /// It is out of turn in a state that could receive anything else. Use `recv` there.
            pub fn recv_ring(&mut self) -> ::partita::HandleCall<'_, u8> {
                self.__endpoint
                    .open_mut(__KEY)
                    .receive(
                        "recv_ring",
                        ::core::option::Option::Some(0),
                        |__runner, _| {
                            let times = __runner.basic().take();
                            times
                        },
                    )
            }
            /// Receives whatever comes, in any state that receives.
            pub fn recv(
                &mut self,
            ) -> ::partita::HandleCall<'_, __role_b::HandleMessage> {
                self.__endpoint
                    .open_mut(__KEY)
                    .receive(
                        "recv",
                        ::core::option::Option::None,
                        |__runner, __action| match __action {
                            _ => {
                                let times = __runner.basic().take();
                                __role_b::HandleMessage::Ring(times)
                            }
                        },
                    )
            }
            /// Like `recv`, but gives `None` where that would wait.
            pub fn try_recv(
                &mut self,
            ) -> ::core::result::Result<
                ::core::option::Option<__role_b::HandleMessage>,
                ::partita::HandleError,
            > {
                self.__endpoint
                    .open_mut(__KEY)
                    .try_receive(|__runner, __action| match __action {
                        _ => {
                            let times = __runner.basic().take();
                            __role_b::HandleMessage::Ring(times)
                        }
                    })
            }
            /// Waits until there is something to receive, and leaves it there.
            pub fn ready(&mut self) -> ::partita::HandleCall<'_, ()> {
                self.__endpoint.open_mut(__KEY).ready()
            }
        }
        impl ::core::convert::From<__role_b::RecvRing> for __role_b::Handle {
            fn from(__state: __role_b::RecvRing) -> Self {
                let __runner = ::partita::__private::Runner::Basic(
                    __state.__endpoint.open(__KEY),
                );
                let __driver = ::partita::__private::Driver::new(__runner, &__TABLE, 0);
                Self {
                    __endpoint: ::partita::__private::Sealed::new(__driver),
                }
            }
        }
        /// It gives the handle back if the role is in another state, has failed, or has a
        /// cancelled send that is still waiting for room.
        impl ::core::convert::TryFrom<__role_b::Handle> for __role_b::RecvRing {
            type Error = __role_b::Handle;
            fn try_from(
                __handle: __role_b::Handle,
            ) -> ::core::result::Result<Self, __role_b::Handle> {
                __handle
                    .__endpoint
                    .open(__KEY)
                    .into_state(0)
                    .map_err(|__driver| {
                        __role_b::Handle {
                            __endpoint: ::partita::__private::Sealed::new(__driver),
                        }
                    })
            }
        }
        impl ::core::convert::From<__role_b::End> for __role_b::Handle {
            fn from(__state: __role_b::End) -> Self {
                let __runner = ::partita::__private::Runner::Basic(
                    __state.__endpoint.open(__KEY),
                );
                let __driver = ::partita::__private::Driver::new(__runner, &__TABLE, 1);
                Self {
                    __endpoint: ::partita::__private::Sealed::new(__driver),
                }
            }
        }
        /// It gives the handle back if the role is in another state, has failed, or has a
        /// cancelled send that is still waiting for room.
        impl ::core::convert::TryFrom<__role_b::Handle> for __role_b::End {
            type Error = __role_b::Handle;
            fn try_from(
                __handle: __role_b::Handle,
            ) -> ::core::result::Result<Self, __role_b::Handle> {
                __handle
                    .__endpoint
                    .open(__KEY)
                    .into_state(1)
                    .map_err(|__driver| {
                        __role_b::Handle {
                            __endpoint: ::partita::__private::Sealed::new(__driver),
                        }
                    })
            }
        }
    };
};
