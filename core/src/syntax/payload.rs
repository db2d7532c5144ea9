//! Payload types: checked by syn, kept as the user's tokens, and spelled on one line.

use proc_macro2::{Delimiter, Group, Literal, Spacing, Span, TokenStream, TokenTree};
use syn::parse::{ParseStream, Parser};

use crate::diagnostic::{Code, Diagnostic, Edit};
use crate::module::PayloadType;

const MOST_TOKENS: usize = 512;
/// Unoptimised, syn takes tens of kilobytes of stack for each bracket, `<` or `&`.
const DEEPEST_TYPE: usize = 24;

pub(super) fn parse(group: &Group) -> Result<Vec<PayloadType>, Box<Diagnostic>> {
    let tokens = group.stream();
    if !is_small(&tokens) {
        let message = format!(
            "a payload may have at most {MOST_TOKENS} tokens, nested at most {DEEPEST_TYPE} deep"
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
    if let Some(ampersand) = borrow(without_expressions(group.clone().into()).into()) {
        let error = Diagnostic::new(
            Code::Syntax,
            ampersand,
            "a payload cannot borrow: it moves to another role, which may outlive this one",
        )
        .fix(
            "write `&'static`, or use an owned type such as `String`",
            [Edit::After(ampersand, "'static ".to_owned())],
        );
        return Err(Box::new(error));
    }
    let mut rest = tokens.into_iter();
    let next_type = |length| {
        let tokens: TokenStream = rest.by_ref().take(length).collect();
        let _comma = rest.next();
        let mut spelling = Spelling::default();
        spelling.push_all(tokens.clone());
        PayloadType { tokens, text: spelling.text }
    };
    Ok(lengths.into_iter().map(next_type).collect())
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
    let is_semicolon =
        |token: &TokenTree| matches!(token, TokenTree::Punct(punct) if punct.as_char() == ';');
    let expression = match group.delimiter() {
        Delimiter::Brace => Some(0),
        Delimiter::Bracket => inner.iter().position(is_semicolon).map(|semicolon| semicolon + 1),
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

/// A `&` that plainly lacks its lifetime. In a function's signature or a macro's input it may not need one.
fn borrow(tokens: TokenStream) -> Option<Span> {
    let tokens: Vec<_> = tokens.into_iter().collect();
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
                if let Some(found) = borrow(group.stream()) {
                    return Some(found);
                }
            }
            _ => {}
        }
    }
    None
}

/// Whether recursive code can be trusted with these tokens.
pub(super) fn is_small(tokens: &TokenStream) -> bool {
    let mut count = 0;
    let mut streams = vec![(tokens.clone(), 0)];
    while let Some((stream, outside)) = streams.pop() {
        // Any operator may open a level, which lasts to the end of its argument.
        let (mut depth, mut angles, mut previous) = (outside, Vec::new(), ' ');
        for token in stream {
            let mark = if let TokenTree::Punct(punct) = &token { punct.as_char() } else { ' ' };
            match (token, mark) {
                (TokenTree::Group(group), _) => streams.push((group.stream(), depth + 1)),
                (_, '<') => {
                    angles.push(depth);
                    depth += 1;
                }
                (_, '>') if previous != '-' => depth = angles.pop().unwrap_or(depth),
                (_, ',') => depth = angles.last().map_or(outside, |open| open + 1),
                (_, ' ' | ':' | '>' | '\'' | ';') => {}
                _ => depth += 1,
            }
            (count, previous) = (count + 1, mark);
            if count > MOST_TOKENS || depth > DEEPEST_TYPE {
                return false;
            }
        }
    }
    true
}

#[derive(Default)]
struct Spelling {
    text: String,
    /// Whether the last token was a word or a literal, which the next one must not touch.
    after_word: bool,
}

impl Spelling {
    fn push_all(&mut self, tokens: TokenStream) {
        let mut operator = String::new();
        for token in tokens {
            match token {
                TokenTree::Punct(punct) => {
                    let mark = punct.as_char();
                    // Only these run together; `>>` and `>,` are the same however they were spaced.
                    let joins = matches!((operator.as_str(), mark), (":", ':') | ("-", '>'));
                    if !joins {
                        self.push_operator(&std::mem::take(&mut operator));
                    }
                    operator.push(mark);
                    if joins || punct.spacing() == Spacing::Alone {
                        self.push_operator(&std::mem::take(&mut operator));
                    }
                }
                other => {
                    self.push_operator(&std::mem::take(&mut operator));
                    self.push_tree(other);
                }
            }
        }
        self.push_operator(&operator);
    }

    fn push_operator(&mut self, operator: &str) {
        match operator {
            "" => return,
            "," | ";" | ":" => self.text += &format!("{operator} "),
            "+" | "=" | "->" => self.text += &format!(" {operator} "),
            "&" | "*" | "::" | "'" | "<" if self.follows_keyword() => {
                self.text += &format!(" {operator}")
            }
            _ => self.text += operator,
        }
        self.after_word = false;
    }

    fn push_tree(&mut self, token: TokenTree) {
        let TokenTree::Group(group) = token else {
            if self.after_word || self.text.ends_with('>') {
                self.text.push(' ');
            }
            self.text += &token.to_string();
            self.after_word = true;
            return;
        };
        let (open, close) = match group.delimiter() {
            Delimiter::Parenthesis => ("(", ")"),
            Delimiter::Bracket => ("[", "]"),
            Delimiter::Brace => ("{", "}"),
            Delimiter::None => return self.push_all(group.stream()),
        };
        if self.follows_keyword() {
            self.text.push(' ');
        }
        self.text += open;
        self.after_word = false;
        self.push_all(group.stream());
        self.text.truncate(self.text.trim_end().len());
        self.text += close;
        self.after_word = false;
    }

    /// After `mut`, `dyn` or a lifetime a type begins, and is set off by a space.
    fn follows_keyword(&self) -> bool {
        let word = self
            .text
            .rsplit(|mark: char| !mark.is_alphanumeric() && !matches!(mark, '_' | '\''))
            .next()
            .unwrap_or("");
        self.after_word
            && (word.starts_with('\'') || matches!(word, "mut" | "const" | "dyn" | "as"))
    }
}
