//! No two modules of a crate import each other, directly or through others.
//!
//! Modules are compared with their siblings, at every level: an import from `a::x` to `b::y` counts
//! as one from `a` to `b`. A module and its own submodules may use each other. A name that a module
//! re-exports from a submodule counts for that submodule. Test code is left out.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use proc_macro2::{Delimiter, TokenStream, TokenTree};

/// A path as its segments. That of a crate's root is empty.
type Segments = Vec<String>;

#[derive(Default)]
struct Crate {
    /// For each module, the paths that it mentions, as written.
    mentions: BTreeMap<Segments, Vec<Segments>>,
}

impl Crate {
    fn read(&mut self, folder: &Path, module: &[String]) {
        for entry in std::fs::read_dir(folder).unwrap() {
            let path = entry.unwrap().path();
            let name = path.file_stem().unwrap().to_str().unwrap();
            let own = [module, &[name.to_owned()]].concat();
            if name == "tests" {
                continue;
            } else if path.is_dir() {
                self.read(&path, &own);
            } else if path.extension().is_some_and(|extension| extension == "rs") {
                let is_parent = matches!(name, "mod" | "lib" | "main");
                let text = std::fs::read_to_string(&path).unwrap();
                self.add(if is_parent { module } else { &own }, &text);
            }
        }
    }

    fn add(&mut self, module: &[String], text: &str) {
        paths(text.parse().unwrap(), &[], self.mentions.entry(module.to_vec()).or_default());
    }

    /// The module of this crate that defines what `path` names in `module`.
    fn home(&self, module: &[String], path: &[String]) -> Segments {
        let mut at = module.to_vec();
        for (position, segment) in path.iter().enumerate() {
            let child = [&at[..], std::slice::from_ref(segment)].concat();
            match segment.as_str() {
                "crate" => at.clear(),
                "super" => drop(at.pop()),
                "self" => {}
                _ if self.mentions.contains_key(&child) => at = child,
                // A path that starts with some other name leads out of the crate, or was imported.
                _ if position == 0 => break,
                _ => return self.re_export(&at, segment).unwrap_or(at),
            }
        }
        at
    }

    fn re_export(&self, module: &[String], name: &String) -> Option<Segments> {
        // Only a path down into a submodule is followed, so that the search ends.
        let goes_down =
            |path: &Segments| self.mentions.contains_key(&[module, &path[..1]].concat());
        let is_it = |path: &&Segments| path.last() == Some(name) && goes_down(path);
        let homes = self.mentions.get(module)?.iter().filter(is_it);
        homes.map(|path| self.home(module, path)).find(|home| home != module)
    }

    /// The imports between siblings that are part of a cycle, each with one path that causes it.
    fn cycles(&self) -> Vec<String> {
        let mut imports = BTreeMap::new();
        for (module, paths) in &self.mentions {
            for path in paths {
                let home = self.home(module, path);
                if let Some(fork) = module.iter().zip(&home).position(|(ours, its)| ours != its) {
                    let siblings = (module[..=fork].join("::"), home[..=fork].join("::"));
                    let example = format!("{} uses {}", module.join("::"), path.join("::"));
                    imports.entry(siblings).or_insert(example);
                }
            }
        }
        let leads = |start: &String, goal: &String| {
            let (mut seen, mut pending) = (BTreeSet::new(), vec![start]);
            while let Some(at) = pending.pop() {
                let next = imports.keys().filter(|(from, _)| from == at).map(|(_, to)| to);
                pending.extend(next.filter(|&to| seen.insert(to)));
            }
            seen.contains(goal)
        };
        let in_cycles = imports.iter().filter(|((from, to), _)| leads(to, from));
        in_cycles.map(|((from, to), example)| format!("{from} -> {to}: {example}")).collect()
    }
}

/// Adds each path in `tokens` to `found`. `prefix` is what came before, inside `use prefix::{…}`.
fn paths(tokens: TokenStream, prefix: &[String], found: &mut Vec<Segments>) {
    let (mut path, mut after_colons, mut skips_block) = (Vec::new(), 0, false);
    let finish = |path: &mut Segments, found: &mut Vec<Segments>| {
        found.extend((!path.is_empty()).then(|| [prefix, path].concat()).filter(|it| it.len() > 1));
        path.clear();
    };
    for token in tokens {
        match &token {
            TokenTree::Punct(punct) if punct.as_char() == ':' => {
                after_colons += 1;
                continue;
            }
            TokenTree::Ident(name) => {
                if after_colons != 2 {
                    finish(&mut path, found);
                }
                path.push(name.to_string());
            }
            TokenTree::Group(group) if after_colons == 2 => {
                paths(group.stream(), &[prefix, &path].concat(), found);
                path.clear();
            }
            // What follows `#[cfg(test)]` is test code, and what follows `quote!` is not ours.
            TokenTree::Group(group) if skips_block => {
                skips_block = group.delimiter() == Delimiter::Bracket;
                path.clear();
            }
            TokenTree::Group(group) => {
                finish(&mut path, found);
                let text = (group.delimiter() == Delimiter::Bracket).then(|| group.to_string());
                skips_block = text.is_some_and(|text| text.replace(' ', "") == "[cfg(test)]");
                paths(group.stream(), &[], found);
            }
            TokenTree::Punct(punct) => {
                let is_quote = path.last().is_some_and(|name| name.starts_with("quote"));
                match punct.as_char() {
                    '!' if is_quote => skips_block = true,
                    ';' => skips_block = false,
                    _ => {}
                }
                finish(&mut path, found);
            }
            TokenTree::Literal(_) => finish(&mut path, found),
        }
        after_colons = 0;
    }
    finish(&mut path, found);
}

#[test]
fn no_crate_has_an_import_cycle() {
    let mut cycles = Vec::new();
    for source in [
        "cli",
        "core/buffered",
        "core/compiler",
        "core/syntax",
        "core/term",
        "macros",
        "macros/codegen",
        "nats",
        "runtime",
        "sim",
    ] {
        let mut modules = Crate::default();
        modules.read(&Path::new(env!("CARGO_MANIFEST_DIR")).join(source).join("src"), &[]);
        cycles.extend(modules.cycles().iter().map(|import| format!("{source}: {import}")));
    }
    assert!(cycles.is_empty(), "these imports form cycles:\n{}", cycles.join("\n"));
}

#[test]
fn a_cycle_is_found_through_a_re_export_but_not_through_tests() {
    let cycles = |text_of_b: &str| {
        let mut modules = Crate::default();
        modules.add(&[], "mod a; mod b; pub use a::{inner::A, Other};");
        modules.add(&["a".to_owned()], "mod inner;");
        modules.add(&["a".to_owned(), "inner".to_owned()], "fn f() { crate::b::g() }");
        modules.add(&["b".to_owned()], text_of_b);
        modules.cycles()
    };
    let both_ways = ["a -> b: a::inner uses crate::b::g", "b -> a: b uses super::A"];
    assert_eq!(cycles("use super::{A, Unknown};"), both_ways);
    assert!(cycles("#[cfg(test)] mod tests { use crate::A; }").is_empty());
    assert!(cycles("fn g() { quote! { super::A } }").is_empty());
}
