//! Families of roles: the size in a declaration, and the selector in a use.

use std::fmt;

use crate::diagnostic::Place;

/// The `[…]` of `role NAME[…]`.
#[derive(Clone, Copy, Debug)]
pub struct Family {
    /// How many members there may be.
    pub size: Size,
    /// The brackets.
    pub place: Place,
}

/// How many members a family may have. It prints as it is written, without the brackets.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Size {
    /// `[N]`
    Exactly(usize),
    /// `[N..]`, chosen when the session starts.
    AtLeast(usize),
    /// `[N..=M]`, chosen when the session starts.
    Between(usize, usize),
    /// `[..]`: members join while the session runs.
    Joining,
}

impl Size {
    /// The fewest members that the family may have.
    pub fn min(self) -> usize {
        match self {
            Self::Exactly(min) | Self::AtLeast(min) | Self::Between(min, _) => min,
            Self::Joining => 0,
        }
    }

    /// The most members that the family may have, if there is a bound.
    pub fn max(self) -> Option<usize> {
        match self {
            Self::Exactly(max) | Self::Between(_, max) => Some(max),
            Self::AtLeast(_) | Self::Joining => None,
        }
    }

    /// Whether the program says how many there are when it starts a session, in `Sizes`.
    pub fn is_chosen_at_start(self) -> bool {
        matches!(self, Self::AtLeast(_) | Self::Between(..))
    }
}

impl fmt::Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Exactly(count) => write!(f, "{count}"),
            Self::AtLeast(min) => write!(f, "{min}.."),
            Self::Between(min, max) => write!(f, "{min}..={max}"),
            Self::Joining => f.write_str(".."),
        }
    }
}

/// Which members of a family a term means. It prints as it is written, without the brackets.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Selector {
    /// Every member; used by a member, every other one.
    All,
    /// The member that is heard from first, or the one that the program picks to send to.
    Any,
    /// The member that `[any]` or `[waiting]` last picked.
    Same,
    /// A member, picked by the program, that has been heard from and not answered since.
    Waiting,
}

impl Selector {
    /// The word between the brackets.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::All => "all",
            Self::Any => "any",
            Self::Same => "same",
            Self::Waiting => "waiting",
        }
    }
}

impl fmt::Display for Selector {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.as_str())
    }
}
