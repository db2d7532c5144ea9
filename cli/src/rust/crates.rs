//! The files that have been read, and how `mod NAME;` joins them into crates.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

use super::file::File;
use super::manifest::Manifest;
use super::outline::{FileModule, Scope};

/// A file with one of these names is the root of a crate.
const ROOT_FILES: [&str; 2] = ["lib.rs", "main.rs"];
/// Cargo makes each file in a folder with one of these names the root of a crate.
const FOLDERS_OF_ROOTS: [&str; 4] = ["bin", "examples", "tests", "benches"];

/// Identifies a `session!` or `global!` call by the index of its file in [`Crates::files`], and its
/// index among that file's calls.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct CallId {
    pub(super) file: usize,
    pub(super) index: usize,
}

/// Identifies a module or a block by the index of its file, and its index among that file's scopes.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct ScopeId {
    pub file: usize,
    pub scope: usize,
}

impl ScopeId {
    /// The scope that is a whole file.
    pub fn top(file: usize) -> Self {
        Self { file, scope: 0 }
    }
}

pub struct Crates {
    /// The files that the user named, followed by the files that were read only to resolve a Rust
    /// path.
    pub files: Vec<File>,
    /// The number of files that the user named. They come first in `files`.
    pub given: usize,
    /// The position of each file in `files`, by its canonical path; `None` if it cannot be read.
    by_path: HashMap<PathBuf, Option<usize>>,
    /// For each file, the scopes that have a `mod NAME;` for it.
    parents: HashMap<usize, Vec<ScopeId>>,
    /// For each file, the file that each of its `mod NAME;` lines leads to, in source order. An
    /// entry is `None` if that file could not be found or read.
    children: HashMap<usize, Vec<Option<usize>>>,
}

impl Crates {
    pub fn new(files: Vec<File>) -> Self {
        let paths = files
            .iter()
            .enumerate()
            .filter_map(|(index, file)| Some((file.source.path.clone()?, Some(index))));
        Self {
            by_path: paths.collect(),
            given: files.len(),
            files,
            parents: HashMap::new(),
            children: HashMap::new(),
        }
    }

    /// Reads the rest of the crates that the given files belong to.
    pub fn complete_crates(&mut self) {
        let paths: Vec<_> = self.files.iter().filter_map(|file| file.source.path.clone()).collect();
        let mut searched = HashSet::new();
        for path in &paths {
            for folder in path.ancestors().skip(1).take_while(|&folder| searched.insert(folder)) {
                for root in ROOT_FILES {
                    self.read_crate(&folder.join(root));
                }
                if folder.join("Cargo.toml").exists() {
                    Manifest::above(path)
                        .and_then(|manifest| self.read_crate(&manifest.library_root()));
                    break;
                }
            }
        }
        (0..self.given).for_each(|file| self.read_modules(file));
    }

    /// Reads a crate's root and all its modules, and gives the position of the root.
    pub fn read_crate(&mut self, root: &Path) -> Option<usize> {
        let root = self.read(root)?;
        self.read_modules(root);
        Some(root)
    }

    /// Returns the index in `files` of the file at `path`, reading the file on first use. `None` if
    /// it cannot be read.
    fn read(&mut self, path: &Path) -> Option<usize> {
        let path = path.canonicalize().ok().filter(|path| path.is_file())?;
        *self.by_path.entry(path).or_insert_with_key(|path| {
            let here =
                std::env::current_dir().and_then(|here| here.canonicalize()).unwrap_or_default();
            self.files.push(File::read(path.strip_prefix(here).unwrap_or(path)).ok()?);
            Some(self.files.len() - 1)
        })
    }

