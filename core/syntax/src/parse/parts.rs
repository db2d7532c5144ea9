//! Parses what builds a protocol from parts: `use … as`, `do` and `end NAME`.

use proc_macro2::{Delimiter, Group, TokenStream};

use super::cursor::Cursor;
use super::items::ROLE;
use super::term::ParsedStep;
use super::{Form, Name, Parser, PeerName, Reported, Selector, Term, WrittenAction, payload};
use crate::diagnostic::{Code, Diagnostic, Place};

/// The limit on the different paths that one protocol may `use`. The macro fetches each with a few
/// nested macro calls, of which rustc allows 128.
const MAX_PATHS: usize = 24;

/// A `use PATH<ARGUMENTS> as NAME { ROLE: peer, … };` item.
pub struct Use {
    pub docs: Vec<TokenStream>,
    /// The position of the path in [`Syntax::part_paths`](super::Syntax::part_paths).
    pub part: usize,
    pub path: TokenStream,
    pub path_place: Place,
    pub arguments: Vec<super::PayloadType>,
    pub name: Name,
    /// Each role of the part, and who plays it.
    pub bindings: Vec<(Name, PeerName)>,
    /// Where the braces around the bindings are.
    pub braces: Place,
}

/// `do NAME`, with what follows it.
pub struct WrittenCall {
    pub docs: Vec<TokenStream>,
    pub name: Name,
    /// How the role goes on after each ending. Without braces there is one entry, with no name.
    pub endings: Vec<(Option<Name>, Term)>,
    /// Where `do NAME` is.
    pub place: Place,
}

impl Cursor {
    /// Whether the cursor is at `word` and a name, which does not begin the next item or step.
    fn starts_with_name(&self, word: &str) -> bool {
        self.starts_keyword(word) && !self.starts_item_at(1) && !self.starts_action(1)
    }

    /// Whether `do NAME` is at the cursor, perhaps after a doc comment.
    pub(super) fn starts_call(&self) -> bool {
        let at = self.docs_length();
        self.is_word(at, "do") && (self.starts_with_name("do") || at > 0 && !self.starts_action(at))
    }
}

impl Parser {
    pub(super) fn use_item(
        &mut self,
        cursor: &mut Cursor,
        docs: Vec<TokenStream>,
    ) -> Result<(), Reported> {
        let parsed = self.use_parts(cursor, docs).inspect_err(|_| self.syntax.lost_an_item = true);
        self.syntax.uses.push(parsed?);
        self.semicolon(cursor, "`;`")
    }

    fn use_parts(&mut self, cursor: &mut Cursor, docs: Vec<TokenStream>) -> Result<Use, Reported> {
        self.composed(cursor.span(0).into(), "parts")?;
        cursor.skip(1);
        let (path, path_place) = self.path(cursor, "the path of a `#[part]`")?;
        let arguments = self.path_arguments(cursor)?;
        let arguments = arguments.into_iter().map(payload::argument).collect();
        if !cursor.is_word(0, "as") {
            let help =
                "write `use PATH as NAME { its_role: your_role, … };`, and call it with `do NAME`";
            return Err(self.report(cursor.expected("`as` and a name").help(help)));
        }
        cursor.skip(1);
        let name = self.name(cursor, "a name to call the part by")?;
        let Some(braces) = cursor.take_group(Delimiter::Brace) else {
            return Err(self.report(cursor.expected("`{ its_role: your_role, … }`")));
        };
        let bindings = self.bindings(&mut Cursor::inside(&braces))?;
        let part = self.number_path(&path, path_place)?;
        let braces = braces.span().into();
        Ok(Use { docs, part, path, path_place, arguments, name, bindings, braces })
    }

    fn bindings(&mut self, cursor: &mut Cursor) -> Result<Vec<(Name, PeerName)>, Reported> {
        let mut bindings = Vec::new();
        while !cursor.is_done() {
            let role = self.name(cursor, ROLE)?;
            if !cursor.eat(':') {
                return Err(self.report(cursor.expected("`:` and the role that plays it")));
            }
            let peer = self.peer(cursor)?;
            if matches!(peer.selector, Selector::All | Selector::Waiting) {
                let message = format!("a role cannot be bound to `[{}]`", peer.selector);
                let help =
                    "bind a single role to `[any]` or `[same]`, and a family to the bare name";
                return Err(
                    self.report(Diagnostic::new(Code::Binding, peer.place, message).help(help))
                );
            }
            bindings.push((role, peer));
            if !cursor.eat(',') && !cursor.is_done() {
                return Err(self.report(cursor.expected("`,` or `}`")));
            }
        }
        Ok(bindings)
    }

