//! One pass over a file's tokens, for its scopes, the names in them, and its macro calls.
//!
//! The pass does not need valid Rust, so a file that is being edited can still be checked.

use std::collections::{HashMap, HashSet};

use proc_macro2::{Delimiter, Group, TokenStream, TokenTree};

use super::lex::{is_punct, is_word, name};
use super::path::{self, RustPath, UseItem};

/// The tokens given to these macros are not run as code, so calls inside them do not count.
const QUOTING: [&str; 4] = ["quote", "quote_spanned", "parse_quote", "stringify"];

pub struct Outline {
    /// The first scope is the file itself.
    pub scopes: Vec<Scope>,
    pub invocations: Vec<Invocation>,
    pub file_modules: Vec<FileModule>,
    /// The names defined by `macro_rules!`.
    pub macros: HashSet<String>,
}

/// A module, or anything else in braces.
#[derive(Default)]
pub struct Scope {
    /// The index of the enclosing scope; `None` for the file itself.
    pub parent: Option<usize>,
    /// Only for `mod NAME { … }`: the folder in which rustc looks for the file of a `mod` inside it.
    pub folder: Option<String>,
    /// What each name is declared as. Under `#[cfg]` a name can have several declarations.
    pub items: HashMap<String, Vec<Item>>,
    pub globs: Vec<Glob>,
    /// The names of the functions in this scope, which `partita skeleton` must not define again.
    pub functions: HashSet<String>,
}

#[derive(Clone)]
pub struct Item {
    pub meaning: Meaning,
    pub is_public: bool,
}

#[derive(Clone)]
pub enum Meaning {
    /// `mod NAME { … }`, by its position in [`Outline::scopes`].
    InlineModule(usize),
    /// `mod NAME;`, by its position in [`Outline::file_modules`].
    FileModule(usize),
    /// A name imported by `use PATH;`.
    Import(RustPath),
    /// The module that a `session!` or `global!` generates, by its position among the file's calls.
    Call(usize),
}

/// A glob import, `use PATH::*;`.
#[derive(Clone)]
pub struct Glob {
    pub path: RustPath,
    pub is_public: bool,
}

/// A module declared as `mod NAME;`, whose code is in another file.
pub struct FileModule {
    pub name: String,
    pub scope: usize,
    /// The file named by the module's `#[path = "…"]` attribute, if it has one.
    pub path: Option<String>,
}

/// A call of any macro.
pub struct Invocation {
    pub path: RustPath,
    pub body: Group,
    pub scope: usize,
    pub is_in_macro_rules: bool,
}

/// The tokens inside one pair of brackets, and how far they have been read. The scan keeps an
/// explicit stack of levels rather than recursing, so deep nesting cannot overflow the call stack.
struct Level {
    tokens: Vec<TokenTree>,
    at: usize,
    scope: usize,
    is_in_macro_rules: bool,
}

impl Scope {
    pub fn is_module(&self) -> bool {
        self.parent.is_none() || self.folder.is_some()
    }

    pub fn define(&mut self, name: String, meaning: Meaning, is_public: bool) {
        self.items.entry(name).or_default().push(Item { meaning, is_public });
    }
}

impl Outline {
    pub fn new(tokens: TokenStream) -> Self {
        let mut outline = Self {
            scopes: vec![Scope::default()],
            invocations: Vec::new(),
            file_modules: Vec::new(),
            macros: HashSet::new(),
        };
        let tokens = tokens.into_iter().collect();
        let mut levels = vec![Level { tokens, at: 0, scope: 0, is_in_macro_rules: false }];
        while let Some(level) = levels.last_mut() {
            let inner = match level.tokens.get(level.at) {
                None => {
                    levels.pop();
                    continue;
                }
                Some(TokenTree::Group(group)) => outline.enter(group, level),
                Some(TokenTree::Punct(end)) if end.as_char() == ';' => {
                    outline.declaration(level);
                    None
                }
                Some(TokenTree::Ident(word)) if word == "fn" => {
                    outline.scopes[level.scope]
                        .functions
                        .extend(name(level.tokens.get(level.at + 1)));
                    None
                }
                Some(_) => None,
            };
            level.at += 1;
            levels.extend(inner);
        }
        outline
    }

