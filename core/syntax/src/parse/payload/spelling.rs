//! Formats a Rust type on one line, with the same spacing however the user laid it out.

use proc_macro2::{Delimiter, Spacing, TokenStream, TokenTree};

pub(super) fn spell(tokens: TokenStream) -> String {
    let mut spelling = Spelling::default();
    spelling.push_all(tokens);
    spelling.text
}

#[derive(Default)]
struct Spelling {
    text: String,
    /// Whether the last token was a word or a literal, so that another word needs a space before
    /// it.
    after_word: bool,
}

impl Spelling {
    fn push_all(&mut self, tokens: TokenStream) {
        let mut operator = String::new();
        for token in tokens {
            match token {
                TokenTree::Punct(punct) => {
                    let mark = punct.as_char();
                    // Only `::` and `->` are treated as one operator. Other marks, as in `>>`,
                    // print the same however the user spaced them.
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

    /// Whether the text so far ends in a lifetime or a keyword such as `mut` or `dyn`, which needs
    /// a space before the type that follows.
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
