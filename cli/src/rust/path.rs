//! Rust paths, and the `use` declarations that give them names.

use proc_macro2::TokenTree;

use super::lex::{is_punct, is_word, name};

/// A path in a `use` with more segments than this is ignored. Each level of `a::{b::{…}}` copies
/// the path so far, which would be slow for very deep nesting.
const MAX_SEGMENTS: usize = 64;

#[derive(Clone, Default)]
pub struct RustPath {
    /// Whether the path starts with `::`, and so with the name of a crate.
    pub is_external: bool,
    pub segments: Vec<String>,
}

/// One thing that a `use` brings into scope.
pub enum UseItem {
    /// `use PATH;` or `use PATH as NAME;`, with the name that it gets.
    Named(String, RustPath),
    /// A glob import, `use PATH::*;`.
    Glob(RustPath),
}

impl RustPath {
    pub fn new(tokens: &[TokenTree]) -> Self {
        Self::default().join(tokens)
    }

    /// The path at the end of these tokens, such as `a::b` in `let x = a::b`.
    pub fn ending(tokens: &[TokenTree]) -> Self {
        let is_separator =
            |at: usize| is_punct(tokens.get(at), ':') && is_punct(tokens.get(at + 1), ':');
        let mut start = tokens.len().saturating_sub(1);
        while start >= 2 && is_separator(start - 2) {
            start -= 2;
            match start.checked_sub(1).map(|before| &tokens[before]) {
                Some(TokenTree::Ident(_)) => start -= 1,
                _ => break,
            }
        }
        Self::new(&tokens[start..])
    }

    /// Returns this path with each identifier in `tokens` appended as a segment.
    fn join(&self, tokens: &[TokenTree]) -> Self {
        let mut path = self.clone();
        path.is_external |= path.segments.is_empty() && is_punct(tokens.first(), ':');
        path.segments.extend(tokens.iter().filter_map(|token| name(Some(token))));
        path
    }
}

/// What `use TOKENS;` brings into scope.
pub fn imports(tokens: &[TokenTree]) -> Vec<UseItem> {
    let mut imports = Vec::new();
    let mut lists = vec![(RustPath::default(), tokens.to_vec())];
    while let Some((prefix, list)) = lists.pop() {
        for tree in list.split(|token| is_punct(Some(token), ',')) {
            let (tree, alias) = match tree {
                [tree @ .., keyword, alias] if is_word(Some(keyword), "as") => {
                    (tree, name(Some(alias)))
                }
                _ => (tree, None),
            };
            let mut path = prefix.join(tree);
            match tree.last() {
                _ if path.segments.len() > MAX_SEGMENTS => {}
                Some(TokenTree::Group(list)) => {
                    lists.push((path, list.stream().into_iter().collect()))
                }
                Some(TokenTree::Ident(last)) => {
                    if last == "self" && path.segments.len() > 1 {
                        path.segments.pop();
                    }
                    let name = alias.or_else(|| path.segments.last().cloned());
                    imports.extend(name.map(|name| UseItem::Named(name, path)));
                }
                last if is_punct(last, '*') => imports.push(UseItem::Glob(path)),
                _ => {}
            }
        }
    }
    imports
}