    /// The index `scope`, followed by the indices of its enclosing scopes, innermost first.
    pub fn outwards(&self, scope: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(scope), |&scope| self.scopes[scope].parent)
    }

    /// Records the macro call, module or block that the bracketed `group` belongs to. Returns a
    /// `Level` for scanning inside the brackets, or `None` if they do not hold Rust code.
    fn enter(&mut self, group: &Group, level: &Level) -> Option<Level> {
        let Level { mut scope, mut is_in_macro_rules, .. } = *level;
        let before = &level.tokens[..level.at];
        let back = |count| before.len().checked_sub(count).map(|at| &before[at]);
        if is_word(back(3), "macro_rules") && is_punct(back(2), '!') {
            self.macros.extend(name(back(1)));
            is_in_macro_rules = true;
        } else if let Some(called) = name(back(2)).filter(|_| is_punct(back(1), '!')) {
            let path = RustPath::ending(&before[..before.len() - 1]);
            self.invocations.push(Invocation {
                path,
                body: group.clone(),
                scope,
                is_in_macro_rules,
            });
            if called == "session" || called == "global" || QUOTING.contains(&called.as_str()) {
                return None;
            }
        }
        if group.delimiter() == Delimiter::Brace {
            let mut inner = Scope { parent: Some(scope), ..Scope::default() };
            if let Some(module) = name(back(1)).filter(|_| is_word(back(2), "mod")) {
                let (is_public, path) = qualifiers(&before[..before.len() - 2]);
                inner.folder = Some(path.unwrap_or_else(|| module.clone()));
                let meaning = Meaning::InlineModule(self.scopes.len());
                self.scopes[scope].define(module, meaning, is_public);
            }
            scope = self.scopes.len();
            self.scopes.push(inner);
        }
        Some(Level {
            tokens: group.stream().into_iter().collect(),
            at: 0,
            scope,
            is_in_macro_rules,
        })
    }

    /// Records the `mod`, `use` or `extern crate` that ends at the current `;`, if one does.
    fn declaration(&mut self, level: &Level) {
        let before = &level.tokens[..level.at];
        let is_start = |token: &TokenTree| {
            is_punct(Some(token), ';')
                || ["mod", "use", "extern"].iter().any(|word| is_word(Some(token), word))
        };
        let Some(start) = before.iter().rposition(is_start) else { return };
        let (is_public, path) = qualifiers(&before[..start]);
        let (keyword, rest) = (name(before.get(start)), &before[start + 1..]);
        let scope = &mut self.scopes[level.scope];
        match (keyword.as_deref(), name(rest.first())) {
            (Some("mod"), Some(name)) if rest.len() == 1 => {
                scope.define(name.clone(), Meaning::FileModule(self.file_modules.len()), is_public);
                self.file_modules.push(FileModule { name, scope: level.scope, path });
            }
            (Some("use"), _) => {
                for import in path::imports(rest) {
                    match import {
                        UseItem::Named(name, path) => {
                            scope.define(name, Meaning::Import(path), is_public)
                        }
                        UseItem::Glob(path) => scope.globs.push(Glob { path, is_public }),
                    }
                }
            }
            (Some("extern"), Some(second)) if second == "crate" => {
                if let (Some(library), Some(alias)) = (name(rest.get(1)), name(rest.last())) {
                    let is_external = library != "self";
                    let segments = vec![if is_external { library } else { "crate".to_owned() }];
                    scope.define(
                        alias,
                        Meaning::Import(RustPath { is_external, segments }),
                        is_public,
                    );
                }
            }
            _ => {}
        }
    }
}

/// Reads the tokens `before` an item's keyword. Returns whether the item is `pub`, and the value of
/// its `#[path]` attribute, if any.
fn qualifiers(before: &[TokenTree]) -> (bool, Option<String>) {
    let (is_public, mut before) = match before {
        [rest @ .., word] | [rest @ .., word, _] if is_word(Some(word), "pub") => (true, rest),
        _ => (false, before),
    };
    while let [rest @ .., hash, TokenTree::Group(attribute)] = before
        && is_punct(Some(hash), '#')
    {
        if let [key, _, TokenTree::Literal(value)] = &Vec::from_iter(attribute.stream())[..]
            && is_word(Some(key), "path")
        {
            let value = value.to_string();
            let path = value.trim_start_matches('r').trim_matches('#').trim_matches('"');
            return (is_public, Some(path.to_owned()));
        }
        before = rest;
    }
    (is_public, None)
}
