//! Methods for the states of every buffered protocol. `use partita::prelude::*;` brings them in.
//!
//! The macros implement these traits, each for the states where its method makes sense.

use crate::{Members, Operation, TimedRecv};

/// For a state that can send as well as receive, and has no `timeout`.
pub trait RecvOnly<Received> {
    /// Receives, for a role that has nothing to send until it hears from someone.
    ///
    /// The proof counts on the role also taking its other options, so a peer that waits for one of
    /// its sends meanwhile may wait for ever. If nothing can come any more, this fails as a plain
    /// receive would.
    ///
    /// ```
    /// use partita::prelude::*;
    ///
    /// partita::session! {
    ///     mod desk;
    ///     ignore clerk;
    ///     role guest[1] = clerk!ask . clerk?answer;
    ///     role clerk = Serve;
    ///     Serve = { guest[any]?ask . Serve, guest[waiting]!answer . Serve };
    /// }
    ///
    /// let desk::Endpoints { mut guest, clerk } = desk::connect();
    /// let _guest = guest.remove(0).send_ask().wait()?;
    /// let (index, clerk) = clerk.recv_only().wait()?;
    /// assert!(clerk.waiting().contains(index));
    /// # Ok::<(), partita::Error>(())
    /// ```
    fn recv_only(self) -> Operation<Received>;
}

/// For a state that has `give_up()` and a plain receive.
pub trait RecvWithin<Received>: Sized {
    /// The state's plain receive.
    #[doc(hidden)]
    fn __receive(self) -> Operation<Received>;

    /// Receives. If `deadline` completes first, it gives up on the unreliable peers that hold the
    /// receive up, as `give_up()` does, and receives what is then possible. It still waits for a
    /// reliable peer.
    fn recv_within<Deadline: IntoFuture>(
        self,
        deadline: Deadline,
    ) -> TimedRecv<Received, Deadline::IntoFuture> {
        TimedRecv::new(self.__receive(), deadline.into_future())
    }
}

/// For each state but the end of a role that talks to one family. A role that talks to several has
/// it in the states that involve just one.
pub trait Present {
    /// The members that the role has not seen as `gone`. Later gathers leave the others out, so one
    /// in which all answered alike may have heard from only these.
    ///
    /// A member of a `[..]` family is here from the role's first receive after it has joined. The
    /// call takes time in proportion to the size of the family.
    fn present(&self) -> Members<'_>;
}
