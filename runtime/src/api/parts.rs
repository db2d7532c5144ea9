//! What the code generated for parts and their callers is made of.

use crate::buffered::endpoint::MakePayload;

/// The caller of a part that runs as a protocol of its own. It is the default for the last
/// parameter of the part's states, and with it every ending resumes at `End`.
#[derive(Debug)]
pub enum Alone {}

/// Turns the numbers that a part has for its roles, messages and statuses into those of the
/// protocol that is running. A `do` gives them in its own protocol, which may be a part in turn.
pub trait Numbering: Sized + 'static {
    /// The caller of the protocol that has the `do`.
    type __Outer: Numbering;
    /// The number of each role, in that protocol.
    const ROLES: &'static [usize];
    /// The number of each message, in that protocol.
    const MESSAGES: &'static [usize];
    /// For each role the number of each status, in that protocol.
    const STATUSES: &'static [&'static [usize]];

    /// The running protocol's number for a role.
    #[inline]
    fn role(role: usize) -> usize {
        Self::__Outer::role(Self::ROLES[role])
    }

    /// The running protocol's number for a message.
    #[inline]
    fn message(message: usize) -> usize {
        Self::__Outer::message(Self::MESSAGES[message])
    }

    /// The running protocol's number for a status of `family`.
    #[inline]
    fn status(family: usize, status: usize) -> usize {
        Self::__Outer::status(Self::ROLES[family], Self::STATUSES[family][status])
    }
}

impl Numbering for Alone {
    type __Outer = Self;
    const ROLES: &'static [usize] = &[];
    const MESSAGES: &'static [usize] = &[];
    const STATUSES: &'static [&'static [usize]] = &[];

    #[inline]
    fn role(role: usize) -> usize {
        role
    }

    #[inline]
    fn message(message: usize) -> usize {
        message
    }

    #[inline]
    fn status(_: usize, status: usize) -> usize {
        status
    }
}

/// Names a part's first state inside the caller's module, where the part's path may mean nothing.
pub trait Starts<Caller> {
    /// The state, with `Caller` as its last argument.
    type Start;
}

/// A way to write `Next` that counts as a use of the generic parameters of `Self`.
pub trait LeadsTo<Next> {
    /// Just `Next`.
    type Next;
}

impl<State, Next> LeadsTo<Next> for State {
    type Next = Next;
}

/// Implemented for a part or a caller if all that the role with this number sends has a default.
#[diagnostic::on_unimplemented(
    message = "a stub needs `Default` for every payload that its role sends"
)]
pub trait StubPayloads<const ROLE: usize> {
    /// Makes the payload of a message.
    const MAKE: MakePayload;
}
