//! The error and warning codes, which never change. Each has an entry in the manual's `errors.md`.

use std::fmt;

macro_rules! codes {
    ($($(#[$doc:meta])* $name:ident = $discriminant:literal => $text:literal,)*) => {
        /// The kind of a [`Diagnostic`](super::Diagnostic).
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum Code {
            $($(#[$doc])* $name = $discriminant,)*
        }

        impl Code {
            /// Every code, in order.
            pub const ALL: &[Code] = &[$(Code::$name),*];

            /// The code as it is shown, such as `P0201`.
            pub fn as_str(self) -> &'static str {
                match self {
                    $(Code::$name => $text,)*
                }
            }
        }
    };
}

// Users can observe these discriminants with `as`, so none may change. A new code takes the next
// unused number.
codes! {
    /// The text does not follow the grammar.
    Syntax = 0 => "P0001",
    /// An attribute is unknown or malformed.
    Attribute = 1 => "P0002",
    /// The protocol exceeds a fixed limit on size or nesting.
    TooLarge = 2 => "P0003",
    /// Partita hit a bug of its own, so the protocol was not checked.
    Internal = 28 => "P0004",
    /// A term refers to an equation that is not defined.
    UndefinedName = 3 => "P0101",
    /// A role or an equation is defined twice.
    DuplicateName = 4 => "P0102",
    /// A role is used but not declared.
    UndeclaredRole = 5 => "P0103",
    /// A role talks to itself.
    SelfTalk = 6 => "P0104",
    /// One choice has a label twice.
    DuplicateLabel = 7 => "P0105",
    /// An equation leads back to itself without a message.
    Unguarded = 8 => "P0106",
    /// Parts of a `||` share a role.
    SharedRole = 9 => "P0107",
    /// Two generated items would have one name.
    NameCollision = 10 => "P0108",
    /// The path after `mod NAME:` does not lead to a usable `global!`.
    GlobalUnavailable = 11 => "P0109",
    /// A name cannot be used for a role or an equation.
    ReservedName = 12 => "P0110",
    /// The same message is written with different payloads in two places.
    PayloadMismatch = 13 => "P0111",
    /// A family has no selector, a plain role has one, or an option has one that it cannot use.
    Selector = 29 => "P0112",
    /// One state receives from a family, or sends it one label, with selectors that conflict.
    TwoSelectors = 30 => "P0113",
    /// `[same]` can be reached before any member was picked.
    NobodyPicked = 31 => "P0114",
    /// A `timeout` or a `_` has nothing beside it to wait for.
    NothingToWaitFor = 32 => "P0115",
    /// A family's declared size allows fewer members than the protocol needs.
    FamilySize = 33 => "P0116",
    /// A role addresses members of a `[..]` family that it has not heard from, although they are not
    /// known in advance.
    JoiningFamily = 34 => "P0117",
    /// A `global!` uses a feature that only a `session!` may have, such as `timeout`.
    LocalOnly = 35 => "P0118",
    /// A buffered protocol cannot be converted to a `Session` or a
    /// `GlobalType`.
    BeyondCalculus = 36 => "P0119",
    /// A status is selected but never given, is named as a selector is, or is given to a plain role.
    Status = 48 => "P0120",
    /// `droppable` lists a label that the protocol does not have.
    UnknownLabel = 49 => "P0121",
    /// The path of a `use` does not lead to a usable `#[part]`, or parts use each other.
    PartUnavailable = 60 => "P0122",
    /// A `use` gives a part the wrong roles or the wrong number of arguments.
    Binding = 61 => "P0123",
    /// A `do` does not fit its part, or `end NAME` is not in a part.
    Call = 62 => "P0124",
    /// Roles wait for each other.
    WaitCycle = 14 => "P0201",
    /// A sender may choose a label that the receiver does not offer.
    LabelNotOffered = 15 => "P0202",
    /// A role waits for a peer that has ended, or will never talk to it again.
    PeerEnded = 16 => "P0203",
    /// A loop can go on for ever while a role waits.
    Starvation = 17 => "P0204",
    /// A role relies on an ignored role that may be left waiting.
    HeldUp = 18 => "P0205",
    /// A role waits for a peer that is in a loop with no way out.
    EndlessLoop = 19 => "P0206",
    /// A role of a buffered protocol has no option for when an unreliable peer is gone.
    NoGoneOption = 37 => "P0207",
    /// A message can come after its receiver has timed out, and is then not read.
    LateMessage = 38 => "P0208",
    /// A message in a buffer is dropped, or can never be read.
    UnreadMessage = 39 => "P0209",
    /// The first message in a buffer is not one that its receiver offers.
    UnexpectedMessage = 40 => "P0210",
    /// A role of a buffered protocol can take none of its options, as its peers have left.
    DeadEnd = 41 => "P0211",
    /// Roles of a buffered protocol wait to hear from each other.
    Deadlock = 42 => "P0212",
    /// Roles wait for each other because a buffer is full.
    FullBuffers = 43 => "P0213",
    /// A role of a buffered protocol can never act again, while other roles go on.
    Locked = 44 => "P0214",
    /// A session does not do what its global type says.
    Departure = 20 => "P0301",
    /// A global type has a path on which one of its roles is left waiting.
    Unbounded = 21 => "P0302",
    /// A global type needs a role to act differently in branches that the role cannot tell apart.
    Unprojectable = 22 => "P0303",
    /// A global type leaves out a role that still has work to do and is not ignored.
    LeftOut = 23 => "P0304",
    /// A role can take a message when the global type has it wait for another.
    OutOfTurn = 45 => "P0305",
    /// A global type needs the members of a family to make the same choice.
    MembersDiffer = 46 => "P0306",
    /// The analysis ran out of budget.
    Undecided = 24 => "P0401",
    /// A role is listed under `ignore`, but the protocol is accepted without that.
    NeedlessIgnore = 25 => "P0501",
    /// Nothing refers to an equation.
    UnusedEquation = 26 => "P0502",
    /// Every role is ignored, so nothing is proved.
    AllIgnored = 27 => "P0503",
    /// A role offers a label that its peer never sends. Only `Call::notes` gives this.
    NeverSent = 47 => "P0504",
    /// A send selects members that there can never be. Only `Call::notes` gives this.
    ImpossibleSend = 50 => "P0505",
    /// A reply that came too late may be taken for the answer to a later request. Only `Call::notes` gives this.
    StaleReply = 51 => "P0506",
}

impl Code {
    /// For a warning, the name that silences it in `#[allow(…)]` on the `mod`; `None` for an
    /// error or a note.
    pub fn lint(self) -> Option<&'static str> {
        match self {
            Code::NeedlessIgnore => Some("needless_ignore"),
            Code::UnusedEquation => Some("unused_equation"),
            Code::AllIgnored => Some("all_ignored"),
            _ => None,
        }
    }
}

impl fmt::Display for Code {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.as_str())
    }
}
