//! The parser's position among the tokens inside one pair of brackets, with unlimited lookahead.
//!
//! The parser does not use syn's buffer, for two reasons. That buffer recurses on nested brackets,
//! so deep input could overflow the stack; and it sets keywords apart from identifiers, while here
//! `type` or `loop` is a good label. syn sees only the pieces that are Rust, such as payload types,
//! and only once they are known to be small.

use proc_macro2::{Delimiter, Group, Span, TokenStream, TokenTree};

use super::Name;
use crate::diagnostic::{Code, Diagnostic};

pub(super) struct Cursor {
    tokens: Vec<Token>,
    at: usize,
    /// The closing bracket of the group being read; `None` at the top level of the macro call.
    closer: Option<(char, Span)>,
}

enum Token {
    Word(Name),
    Punct(char, TokenTree),
    Literal(TokenTree),
    Group(Group),
}

impl Cursor {
    /// A cursor at the start of `tokens`. The invisible groups that `macro_rules!` puts around its
    /// fragments are flattened, so that the parser sees their contents directly.
    pub fn new(tokens: TokenStream, closer: Option<(char, Span)>) -> Self {
        let mut flat = Vec::new();
        let mut outer = Vec::new();
        let mut level = tokens.into_iter();
        loop {
            match level.next() {
                Some(TokenTree::Group(group)) if group.delimiter() == Delimiter::None => {
                    outer.push(std::mem::replace(&mut level, group.stream().into_iter()));
                }
                Some(TokenTree::Group(group)) => flat.push(Token::Group(group)),
                Some(TokenTree::Ident(ident)) => {
                    let mut text = ident.to_string();
                    if matches!(text.as_bytes(), [b'r', b'#', ..]) {
                        text.drain(..2);
                    }
                    // `_` and `$crate` arrive as identifiers, but cannot name a role, a label or an
                    // equation.
                    let is_a_name = !matches!(text.as_bytes(), [b'_'] | [b'$', ..]);
                    flat.push(if is_a_name {
                        Token::Word(Name { text, ident })
                    } else {
                        Token::Literal(ident.into())
                    });
                }
                Some(TokenTree::Punct(punct)) => {
                    flat.push(Token::Punct(punct.as_char(), punct.into()))
                }
                Some(literal) => flat.push(Token::Literal(literal)),
                None => match outer.pop() {
                    Some(rest) => level = rest,
                    None => return Self { tokens: flat, at: 0, closer },
                },
            }
        }
    }

    pub fn inside(group: &Group) -> Self {
        Self::new(group.stream(), Some((delimiters(group).1, group.span_close())))
    }

    fn token(&self, ahead: usize) -> Option<&Token> {
        let tokens = self.tokens.as_slice();
        if self.at + ahead < tokens.len() { Some(&tokens[self.at + ahead]) } else { None }
    }

    pub fn is_done(&self) -> bool {
        self.is_end(0)
    }

    pub fn is_end(&self, ahead: usize) -> bool {
        self.token(ahead).is_none()
    }

    pub fn is_outermost(&self) -> bool {
        self.closer.is_none()
    }

    pub fn is_in_braces(&self) -> bool {
        matches!(self.closer, Some(('}', _)))
    }

    pub fn name(&self, ahead: usize) -> Option<&Name> {
        if let Some(Token::Word(name)) = self.token(ahead) { Some(name) } else { None }
    }

    pub fn is_word(&self, ahead: usize, word: &str) -> bool {
        self.name(ahead).is_some_and(|name| name.text == word)
    }

    pub fn is_punct(&self, ahead: usize, wanted: char) -> bool {
        matches!(self.token(ahead), Some(Token::Punct(found, _)) if *found == wanted)
    }

    /// Whether two given punctuation marks, such as `->`, start `ahead` tokens from the cursor.
    pub fn is_pair(&self, ahead: usize, [first, second]: [char; 2]) -> bool {
        self.is_punct(ahead, first) && self.is_punct(ahead + 1, second)
    }

    pub fn literal(&self) -> Option<String> {
        if let Some(Token::Literal(literal)) = self.token(0) {
            Some(literal.to_string())
        } else {
            None
        }
    }

