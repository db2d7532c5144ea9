//! Syntax for families of roles: the size in a declaration such as `role w[1..]`, and the selector
//! in a use such as `w[all]`.

use std::fmt;

use proc_macro2::Group;

use super::cursor::Cursor;
use super::{Kind, Parser};
use crate::diagnostic::{Code, Diagnostic, Edit, Place};

/// The largest number that may be written in a family size `[N]`, `[N..]` or `[N..=M]`. An open
/// range may still have more members than this at run time.
const MAX_WRITTEN_SIZE: usize = 1_000_000;

/// The declared size of a family of roles: the `[…]` of `role NAME[…]`.
#[derive(Clone, Copy, Debug)]
pub struct Family {
    /// How many members the family may have.
    pub size: Size,
    /// Where the brackets are in the source.
    pub place: Place,
}

/// How many members a family may have. It prints as it is written, without the brackets.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Size {
    /// `[N]`: exactly `N` members.
    Exactly(usize),
    /// `[N..]`: at least `N` members. The number is chosen when the session starts.
    AtLeast(usize),
    /// `[N..=M]`: from `N` to `M` members. The number is chosen when the session starts.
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

    /// Whether the program must give the number of members, in `Sizes`, when it starts a session.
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

impl Parser {
    /// Parses the size in `role NAME[…]`. After an error the role is still a family, with a
    /// placeholder size that causes no further errors.
    pub(super) fn family(&mut self, brackets: &Group) -> Family {
        self.beyond_calculus(brackets.span(), "a family of roles");
        let size = size(brackets, self.syntax.kind).unwrap_or_else(|error| {
            self.report(*error);
            Size::AtLeast(2)
        });
        Family { size, place: brackets.span().into() }
    }
}

fn size(brackets: &Group, kind: Kind) -> Result<Size, Box<Diagnostic>> {
    let error = |code, message: &str| Diagnostic::new(code, brackets.span(), message);
    let rewrite = |text: &str| [Edit::Replace(brackets.span().into(), format!("[{text}]"))];
    let cursor = &mut Cursor::inside(brackets);
    let low = cursor.take_number();
    let has_dots = cursor.is_pair(0, ['.', '.']);
    cursor.skip(if has_dots { 2 } else { 0 });
    let is_inclusive = has_dots && cursor.eat('=');
    let high = if has_dots { cursor.take_number() } else { None };
    if low.max(high).is_some_and(|number| number > MAX_WRITTEN_SIZE as u64) {
        let message = format!("a number in a family's size may be at most {MAX_WRITTEN_SIZE}");
        let error = error(Code::TooLarge, &message);
        return Err(error.help("leave the range open, as in `[1..]`").into());
    }
    let [low, high] = [low, high].map(|number| number.map(|number| number as usize));
    let size = match (cursor.is_done(), low, has_dots, is_inclusive, high) {
        (true, Some(count), false, ..) => Size::Exactly(count),
        (true, Some(min), true, false, None) => Size::AtLeast(min),
        (true, Some(min), true, true, Some(max)) => Size::Between(min, max),
        (true, None, true, false, None) => Size::Joining,
        (true, _, true, _, Some(high)) => {
            let max = if is_inclusive { high } else { high.saturating_sub(1) };
            let meant = Size::Between(low.unwrap_or(1), max).to_string();
            let error = error(Code::Syntax, "a range of sizes gives both its ends, with `..=`");
            return Err(error.fix(format!("write `[{meant}]`"), rewrite(&meant)).into());
        }
        _ => {
            let error =
                error(Code::Syntax, "expected a size: `[4]`, `[2..]`, `[1..=16]` or `[..]`")
                    .note("a macro cannot see the value of a constant or of a parameter");
            let help = "write `[1..]` to prove the protocol for every number, and choose one when \
                        the session starts, with `connect(Sizes { … })`";
            return Err(error.fix(help, rewrite("1..")).into());
        }
    };
    if size.max().is_some_and(|max| max < size.min().max(1)) {
        let error = error(Code::FamilySize, "this family can never have a member");
        return Err(error.help("a size is at least 1, and a range goes from low to high").into());
    }
    let least_one = match size {
        Size::AtLeast(0) => Some(Size::AtLeast(1)),
        Size::Between(0, max) => Some(Size::Between(1, max)),
        Size::Exactly(_) | Size::AtLeast(_) | Size::Between(..) | Size::Joining => None,
    };
    if let Some(meant) = least_one.filter(|_| kind == Kind::Global) {
        let error = error(Code::FamilySize, "a family in a global type needs at least one member")
            .note(
                "nobody has to wait for an empty family, so later messages could come out of turn",
            );
        return Err(error.fix(format!("write `[{meant}]`"), rewrite(&meant.to_string())).into());
    }
    Ok(size)
}
