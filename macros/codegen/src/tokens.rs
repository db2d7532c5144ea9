//! Small helpers for tokens and their spans.

use proc_macro2::{Delimiter, Ident, Span, TokenStream, TokenTree};
use quote::{ToTokens, quote};

/// The spans of the first and the last token.
///
/// Stable Rust cannot join two spans. But rustc underlines an expression from its first token to its
/// last, so giving these spans to the two ends of a generated expression has the same effect.
pub fn span_ends(tokens: &TokenStream) -> (Span, Span) {
    let mut spans = tokens.clone().into_iter().map(|token| token.span());
    let first = spans.next().unwrap_or_else(Span::call_site);
    (first, spans.last().unwrap_or(first))
}

/// A span that points where `span` does, but that rustc knows to be generated code.
///
/// Lints leave generated code alone. So the output needs no `#[allow]`, which would be an error
/// under a user's `#![forbid]`.
pub fn generated_at(span: Span) -> Span {
    Span::call_site().located_at(span)
}

/// The same name, marked as generated code. See [`generated_at`].
pub(crate) fn generated(ident: &Ident) -> Ident {
    let mut ident = ident.clone();
    ident.set_span(generated_at(ident.span()));
    ident
}

/// The name without its `r#`.
pub(crate) fn unraw(ident: &Ident) -> String {
    let name = ident.to_string();
    name.strip_prefix("r#").map(str::to_owned).unwrap_or(name)
}

/// The `name` of `#[name …]`.
pub fn attribute_name(attribute: &TokenStream) -> Option<Ident> {
    let mut token = attribute.clone().into_iter().nth(1)?;
    // An attribute that another macro matched as `$attribute:meta` is inside an invisible group.
    while let TokenTree::Group(group) = token {
        token = group.stream().into_iter().next()?;
    }
    if let TokenTree::Ident(name) = token { Some(name) } else { None }
}

/// Those of a module's attributes that must also cover the generated code outside the module.
pub(crate) fn inherited_attributes(attributes: &[TokenStream]) -> TokenStream {
    let mut inherited = TokenStream::new();
    for attribute in attributes {
        match attribute_name(attribute).map(|name| name.to_string()).as_deref() {
            Some("cfg" | "allow") => inherited.extend(attribute.clone()),
            Some("deprecated") => inherited.extend(quote!(#[allow(deprecated)])),
            _ => {}
        }
    }
    inherited
}

/// The tokens, without the invisible groups that a `macro_rules!` puts around what it has matched.
pub fn visible_tokens(tokens: &TokenStream) -> Vec<TokenTree> {
    let (mut visible, mut open) = (Vec::new(), vec![tokens.clone().into_iter()]);
    while let Some(innermost) = open.last_mut() {
        match innermost.next() {
            Some(TokenTree::Group(group)) if group.delimiter() == Delimiter::None => {
                open.push(group.stream().into_iter());
            }
            Some(token) => visible.push(token),
            None => drop(open.pop()),
        }
    }
    visible
}

/// Whether any token, however deep in brackets, passes the test.
pub(crate) fn any_token(tokens: &TokenStream, test: impl Fn(&TokenTree) -> bool) -> bool {
    let mut unvisited = vec![tokens.clone()];
    while let Some(stream) = unvisited.pop() {
        for token in stream {
            match token {
                TokenTree::Group(group) => unvisited.push(group.stream()),
                token if test(&token) => return true,
                _ => {}
            }
        }
    }
    false
}

/// Whether one of `names` occurs among the tokens.
pub(crate) fn mentions(tokens: &TokenStream, names: &[&Ident]) -> bool {
    !names.is_empty()
        && any_token(tokens, |token| matches!(token, TokenTree::Ident(it) if names.contains(&it)))
}

/// An array of these numbers, such as `[1, 0, 2]`.
///
/// rustc reads it from text several times faster than an unoptimised macro can write the tokens.
pub(crate) fn array_of(numbers: &[usize]) -> TokenStream {
    let text = format!("{numbers:?}");
    // `proc_macro2` would first read the text itself. But unit tests run outside rustc.
    let tokens = if proc_macro::is_available() {
        text.parse::<proc_macro::TokenStream>().ok().map(TokenStream::from)
    } else {
        text.parse().ok()
    };
    tokens.expect("a list of numbers is valid Rust")
}

/// A cached list of tokens, for code that is interpolated many times, such as once for every state.
///
/// A [`TokenStream`] lives inside rustc, so interpolating one in `quote!` takes several calls into
/// rustc, and in a large protocol those calls are most of the macro's time. A `Fragment` keeps its
/// tokens in the macro's own memory, and interpolating it only copies them.
#[derive(Clone, Default)]
pub(crate) struct Fragment(Vec<TokenTree>);

impl Fragment {
    /// The same tokens, followed by `more`.
    pub(crate) fn with(mut self, more: impl IntoIterator<Item = TokenTree>) -> Self {
        self.0.extend(more);
        self
    }

    /// Appends the tokens to `tokens`. Unlike interpolation, this copies none of them.
    pub(crate) fn move_to(self, tokens: &mut TokenStream) {
        tokens.extend(self.0);
    }
}

impl From<TokenStream> for Fragment {
    fn from(tokens: TokenStream) -> Self {
        Self(tokens.into_iter().collect())
    }
}

impl ToTokens for Fragment {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        tokens.extend(self.0.iter().cloned());
    }
}
