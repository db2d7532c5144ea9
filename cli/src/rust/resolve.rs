//! Follows the `PATH` of `mod NAME: PATH;` by Rust's rules.
//!
//! Every step gives all that a name could mean, so that doubt (two definitions under `#[cfg]`, a
//! file in two crates) ends as an error and never as a guess.

use std::collections::{HashMap, HashSet};

use indexmap::IndexSet;

use super::ProtocolId;
use super::manifest::Manifest;
use super::outline::{Item, Meaning};
use super::path::Path;
use super::tree::{ScopeId, Tree};

const MOST_IMPORTS_IN_A_ROW: usize = 64;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Target {
    Module(ScopeId),
    Protocol(ProtocolId),
}

pub type Targets = IndexSet<Target>;

/// One `use`: the position among the items of that name, or among the globs if there is no name.
type ImportId = (ScopeId, Option<String>, usize);

pub struct Resolver<'a> {
    tree: &'a mut Tree,
    loose: Vec<usize>,
    /// `None` while the import is being followed.
    imports: HashMap<ImportId, Option<Targets>>,
    libraries: HashMap<(usize, String), Targets>,
    depth: usize,
}

impl<'a> Resolver<'a> {
    pub fn new(tree: &'a mut Tree) -> Self {
        tree.complete_crates();
        let loose = (0..tree.given).filter(|&file| tree.is_loose(file)).collect();
        Self { tree, loose, imports: HashMap::new(), libraries: HashMap::new(), depth: 0 }
    }

    /// What a path may mean in a scope, or the index of the segment that leads nowhere.
    pub fn path(&mut self, from: ScopeId, path: &Path) -> Result<Targets, usize> {
        let mut targets = Targets::new();
        for (index, segment) in path.segments.iter().enumerate() {
            targets = match (index, segment.as_str()) {
                (0, _) if path.is_external => self.library(from.file, segment),
                (0, "self") => modules([self.tree.module_of(from)]),
                (0, "super") => self.member(self.tree.module_of(from), segment),
                (0, "crate") => {
                    let ancestors = self.tree.ancestors(from).into_iter();
                    modules(ancestors.filter(|&module| self.tree.supers(module).is_empty()))
                }
                (0, _) => self.in_scope(from, segment),
                _ => {
                    only_modules(targets).flat_map(|module| self.member(module, segment)).collect()
                }
            };
            if targets.is_empty() {
                return Err(index);
            }
        }
        Ok(targets)
    }

    /// The first segment of a path: blocks see outwards, as far as their module.
    fn in_scope(&mut self, from: ScopeId, name: &str) -> Targets {
        let mut scope = from;
        loop {
            if let Some(targets) = self.defined_or_globbed(scope, name) {
                return targets;
            }
            match self.tree.scope(scope).parent {
                Some(parent) if !self.tree.scope(scope).is_module() => scope.scope = parent,
                _ => break,
            }
        }
        let beside = self.in_other_loose_files(scope, name);
        if beside.is_empty() { self.library(from.file, name) } else { beside }
    }

    fn member(&mut self, module: ScopeId, name: &str) -> Targets {
        match name {
            "super" if self.is_top_of_loose_file(module) => modules([module]),
            "super" => modules(self.tree.supers(module)),
            _ => self
                .defined_or_globbed(module, name)
                .unwrap_or_else(|| self.in_other_loose_files(module, name)),
        }
    }

    /// `None` if the scope does not have the name; empty if it has, but it cannot be followed.
    fn defined_or_globbed(&mut self, start: ScopeId, name: &str) -> Option<Targets> {
        let mut found: Option<Targets> = None;
        let mut seen = HashSet::new();
        let mut pending = vec![(start, true)];
        while let Some((scope, sees_private)) = pending.pop() {
            if !seen.insert((scope, sees_private)) {
                continue;
            }
            if let Some(targets) = self.defined(scope, name, sees_private) {
                found.get_or_insert_default().extend(targets);
                continue;
            }
            for (index, glob) in self.tree.scope(scope).globs.clone().into_iter().enumerate() {
                if glob.is_public || sees_private {
                    let targets = self.import((scope, None, index), &glob.path).unwrap_or_default();
                    let around = self.tree.ancestors(scope);
                    pending.extend(
                        only_modules(targets)
                            .map(|module| (module, sees_private && around.contains(&module))),
                    );
                }
            }
        }
        found
    }

