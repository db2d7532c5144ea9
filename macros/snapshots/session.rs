// partita::session! {
//     mod quote;
//     role buyer = seller!item(String) . seller?{ price(u32), sold_out };
//     role seller = buyer?item(String) . buyer!{ price(Cents), sold_out };
// }

///
/// A protocol for `buyer` and `seller`. [`connect()`](self::connect()) starts a session.
///
/// # Global type
///
/// ```text
/// G = buyer -> seller: item(String) . seller -> buyer: { price(Cents), sold_out };
/// ```
///
/// # What is proved
///
/// Every role is lock-free: it is never left waiting for ever.
mod quote {
    /// The global type that the protocol was proved to have, in the syntax of `global!`.
    /// It is empty if the proof did not need one.
    pub const GLOBAL_TYPE: &::core::primitive::str = "G = buyer -> seller: item(String) . seller -> buyer: { price(Cents), sold_out };";
    /// The roles that the proof leaves out, which may be left waiting.
    pub const IGNORED: &[&::core::primitive::str] = &[];
    /// The roles of one session, each at its start.
    #[must_use = "dropping an endpoint aborts its role"]
    pub struct Endpoints {
        /// The start of `buyer`.
        pub buyer: self::buyer::Start,
        /// The start of `seller`.
        pub seller: self::seller::Start,
    }
    impl ::core::fmt::Debug for Endpoints {
        fn fmt(
            &self,
            __formatter: &mut ::core::fmt::Formatter<'_>,
        ) -> ::core::fmt::Result {
            ::partita::__private::write_endpoints(
                __formatter,
                "buyer seller",
                &[&self.buyer, &self.seller],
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
            buyer: ::partita::Output::open(__session.next_role()),
            seller: ::partita::Output::open(__session.next_role()),
        }
    }
    static __PROTOCOL: ::partita::__private::Protocol = ::partita::__private::Protocol::new(
        ::partita::__private::PackedTables(
            "item price sold_out buyer seller ",
            &[
                0, 0, 3, 0, 1, 1, 0, 1, 0, 0, 2, 0, 2, 3, 1, 0, 1, 2, 129, 2, 257, 2, 0,
                0, 2, 3, 1, 1, 1, 2, 128, 2, 256, 2, 0,
            ],
        ),
        <__Payloads as ::partita::__private::WithinBounds>::PAYLOADS,
    );
    /// The states of `buyer`, which begins at [`SendItem`](struct@self::SendItem).
    pub mod buyer {
        use ::partita::__private::Sealed as __Sealed;
        use super::__Key;
        /// `buyer` sends `item(String)` to `seller`, then is at [`RecvPriceOrSoldOut`](struct@self::RecvPriceOrSoldOut).
        #[must_use = "dropping a state aborts its role"]
        pub struct SendItem {
            pub(in super::super) __endpoint: __Sealed<Self, __Key>,
        }
        pub use self::SendItem as Start;
        /// `buyer` receives `price` or `sold_out` from `seller`.
        ///
        /// - It receives `price(Cents)` from `seller`, then is at [`End`](struct@self::End).
        /// - It receives `sold_out` from `seller`, then is at [`End`](struct@self::End).
        #[must_use = "dropping a state aborts its role"]
        pub struct RecvPriceOrSoldOut {
            pub(in super::super) __endpoint: __Sealed<Self, __Key>,
        }
        /// `buyer` has finished.
        pub struct End {
            pub(in super::super) __endpoint: __Sealed<Self, __Key>,
        }
        ::partita::__private::impl_states! {
            SendItem "buyer::SendItem", RecvPriceOrSoldOut "buyer::RecvPriceOrSoldOut",
            End "buyer::End" finish,
        }
        /// What `buyer` received at [`RecvPriceOrSoldOut`](struct@self::RecvPriceOrSoldOut): the payload, then the next state.
        #[must_use = "dropping the next state aborts its role"]
        pub enum PriceOrSoldOut {
            /// `seller` sent `price(Cents)`.
            Price(<super::__Payloads as ::partita::__private::Payload<1>>::Type, End),
            /// `seller` sent `sold_out`.
            SoldOut(End),
        }
        impl __fmt::Debug for PriceOrSoldOut {
            fn fmt(&self, __formatter: &mut __fmt::Formatter<'_>) -> __fmt::Result {
                __write_name(
                    __formatter,
                    match *self {
                        Self::Price { .. } => "Price(..)",
                        Self::SoldOut { .. } => "SoldOut(..)",
                    },
                )
            }
        }
        /// Plays this role to its end, with choices drawn from `seed` and `Default` payloads.
        ///
        /// It can be called only if every payload that the role sends implements `Default`.
        pub fn stub(
            start: self::Start,
            seed: ::core::primitive::u64,
        ) -> ::partita::Operation<self::End>
        where
            for<'a> <super::__Payloads as ::partita::__private::Payload<
                0,
            >>::Type: ::core::default::Default,
        {
            start
                .__endpoint
                .open(__Key(()))
                .stub_sending::<
                    <super::__Payloads as ::partita::__private::Payload<0>>::Type,
                    _,
                >(seed)
        }
    }
    /// The states of `seller`, which begins at [`RecvItem`](struct@self::RecvItem).
    pub mod seller {
        use ::partita::__private::Sealed as __Sealed;
        use super::__Key;
        /// `seller` receives `item(String)` from `buyer`, then is at [`SendPriceOrSoldOut`](struct@self::SendPriceOrSoldOut).
        #[must_use = "dropping a state aborts its role"]
        pub struct RecvItem {
            pub(in super::super) __endpoint: __Sealed<Self, __Key>,
        }
        pub use self::RecvItem as Start;
        /// `seller` sends `price` or `sold_out` to `buyer`.
        ///
        /// - It sends `price(Cents)` to `buyer`, then is at [`End`](struct@self::End).
        /// - It sends `sold_out` to `buyer`, then is at [`End`](struct@self::End).
        #[must_use = "dropping a state aborts its role"]
        pub struct SendPriceOrSoldOut {
            pub(in super::super) __endpoint: __Sealed<Self, __Key>,
        }
        /// `seller` has finished.
        pub struct End {
            pub(in super::super) __endpoint: __Sealed<Self, __Key>,
        }
        ::partita::__private::impl_states! {
            RecvItem "seller::RecvItem", SendPriceOrSoldOut "seller::SendPriceOrSoldOut",
            End "seller::End" finish,
        }
        /// Plays this role to its end, with choices drawn from `seed` and `Default` payloads.
        ///
        /// It can be called only if every payload that the role sends implements `Default`.
        pub fn stub(
            start: self::Start,
            seed: ::core::primitive::u64,
        ) -> ::partita::Operation<self::End>
        where
            for<'a> <super::__Payloads as ::partita::__private::Payload<
                1,
            >>::Type: ::core::default::Default,
        {
            start
                .__endpoint
                .open(__Key(()))
                .stub_sending::<
                    <super::__Payloads as ::partita::__private::Payload<1>>::Type,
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
    pub(super) mod __declared_on_line_0 {
        pub(in super::super) use super::{__Key, __Payloads, buyer, seller};
    }
    #[doc(hidden)]
    pub use ::partita::__private::{
        replace_with as __declared_by_partita_global,
        session_with_session as __partita_reply,
    };
}
const _: () = {
    use quote::__declared_on_line_0 as __protocol;
    use __protocol::{buyer as __role_buyer, seller as __role_seller};
    mod __bearer {
        pub struct Bearer(());
        pub const BEARER: Bearer = Bearer(());
    }
    impl ::partita::__private::IssuedTo for __protocol::__Key {
        type Bearer = __bearer::Bearer;
    }
    const __KEY: __protocol::__Key = __protocol::__Key::issue(__bearer::BEARER);
    impl ::partita::__private::Payload<0> for __protocol::__Payloads {
        type Type = String;
    }
    impl ::partita::__private::Payload<1> for __protocol::__Payloads {
        type Type = Cents;
    }
    impl ::partita::__private::WithinBounds for __protocol::__Payloads {
        const PAYLOADS: ::partita::__private::PayloadTypes = ::partita::__private::PayloadTypes {
            indices: &[0, 1, 2],
            distinct: &[
                ::partita::__private::PayloadType::of::<String>(),
                ::partita::__private::PayloadType::of::<Cents>(),
                ::partita::__private::PayloadType::of::<()>(),
            ],
        };
    }
    fn __check_payloads() {
        ::partita::__private::same_as_elsewhere::<
            _,
            u32,
        >(::core::marker::PhantomData::<Cents>);
    }
    let _ = __check_payloads;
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
    impl __role_buyer::SendItem {
        /// Sends `item(String)` to `seller`.
        #[inline]
        pub fn send_item(
            self,
            _0: String,
        ) -> ::partita::Operation<__role_buyer::RecvPriceOrSoldOut> {
            __send(self.__endpoint, 18446744073709551616, _0)
        }
    }
    impl __role_buyer::RecvPriceOrSoldOut {
        /// Receives `price` or `sold_out` from `seller`.
        #[inline]
        pub fn recv(self) -> ::partita::Operation<__role_buyer::PriceOrSoldOut> {
            __receive(self.__endpoint, 18446744078004518913)
        }
        /// Waits for the message without receiving it. Safe to cancel.
        #[inline]
        pub fn ready(&mut self) -> ::partita::Ready<'_> {
            __ready(&mut self.__endpoint, 1)
        }
    }
    impl ::partita::Output for __role_buyer::PriceOrSoldOut {
        const TAKES_MESSAGE: ::core::primitive::bool = true;
        #[inline]
        fn open(mut __endpoint: ::partita::__private::Endpoint) -> Self {
            match __endpoint.arrived() {
                1 => {
                    let _0 = __endpoint.take();
                    Self::Price(_0, ::partita::Output::open(__endpoint))
                }
                _ => {
                    let () = __endpoint.take();
                    Self::SoldOut(::partita::Output::open(__endpoint))
                }
            }
        }
    }
    impl __role_seller::RecvItem {
        /// Receives `item(String)` from `buyer`.
        #[inline]
        pub fn recv_item(
            self,
        ) -> ::partita::Operation<(String, __role_seller::SendPriceOrSoldOut)> {
            __receive(self.__endpoint, 0)
        }
        /// Waits for the message without receiving it. Safe to cancel.
        #[inline]
        pub fn ready(&mut self) -> ::partita::Ready<'_> {
            __ready(&mut self.__endpoint, 0)
        }
    }
    impl __role_seller::SendPriceOrSoldOut {
        /// Sends `price(Cents)` to `buyer`.
        #[inline]
        pub fn send_price(self, _0: Cents) -> ::partita::Operation<__role_seller::End> {
            __send(self.__endpoint, 4294967297, _0)
        }
        /// Sends `sold_out` to `buyer`.
        #[inline]
        pub fn send_sold_out(self) -> ::partita::Operation<__role_seller::End> {
            __send(self.__endpoint, 8589934594, ())
        }
    }
};
