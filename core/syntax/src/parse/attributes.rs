//! Parses the attributes on the `mod` line, and doc comments wherever they occur.

use partita_term::budget::Budget;
use proc_macro2::{Delimiter, Group, Ident, Punct, Spacing, TokenStream, TokenTree};

use super::cursor::Cursor;
use super::{Attributes, Buffered, Parser};
use crate::diagnostic::{Code, Diagnostic, Edit, Place};

const OWN_ATTRIBUTES: [&str; 7] =
    ["model_check", "buffered", "wire", "handle", "peer_names", "part", "budget"];
/// The attributes that are copied unchanged onto the generated module.
const PASSED_THROUGH: [&str; 10] = [
    "doc",
    "cfg",
    "cfg_attr",
    "warn",
    "deny",
    "forbid",
    "expect",
    "deprecated",
    "rustfmt",
    "clippy",
];

/// The largest buffer capacity that `#[buffered(N)]` may ask for.
const MAX_CAPACITY: u64 = 1_000_000;

impl Cursor {
    /// The brackets of the attribute that starts `ahead` tokens from the cursor, if one does.
    fn attribute(&self, ahead: usize) -> Option<&Group> {
        if self.is_punct(ahead, '#') { self.group(ahead + 1, Delimiter::Bracket) } else { None }
    }

    /// The number of tokens in the doc comment at the cursor. Each line is two: `#` and `[doc = …]`.
    pub(super) fn docs_length(&self) -> usize {
        let mut length = 0;
        while let Some(inner) = self.attribute(length).map(Cursor::inside)
            && inner.is_word(0, "doc")
            && inner.is_punct(1, '=')
        {
            length += 2;
        }
        length
    }

    pub(super) fn take_docs(&mut self) -> Vec<TokenStream> {
        if !self.is_punct(0, '#') {
            return Vec::new();
        }
        (0..self.docs_length() / 2).map(|_| self.take_tokens(2)).collect()
    }
}

impl Parser {
    /// Parses the attributes at the start of a macro call.
    pub(super) fn attributes(&mut self, cursor: &mut Cursor) -> Attributes {
        let mut attributes = Attributes::default();
        while cursor.is_punct(0, '#') {
            let (place, was_part) =
                (Place { first: cursor.span(0), last: cursor.span(1) }, attributes.part);
            if let Err(error) = attributes.parse_one(cursor) {
                self.report(*error);
            } else if attributes.part && !was_part {
                attributes.part = self.composed(place, "`#[part]`").is_ok();
            }
        }
        if let Some(Buffered { capacity, place }) = attributes.buffered {
            self.beyond_calculus(place, "`#[buffered]`");
            if capacity.is_some() && attributes.wire {
                let message = "`#[buffered(N)]` cannot go with `#[wire]`";
                let error = Diagnostic::new(Code::Attribute, place, message)
                    .note("the proof would hold for that one capacity, and a network has buffers of its own");
                let edit = Edit::Replace(place, "#[buffered]".to_owned());
                self.report(
                    error.fix("write `#[buffered]`, to prove it for every capacity", [edit]),
                );
            }
        }
        attributes
    }

    /// Consumes the doc comment of a branch, if it has one, and reports any other attribute there.
    pub(super) fn docs(&mut self, cursor: &mut Cursor) -> Vec<TokenStream> {
        let docs = cursor.take_docs();
        self.skip_stray_attributes(cursor);
        docs
    }

    /// Reports and skips attributes in a position that allows none. Returns whether there were any.
    pub(super) fn skip_stray_attributes(&mut self, cursor: &mut Cursor) -> bool {
        if cursor.attribute(0).is_none() {
            return false;
        }
        let docs = cursor.docs_length();
        let are_all_docs = cursor.attribute(docs).is_none();
        let at = if are_all_docs { 0 } else { docs };
        let place = Place { first: cursor.span(at), last: cursor.span(at + 1) };
        while cursor.attribute(0).is_some() {
            cursor.skip(2);
        }
        self.report(if are_all_docs {
            Diagnostic::new(Code::Attribute, place, "this doc comment has nothing to document")
                .note("a doc comment goes before the `mod` line, a role, an equation, a message or a branch")
                .help("for any other comment, use `//`")
        } else {
            Diagnostic::new(Code::Attribute, place, "attributes go before the `mod` line")
                .help("move it there: it then applies to the whole protocol")
        });
        true
    }
}