    fn defined(&mut self, scope: ScopeId, name: &str, sees_private: bool) -> Option<Targets> {
        let items = self.tree.scope(scope).items.get(name)?.clone();
        let mut found: Option<Targets> = None;
        for (index, Item { meaning, is_public }) in items.into_iter().enumerate() {
            let targets = match meaning {
                _ if !is_public && !sees_private => continue,
                Meaning::InlineModule(inner) => modules([ScopeId { scope: inner, ..scope }]),
                Meaning::FileModule(module) => {
                    modules(self.tree.child(scope.file, module).map(ScopeId::top))
                }
                Meaning::Protocol(index) => {
                    Targets::from([Target::Protocol(ProtocolId { file: scope.file, index })])
                }
                Meaning::Import(path) => {
                    match self.import((scope, Some(name.to_owned()), index), &path) {
                        Some(targets) => targets,
                        None => continue,
                    }
                }
            };
            found.get_or_insert_default().extend(targets);
        }
        found
    }

    /// `None` for an import that is met again while it is being followed.
    fn import(&mut self, id: ImportId, path: &Path) -> Option<Targets> {
        if let Some(known) = self.imports.get(&id) {
            return known.clone();
        }
        if self.depth == MOST_IMPORTS_IN_A_ROW {
            return Some(Targets::new());
        }
        self.imports.insert(id.clone(), None);
        self.depth += 1;
        let targets = self.path(id.0, path).unwrap_or_default();
        self.depth -= 1;
        self.imports.insert(id, Some(targets.clone()));
        Some(targets)
    }

    fn is_top_of_loose_file(&self, scope: ScopeId) -> bool {
        scope.scope == 0 && self.loose.binary_search(&scope.file).is_ok()
    }

    /// Files that belong to no crate see each other's top level, and each other as modules.
    fn in_other_loose_files(&mut self, scope: ScopeId, name: &str) -> Targets {
        let mut found = Targets::new();
        if self.is_top_of_loose_file(scope) {
            for file in self.loose.clone().into_iter().filter(|&file| file != scope.file) {
                found.extend(self.defined(ScopeId::top(file), name, true).unwrap_or_default());
                let path = self.tree.files[file].source.path.as_ref();
                if path.and_then(|path| path.file_stem()).is_some_and(|stem| stem == name) {
                    found.insert(Target::Module(ScopeId::top(file)));
                }
            }
        }
        found
    }

    /// The root of the crate that a file knows by this name.
    fn library(&mut self, file: usize, name: &str) -> Targets {
        let key = (file, name.to_owned());
        if !self.libraries.contains_key(&key) {
            let manifests = self.manifests_of_library(file, name);
            let roots = manifests
                .iter()
                .filter_map(|manifest| self.tree.read_crate(&manifest.library_root()));
            self.libraries.insert(key.clone(), modules(roots.map(ScopeId::top)));
        }
        self.libraries[&key].clone()
    }

    fn manifests_of_library(&self, file: usize, name: &str) -> Vec<Manifest> {
        let manifest_of =
            |file: usize| Manifest::above(self.tree.files[file].source.path.as_ref()?);
        let is_named = |manifest: &Manifest| manifest.library_name().as_deref() == Some(name);
        let given = (0..self.tree.given).filter_map(manifest_of);
        let Some(own) = manifest_of(file) else { return given.filter(is_named).collect() };
        match own.dependency(name) {
            None => Some(own).filter(is_named).into_iter().collect(),
            Some(dependency) => match dependency.manifest {
                Some(manifest) => vec![manifest],
                None => given
                    .filter(|manifest| manifest.package() == Some(&dependency.package))
                    .collect(),
            },
        }
    }
}

fn modules(scopes: impl IntoIterator<Item = ScopeId>) -> Targets {
    scopes.into_iter().map(Target::Module).collect()
}

fn only_modules(targets: Targets) -> impl Iterator<Item = ScopeId> {
    targets.into_iter().filter_map(|target| match target {
        Target::Module(module) => Some(module),
        Target::Protocol(_) => None,
    })
}
