// partita::session! {
//     mod pool;
//     role boss = Deal;
//     Deal = { try w[any new]!job(u8) as busy . Deal, w[any busy]?done as new . Deal, no w[busy] . w[all]!stop };
//     role w[2] = Work;
//     Work = boss?{ job(u8) . Busy, stop };
//     Busy = { try boss!done . Work, gone boss };
// }

///
/// A protocol for `boss` and `w`. [`connect()`](self::connect()) starts a session.
///
/// # What is proved
///
/// Every role is lock-free: it is never left waiting for ever. No group of roles can deadlock.
///
/// This holds with buffers of any capacity from 1 up, for every size that `w[2]` allows.
mod pool {
    /// The global type that the protocol was proved to have, in the syntax of `global!`.
    /// It is empty if the proof did not need one.
    pub const GLOBAL_TYPE: &::core::primitive::str = "";
    /// The roles that the proof leaves out, which may be left waiting.
    pub const IGNORED: &[&::core::primitive::str] = &[];
    /// The fewest unread messages that each link must have room for, for the proof to hold.
    /// A session never has less, whatever its `Config` asks for.
    pub const MIN_CAPACITY: ::core::primitive::usize = 1;
    /// The roles of one session, each at its start.
    #[must_use = "dropping an endpoint aborts its role"]
    pub struct Endpoints {
        /// The start of `boss`.
        pub boss: self::boss::Start,
        /// The start of each member of `w`.
        pub w: ::partita::__private::Vec<self::w::Start>,
    }
    impl ::core::fmt::Debug for Endpoints {
        fn fmt(
            &self,
            __formatter: &mut ::core::fmt::Formatter<'_>,
        ) -> ::core::fmt::Result {
            ::partita::__private::write_endpoints(
                __formatter,
                "boss w",
                &[&self.boss, &self.w],
            )
        }
    }
    /// Starts a session in this process, with bounded buffers between the roles.
    pub fn connect() -> self::Endpoints {
        connect_with(::partita::Config::new())
    }
    /// Starts a session in this process, with the given settings. A capacity that the proof does
    /// not cover is replaced by [`MIN_CAPACITY`](self::MIN_CAPACITY).
    pub fn connect_with(config: ::partita::Config) -> self::Endpoints {
        let mut __session = __PROTOCOL.connect(config);
        self::Endpoints {
            boss: __session.role(0, ::partita::Output::open_buffered),
            w: __session.family(1, ::partita::Output::open_buffered),
        }
    }
    static __PROTOCOL: ::partita::__private::buffered::Protocol = ::partita::__private::buffered::Protocol::new(
        ::partita::__private::PackedTables(
            "job stop done boss w ",
            &[
                0, 1, 3, 0, 1, 0, 1, 1, 0, 0, 2, 0, 2, 3, 3, 85, 0, 1, 0, 2, 337, 0, 1,
                1, 1, 206, 1, 1, 1, 0, 1, 136, 2, 0, 4, 2, 2, 3, 2, 1, 1, 129, 2, 2, 261,
                0, 3, 2, 0,
            ],
        ),
    );
    /// The states of `boss`, which begins at [`Deal`](struct@self::Deal).
    pub mod boss {
        use ::partita::__private::Sealed as __Sealed;
        use super::__Key;
        /// `boss` sends `job` to `w[any new]` if there is room, or receives `done` from `w[any busy]`, or finds `no w[busy]`.
        ///
        /// - It sends `job(u8)` to `w[any new]` if there is room, which gives the status `busy`, then is at [`Deal`](struct@self::Deal).
        /// - It receives `done` from `w[any busy]`, which gives the status `new`, then is at [`Deal`](struct@self::Deal).
        /// - It finds `no w[busy]`, then is at [`SendStop`](struct@self::SendStop).
        #[must_use = "dropping a state aborts its role"]
        pub struct Deal {
            pub(in super::super) __endpoint: __Sealed<
                Self,
                __Key,
                ::partita::__private::buffered::Endpoint,
            >,
        }
        pub use self::Deal as Start;
        /// `boss` sends `stop` to `w[all]`, then is at [`End`](struct@self::End).
        #[must_use = "dropping a state aborts its role"]
        pub struct SendStop {
            pub(in super::super) __endpoint: __Sealed<
                Self,
                __Key,
                ::partita::__private::buffered::Endpoint,
            >,
        }
        /// `boss` has finished.
        pub struct End {
            pub(in super::super) __endpoint: __Sealed<
                Self,
                __Key,
                ::partita::__private::buffered::Endpoint,
            >,
        }
        ::partita::__private::buffered::impl_states! {
            Deal "boss::Deal", SendStop "boss::SendStop", End "boss::End" finish,
        }
        /// What `boss` received at [`Deal`](struct@self::Deal): the payload, then the next state.
        #[must_use = "dropping the next state aborts its role"]
        pub enum DealBranch {
            /// `w[any busy]` sent `done`, which gives the status `new`.
            Done(::core::primitive::usize, Deal),
            /// `no w[busy]`.
            NoWBusy(SendStop),
        }
        impl __fmt::Debug for DealBranch {
            fn fmt(&self, __formatter: &mut __fmt::Formatter<'_>) -> __fmt::Result {
                __write_name(
                    __formatter,
                    match *self {
                        Self::Done { .. } => "Done(..)",
                        Self::NoWBusy { .. } => "NoWBusy(..)",
                    },
                )
            }
        }
        /// What `boss` remembers of a member of `w`.
        #[derive(
            ::core::clone::Clone,
            ::core::marker::Copy,
            ::core::fmt::Debug,
            ::core::cmp::PartialEq,
            ::core::cmp::Eq,
            ::core::hash::Hash,
        )]
        pub enum Status {
            /// The status `new`, which every member has at first.
            New = 0,
            /// The status `busy`.
            Busy = 1,
        }
        impl Status {
            pub(in super::super) fn __numbered(
                __number: ::core::primitive::usize,
            ) -> ::core::option::Option<Self> {
                match __number {
                    0 => ::core::option::Option::Some(Self::New),
                    1 => ::core::option::Option::Some(Self::Busy),
                    _ => ::core::option::Option::None,
                }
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
                .stub(
                    seed,
                    |__message, __blank| match __message {
                        0 => {
                            __blank
                                .fill(
                                    <<super::__Payloads as ::partita::__private::Payload<
                                        0,
                                    >>::Type as ::core::default::Default>::default(),
                                )
                        }
                        _ => __blank.fill(()),
                    },
                )
        }
    }
    /// The states of each member of `w`, which begins at [`Work`](struct@self::Work).
    pub mod w {
        use ::partita::__private::Sealed as __Sealed;
        use super::__Key;
        /// How many members the family has.
        pub const SIZE: ::core::primitive::usize = 2usize;
        /// `w` receives `job` or `stop` from `boss`.
        ///
        /// - It receives `job(u8)` from `boss`, then is at [`Busy`](struct@self::Busy).
        /// - It receives `stop` from `boss`, then is at [`End`](struct@self::End).
        #[must_use = "dropping a state aborts its role"]
        pub struct Work {
            pub(in super::super) __endpoint: __Sealed<
                Self,
                __Key,
                ::partita::__private::buffered::Endpoint,
            >,
        }
        pub use self::Work as Start;
        /// `w` sends `done` to `boss` if there is room, or finds that `boss` is gone.
        ///
        /// - It sends `done` to `boss` if there is room, then is at [`Work`](struct@self::Work).
        /// - It finds that `boss` is gone, then is at [`End`](struct@self::End).
        #[must_use = "dropping a state aborts its role"]
        pub struct Busy {
            pub(in super::super) __endpoint: __Sealed<
                Self,
                __Key,
                ::partita::__private::buffered::Endpoint,
            >,
        }
        /// `w` has finished.
        pub struct End {
            pub(in super::super) __endpoint: __Sealed<
                Self,
                __Key,
                ::partita::__private::buffered::Endpoint,
            >,
        }
        ::partita::__private::buffered::impl_states! {
            Work "w::Work", Busy "w::Busy", End "w::End" finish,
        }
        /// What `w` received at [`Work`](struct@self::Work): the payload, then the next state.
        #[must_use = "dropping the next state aborts its role"]
        pub enum WorkBranch {
            /// `boss` sent `job(u8)`.
            Job(<super::__Payloads as ::partita::__private::Payload<0>>::Type, Busy),
            /// `boss` sent `stop`.
            Stop(End),
        }
        impl __fmt::Debug for WorkBranch {
            fn fmt(&self, __formatter: &mut __fmt::Formatter<'_>) -> __fmt::Result {
                __write_name(
                    __formatter,
                    match *self {
                        Self::Job { .. } => "Job(..)",
                        Self::Stop { .. } => "Stop(..)",
                    },
                )
            }
        }
        /// What `w` received at [`Busy`](struct@self::Busy): the payload, then the next state.
        #[must_use = "dropping the next state aborts its role"]
        pub enum BusyBranch {
            /// `boss` is gone.
            BossGone(End),
        }
        impl __fmt::Debug for BusyBranch {
            fn fmt(&self, __formatter: &mut __fmt::Formatter<'_>) -> __fmt::Result {
                __write_name(
                    __formatter,
                    match *self {
                        Self::BossGone { .. } => "BossGone(..)",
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
        ) -> ::partita::Operation<self::End> {
            start
                .__endpoint
                .open(__Key(()))
                .stub(
                    seed,
                    |__message, __blank| match __message {
                        _ => __blank.fill(()),
                    },
                )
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
        pub(in super::super) use super::{__Key, __Payloads, boss, w};
    }
    #[doc(hidden)]
    pub use ::partita::__private::{
        replace_with as __declared_by_partita_global,
        session_with_session as __partita_reply,
    };
}
const _: () = {
    use pool::__declared_on_line_0 as __protocol;
    use __protocol::{boss as __role_boss, w as __role_w};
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
            indices: &[0, 1, 1],
            distinct: &[
                ::partita::__private::PayloadType::of::<u8>(),
                ::partita::__private::PayloadType::of::<()>(),
            ],
        };
    }
    use ::core::mem::drop as count;
    use ::core::mem::drop as index;
    use ::core::mem::drop as member;
    use ::core::mem::drop as other;
    use ::core::mem::drop as payload;
    use ::core::mem::drop as status;
    use ::core::mem::drop as timeout;
    impl __role_boss::Deal {
        /// Sends `job(u8)` to `w[any new]` if there is room, which gives the status `busy`.
        ///
        /// `index` picks the member. If it has no status that is selected, the error is `InvalidMember`.
        ///
        /// It never waits: without room it gives the payload and this state back. `ready` waits for room or a message.
        ///
        /// # Errors
        /// See [`Error`](::partita::Error). A full buffer is not an error.
        #[inline]
        pub fn try_send_job(
            self,
            index: ::core::primitive::usize,
            _0: u8,
        ) -> ::core::result::Result<
            ::partita::Tried<__role_boss::Deal, u8, Self>,
            ::partita::Error,
        > {
            self.__endpoint
                .open(__KEY)
                .try_send(0, ::core::option::Option::Some(index), _0)
        }
        /// Receives `done` from `w[any busy]`, or finds `no w[busy]`.
        ///
        /// If `other` completes first, it gives that output and this state back. There is no plain `recv` here, because the proof counts on the role also taking its other options.
        #[inline]
        pub fn recv_or<__Other: ::core::future::IntoFuture>(
            self,
            other: __Other,
        ) -> ::partita::RecvOr<__role_boss::DealBranch, __Other::IntoFuture, Self> {
            self.__endpoint.open(__KEY).receive_or(other)
        }
        /// Like `recv_or`, but blocks this thread for at most `timeout`.
        ///
        /// # Errors
        /// See [`Error`](::partita::Error). The time running out is not an error.
        pub fn recv_timeout(
            self,
            timeout: ::core::time::Duration,
        ) -> ::core::result::Result<
            ::partita::Raced<__role_boss::DealBranch, (), Self>,
            ::partita::Error,
        > {
            self.__endpoint.open(__KEY).receive_timeout(timeout)
        }
        /// Waits until a `try` has room, or there is something to receive. The role must then take whichever is open. Safe to cancel.
        pub fn ready(&mut self) -> ::partita::Ready<'_> {
            self.__endpoint.open_mut(__KEY).ready()
        }
        /// The peers that keep `ready` from resolving just now.
        pub fn waiting_for(&self) -> ::partita::__private::Vec<::partita::Participant> {
            self.__endpoint.open_ref(__KEY).waiting_for()
        }
        /// A member of `w` that a `try` of the current state can pick and that has room, each in its turn. It has room until the role next sends to it. A member that is gone always has room, as the message is dropped.
        pub fn any_with_room(
            &mut self,
        ) -> ::core::option::Option<::core::primitive::usize> {
            self.__endpoint.open_mut(__KEY).any_with_room(1)
        }
        /// The status of the member with this index. It has none if there is no such member, or
        /// the role has seen it as `gone`.
        #[inline]
        pub fn status(
            &self,
            index: ::core::primitive::usize,
        ) -> ::core::option::Option<__role_boss::Status> {
            __role_boss::Status::__numbered(
                self.__endpoint.open_ref(__KEY).status(1, index)?,
            )
        }
        /// The indices of the members that have this status, the one that has had it longest first.
        #[inline]
        pub fn members(&self, status: __role_boss::Status) -> ::partita::Members<'_> {
            self.__endpoint
                .open_ref(__KEY)
                .members(1, status as ::core::primitive::usize)
        }
    }
    impl ::partita::Output for __role_boss::DealBranch {
        const IS_BUFFERED: ::core::primitive::bool = true;
        #[inline]
        fn open_buffered(
            mut __endpoint: ::partita::__private::buffered::Endpoint,
        ) -> Self {
            match __endpoint.transition() {
                1 => {
                    let __index = __endpoint.member();
                    Self::Done(__index, ::partita::Output::open_buffered(__endpoint))
                }
                _ => Self::NoWBusy(::partita::Output::open_buffered(__endpoint)),
            }
        }
    }
    impl ::partita::prelude::RecvOnly<__role_boss::DealBranch> for __role_boss::Deal {
        #[inline]
        fn recv_only(self) -> ::partita::Operation<__role_boss::DealBranch> {
            self.__endpoint.open(__KEY).receive_only()
        }
    }
    impl ::partita::prelude::Present for __role_boss::Deal {
        #[inline]
        fn present(&self) -> ::partita::Members<'_> {
            self.__endpoint.open_ref(__KEY).present(1)
        }
    }
    impl __role_boss::SendStop {
        /// Sends `stop` to `w[all]`.
        #[inline]
        pub fn send_stop(self) -> ::partita::Operation<__role_boss::End> {
            self.__endpoint.open(__KEY).send_clones(3, ())
        }
        /// Waits until no send of this state would have to wait for room. Safe to cancel.
        pub fn ready(&mut self) -> ::partita::Ready<'_> {
            self.__endpoint.open_mut(__KEY).ready()
        }
        /// The peers that keep `ready` from resolving just now.
        pub fn waiting_for(&self) -> ::partita::__private::Vec<::partita::Participant> {
            self.__endpoint.open_ref(__KEY).waiting_for()
        }
        /// The status of the member with this index. It has none if there is no such member, or
        /// the role has seen it as `gone`.
        #[inline]
        pub fn status(
            &self,
            index: ::core::primitive::usize,
        ) -> ::core::option::Option<__role_boss::Status> {
            __role_boss::Status::__numbered(
                self.__endpoint.open_ref(__KEY).status(1, index)?,
            )
        }
        /// The indices of the members that have this status, the one that has had it longest first.
        #[inline]
        pub fn members(&self, status: __role_boss::Status) -> ::partita::Members<'_> {
            self.__endpoint
                .open_ref(__KEY)
                .members(1, status as ::core::primitive::usize)
        }
    }
    impl ::partita::prelude::Present for __role_boss::SendStop {
        #[inline]
        fn present(&self) -> ::partita::Members<'_> {
            self.__endpoint.open_ref(__KEY).present(1)
        }
    }
    impl __role_boss::End {
        /// The status of the member with this index. It has none if there is no such member, or
        /// the role has seen it as `gone`.
        #[inline]
        pub fn status(
            &self,
            index: ::core::primitive::usize,
        ) -> ::core::option::Option<__role_boss::Status> {
            __role_boss::Status::__numbered(
                self.__endpoint.open_ref(__KEY).status(1, index)?,
            )
        }
        /// The indices of the members that have this status, the one that has had it longest first.
        #[inline]
        pub fn members(&self, status: __role_boss::Status) -> ::partita::Members<'_> {
            self.__endpoint
                .open_ref(__KEY)
                .members(1, status as ::core::primitive::usize)
        }
    }
    impl __role_w::Work {
        /// Receives `job` or `stop` from `boss`.
        #[inline]
        pub fn recv(self) -> ::partita::Operation<__role_w::WorkBranch> {
            self.__endpoint.open(__KEY).receive()
        }
        /// Waits until there is something to receive, and leaves it there. Safe to cancel.
        pub fn ready(&mut self) -> ::partita::Ready<'_> {
            self.__endpoint.open_mut(__KEY).ready()
        }
        /// The peers that keep `ready` from resolving just now.
        pub fn waiting_for(&self) -> ::partita::__private::Vec<::partita::Participant> {
            self.__endpoint.open_ref(__KEY).waiting_for()
        }
        /// Which member of its family this is, counted from 0.
        pub fn index(&self) -> ::core::primitive::usize {
            self.__endpoint.open_ref(__KEY).index()
        }
    }
    impl ::partita::Output for __role_w::WorkBranch {
        const IS_BUFFERED: ::core::primitive::bool = true;
        #[inline]
        fn open_buffered(
            mut __endpoint: ::partita::__private::buffered::Endpoint,
        ) -> Self {
            match __endpoint.transition() {
                0 => {
                    let _0 = __endpoint.take();
                    Self::Job(_0, ::partita::Output::open_buffered(__endpoint))
                }
                _ => Self::Stop(::partita::Output::open_buffered(__endpoint)),
            }
        }
    }
    impl __role_w::Busy {
        /// Sends `done` to `boss` if there is room.
        ///
        /// It never waits: without room it gives the payload and this state back. `ready` waits for room or a message.
        ///
        /// # Errors
        /// See [`Error`](::partita::Error). A full buffer is not an error.
        #[inline]
        pub fn try_send_done(
            self,
        ) -> ::core::result::Result<
            ::partita::Tried<__role_w::Work, (), Self>,
            ::partita::Error,
        > {
            self.__endpoint.open(__KEY).try_send(2, ::core::option::Option::None, ())
        }
        /// Sends `done` to `boss` if there is room.
        ///
        /// It waits for room or for something to receive, and if both are there they take turns. After a receive it gives the payload back.
        #[inline]
        pub fn send_done_or_recv(
            self,
        ) -> ::partita::Operation<
            ::partita::Exchanged<__role_w::Work, (), __role_w::BusyBranch>,
        > {
            self.__endpoint.open(__KEY).send_or_receive(2, ())
        }
        /// Finds that `boss` is gone.
        ///
        /// If `other` completes first, it gives that output and this state back. There is no plain `recv` here, because the proof counts on the role also taking its other options.
        #[inline]
        pub fn recv_or<__Other: ::core::future::IntoFuture>(
            self,
            other: __Other,
        ) -> ::partita::RecvOr<__role_w::BusyBranch, __Other::IntoFuture, Self> {
            self.__endpoint.open(__KEY).receive_or(other)
        }
        /// Like `recv_or`, but blocks this thread for at most `timeout`.
        ///
        /// # Errors
        /// See [`Error`](::partita::Error). The time running out is not an error.
        pub fn recv_timeout(
            self,
            timeout: ::core::time::Duration,
        ) -> ::core::result::Result<
            ::partita::Raced<__role_w::BusyBranch, (), Self>,
            ::partita::Error,
        > {
            self.__endpoint.open(__KEY).receive_timeout(timeout)
        }
        /// Waits until a `try` has room, or there is something to receive. The role must then take whichever is open. Safe to cancel.
        pub fn ready(&mut self) -> ::partita::Ready<'_> {
            self.__endpoint.open_mut(__KEY).ready()
        }
        /// The peers that keep `ready` from resolving just now.
        pub fn waiting_for(&self) -> ::partita::__private::Vec<::partita::Participant> {
            self.__endpoint.open_ref(__KEY).waiting_for()
        }
        /// Which member of its family this is, counted from 0.
        pub fn index(&self) -> ::core::primitive::usize {
            self.__endpoint.open_ref(__KEY).index()
        }
    }
    impl ::partita::Output for __role_w::BusyBranch {
        const IS_BUFFERED: ::core::primitive::bool = true;
        #[inline]
        fn open_buffered(__endpoint: ::partita::__private::buffered::Endpoint) -> Self {
            match __endpoint.transition() {
                _ => Self::BossGone(::partita::Output::open_buffered(__endpoint)),
            }
        }
    }
    impl ::partita::prelude::RecvOnly<__role_w::BusyBranch> for __role_w::Busy {
        #[inline]
        fn recv_only(self) -> ::partita::Operation<__role_w::BusyBranch> {
            self.__endpoint.open(__KEY).receive_only()
        }
    }
    impl __role_w::End {
        /// Which member of its family this is, counted from 0.
        pub fn index(&self) -> ::core::primitive::usize {
            self.__endpoint.open_ref(__KEY).index()
        }
    }
};