    /// Reads every file reachable from `root` through `mod NAME;` lines, and records their parents
    /// and children.
    fn read_modules(&mut self, root: usize) {
        let mut pending = vec![(root, false)];
        while let Some((file, has_own_folder)) = pending.pop() {
            if self.children.contains_key(&file) {
                continue;
            }
            let mut children = Vec::new();
            for index in 0..self.files[file].outline.file_modules.len() {
                let module = &self.files[file].outline.file_modules[index];
                let (parent, is_by_name) =
                    (ScopeId { file, scope: module.scope }, module.path.is_none());
                // We do not know whether the starting file is a crate root, whose modules are
                // beside it, or a module `a.rs`, whose modules are in `a/`. Try both.
                let guesses = [has_own_folder].into_iter().chain((file == root).then_some(true));
                let mut paths = guesses.flat_map(|own| candidates(&self.files[file], module, own));
                let path = paths.find(|path| path.is_file());
                let child = path.as_ref().and_then(|path| self.read(path));
                if let Some((child, path)) = child.zip(path) {
                    self.parents.entry(child).or_default().push(parent);
                    pending.push((child, is_by_name && !path.ends_with("mod.rs")));
                }
                children.push(child);
            }
            self.children.insert(file, children);
        }
    }

    pub fn scope(&self, id: ScopeId) -> &Scope {
        &self.files[id.file].outline.scopes[id.scope]
    }

    /// The file that one of a file's `mod NAME;` lines leads to.
    pub fn child(&self, file: usize, file_module: usize) -> Option<usize> {
        self.children.get(&file)?[file_module]
    }

    /// The scope itself if it is a module, and otherwise the nearest module around it.
    pub fn module_of(&self, id: ScopeId) -> ScopeId {
        let outline = &self.files[id.file].outline;
        let scope = outline.outwards(id.scope).find(|&scope| outline.scopes[scope].is_module());
        ScopeId { scope: scope.unwrap_or(0), ..id }
    }

    /// The modules that `super` can mean in `module`. There can be several, as two crates can share
    /// a file.
    pub fn supers(&self, module: ScopeId) -> Vec<ScopeId> {
        let parents = match self.scope(module).parent {
            Some(scope) => vec![ScopeId { scope, ..module }],
            None => self.parents.get(&module.file).cloned().unwrap_or_default(),
        };
        parents.into_iter().map(|parent| self.module_of(parent)).collect()
    }

    /// The module of a scope, and every module around it.
    pub fn ancestors(&self, id: ScopeId) -> HashSet<ScopeId> {
        let (mut found, mut pending) = (HashSet::new(), vec![self.module_of(id)]);
        while let Some(module) = pending.pop() {
            if found.insert(module) {
                pending.extend(self.supers(module));
            }
        }
        found
    }

    /// Whether the user named this file, and it is neither the root of a crate nor a module of one.
    pub fn is_standalone(&self, file: usize) -> bool {
        let is_root = |path: &PathBuf| {
            ROOT_FILES.iter().any(|root| path.ends_with(root))
                || path.parent().is_some_and(|folder| {
                    FOLDERS_OF_ROOTS.iter().any(|name| folder.ends_with(name))
                })
        };
        file < self.given
            && !self.parents.contains_key(&file)
            && !self.files[file].source.path.as_ref().is_some_and(is_root)
    }
}

/// The paths at which rustc looks for the file of a `mod NAME;`. The modules of `a.rs` are in its own
/// folder, `a/`. Those of a crate's root, or of a `mod.rs`, are beside it.
fn candidates(file: &File, module: &FileModule, has_own_folder: bool) -> Vec<PathBuf> {
    let Some(path) = &file.source.path else { return Vec::new() };
    let outline = &file.outline;
    let inline: Vec<_> = outline
        .outwards(module.scope)
        .filter_map(|scope| outline.scopes[scope].folder.as_ref())
        .collect();
    let is_beside = !has_own_folder || (module.path.is_some() && inline.is_empty());
    let mut folder = if is_beside { path.with_file_name("") } else { path.with_extension("") };
    folder.extend(inline.into_iter().rev());
    match &module.path {
        Some(path) => vec![folder.join(path)],
        None => vec![
            folder.join(format!("{}.rs", module.name)),
            folder.join(&module.name).join("mod.rs"),
        ],
    }
}
