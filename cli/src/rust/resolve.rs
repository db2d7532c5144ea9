//! Resolves the `PATH` in a session's `mod NAME: PATH;` line, which names its `global!`, by Rust's
//! rules.
//!
//! A name can have several meanings, for instance two definitions under `#[cfg]`, which is not
//! evaluated. Each step therefore keeps all the meanings. A path that ends with more than one is
//! reported as an error, rather than guessed at.

use std::collections::{HashMap, HashSet};

use indexmap::IndexSet;

use super::crates::{CallId, Crates, ScopeId};
use super::manifest::Manifest;
use super::outline::{Item, Meaning};
use super::path::RustPath;

/// The longest chain of `use` declarations that is followed; a longer chain resolves to nothing.
/// Each `use` is one level of recursion, so the limit protects the stack.
const MAX_IMPORTS_IN_A_ROW: usize = 64;

/// What a path can lead to.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Target {
    Module(ScopeId),
    Call(CallId),
}

pub type Targets = IndexSet<Target>;

/// Identifies one import: its scope, the name that it declares (`None` for a `*`), and its position
/// among that scope's declarations of the name (or among its `*` imports).
type ImportId = (ScopeId, Option<String>, usize);

pub struct Resolver<'a> {
    crates: &'a mut Crates,
    /// The sorted indices of the files that the user named and that belong to no crate.
    standalone: Vec<usize>,
    /// Where each import leads, once that is known. It is `None` while the import is being followed,
    /// which is how a circle of imports is noticed.
    imports: HashMap<ImportId, Option<Targets>>,
    /// For a file and the name of a crate, the root of that crate, once it has been looked for.
    libraries: HashMap<(usize, String), Targets>,
    /// The current recursion depth: the number of imports that are in the middle of being resolved.
    depth: usize,
}

impl<'a> Resolver<'a> {
    pub fn new(crates: &'a mut Crates) -> Self {
        crates.complete_crates();
        let standalone = (0..crates.given).filter(|&file| crates.is_standalone(file)).collect();
        Self { crates, standalone, imports: HashMap::new(), libraries: HashMap::new(), depth: 0 }
    }

    /// Everything that `path` may mean in the scope `from`. An `Err` holds the index of the first
    /// segment that was not found.
    pub fn path(&mut self, from: ScopeId, path: &RustPath) -> Result<Targets, usize> {
        let mut targets = Targets::new();
        for (index, segment) in path.segments.iter().enumerate() {
            targets = match (index, segment.as_str()) {
                (0, _) if path.is_external => self.library(from.file, segment),
                (0, "self") => modules([self.crates.module_of(from)]),
                (0, "super") => self.member(self.crates.module_of(from), segment),
                (0, "crate") => {
                    let ancestors = self.crates.ancestors(from).into_iter();
                    modules(ancestors.filter(|&module| self.crates.supers(module).is_empty()))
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

    /// What the first segment of a path means. It is looked for in the blocks around `from` and in
    /// their module, and then among other files and crates.
    fn in_scope(&mut self, from: ScopeId, name: &str) -> Targets {
        let mut scope = from;
        loop {
            if let Some(targets) = self.defined_or_globbed(scope, name) {
                return targets;
            }
            match self.crates.scope(scope).parent {
                Some(parent) if !self.crates.scope(scope).is_module() => scope.scope = parent,
                _ => break,
            }
        }
        let beside = self.in_other_standalone_files(scope, name);
        if beside.is_empty() { self.library(from.file, name) } else { beside }
    }

    /// What `module::name` means.
    fn member(&mut self, module: ScopeId, name: &str) -> Targets {
        match name {
            "super" if self.is_top_of_standalone_file(module) => modules([module]),
            "super" => modules(self.crates.supers(module)),
            _ => self
                .defined_or_globbed(module, name)
                .unwrap_or_else(|| self.in_other_standalone_files(module, name)),
        }
    }

    /// Looks `name` up in the scope `start`, among its own declarations and then through its `*`
    /// imports. The result is `None` if the scope lacks the name, and an empty set if the name
    /// refers to something that was not read.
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
            for (index, glob) in self.crates.scope(scope).globs.clone().into_iter().enumerate() {
                if glob.is_public || sees_private {
                    let targets = self.import((scope, None, index), &glob.path).unwrap_or_default();
                    let around = self.crates.ancestors(scope);
                    pending.extend(
                        only_modules(targets)
                            .map(|module| (module, sees_private && around.contains(&module))),
                    );
                }
            }
        }
        found
    }

    /// Looks `name` up among the declarations of `scope` itself, ignoring its `*` imports.
    fn defined(&mut self, scope: ScopeId, name: &str, sees_private: bool) -> Option<Targets> {
        let items = self.crates.scope(scope).items.get(name)?.clone();
        let mut found: Option<Targets> = None;
        for (index, Item { meaning, is_public }) in items.into_iter().enumerate() {
            let targets = match meaning {
                _ if !is_public && !sees_private => continue,
                Meaning::InlineModule(inner) => modules([ScopeId { scope: inner, ..scope }]),
                Meaning::FileModule(module) => {
                    modules(self.crates.child(scope.file, module).map(ScopeId::top))
                }
                Meaning::Call(index) => {
                    Targets::from([Target::Call(CallId { file: scope.file, index })])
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

    /// Where an import leads; `None` if following it has led back to itself.
    fn import(&mut self, id: ImportId, path: &RustPath) -> Option<Targets> {
        if let Some(known) = self.imports.get(&id) {
            return known.clone();
        }
        if self.depth == MAX_IMPORTS_IN_A_ROW {
            return Some(Targets::new());
        }
        self.imports.insert(id.clone(), None);
        self.depth += 1;
        let targets = self.path(id.0, path).unwrap_or_default();
        self.depth -= 1;
        self.imports.insert(id, Some(targets.clone()));
        Some(targets)
    }

    fn is_top_of_standalone_file(&self, scope: ScopeId) -> bool {
        scope.scope == 0 && self.standalone.binary_search(&scope.file).is_ok()
    }

    /// Looks `name` up in the other input files that belong to no crate. Such files can use each
    /// other's top-level items, and can refer to each other as modules: `a.rs` is `a`.
    fn in_other_standalone_files(&mut self, scope: ScopeId, name: &str) -> Targets {
        let mut found = Targets::new();
        if self.is_top_of_standalone_file(scope) {
            for file in self.standalone.clone().into_iter().filter(|&file| file != scope.file) {
                found.extend(self.defined(ScopeId::top(file), name, true).unwrap_or_default());
                let path = self.crates.files[file].source.path.as_ref();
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
                .filter_map(|manifest| self.crates.read_crate(&manifest.library_root()));
            self.libraries.insert(key.clone(), modules(roots.map(ScopeId::top)));
        }
        self.libraries[&key].clone()
    }

    fn manifests_of_library(&self, file: usize, name: &str) -> Vec<Manifest> {
        let manifest_of =
            |file: usize| Manifest::above(self.crates.files[file].source.path.as_ref()?);
        let is_named = |manifest: &Manifest| manifest.library_name().as_deref() == Some(name);
        let given = (0..self.crates.given).filter_map(manifest_of);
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
        Target::Call(_) => None,
    })
}
