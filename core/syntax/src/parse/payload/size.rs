//! Limits the size of the Rust fragments passed to syn, so that parsing cannot overflow the stack.

use proc_macro2::{TokenStream, TokenTree};

pub const MAX_TOKENS: usize = 512;
/// The deepest nesting allowed in a type. In an unoptimised build, syn uses tens of kilobytes of
/// stack for each bracket, `<` or `&`.
pub const MAX_TYPE_DEPTH: usize = 24;

/// Whether `tokens` are few and shallow enough for a recursive parser not to overflow the stack.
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
