//! The `mod` line and its attributes.

use proc_macro2::{Delimiter, Group, Ident, Punct, Spacing, TokenStream, TokenTree};

use super::cursor::Cursor;
use super::{Header, Kind, ModLine, Name, Parser, Reported};
use crate::budget::Budget;
use crate::diagnostic::{Code, Diagnostic, Edit, Place};

const OWN_ATTRIBUTES: [&str; 3] = ["model_check", "wire", "budget"];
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

#[derive(Default)]
struct Attributes {
    passed_through: Vec<TokenStream>,
    model_check: bool,
    wire: bool,
    budget: Budget,
    allowed: Vec<Code>,
}

impl Parser {
    pub(super) fn header(&mut self, cursor: &mut Cursor, mod_line: ModLine) {
        let mut attributes = Attributes::default();
        while cursor.is_punct(0, '#') {
            if let Err(error) = attributes.parse_one(cursor) {
                self.report(*error);
            }
        }
        let first = cursor.span(0);
        let restricted = cursor.group(1, Delimiter::Parenthesis).is_some();
        let visibility_length = if cursor.is_word(0, "pub") && !cursor.is_punct(1, '=') {
            1 + usize::from(restricted)
        } else {
            0
        };
        if visibility_length == 0 && (!cursor.is_word(0, "mod") || cursor.is_punct(1, '=')) {
            if mod_line == ModLine::Required {
                let message =
                    "a protocol starts with a `mod` line, which names the module to generate";
                let fix = [Edit::Before(first, "mod protocol; ".to_owned())];
                self.report(
                    Diagnostic::new(Code::Syntax, first, message)
                        .fix("add `mod protocol;` first, with a name of your own", fix),
                );
            }
            return;
        }
        let visibility = self.visibility(cursor, visibility_length);
        let Ok(name) = self.module_name(cursor) else { return self.skip_item(cursor) };
        let global = self.global_path(cursor);
        if global.is_err() || self.semicolon(cursor, "`;` after the `mod` line").is_err() {
            self.skip_item(cursor);
        }
        let mut global = global.ok().flatten();
        let namesake = global.take_if(|(path, _)| name.ident == path.to_string());
        if let Some((_, place)) = namesake {
            let message = format!(
                "the session's module cannot be called `{}`, as its global type's is",
                name.text
            );
            let error = Diagnostic::new(Code::NameCollision, name.span(), message)
                .related(place, "the global type");
            self.report(
                error.help("each macro call generates a module: give this one a name of its own"),
            );
        }
        let Attributes { passed_through, model_check, wire, budget, allowed } = attributes;
        self.syntax.header = Some(Header {
            attributes: passed_through,
            model_check,
            wire,
            budget,
            allowed,
            visibility,
            name,
            global,
            name_is_taken: namesake.is_some(),
            place: Place { first, last: cursor.previous_span() },
        });
    }

    fn visibility(&mut self, cursor: &mut Cursor, length: usize) -> TokenStream {
        let span = cursor.span(1);
        let tokens = cursor.take_tokens(length);
        if super::payload::is_small(&tokens)
            && syn::parse2::<syn::Visibility>(tokens.clone()).is_ok()
        {
            return tokens;
        }
        self.report(Diagnostic::new(
            Code::Syntax,
            span,
            "expected a visibility such as `pub` or `pub(crate)`",
        ));
        TokenStream::new()
    }

    fn module_name(&mut self, cursor: &mut Cursor) -> Result<Name, Reported> {
        if !cursor.is_word(0, "mod") {
            return Err(self.report(cursor.expected("`mod`")));
        }
        cursor.skip(1);
        let name = cursor
            .take_name()
            .ok_or_else(|| self.report(cursor.expected("a name for the module")))?;
        if crate::idents::can_name_an_item(&name.text) {
            return Ok(name);
        }
        Err(self.report(Diagnostic::new(
            Code::ReservedName,
            name.span(),
            format!("a module cannot be called `{}`", name.text),
        )))
    }