    /// The position of `path` among the different paths, to which it is added if it is new.
    fn number_path(&mut self, path: &TokenStream, place: Place) -> Result<usize, Reported> {
        // A part's `crate` has become `$crate` by the time that its callers read it, so the two must
        // count as one. The generated code has rustc check that they are.
        let (paths, mut text) = (&mut self.syntax.part_paths, path.to_string());
        text.retain(|letter| !matches!(letter, ' ' | '\n' | '$'));
        if let Some(known) = self.path_texts.iter().position(|known| *known == text) {
            return Ok(known);
        }
        if paths.len() < MAX_PATHS {
            paths.push(path.clone());
            self.path_texts.push(text);
            return Ok(paths.len() - 1);
        }
        let message = format!("a protocol may use at most {MAX_PATHS} different parts");
        let help = "gather some of the calls in a part of their own";
        Err(self.report(Diagnostic::new(Code::TooLarge, place, message).help(help)))
    }

    /// Parses a call that is a step of a sequence.
    pub(super) fn call_step(
        &mut self,
        cursor: &mut Cursor,
        depth: usize,
    ) -> Result<ParsedStep, Reported> {
        let docs = cursor.take_docs();
        let call = self.call(cursor, docs, depth)?;
        let (place, has_braces) = (call.place, call.endings[0].0.is_some());
        let action = self
            .add(WrittenAction { calls: vec![call], ..WrittenAction::new(Form::Choice, place) });
        Ok(if has_braces {
            ParsedStep::Last(Term::Action(action))
        } else {
            ParsedStep::Message(action)
        })
    }

    /// Parses a call that is one of a list of options.
    pub(super) fn call_option(
        &mut self,
        cursor: &mut Cursor,
        docs: Vec<TokenStream>,
        depth: usize,
    ) -> Result<WrittenCall, Reported> {
        let mut call = self.call(cursor, docs, depth + 1)?;
        if let (None, next) = &mut call.endings[0] {
            *next = self.after_dot(cursor, depth)?;
        }
        Ok(call)
    }

    /// Parses `do NAME` and any braces, but no `.` after it.
    fn call(
        &mut self,
        cursor: &mut Cursor,
        docs: Vec<TokenStream>,
        depth: usize,
    ) -> Result<WrittenCall, Reported> {
        let first = cursor.span(0);
        self.composed(first.into(), "parts")?;
        cursor.skip(1);
        let name = self.name(cursor, "the name that a `use` gave to a part")?;
        if let Some(arguments) = cursor.group(0, Delimiter::Parenthesis) {
            let error =
                Diagnostic::new(Code::Syntax, arguments.span(), "a call takes no arguments");
            return Err(self.report(error.help(super::guesses::CALL)));
        }
        let endings = match cursor.take_group(Delimiter::Brace) {
            Some(braces) => self.endings(&braces, depth)?,
            None => vec![(None, Term::End)],
        };
        Ok(WrittenCall { docs, place: Place { first, last: name.span() }, name, endings })
    }

    fn endings(
        &mut self,
        braces: &Group,
        depth: usize,
    ) -> Result<Vec<(Option<Name>, Term)>, Reported> {
        let (cursor, mut endings) = (&mut self.enter(braces, depth)?, Vec::new());
        loop {
            let name = self.name(cursor, "the name of an ending")?;
            endings.push((Some(name), self.after_dot(cursor, depth)?));
            if !self.more_branches(cursor)? {
                return Ok(endings);
            }
        }
    }

    /// Parses `end NAME`, if that is at the cursor.
    pub(super) fn named_ending(&mut self, cursor: &mut Cursor) -> Result<Option<Term>, Reported> {
        if !cursor.starts_with_name("end") || cursor.is_word(1, "end") {
            return Ok(None);
        }
        let place = Place { first: cursor.span(0), last: cursor.span(1) };
        self.session_only(place, "named endings")?;
        cursor.skip(1);
        let name = self.name(cursor, "the name of an ending")?;
        if self.syntax.header.as_ref().is_some_and(|header| !header.attributes.part) {
            let error = Diagnostic::new(Code::Call, place, "only a part can name its endings")
                .help("write `#[part]` before the `mod` line, or remove the name");
            self.syntax.errors.add_once(|| error, &self.syntax.header);
            return Ok(Some(Term::End));
        }
        Ok(Some(Term::Action(self.add(WrittenAction::new(Form::Ending(name), place)))))
    }

    /// Accepts `what`, which makes the protocol a part or a caller of parts.
    pub(super) fn composed(&mut self, place: Place, what: &'static str) -> Result<(), Reported> {
        self.session_only(place, what)?;
        self.syntax.composed_at.get_or_insert(place);
        Ok(())
    }

    /// Refuses what cannot go with parts, once the whole call has been parsed.
    pub(super) fn check_composed(&mut self) {
        let (Some(place), Some(header)) = (self.syntax.composed_at, &mut self.syntax.header) else {
            return;
        };
        let handle = std::mem::take(&mut header.attributes.handle).then(|| {
            Diagnostic::new(Code::Attribute, place, "`#[handle]` cannot go with parts")
                .help("remove `#[handle]`, or write the protocol without parts")
        });
        let global = header.global.take().map(|(_, path)| {
            Diagnostic::new(
                Code::LocalOnly,
                path,
                "a session with parts cannot follow a global type",
            )
            .related(place, "a `global!` has nothing like this")
            .help("remove the path")
        });
        for error in handle.into_iter().chain(global) {
            self.report(error);
        }
    }
}