    /// The next token, if it is `_`.
    pub fn underscore(&self) -> Option<Name> {
        match self.token(0) {
            Some(Token::Literal(TokenTree::Ident(ident))) if ident == "_" => {
                Some(Name { text: "_".to_owned(), ident: ident.clone() })
            }
            _ => None,
        }
    }

    /// Consumes a non-negative integer literal. A number that is too large comes out as `u64::MAX`.
    pub fn take_number(&mut self) -> Option<u64> {
        let number = syn::parse_str::<syn::LitInt>(&self.literal()?).ok()?;
        if number.base10_digits().starts_with('-') {
            return None;
        }
        self.at += 1;
        Some(number.base10_parse().unwrap_or(u64::MAX))
    }

    pub fn is_group(&self, ahead: usize) -> bool {
        matches!(self.token(ahead), Some(Token::Group(_)))
    }

    pub fn group(&self, ahead: usize, delimiter: Delimiter) -> Option<&Group> {
        match self.token(ahead) {
            Some(Token::Group(group)) if group.delimiter() == delimiter => Some(group),
            _ => None,
        }
    }

    pub fn skip(&mut self, count: usize) {
        self.at += count;
    }

    pub fn eat(&mut self, punct: char) -> bool {
        let found = self.is_punct(0, punct);
        self.at += found as usize;
        found
    }

    pub fn take_name(&mut self) -> Option<Name> {
        let name = self.name(0)?.clone();
        self.at += 1;
        Some(name)
    }

    pub fn take_group(&mut self, delimiter: Delimiter) -> Option<Group> {
        let group = self.group(0, delimiter)?.clone();
        self.at += 1;
        Some(group)
    }

    /// Consumes the next `count` tokens, and returns them unchanged.
    pub fn take_tokens(&mut self, count: usize) -> TokenStream {
        let tree = |token: &Token| match token {
            Token::Word(name) => TokenTree::Ident(name.ident.clone()),
            Token::Group(group) => TokenTree::Group(group.clone()),
            Token::Punct(_, tree) | Token::Literal(tree) => tree.clone(),
        };
        let tokens = self.tokens.iter().skip(self.at).take(count).map(tree).collect();
        self.at += count;
        tokens
    }

    /// The span of the token `ahead` positions from the cursor. Past the end, it is the span of the
    /// closing bracket or else of the last token.
    pub fn span(&self, ahead: usize) -> Span {
        match (self.token(ahead), self.closer) {
            (Some(token), _) => token.span(),
            (None, Some((_, closer))) => closer,
            (None, None) => self.tokens.last().map_or_else(Span::call_site, Token::span),
        }
    }

    pub fn previous_span(&self) -> Span {
        let previous = self.at.checked_sub(1).and_then(|at| self.tokens.get(at));
        previous.map_or_else(|| self.span(0), Token::span)
    }

    /// Builds the error "expected `what`, found …" for the token at the cursor.
    pub fn expected(&self, what: &str) -> Diagnostic {
        let found = match (self.token(0), self.closer) {
            (Some(Token::Word(name)), _) => format!("`{}`", name.ident),
            (Some(Token::Punct(punct, _)), _) => format!("`{punct}`"),
            (Some(Token::Literal(literal)), _) => {
                format!("`{}`", literal.to_string().lines().next().unwrap_or_default())
            }
            (Some(Token::Group(group)), _) => format!("`{}`", delimiters(group).0),
            (None, Some((closer, _))) => format!("`{closer}`"),
            (None, None) => "the end of the macro call".to_owned(),
        };
        let span = if let Some(Token::Group(group)) = self.token(0) {
            group.span_open()
        } else {
            self.span(0)
        };
        Diagnostic::new(Code::Syntax, span, format!("expected {what}, found {found}"))
    }
}

impl Token {
    fn span(&self) -> Span {
        match self {
            Token::Word(name) => name.span(),
            Token::Group(group) => group.span(),
            Token::Punct(_, tree) | Token::Literal(tree) => tree.span(),
        }
    }
}

fn delimiters(group: &Group) -> (char, char) {
    match group.delimiter() {
        Delimiter::Brace => ('{', '}'),
        Delimiter::Bracket => ('[', ']'),
        Delimiter::Parenthesis | Delimiter::None => ('(', ')'),
    }
}
