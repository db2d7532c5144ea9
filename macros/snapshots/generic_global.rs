// partita::global! {
//     pub mod stream<T: Send>;
//     Stream = source -> sink: {
//     /// Some more.
//     items(batch: Vec<T>) . Stream, done };
// }

///
/// A protocol for `sink` and `source`. [`connect()`](self::connect()) starts a session.
///
/// # Parameters
///
/// Every state takes these, and so does `connect`.
///
/// - `T: Send`
///
/// # Global type
///
/// ```text
/// Stream = source -> sink: { done, items(Vec<T>) . Stream };
/// ```
///
/// # What is proved
///
/// Every role is lock-free: it is never left waiting for ever.
pub mod stream {
    /// The global type that the protocol was proved to have, in the syntax of `global!`.
    /// It is empty if the proof did not need one.
    pub const GLOBAL_TYPE: &::core::primitive::str = "Stream = source -> sink: { done, items(Vec<T>) . Stream };";
    /// The roles that the proof leaves out, which may be left waiting.
    pub const IGNORED: &[&::core::primitive::str] = &[];
    /// The roles of one session, each at its start.
    #[must_use = "dropping an endpoint aborts its role"]
    pub struct Endpoints<T> {
        /// The start of `sink`.
        pub sink: self::sink::Start<T>,
        /// The start of `source`.
        pub source: self::source::Start<T>,
    }
    impl<T> ::core::fmt::Debug for Endpoints<T> {
        fn fmt(
            &self,
            __formatter: &mut ::core::fmt::Formatter<'_>,
        ) -> ::core::fmt::Result {
            ::partita::__private::write_endpoints(
                __formatter,
                "sink source",
                &[&self.sink, &self.source],
            )
        }
    }
    /// Starts a session in this process, with bounded buffers between the roles.
    pub fn connect<T>() -> Endpoints<T>
    where
        self::__Parameters<T>: ::partita::__private::WithinBounds,
    {
        connect_with::<T>(::partita::Config::new())
    }
    /// Starts a session in this process, with the given settings.
    pub fn connect_with<T>(config: ::partita::Config) -> Endpoints<T>
    where
        self::__Parameters<T>: ::partita::__private::WithinBounds,
    {
        let mut __session = ::partita::__private::Protocol::connect(
            __PROTOCOL.get::<__Parameters<T>>(),
            config,
        );
        Endpoints {
            sink: ::partita::Output::open(__session.next_role()),
            source: ::partita::Output::open(__session.next_role()),
        }
    }
    static __PROTOCOL: ::partita::__private::GenericProtocol = ::partita::__private::GenericProtocol::new(
        ::partita::__private::PackedTables(
            "done items sink source ",
            &[
                0, 0, 2, 1, 0, 1, 0, 0, 2, 0, 1, 2, 2, 129, 0, 1, 1, 0, 0, 1, 2, 2, 128,
                0, 0, 1, 0,
            ],
        ),
    );
    /// The states of `sink`, which begins at [`Stream`](struct@self::Stream).
    pub mod sink {
        #[cfg(doc)]
        use super::super::*;
        use ::partita::__private::Sealed as __Sealed;
        use super::__Key;
        /// `sink` receives `items` or `done` from `source`.
        ///
        /// - It receives `items(batch: Vec<T>)` from `source`, then is at [`Stream`](struct@self::Stream).
        /// - It receives `done` from `source`, then is at [`End`](struct@self::End).
        #[must_use = "dropping a state aborts its role"]
        pub struct Stream<T> {
            pub(in super::super) __endpoint: __Sealed<
                (Self, super::__Parameters<T>),
                __Key,
            >,
        }
        pub use self::Stream as Start;
        /// `sink` has finished.
        pub struct End<T> {
            pub(in super::super) __endpoint: __Sealed<
                (Self, super::__Parameters<T>),
                __Key,
            >,
        }
        ::partita::__private::impl_states! {
            Stream[< T >] [< T >] "sink::Stream", End[< T >] [< T >] "sink::End" finish,
        }
        /// What `sink` received at [`Stream`](struct@self::Stream): the payload, then the next state.
        #[must_use = "dropping the next state aborts its role"]
        pub enum StreamBranch<T>
        where
            super::__Parameters<T>: ::partita::__private::Payload<0>,
        {
            /// Some more.
            ///
            /// `source` sent `items(batch: Vec<T>)`.
            Items(
                super::__real_or_shown!(
                    < super::__Parameters < T > as ::partita::__private::Payload < 0 >>
                    ::Type, super::__stand_ins::_0::Vec < T >
                ),
                self::Stream<T>,
            ),
            /// `source` sent `done`.
            Done(self::End<T>),
        }
        impl<T> __fmt::Debug for StreamBranch<T>
        where
            super::__Parameters<T>: ::partita::__private::Payload<0>,
        {
            fn fmt(&self, __formatter: &mut __fmt::Formatter<'_>) -> __fmt::Result {
                __write_name(
                    __formatter,
                    match *self {
                        Self::Items { .. } => "Items(..)",
                        Self::Done { .. } => "Done(..)",
                    },
                )
            }
        }
        /// Plays this role to its end, with choices drawn from `seed` and `Default` payloads.
        ///
        /// It can be called only if every payload that the role sends implements `Default`.
        pub fn stub<T>(
            start: self::Start<T>,
            seed: ::core::primitive::u64,
        ) -> ::partita::Operation<self::End<T>> {
            start.__endpoint.open(__Key(())).stub_sending::<(), _>(seed)
        }
    }
    /// The states of `source`, which begins at [`Stream`](struct@self::Stream).
    pub mod source {
        #[cfg(doc)]
        use super::super::*;
        use ::partita::__private::Sealed as __Sealed;
        use super::__Key;
        /// `source` sends `items` or `done` to `sink`.
        ///
        /// - It sends `items(batch: Vec<T>)` to `sink`, then is at [`Stream`](struct@self::Stream).
        /// - It sends `done` to `sink`, then is at [`End`](struct@self::End).
        #[must_use = "dropping a state aborts its role"]
        pub struct Stream<T> {
            pub(in super::super) __endpoint: __Sealed<
                (Self, super::__Parameters<T>),
                __Key,
            >,
        }
        pub use self::Stream as Start;
        /// `source` has finished.
        pub struct End<T> {
            pub(in super::super) __endpoint: __Sealed<
                (Self, super::__Parameters<T>),
                __Key,
            >,
        }
        ::partita::__private::impl_states! {
            Stream[< T >] [< T >] "source::Stream", End[< T >] [< T >] "source::End"
            finish,
        }
        /// Plays this role to its end, with choices drawn from `seed` and `Default` payloads.
        ///
        /// It can be called only if every payload that the role sends implements `Default`.
        pub fn stub<T>(
            start: self::Start<T>,
            seed: ::core::primitive::u64,
        ) -> ::partita::Operation<self::End<T>>
        where
            super::__Parameters<T>: ::partita::__private::Payload<0>,
            for<'a> super::__real_or_shown!(
                < super::__Parameters < T > as ::partita::__private::Payload < 0 >>
                ::Type, super::__stand_ins::_0::Vec < T >
            ): ::core::default::Default + ::core::marker::Send + 'static,
        {
            start
                .__endpoint
                .open(__Key(()))
                .stub_sending::<
                    super::__real_or_shown!(
                        < super::__Parameters < T > as ::partita::__private::Payload < 0
                        >> ::Type, super::__stand_ins::_0::Vec < T >
                    ),
                    _,
                >(seed)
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
    pub(super) struct __Parameters<T>(::core::marker::PhantomData<fn(*mut T)>);
    #[cfg(doc)]
    #[doc(hidden)]
    pub mod __stand_ins {
        use super::__Payloads;
        pub mod _0 {
            pub struct Vec<__0: ?::core::marker::Sized>(
                ::core::marker::PhantomData<__0>,
            );
        }
    }
    #[cfg(doc)]
    use ::partita::__private::second_type as __real_or_shown;
    #[cfg(not(doc))]
    use ::partita::__private::first_type as __real_or_shown;
    #[doc(hidden)]
    pub enum __Messages {}
    pub(super) mod __declared_on_line_0 {
        pub(in super::super) use super::{
            __Key, __Payloads, __Parameters, __Messages, sink, source,
        };
    }
    #[doc(hidden)]
    #[macro_export]
    macro_rules! __partita_global {
        ($($session:tt)*) => {
            ::partita::__private::session_with_global! { { pub mod stream < T : Send >;
            Stream = source -> sink : { #[doc = " Some more."] items(batch : Vec < T >)
            .Stream, done }; } $($session)* }
        };
    }
    #[doc(hidden)]
    pub use __partita_global as __partita_reply;
    #[doc(hidden)]
    pub use ::partita::__private::replace_with as __declared_by_partita_global;
}
const _: () = {
    use stream::__declared_on_line_0 as __protocol;
    use __protocol::{sink as __role_sink, source as __role_source};
    mod __bearer {
        pub struct Bearer(());
        pub const BEARER: Bearer = Bearer(());
    }
    impl ::partita::__private::IssuedTo for __protocol::__Key {
        type Bearer = __bearer::Bearer;
    }
    const __KEY: __protocol::__Key = __protocol::__Key::issue(__bearer::BEARER);
    impl<T> ::partita::__private::Payload<0> for __protocol::__Parameters<T>
    where
        T: 'static + Send,
    {
        type Type = Vec<T>;
    }
    impl<T> ::partita::__private::WithinBounds for __protocol::__Parameters<T>
    where
        T: 'static + Send,
    {
        const PAYLOADS: ::partita::__private::PayloadTypes = ::partita::__private::PayloadTypes {
            indices: &[0, 1],
            distinct: &[
                ::partita::__private::PayloadType::of::<()>(),
                ::partita::__private::PayloadType::of::<Vec<T>>(),
            ],
        };
    }
    pub struct __Witnesses<T>
    where
        T: 'static + Send,
    {
        pub payload_1_0: ::core::marker::PhantomData<Vec<T>>,
        pub parameters: ::core::marker::PhantomData<fn(*mut T)>,
    }
    #[doc(hidden)]
    impl __protocol::__Messages {
        pub fn witnesses<T>() -> __Witnesses<T>
        where
            T: 'static + Send,
        {
            loop {}
        }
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
    impl<T> __role_sink::Stream<T>
    where
        T: 'static + Send,
    {
        /// Receives `items` or `done` from `source`.
        #[inline]
        pub fn recv(self) -> ::partita::Operation<__role_sink::StreamBranch<T>> {
            __receive(self.__endpoint, 18446744078004518912)
        }
        /// Waits for the message without receiving it. Safe to cancel.
        #[inline]
        pub fn ready(&mut self) -> ::partita::Ready<'_> {
            __ready(&mut self.__endpoint, 0)
        }
    }
    impl<T> ::partita::Output for __role_sink::StreamBranch<T>
    where
        T: 'static + Send,
    {
        const TAKES_MESSAGE: ::core::primitive::bool = true;
        #[inline]
        fn open(mut __endpoint: ::partita::__private::Endpoint) -> Self {
            match __endpoint.arrived() {
                1 => {
                    let batch = __endpoint.take();
                    Self::Items(batch, ::partita::Output::open(__endpoint))
                }
                _ => {
                    let () = __endpoint.take();
                    Self::Done(::partita::Output::open(__endpoint))
                }
            }
        }
    }
    impl<T> __role_source::Stream<T>
    where
        T: 'static + Send,
    {
        /// Some more.
        ///
        /// Sends `items(batch: Vec<T>)` to `sink`.
        #[inline]
        pub fn send_items(
            self,
            batch: Vec<T>,
        ) -> ::partita::Operation<__role_source::Stream<T>> {
            __send(self.__endpoint, 4294967296, batch)
        }
        /// Sends `done` to `sink`.
        #[inline]
        pub fn send_done(self) -> ::partita::Operation<__role_source::End<T>> {
            __send(self.__endpoint, 1, ())
        }
    }
};