impl Attributes {
    fn parse_one(&mut self, cursor: &mut Cursor) -> Result<(), Box<Diagnostic>> {
        let Some(group) = cursor.group(1, Delimiter::Bracket).cloned() else {
            cursor.skip(1);
            let error = cursor.expected("`[`").help(
                "attributes and `///` comments go before the `mod` line, as on any Rust item",
            );
            cursor.eat('!');
            cursor.take_group(Delimiter::Bracket);
            return Err(error.into());
        };
        let place = Place { first: cursor.span(0), last: group.span() };
        let whole = cursor.take_tokens(2);
        let inner = &mut Cursor::inside(&group);
        let name = inner.take_name().ok_or_else(|| inner.expected("the name of an attribute"))?;
        let arguments = inner.take_group(Delimiter::Parenthesis);
        let bad = |message: String| Diagnostic::new(Code::Attribute, group.span(), message);
        match (name.text.as_str(), arguments) {
            ("model_check", None) if inner.is_done() => self.model_check = true,
            ("wire", None) if inner.is_done() => self.wire = true,
            ("handle", None) if inner.is_done() => self.handle = true,
            ("peer_names", None) if inner.is_done() => self.peer_names = true,
            ("part", None) if inner.is_done() => self.part = true,
            ("buffered", arguments) => {
                // Even with a bad argument the protocol is meant to be buffered.
                let earlier = self.buffered.replace(Buffered { capacity: None, place });
                if earlier.is_some() {
                    return Err(bad("`#[buffered]` is given twice".to_owned()).into());
                }
                let capacity = arguments.as_ref().map(|arguments| {
                    positive_number(arguments).filter(|&capacity| capacity <= MAX_CAPACITY)
                });
                if capacity == Some(None) || !inner.is_done() {
                    return Err(bad(format!("`buffered` takes nothing, or a capacity from 1 to {MAX_CAPACITY}, as in `#[buffered(2)]`")).into());
                }
                let capacity = capacity.flatten().map(|capacity| capacity as usize);
                self.buffered = Some(Buffered { capacity, place });
            }
            (flag @ ("model_check" | "wire" | "handle" | "peer_names" | "part"), _) => {
                return Err(bad(format!("`#[{flag}]` takes no arguments")).into());
            }
            ("budget", arguments) => {
                let states =
                    arguments.as_ref().and_then(positive_number).filter(|_| inner.is_done());
                let error = || {
                    bad("`budget` takes a positive number of states, as in `#[budget(1_000_000)]`"
                        .to_owned())
                };
                self.budget = Budget::states(states.ok_or_else(error)?);
            }
            ("allow", Some(lints)) if inner.is_done() => self.allow(name.ident, &lints),
            ("cfg_attr", Some(arguments)) if sets_own_attribute(&arguments) => {
                let error = bad("`cfg_attr` cannot set Partita's own attributes: a macro does not see the configuration".to_owned());
                return Err(error
                    .help("write the attribute plainly, or write two calls under `#[cfg]`")
                    .into());
            }
            (other, _) if PASSED_THROUGH.contains(&other) => self.passed_through.push(whole),
            (other, _) => {
                let error = Diagnostic::new(Code::Attribute, name.span(), format!("unknown attribute `{other}`"))
                    .note("a protocol takes `#[model_check]`, `#[buffered]`, `#[wire]`, `#[handle]`, `#[peer_names]`, `#[part]` and `#[budget(N)]`, besides docs, `cfg` and lint levels");
                return Err(error.did_you_mean(other, [name.span()], OWN_ATTRIBUTES).into());
            }
        }
        Ok(())
    }

    /// Handles `#[allow(…)]`: records Partita's own lints, and passes the others on to rustc.
    fn allow(&mut self, keyword: Ident, lints: &Group) {
        let cursor = &mut Cursor::inside(lints);
        let (mut others, mut any_other) = (TokenStream::new(), false);
        while !cursor.is_done() {
            let length = (0..)
                .find(|&ahead| cursor.is_end(ahead) || cursor.is_punct(ahead, ','))
                .unwrap_or(0);
            let own = |code: &&Code| {
                length == 1 && code.lint().is_some_and(|lint| cursor.is_word(0, lint))
            };
            if let Some(&code) = Code::ALL.iter().find(own) {
                self.allowed.push(code);
                cursor.skip(2);
            } else {
                any_other |= !cursor.is_word(0, "reason");
                others.extend(cursor.take_tokens(length + 1));
            }
        }
        if any_other {
            let inner = TokenStream::from_iter([
                TokenTree::from(keyword),
                Group::new(Delimiter::Parenthesis, others).into(),
            ]);
            let tokens = [
                TokenTree::from(Punct::new('#', Spacing::Alone)),
                Group::new(Delimiter::Bracket, inner).into(),
            ];
            self.passed_through.push(tokens.into_iter().collect());
        }
    }
}

/// Parses attribute arguments of the form `(N)`. `None` unless `N` is a positive integer.
fn positive_number(arguments: &Group) -> Option<u64> {
    let mut cursor = Cursor::inside(arguments);
    cursor.take_number().filter(|&number| number > 0 && cursor.is_done())
}

/// Whether the arguments of a `cfg_attr` include one of Partita's attributes.
fn sets_own_attribute(arguments: &Group) -> bool {
    let cursor = Cursor::inside(arguments);
    let mut commas = (0..)
        .take_while(|&ahead| !cursor.is_end(ahead))
        .filter(|&ahead| cursor.is_punct(ahead, ','));
    commas.any(|comma| OWN_ATTRIBUTES.iter().any(|own| cursor.is_word(comma + 1, own)))
}