    fn global_path(
        &mut self,
        cursor: &mut Cursor,
    ) -> Result<Option<(TokenStream, Place)>, Reported> {
        let colon = cursor.span(0);
        if !cursor.eat(':') {
            return Ok(None);
        }
        let mut length = usize::from(cursor.literal().is_some_and(|text| text == "$crate"));
        if cursor.is_pair(length, [':', ':']) {
            length += 2;
        }
        while cursor.name(length).is_some() && cursor.is_pair(length + 1, [':', ':']) {
            length += 3;
        }
        if cursor.name(length).is_none() {
            cursor.skip(length);
            return Err(self.report(cursor.expected("the path of a `global!` module")));
        }
        let place = Place { first: cursor.span(0), last: cursor.span(length) };
        let path = cursor.take_tokens(length + 1);
        if self.syntax.kind == Kind::Session {
            return Ok(Some((path, place)));
        }
        let place = Place { first: colon, ..place };
        let error = Diagnostic::new(
            Code::Syntax,
            place,
            "only a `session!` is checked against a global type",
        );
        self.report(error.fix("remove the path", [Edit::Replace(place, String::new())]));
        Ok(None)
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
        let whole = cursor.take_tokens(2);
        let inner = &mut Cursor::inside(&group);
        let name = inner.take_name().ok_or_else(|| inner.expected("the name of an attribute"))?;
        let arguments = inner.take_group(Delimiter::Parenthesis);
        let bad = |message: String| Diagnostic::new(Code::Attribute, group.span(), message);
        match (name.text.as_str(), arguments) {
            ("model_check", None) if inner.is_done() => self.model_check = true,
            ("wire", None) if inner.is_done() => self.wire = true,
            (flag @ ("model_check" | "wire"), _) => {
                return Err(bad(format!("`#[{flag}]` takes no arguments")).into());
            }
            ("budget", arguments) => {
                let states = arguments.as_ref().and_then(states).filter(|_| inner.is_done());
                let error = || {
                    bad("`budget` takes a positive number of states, as in `#[budget(1_000_000)]`"
                        .to_owned())
                };
                self.budget = Budget::states(states.ok_or_else(error)?);
            }
            ("allow", Some(lints)) if inner.is_done() => self.allow(name.ident, &lints),
            ("cfg_attr", Some(arguments)) if sets_own_attribute(&arguments) => {
                let error = bad("`cfg_attr` cannot set `model_check`, `wire` or `budget`: a macro does not see the configuration".to_owned());
                return Err(error
                    .help("write the attribute plainly, or write two calls under `#[cfg]`")
                    .into());
            }
            (other, _) if PASSED_THROUGH.contains(&other) => self.passed_through.push(whole),
            (other, _) => {
                let error = Diagnostic::new(Code::Attribute, name.span(), format!("unknown attribute `{other}`"))
                    .note("a protocol takes `#[model_check]`, `#[wire]` and `#[budget(N)]`, besides docs, `cfg` and lint levels");
                return Err(error.did_you_mean(other, [name.span()], OWN_ATTRIBUTES).into());
            }
        }
        Ok(())
    }

    /// Keeps Partita's own lints, and passes the others on to rustc.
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

fn states(arguments: &Group) -> Option<u64> {
    let cursor = Cursor::inside(arguments);
    let digits = cursor.literal().filter(|_| cursor.is_end(1))?;
    syn::parse_str::<syn::LitInt>(&digits).ok()?.base10_parse().ok().filter(|&states| states > 0)
}

fn sets_own_attribute(arguments: &Group) -> bool {
    let cursor = Cursor::inside(arguments);
    let mut commas = (0..)
        .take_while(|&ahead| !cursor.is_end(ahead))
        .filter(|&ahead| cursor.is_punct(ahead, ','));
    commas.any(|comma| OWN_ATTRIBUTES.iter().any(|own| cursor.is_word(comma + 1, own)))
}
