//! Payload types: checked by syn, and kept as the user's tokens.

mod faults;
mod size;
mod spelling;

use proc_macro2::{Delimiter, Group, Literal, TokenStream, TokenTree};
pub(super) use size::is_small;
use size::{DEEPEST_TYPE, MAX_TOKENS};
use syn::parse::{ParseStream, Parser};

use crate::diagnostic::{Code, Diagnostic};

/// One Rust type in a payload.
#[derive(Clone, Debug)]
pub struct PayloadType {
    /// The user's tokens.
    pub tokens: TokenStream,
    /// The type on one line, spaced as rustfmt would, whatever its layout in the source.
    pub text: String,
    /// Two types of one call that have the same identity are surely the same type. Equal `text`
    /// does not promise that.
    pub identity: String,
}

/// `count` is the number of types parsed so far in the call.
pub(super) fn parse(group: &Group, count: &mut usize) -> Result<Vec<PayloadType>, Box<Diagnostic>> {
    if !is_small(&group.stream()) {
        let message = format!(
            "a payload may have at most {MAX_TOKENS} tokens, nested at most {DEEPEST_TYPE} deep"
        );
        return Err(Box::new(
            Diagnostic::new(Code::TooLarge, group.span(), message)
                .help("name the type with a `type` alias or a struct"),
        ));
    }
    // With the parentheses included, an error at the end of the types points at the `)`.
    let lengths =
        type_lengths.parse2(without_expressions(group.clone().into()).into()).map_err(|error| {
            let diagnostic =
                Diagnostic::new(Code::Syntax, error.span(), format!("in this payload: {error}"));
            Box::new(
                diagnostic
                    .help("a payload lists Rust types without names, as in `add(String, u32)`"),
            )
        })?;
    let mut rest = group.stream().into_iter();
    let next_type = |length| {
        let written = Vec::from_iter(rest.by_ref().take(length));
        let _comma = rest.next();
        faults::check(&written)?;
        let tokens: TokenStream =
            written.into_iter().map(|token| with_visible_groups(token, false)).collect();
        let spelled = spelling::spell(tokens.clone());
        *count += 1;
        // What `$crate` or a macro call stands for depends on where it was written.
        let identity = if spelled.contains(['$', '!']) {
            format!("{spelled} #{count}")
        } else {
            spelled.clone()
        };
        Ok(PayloadType { tokens, text: spelled.replace("$crate", "crate"), identity })
    };
    lengths.into_iter().map(next_type).collect()
}

fn is_mark(token: &TokenTree, mark: char) -> bool {
    matches!(token, TokenTree::Punct(punct) if punct.as_char() == mark)
}

/// Puts parentheses round each `macro_rules!` fragment that would read differently without its
/// invisible group, which is lost in print and on the way out of a macro.
fn with_visible_groups(token: TokenTree, in_expression: bool) -> TokenTree {
    let TokenTree::Group(group) = &token else { return token };
    let inner = Vec::from_iter(group.stream());
    let is_fragment = group.delimiter() == Delimiter::None;
    let is_compound = if in_expression { inner.len() > 1 } else { is_sum_of_traits(&inner) };
    let mut in_expression = in_expression || group.delimiter() == Delimiter::Brace;
    let visible = |token| {
        in_expression |= is_mark(&token, ';');
        with_visible_groups(token, in_expression)
    };
    let inner = inner.into_iter().map(visible).collect();
    if is_fragment && is_compound {
        return Group::new(Delimiter::Parenthesis, inner).into();
    }
    let mut same = Group::new(group.delimiter(), inner);
    same.set_span(group.span());
    same.into()
}

fn is_sum_of_traits(tokens: &[TokenTree]) -> bool {
    let is_trait_object = matches!(tokens.first(), Some(TokenTree::Ident(word)) if word == "dyn");
    is_trait_object && tokens.iter().any(|token| is_mark(token, '+'))
}

/// The number of token trees in each type of a list in parentheses.
fn type_lengths(input: ParseStream) -> syn::Result<Vec<usize>> {
    let content;
    syn::parenthesized!(content in input);
    let mut lengths = Vec::new();
    while !content.is_empty() {
        let start = content.cursor();
        content.parse::<syn::Type>()?;
        let trees = std::iter::successors(Some(start), |cursor| Some(cursor.token_tree()?.1));
        lengths.push(trees.take_while(|cursor| *cursor < content.cursor()).count());
        if !content.is_empty() {
            content.parse::<syn::Token![,]>()?;
        }
    }
    Ok(lengths)
}

/// Puts `0` for each array length and const block, and leaves those to rustc. syn reads all
/// expressions only with a feature that would slow every user's build.
fn without_expressions(token: TokenTree) -> TokenTree {
    let TokenTree::Group(group) = &token else { return token };
    let mut inner: Vec<_> = group.stream().into_iter().collect();

    let expression = match group.delimiter() {
        Delimiter::Brace => Some(0),
        Delimiter::Bracket => {
            inner.iter().position(|token| is_mark(token, ';')).map(|semicolon| semicolon + 1)
        }
        Delimiter::Parenthesis | Delimiter::None => None,
    };
    if let Some(start) = expression.filter(|&start| start < inner.len()) {
        inner.splice(start.., [Literal::u8_unsuffixed(0).into()]);
    }
    let mut plain =
        Group::new(group.delimiter(), inner.into_iter().map(without_expressions).collect());
    plain.set_span(group.span());
    plain.into()
}
