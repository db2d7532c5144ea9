//! Parses the `mod` line that starts a protocol and names its module.

use proc_macro2::{Delimiter, TokenStream};

use super::cursor::Cursor;
use super::{Generics, Header, Kind, ModLine, Name, Parser, Reported};
use crate::diagnostic::{Code, Diagnostic, Edit, Place};

impl Parser {
    pub(super) fn header(&mut self, cursor: &mut Cursor, mod_line: ModLine) {
        let attributes = self.attributes(cursor);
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
        let mut header = Header {
            attributes,
            visibility,
            name,
            generics: Generics::default(),
            global: None,
            global_arguments: Vec::new(),
            name_is_taken: false,
            place: first.into(),
        };
        if self.after_name(cursor, &mut header).is_err() {
            self.skip_item(cursor);
        }
        header.place.last = cursor.previous_span();
        let name = &header.name;
        if let Some((_, place)) = header.global.take_if(|(path, _)| name.ident == path.to_string())
        {
            header.name_is_taken = true;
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
        self.syntax.header = Some(header);
    }

    /// Parses the `<T>: PATH<T> where T: Bound;` after the name into `found`, which after an error
    /// keeps what was parsed.
    fn after_name(&mut self, cursor: &mut Cursor, found: &mut Header) -> Result<(), Reported> {
        found.generics.parameters = self.parameters(cursor)?;
        found.global = self.global_path(cursor)?;
        if found.global.is_some() {
            found.global_arguments = self.path_arguments(cursor)?;
        }
        let is_generic = !found.generics.parameters.is_empty();
        found.generics.predicates = self.predicates(cursor, is_generic)?;
        self.semicolon(cursor, "`;` after the `mod` line")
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
        let name = self.name(cursor, "a name for the module")?;
        if crate::idents::can_name_an_item(&name.text) {
            return Ok(name);
        }
        Err(self.report(Diagnostic::new(
            Code::ReservedName,
            name.span(),
            format!("a module cannot be called `{}`", name.text),
        )))
    }

    /// Parses the path of a module, without its generic arguments. `what` describes it in an error.
    pub(super) fn path(
        &mut self,
        cursor: &mut Cursor,
        what: &str,
    ) -> Result<(TokenStream, Place), Reported> {
        let mut length = usize::from(cursor.literal().is_some_and(|text| text == "$crate"));
        if cursor.is_pair(length, [':', ':']) {
            length += 2;
        }
        while cursor.name(length).is_some()
            && cursor.is_pair(length + 1, [':', ':'])
            && !cursor.is_punct(length + 3, '<')
        {
            length += 3;
        }
        if cursor.name(length).is_none() {
            cursor.skip(length);
            return Err(self.report(cursor.expected(what)));
        }
        let place = Place { first: cursor.span(0), last: cursor.span(length) };
        Ok((cursor.take_tokens(length + 1), place))
    }

    fn global_path(
        &mut self,
        cursor: &mut Cursor,
    ) -> Result<Option<(TokenStream, Place)>, Reported> {
        let colon = cursor.span(0);
        if !cursor.eat(':') {
            return Ok(None);
        }
        let (path, place) = self.path(cursor, "the path of a `global!` module")?;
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
