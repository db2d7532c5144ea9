//! Rejects types that cannot be payloads, such as `&str`. Doing so here gives one error, whereas
//! rustc would report each of the many places where generated code repeats the type.

use proc_macro2::{Span, TokenTree};

use super::{is_mark, without_expressions};
use crate::diagnostic::{Code, Diagnostic, Edit};

pub(super) fn check(tokens: &[TokenTree]) -> Result<(), Box<Diagnostic>> {
    let outline = Vec::from_iter(tokens.iter().cloned().map(without_expressions));
    if let Some(ampersand) = borrow(&outline) {
        let error = Diagnostic::new(
            Code::Syntax,
            ampersand,
            "a payload cannot borrow: it moves to another role, which may outlive this one",
        );
        let edit = Edit::After(ampersand, "'static ".to_owned());
        return Err(Box::new(
            error.fix("write `&'static`, or use an owned type such as `String`", [edit]),
        ));
    }
    // In generated code `Self` would be a different type at each use.
    let unnamed = find_word(tokens, &["Self"]).or_else(|| find_word(&outline, &["impl", "_"]));
    if let Some(word) = unnamed {
        let error =
            Diagnostic::new(Code::Syntax, word.span(), format!("a payload cannot use `{word}`"));
        return Err(Box::new(error.help(
            "write out the type; for any type with some trait, use `Box<dyn Trait + Send>`",
        )));
    }
    match tokens {
        [TokenTree::Ident(first), rest @ ..]
            if first == "dyn" || (first == "str" && rest.is_empty()) =>
        {
            let error = Diagnostic::new(
                Code::Syntax,
                first.span(),
                "a payload must have a size that is known at compile time",
            );
            Err(Box::new(error.help("put it in a `Box`, or use `String` for text")))
        }
        _ => Ok(()),
    }
}

/// Finds the first of `words` in `tokens`, at any depth. A `_` does not count in the lifetime `'_`
/// or as the name of a function's parameter.
fn find_word(tokens: &[TokenTree], words: &[&str]) -> Option<TokenTree> {
    let is = |index: usize, mark| tokens.get(index).is_some_and(|token| is_mark(token, mark));
    tokens.iter().enumerate().find_map(|(index, token)| match token {
        TokenTree::Group(group) => find_word(&Vec::from_iter(group.stream()), words),
        TokenTree::Ident(word)
            if word == "_" && (is(index + 1, ':') || is(index.wrapping_sub(1), '\'')) =>
        {
            None
        }
        TokenTree::Ident(word) => words.iter().any(|wanted| word == wanted).then(|| token.clone()),
        _ => None,
    })
}

/// Finds a `&` that surely lacks its lifetime. One in `fn(&u8)`, in `Fn(&u8) -> &u8` or in a macro's
/// input may not need one, so those are left to rustc.
fn borrow(tokens: &[TokenTree]) -> Option<Span> {
    let mark = |index: usize| match tokens.get(index) {
        Some(TokenTree::Punct(punct)) => Some(punct.as_char()),
        _ => None,
    };
    for (index, token) in tokens.iter().enumerate() {
        let after_name = index > 0 && matches!(tokens[index - 1], TokenTree::Ident(_));
        match (token, mark(index)) {
            (_, Some('!' | '-')) => return None,
            (_, Some('&')) if mark(index + 1) != Some('\'') => return Some(token.span()),
            (TokenTree::Group(group), _) if !after_name => {
                if let Some(found) = borrow(&Vec::from_iter(group.stream())) {
                    return Some(found);
                }
            }
            _ => {}
        }
    }
    None
}
