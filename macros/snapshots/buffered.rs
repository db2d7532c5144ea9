// partita::session! {
//     mod poll;
//     unreliable voter;
//     role chair = voter[all]?{ vote(bool), _ };
//     role voter[1..] = chair!vote(bool);
// }

///
/// A protocol for `chair` and `voter`. [`connect()`](self::connect()) starts a session.
///
/// # What is proved
///
/// Every role is lock-free: it is never left waiting for ever. No group of roles can deadlock.
///
/// This holds with buffers of any capacity from 1 up, for every size that `voter[1..]` allows, and even if `voter` crashes or is cut off at any moment. A role that has failed in that way counts as ignored.
mod poll {
    /// The global type that the protocol was proved to have, in the syntax of `global!`.
    /// It is empty if the proof did not need one.
    pub const GLOBAL_TYPE: &::core::primitive::str = "";
    /// The roles that the proof leaves out, which may be left waiting.
    pub const IGNORED: &[&::core::primitive::str] = &[];
    /// The fewest unread messages that each link must have room for, for the proof to hold.
    /// A session never has less, whatever its `Config` asks for.
    pub const MIN_CAPACITY: ::core::primitive::usize = 1;
    /// The size of each family that the protocol gives a range of sizes.
    #[derive(
        ::core::clone::Clone,
        ::core::marker::Copy,
        ::core::fmt::Debug,
        ::core::cmp::PartialEq,
        ::core::cmp::Eq,
        ::core::hash::Hash,
    )]
    pub struct Sizes {
        /// How many members `voter` has, which must be in `1..`.
        pub voter: ::core::primitive::usize,
    }
    /// The roles of one session, each at its start.
    #[must_use = "dropping an endpoint aborts its role"]
    pub struct Endpoints {
        /// The start of `chair`.
        pub chair: self::chair::Start,
        /// The start of each member of `voter`.
        pub voter: ::partita::__private::Vec<self::voter::Start>,
    }
    impl ::core::fmt::Debug for Endpoints {
        fn fmt(
            &self,
            __formatter: &mut ::core::fmt::Formatter<'_>,
        ) -> ::core::fmt::Result {
            ::partita::__private::write_endpoints(
                __formatter,
                "chair voter",
                &[&self.chair, &self.voter],
            )
        }
    }
    /// Starts a session in this process, with bounded buffers between the roles.
    ///
    /// # Errors
    /// If a size is outside the range for which the protocol was proved.
    pub fn connect(
        sizes: self::Sizes,
    ) -> ::core::result::Result<self::Endpoints, ::partita::SizeError> {
        connect_with(sizes, ::partita::Config::new())
    }
    /// Starts a session in this process, with the given settings. A capacity that the proof does
    /// not cover is replaced by [`MIN_CAPACITY`](self::MIN_CAPACITY).
    ///
    /// # Errors
    /// If a size is outside the range for which the protocol was proved.
    pub fn connect_with(
        sizes: self::Sizes,
        config: ::partita::Config,
    ) -> ::core::result::Result<self::Endpoints, ::partita::SizeError> {
        let mut __session = __PROTOCOL.connect_sized(&[sizes.voter], config)?;
        ::core::result::Result::Ok(self::Endpoints {
            chair: __session.role(0, ::partita::Output::open_buffered),
            voter: __session.family(1, ::partita::Output::open_buffered),
        })
    }
    static __PROTOCOL: ::partita::__private::buffered::Protocol = ::partita::__private::buffered::Protocol::new(
        ::partita::__private::PackedTables(
            "vote chair voter ",
            &[0, 1, 1, 1, 0, 0, 2, 0, 1, 2, 2, 9, 1, 138, 1, 0, 10, 1, 1, 2, 1, 0, 1, 0],
        ),
    );
    /// The states of `chair`, which begins at [`RecvVoteOrMixed`](struct@self::RecvVoteOrMixed).
    pub mod chair {
        use ::partita::__private::Sealed as __Sealed;
        use super::__Key;
        /// `chair` receives `vote` from `voter[all]`, or finds that `voter[all]` did not all send the same label.
        ///
        /// - It receives `vote(bool)` from `voter[all]`, then is at [`End`](struct@self::End).
        /// - It finds that `voter[all]` did not all send the same label, then is at [`End`](struct@self::End).
        #[must_use = "dropping a state aborts its role"]
        pub struct RecvVoteOrMixed {
            pub(in super::super) __endpoint: __Sealed<
                Self,
                __Key,
                ::partita::__private::buffered::Endpoint,
            >,
        }
        pub use self::RecvVoteOrMixed as Start;
        /// `chair` has finished.
        pub struct End {
            pub(in super::super) __endpoint: __Sealed<
                Self,
                __Key,
                ::partita::__private::buffered::Endpoint,
            >,
        }
        ::partita::__private::buffered::impl_states! {
            RecvVoteOrMixed "chair::RecvVoteOrMixed", End "chair::End" finish,
        }
        /// What `chair` received at [`RecvVoteOrMixed`](struct@self::RecvVoteOrMixed): the payload, then the next state.
        #[must_use = "dropping the next state aborts its role"]
        pub enum VoteOrMixed {
            /// `voter[all]` sent `vote(bool)`.
            Vote(
                ::partita::Each<
                    <super::__Payloads as ::partita::__private::Payload<0>>::Type,
                >,
                End,
            ),
            /// `voter[all]` did not all send the same label.
            Mixed(::partita::Each<self::RecvVoteOrMixedAnswer>, End),
        }
        impl __fmt::Debug for VoteOrMixed {
            fn fmt(&self, __formatter: &mut __fmt::Formatter<'_>) -> __fmt::Result {
                __write_name(
                    __formatter,
                    match *self {
                        Self::Vote { .. } => "Vote(..)",
                        Self::Mixed { .. } => "Mixed(..)",
                    },
                )
            }
        }
        /// What one member did, when the gather at [`RecvVoteOrMixed`](struct@self::RecvVoteOrMixed) is mixed.
        pub enum RecvVoteOrMixedAnswer {
            /// The member sent `vote`.
            Vote(<super::__Payloads as ::partita::__private::Payload<0>>::Type),
            /// The member is gone, and later gathers leave it out.
            Gone,
        }
        impl __fmt::Debug for RecvVoteOrMixedAnswer {
            fn fmt(&self, __formatter: &mut __fmt::Formatter<'_>) -> __fmt::Result {
                __write_name(
                    __formatter,
                    match *self {
                        Self::Vote { .. } => "Vote(..)",
                        Self::Gone { .. } => "Gone",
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
    /// The states of each member of `voter`, which begins at [`SendVote`](struct@self::SendVote). It is unreliable: it may crash or be cut off.
    pub mod voter {
        use ::partita::__private::Sealed as __Sealed;
        use super::__Key;
        /// `voter` sends `vote(bool)` to `chair`, then is at [`End`](struct@self::End).
        #[must_use = "dropping a state aborts its role"]
        pub struct SendVote {
            pub(in super::super) __endpoint: __Sealed<
                Self,
                __Key,
                ::partita::__private::buffered::Endpoint,
            >,
        }
        pub use self::SendVote as Start;
        /// `voter` has finished.
        pub struct End {
            pub(in super::super) __endpoint: __Sealed<
                Self,
                __Key,
                ::partita::__private::buffered::Endpoint,
            >,
        }
        ::partita::__private::buffered::impl_states! {
            SendVote "voter::SendVote", End "voter::End" finish,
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
        pub(in super::super) use super::{__Key, __Payloads, Sizes, chair, voter};
    }
    #[doc(hidden)]
    pub use ::partita::__private::{
        replace_with as __declared_by_partita_global,
        session_with_session as __partita_reply,
    };
}
const _: () = {
    use poll::__declared_on_line_0 as __protocol;
    use __protocol::{chair as __role_chair, voter as __role_voter};
    mod __bearer {
        pub struct Bearer(());
        pub const BEARER: Bearer = Bearer(());
    }
    impl ::partita::__private::IssuedTo for __protocol::__Key {
        type Bearer = __bearer::Bearer;
    }
    const __KEY: __protocol::__Key = __protocol::__Key::issue(__bearer::BEARER);
    impl ::partita::__private::Payload<0> for __protocol::__Payloads {
        type Type = bool;
    }
    impl ::partita::__private::WithinBounds for __protocol::__Payloads {
        const PAYLOADS: ::partita::__private::PayloadTypes = ::partita::__private::PayloadTypes {
            indices: &[0],
            distinct: &[::partita::__private::PayloadType::of::<bool>()],
        };
    }
    use ::core::mem::drop as count;
    use ::core::mem::drop as index;
    use ::core::mem::drop as member;
    use ::core::mem::drop as other;
    use ::core::mem::drop as payload;
    use ::core::mem::drop as status;
    use ::core::mem::drop as timeout;
    impl __role_chair::RecvVoteOrMixed {
        /// Receives `vote` from `voter[all]`, or finds that `voter[all]` did not all send the same label.
        #[inline]
        pub fn recv(self) -> ::partita::Operation<__role_chair::VoteOrMixed> {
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
        /// Breaks the link to each unreliable peer that `waiting_for` lists, for good, so that
        /// they are gone. Returns those peers.
        pub fn give_up(&mut self) -> ::partita::__private::Vec<::partita::Participant> {
            self.__endpoint.open_mut(__KEY).give_up()
        }
        /// In a gather, waits until `count` members of `voter` have answered, or no more can. It receives nothing, and is safe to cancel.
        pub fn ready_count(
            &mut self,
            count: ::core::primitive::usize,
        ) -> ::partita::Ready<'_> {
            self.__endpoint.open_mut(__KEY).ready_count(1, count)
        }
        /// Breaks the link to the member of `voter` with this index, for good. It is gone once what has already arrived from it has been read.
        ///
        /// Returns whether there was such a link that had not closed yet.
        pub fn give_up_on(
            &mut self,
            index: ::core::primitive::usize,
        ) -> ::core::primitive::bool {
            self.__endpoint.open_mut(__KEY).give_up_on(1, index)
        }
        /// The sizes with which this session was started.
        pub fn sizes(&self) -> __protocol::Sizes {
            __protocol::Sizes {
                voter: self.__endpoint.open_ref(__KEY).size_of(1),
            }
        }
    }
    impl ::partita::Output for __role_chair::VoteOrMixed {
        const IS_BUFFERED: ::core::primitive::bool = true;
        #[inline]
        fn open_buffered(
            mut __endpoint: ::partita::__private::buffered::Endpoint,
        ) -> Self {
            match __endpoint.transition() {
                0 => {
                    let _0 = __endpoint.take_each();
                    Self::Vote(_0, ::partita::Output::open_buffered(__endpoint))
                }
                _ => {
                    let __answers = __endpoint
                        .take_mixed(|__answer| match __answer.message() {
                            ::core::option::Option::Some(0) => {
                                let _0 = __answer.take();
                                __role_chair::RecvVoteOrMixedAnswer::Vote(_0)
                            }
                            _ => __role_chair::RecvVoteOrMixedAnswer::Gone,
                        });
                    Self::Mixed(__answers, ::partita::Output::open_buffered(__endpoint))
                }
            }
        }
    }
    impl ::partita::prelude::RecvWithin<__role_chair::VoteOrMixed>
    for __role_chair::RecvVoteOrMixed {
        #[inline]
        fn __receive(self) -> ::partita::Operation<__role_chair::VoteOrMixed> {
            self.recv()
        }
    }
    impl ::partita::prelude::Present for __role_chair::RecvVoteOrMixed {
        #[inline]
        fn present(&self) -> ::partita::Members<'_> {
            self.__endpoint.open_ref(__KEY).present(1)
        }
    }
    impl __role_chair::End {
        /// The sizes with which this session was started.
        pub fn sizes(&self) -> __protocol::Sizes {
            __protocol::Sizes {
                voter: self.__endpoint.open_ref(__KEY).size_of(1),
            }
        }
    }
    impl __role_voter::SendVote {
        /// Sends `vote(bool)` to `chair`.
        #[inline]
        pub fn send_vote(self, _0: bool) -> ::partita::Operation<__role_voter::End> {
            self.__endpoint.open(__KEY).send(0, _0)
        }
        /// Waits until no send of this state would have to wait for room. Safe to cancel.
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
        /// The sizes with which this session was started.
        pub fn sizes(&self) -> __protocol::Sizes {
            __protocol::Sizes {
                voter: self.__endpoint.open_ref(__KEY).size_of(1),
            }
        }
    }
    impl __role_voter::End {
        /// Which member of its family this is, counted from 0.
        pub fn index(&self) -> ::core::primitive::usize {
            self.__endpoint.open_ref(__KEY).index()
        }
        /// The sizes with which this session was started.
        pub fn sizes(&self) -> __protocol::Sizes {
            __protocol::Sizes {
                voter: self.__endpoint.open_ref(__KEY).size_of(1),
            }
        }
    }
};
