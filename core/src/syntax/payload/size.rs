//! The limit on the pieces of Rust that syn gets to see.

use proc_macro2::{TokenStream, TokenTree};

pub const MAX_TOKENS: usize = 512;
/// Unoptimised, syn takes tens of kilobytes of stack for each bracket, `<` or `&`.
pub const MAX_TYPE_DEPTH: usize = 24;

/// Whether recursive code can be trusted with these tokens.
pub fn is_small(tokens: &TokenStream) -> bool {
    let mut count = 0;
    let mut streams = vec![(tokens.clone(), 0)];
    while let Some((stream, outside)) = streams.pop() {
        // syn recurses at brackets, but also at `<`, `&`, `*` and other operators. Each of those
        // counts as one level deeper, until the `,` or `>` that ends the type it is in.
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
            if count > MAX_TOKENS || depth > MAX_TYPE_DEPTH {
                return false;
            }
        }
    }
    true
}
