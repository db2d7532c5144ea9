//! Parses message payloads, and other pieces of Rust in a protocol. syn checks them, but the user's
//! original tokens are kept, so that rustc's errors point at the user's code.

mod faults;
mod size;
mod spelling;

use proc_macro2::{Delimiter, Group, Literal, Span, TokenStream, TokenTree};
pub(super) use size::is_small;
use size::{MAX_TOKENS, MAX_TYPE_DEPTH};
use syn::parse::{Parse, ParseStream, Parser};

use super::Name;
use super::cursor::Cursor;
use crate::diagnostic::{Code, Diagnostic};

/// One Rust type in a payload.
#[derive(Clone, Debug)]
pub struct PayloadType {
    /// The type's tokens, as the user wrote them.
    pub tokens: TokenStream,
    /// The type on one line, spaced as rustfmt would, whatever its layout in the source.
    pub text: String,
    /// A key for comparing types: two types in one macro call with the same key are certainly the
    /// same type. Equal `text` does not promise that, since a type may contain `$crate` or a macro.
    pub identity: String,
}

/// What is written in the parentheses after a label.
#[derive(Default)]
pub(super) struct Payload {
    pub types: Vec<PayloadType>,
    /// The name of each value, like `item` in `add(item: String)`. Empty if no value has a name.
    pub names: Vec<Option<Name>>,
}

/// For one comma-separated entry in a message's parentheses, such as `item: String` in
/// `add(item: String, u32)`: whether it has a name, and how many tokens its type takes up.
struct Extent {
    /// Whether the value starts with `name:`.
    is_named: bool,
    /// The number of token trees in the value's type.
    type_length: usize,
}

/// Parses the parenthesised payload after a label. `types_read` is a running count of the payload
/// types in the whole macro call, which gives each type a unique number.
pub(super) fn parse(group: &Group, types_read: &mut usize) -> Result<Payload, Box<Diagnostic>> {
    if let Some(only) = lone_type_name(&group.stream()) {
        *types_read += 1;
        return Ok(Payload { types: vec![only], names: Vec::new() });
    }
    if !is_small(&group.stream()) {
        return Err(too_large("a payload", group.span()));
    }
    // With the parentheses included, an error at the end of the types points at the `)`.
    let outline = without_expressions(group.clone().into());
    let extents = extents.parse2(outline.into()).map_err(|error| {
        Diagnostic::new(Code::Syntax, error.span(), format!("in this payload: {error}"))
            .help("a payload lists Rust types, each with a name if you like, as in `add(item: String, u32)`")
    })?;
    let mut payload = Payload::default();
    let has_names = extents.iter().any(|extent| extent.is_named);
    let mut rest = group.stream().into_iter();
    for Extent { is_named, type_length } in extents {
        if has_names {
            let name_and_colon = rest.by_ref().take(if is_named { 2 } else { 0 });
            let name = Cursor::new(name_and_colon.collect(), None).take_name();
            name.iter().try_for_each(|name| check_is_new(name, &payload.names))?;
            payload.names.push(name);
        }
        let written = Vec::from_iter(rest.by_ref().take(type_length));
        let _comma = rest.next();
        faults::check(&written)?;
        *types_read += 1;
        payload.types.push(payload_type(written, *types_read));
    }
    Ok(payload)
}

/// The payload's type, if it is one word that is surely a valid type, such as `u32` or `Order`. That
/// is the commonest payload, and the general checks would be most of the time spent parsing.
pub(super) fn lone_type_name(tokens: &TokenStream) -> Option<PayloadType> {
    let mut trees = tokens.clone().into_iter();
    let (Some(TokenTree::Ident(name)), None) = (trees.next(), trees.next()) else { return None };
    let text = name.to_string();
    let is_type = match text.as_bytes() {
        // No keyword ends in a digit, and only `Self` starts with a capital.
        [.., b'0'..=b'9'] => true,
        [b'A'..=b'Z', ..] => text != "Self",
        word => matches!(word, b"bool" | b"char" | b"usize" | b"isize"),
    };
    is_type.then(|| PayloadType { tokens: tokens.clone(), identity: text.clone(), text })
}

/// A generic argument of a `use`. It is never compared with another, so it needs no number.
pub(super) fn argument(tokens: TokenStream) -> PayloadType {
    lone_type_name(&tokens).unwrap_or_else(|| payload_type(tokens.into_iter().collect(), 0))
}

