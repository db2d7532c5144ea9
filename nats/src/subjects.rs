//! The subjects that roles talk on.
//!
//! Each subject is `PREFIX.TO.FROM.` and three more tokens, where `TO` and `FROM` are roles. A NATS
//! permission can therefore confine a client to one role, and no two prefixes share a subject. Role
//! names are Rust identifiers and the other tokens are numbers or fixed words, so no token can hold
//! a dot or a wildcard.

use std::fmt;
use std::sync::Arc;

use async_nats::Subject;

/// The subject token used in place of a session id or a member index when there is none.
const NONE: &str = "none";

/// The error for a subject prefix that is not plain dot-separated words, such as one with a
/// wildcard. See [`Nats::new`](crate::Nats::new).
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct InvalidPrefix(String);

impl fmt::Display for InvalidPrefix {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{:?} cannot be a subject prefix: it must be words of ASCII letters, digits, `_` and `-`, \
             with a dot between each two",
            self.0
        )
    }
}

impl std::error::Error for InvalidPrefix {}

#[derive(Clone, Debug)]
pub(crate) struct Prefix {
    words: Arc<str>,
    /// The last of the words, if this is the prefix of one member of a peer family.
    pub(crate) member_name: Option<Arc<str>>,
}

/// A request for a link: which role dials which, and for what session.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct DialRequest {
    pub(crate) to: &'static str,
    pub(crate) from: &'static str,
    /// The id of the session. `None` if the dialler is a family member that asks to be given a
    /// session.
    pub(crate) session: Option<u128>,
    /// If the role `to` is a family, the index of the member that is being dialled.
    pub(crate) member: Option<usize>,
}

/// A filter on the link requests that a role subscribes to. A field that is `None` matches any
/// value.
#[derive(Clone, Copy)]
pub(crate) struct Pattern {
    pub(crate) from: Option<&'static str>,
    pub(crate) session: Option<Option<u128>>,
    pub(crate) member: Option<usize>,
}

impl Prefix {
    pub(crate) fn new(prefix: &str) -> Result<Self, InvalidPrefix> {
        if !prefix.split('.').all(is_plain_word) {
            return Err(InvalidPrefix(prefix.to_owned()));
        }
        Ok(Self { words: prefix.into(), member_name: None })
    }

    /// The prefix of the family member `name`, which is a plain word, or `*` to match all members.
    pub(crate) fn of_member(&self, name: &str) -> Self {
        Self { words: format!("{}.{name}", self.words).into(), member_name: Some(name.into()) }
    }

    /// The name of the member under whose prefix a link request was published, if it was.
    pub(crate) fn member_name_in<'a>(&self, subject: &'a str) -> Option<&'a str> {
        let rest = subject.strip_prefix(&*self.words)?.strip_prefix('.')?;
        // `TO.FROM.dial.SESSION.MEMBER` follow the name.
        rest.rsplitn(6, '.').nth(5).filter(|name| is_plain_word(name))
    }

    /// The subject on which the link request `dial` is published.
    pub(crate) fn dial(&self, dial: &DialRequest) -> Subject {
        let DialRequest { to, from, session, member } = *dial;
        let member = member.map_or(NONE.to_owned(), |index| index.to_string());
        format!("{}.{to}.{from}.dial.{}.{member}", self.words, session_token(session)).into()
    }

    /// What the role `to` subscribes to, to get the dials that fit `pattern`.
    pub(crate) fn dials_like(&self, to: &str, pattern: Pattern) -> Subject {
        let any = || "*".to_owned();
        let from = pattern.from.unwrap_or("*");
        let session = pattern.session.map_or_else(any, session_token);
        let member = pattern.member.map_or_else(any, |index| index.to_string());
        format!("{}.{to}.{from}.dial.{session}.{member}", self.words).into()
    }

    /// Parses the subject of a link request to the role `to`. Returns `None` unless it is well
    /// formed and comes from one of `diallers`.
    pub(crate) fn parse_dial(
        subject: &str,
        to: &'static str,
        diallers: &[&'static str],
    ) -> Option<DialRequest> {
        let mut tokens = subject.rsplit('.');
        let [member, session, _dial, from] = [(); 4].map(|()| tokens.next());
        let from = diallers.iter().copied().find(|&dialler| Some(dialler) == from)?;
        let session = match session? {
            NONE => None,
            digits => Some(u128::from_str_radix(digits, 16).ok()?),
        };
        let member = match member? {
            NONE => None,
            digits => Some(digits.parse().ok()?),
        };
        Some(DialRequest { to, from, session, member })
    }

    /// The subject on which the role `to` receives from the role `from` on an open link. `end` is
    /// the random id of the receiving end.
    pub(crate) fn link(&self, to: &str, from: &str, session: Option<u128>, end: u64) -> Subject {
        format!("{}.{to}.{from}.link.{}.{end:x}", self.words, session_token(session)).into()
    }
}

fn is_plain_word(word: &str) -> bool {
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'-');
    !word.is_empty() && word.bytes().all(is_plain)
}

fn session_token(session: Option<u128>) -> String {
    session.map_or(NONE.to_owned(), |identity| format!("{identity:x}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_prefix_is_plain_words() {
        for prefix in ["", ".", "a.", ".a", "a..b", "a.*", "a.>", "a b", "a\r\nPUB b", "$SYS", "é"]
        {
            assert!(Prefix::new(prefix).is_err(), "{prefix:?}");
        }
        assert!(Prefix::new("eu-1.order_book").is_ok());
    }

    #[test]
    fn subjects_are_pinned_and_a_dial_is_read_back() {
        let prefix = Prefix::new("shop").unwrap();
        let dial =
            DialRequest { to: "worker", from: "boss", session: Some(0xbeef), member: Some(12) };
        assert_eq!(prefix.dial(&dial).as_str(), "shop.worker.boss.dial.beef.12");
        assert_eq!(
            prefix.link("boss", "worker", None, 255).as_str(),
            "shop.boss.worker.link.none.ff"
        );
        for dial in [dial, DialRequest { session: None, member: None, ..dial }] {
            assert_eq!(Prefix::parse_dial(&prefix.dial(&dial), "worker", &["boss"]), Some(dial));
        }
    }

    #[test]
    fn nothing_that_a_dialler_writes_gets_into_a_subject() {
        for rest in ["*.dial.1.1", "stranger.dial.1.1", "boss.dial.>.1", "boss.dial.1.*"] {
            assert_eq!(
                Prefix::parse_dial(&format!("shop.worker.{rest}"), "worker", &["boss"]),
                None
            );
        }
        let prefix = Prefix::new("eu.shop").unwrap();
        for (name, expected) in [("", None), ("*.", None), (">.", None), ("ann.", Some("ann"))] {
            let subject = format!("eu.shop.{name}boss.worker.dial.1.none");
            assert_eq!(prefix.member_name_in(&subject), expected);
        }
    }
}
