//! The type and const parameters of a protocol, and its `where` clause.

use proc_macro2::{Ident, TokenStream};

use super::cursor::Cursor;
use super::{Parser, Reported, payload};
use crate::diagnostic::{Code, Diagnostic, Place};

/// The limit on the number of generic parameters, generic arguments or `where` predicates; more is
/// an error. Every generated item repeats them all.
const MAX_LIST: usize = 64;

/// The generics of a `mod` line. There are no lifetimes and no defaults among them.
#[derive(Clone, Debug, Default)]
pub struct Generics {
    /// The type and const parameters in written order. Empty unless the protocol is generic.
    pub parameters: Vec<GenericParameter>,
    /// The predicates after `where`, each without its comma.
    pub predicates: Vec<TokenStream>,
}

/// One type or const parameter.
#[derive(Clone, Debug)]
pub struct GenericParameter {
    /// The `T` of `T: Send`, or the `N` of `const N: usize`.
    pub name: Ident,
    /// Whether it is a const parameter.
    pub is_const: bool,
    /// The tokens after the `:`: the bounds of a type parameter, or the type of a const. May be
    /// empty.
    pub bounds: TokenStream,
}

impl Parser {
    /// Parses the `<T: Bound, const N: usize>` after the module's name, if there is one.
    pub(super) fn parameters(
        &mut self,
        cursor: &mut Cursor,
    ) -> Result<Vec<GenericParameter>, Reported> {
        let mut parameters: Vec<GenericParameter> = Vec::new();
        for tokens in self.angle_brackets(cursor)? {
            let Ok(parameter) = self.parameter(tokens) else { continue };
            let name = &parameter.name;
            if let Some(first) = parameters.iter().find(|first| first.name == *name) {
                let message = format!("the parameter `{name}` is defined twice");
                let error = Diagnostic::new(Code::DuplicateName, name.span(), message)
                    .related(first.name.span(), "first defined here");
                self.report(error.help("remove or rename one of them"));
            } else {
                parameters.push(parameter);
            }
        }
        Ok(parameters)
    }

    /// Parses one generic parameter. A default value is reported as an error, but the parameter is
    /// kept without it, so that uses of the parameter cause no further errors.
    fn parameter(&mut self, tokens: TokenStream) -> Result<GenericParameter, Reported> {
        let cursor = &mut Cursor::new(tokens.clone(), None);
        if cursor.is_punct(0, '\'') {
            let place = Place { first: cursor.span(0), last: cursor.span(1) };
            let error = Diagnostic::new(Code::Syntax, place, "a protocol cannot have a lifetime")
                .note("a payload moves to another role, which may outlive its sender");
            return Err(self.report(error.help("use owned types, or `&'static`")));
        }
        let parsed = payload::check_rust::<syn::GenericParam>(&tokens, "parameter")
            .map_err(|error| self.report(*error))?;
        let is_const = matches!(parsed, syn::GenericParam::Const(_));
        cursor.skip(usize::from(is_const));
        let Some(name) = cursor.take_name() else {
            return Err(self.report(cursor.expected("the name of a parameter")));
        };
        cursor.eat(':');
        let bounds = cursor.take_tokens(length_before(cursor, '='));
        if !cursor.is_done() {
            let message = format!("the parameter `{}` cannot have a default", name.text);
            let error = Diagnostic::new(Code::Syntax, name.span(), message).note(
                "`connect` takes the same parameters, and Rust allows no defaults on a function",
            );
            self.report(error.help("remove the default"));
        }
        Ok(GenericParameter { name: name.ident, is_const, bounds })
    }

    /// Parses the `<A, B>` or `::<A, B>` after a path, if there is one.
    pub(super) fn path_arguments(
        &mut self,
        cursor: &mut Cursor,
    ) -> Result<Vec<TokenStream>, Reported> {
        if cursor.is_pair(0, [':', ':']) {
            cursor.skip(2);
        }
        let arguments = self.angle_brackets(cursor)?;
        for argument in arguments.iter().filter(|it| payload::lone_type_name(it).is_none()) {
            payload::check_rust::<syn::GenericArgument>(argument, "argument")
                .map_err(|error| self.report(*error))?;
        }
        Ok(arguments)
    }

    /// Parses the predicates of a `where` clause, if there is one.
    pub(super) fn predicates(
        &mut self,
        cursor: &mut Cursor,
        is_generic: bool,
    ) -> Result<Vec<TokenStream>, Reported> {
        if !cursor.is_word(0, "where") {
            return Ok(Vec::new());
        }
        if !is_generic {
            let message = "a `where` clause needs parameters to be about";
            let error = Diagnostic::new(Code::Syntax, cursor.span(0), message);
            return Err(self.report(error.help("declare them after the name: `mod NAME<T>`")));
        }
        cursor.skip(1);
        let predicates = self.list(cursor)?;
        for predicate in &predicates {
            payload::check_rust::<syn::WherePredicate>(predicate, "`where` clause")
                .map_err(|error| self.report(*error))?;
        }
        Ok(predicates)
    }

    fn angle_brackets(&mut self, cursor: &mut Cursor) -> Result<Vec<TokenStream>, Reported> {
        if !cursor.eat('<') {
            return Ok(Vec::new());
        }
        let list = self.list(cursor)?;
        if cursor.eat('>') { Ok(list) } else { Err(self.report(cursor.expected("`>`"))) }
    }

    /// Splits the tokens at commas outside angle brackets, stopping at a `;` or an unmatched `>`.
    fn list(&mut self, cursor: &mut Cursor) -> Result<Vec<TokenStream>, Reported> {
        let mut pieces = Vec::new();
        while let length @ 1.. = length_before(cursor, ',') {
            if pieces.len() == MAX_LIST {
                let message = format!("a list in a `mod` line may have at most {MAX_LIST} entries");
                let error = Diagnostic::new(Code::TooLarge, cursor.span(0), message);
                return Err(self.report(error.help("gather them in a trait's associated types")));
            }
            pieces.push(cursor.take_tokens(length));
            if !cursor.eat(',') {
                break;
            }
        }
        Ok(pieces)
    }
}

/// The number of tokens before the next `;`, or the next `mark` or `>` outside angle brackets.
fn length_before(cursor: &Cursor, mark: char) -> usize {
    let (mut length, mut open) = (0, 0);
    while !cursor.is_end(length) && !cursor.is_punct(length, ';') {
        let closes = cursor.is_punct(length, '>');
        if open == 0 && (closes || cursor.is_punct(length, mark)) {
            break;
        }
        open = open + usize::from(cursor.is_punct(length, '<')) - usize::from(closes);
        length += if cursor.is_pair(length, ['-', '>']) { 2 } else { 1 };
    }
    length
}