/// Builds a `PayloadType` from its tokens. `serial` is a number unique to it within the macro call.
fn payload_type(written: Vec<TokenTree>, serial: usize) -> PayloadType {
    let tokens: TokenStream =
        written.into_iter().map(|token| with_visible_groups(token, false)).collect();
    let spelled = spelling::spell(tokens.clone());
    // What `$crate` or a macro call stands for depends on where it was written, so such a type is
    // not taken to be the same as any other.
    let identity =
        if spelled.contains(['$', '!']) { format!("{spelled} #{serial}") } else { spelled.clone() };
    PayloadType { tokens, text: spelled.replace("$crate", "crate"), identity }
}

fn check_is_new(name: &Name, earlier: &[Option<Name>]) -> Result<(), Box<Diagnostic>> {
    let Some(first) = earlier.iter().flatten().find(|first| first.text == name.text) else {
        return Ok(());
    };
    let message = format!("this payload has two values called `{}`", name.text);
    let error = Diagnostic::new(Code::DuplicateName, name.span(), message)
        .related(first.span(), "first used here");
    Err(error.help("rename one of them").into())
}

/// Checks with syn that the non-empty `tokens` parse as a `T`. `what` describes them in an error,
/// such as "parameter".
pub(super) fn check_rust<T: Parse>(tokens: &TokenStream, what: &str) -> Result<T, Box<Diagnostic>> {
    let last = tokens.clone().into_iter().last().map_or_else(Span::call_site, |last| last.span());
    if !is_small(tokens) {
        return Err(too_large(&format!("each {what}"), last));
    }
    // The parentheses give an error at the end of the tokens something to point at.
    let mut group = Group::new(Delimiter::Parenthesis, tokens.clone());
    group.set_span(last);
    let inside = |input: ParseStream| {
        let content;
        syn::parenthesized!(content in input);
        content.parse()
    };
    inside.parse2(without_expressions(group.into()).into()).map_err(|error| {
        Diagnostic::new(Code::Syntax, error.span(), format!("in this {what}: {error}")).into()
    })
}

fn too_large(what: &str, span: Span) -> Box<Diagnostic> {
    let message = format!(
        "{what} may have at most {MAX_TOKENS} tokens, nested at most {MAX_TYPE_DEPTH} deep"
    );
    let error = Diagnostic::new(Code::TooLarge, span, message);
    error.help("name the type with a `type` alias or a struct").into()
}

fn is_mark(token: &TokenTree, mark: char) -> bool {
    matches!(token, TokenTree::Punct(punct) if punct.as_char() == mark)
}

/// `macro_rules!` wraps each fragment in an invisible group, so that `&'static $t` keeps its meaning
/// when `$t` is `dyn A + B`. Such groups are lost when a type is printed or leaves a macro, so this
/// turns them into parentheses wherever they matter.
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

/// Splits a parenthesised payload into its values. This needs syn, because a comma inside a type
/// such as `Map<K, V>` does not separate values.
fn extents(input: ParseStream) -> syn::Result<Vec<Extent>> {
    let content;
    syn::parenthesized!(content in input);
    let mut extents = Vec::new();
    while !content.is_empty() {
        let is_named = content.cursor().ident().is_some()
            && content.peek2(syn::Token![:])
            && !content.peek2(syn::Token![::]);
        if is_named {
            content.parse::<TokenTree>()?;
            content.parse::<syn::Token![:]>()?;
        }
        let start = content.cursor();
        // Shorten syn's error message, which lists all sixteen tokens that can start a type.
        let shorten =
            |error: syn::Error| match error.to_string().starts_with("expected one of: `for`") {
                true => syn::Error::new(error.span(), "expected a type"),
                false => error,
            };
        content.parse::<syn::Type>().map_err(shorten)?;
        let trees = std::iter::successors(Some(start), |cursor| Some(cursor.token_tree()?.1));
        let type_length = trees.take_while(|cursor| *cursor < content.cursor()).count();
        extents.push(Extent { is_named, type_length });
        if !content.is_empty() {
            content.parse::<syn::Token![,]>()?;
        }
    }
    Ok(extents)
}

/// Replaces each array length and const block with `0`, leaving rustc to check the real ones. syn
/// can parse all expressions only with a feature that would slow every user's build.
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
