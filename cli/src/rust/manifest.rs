//! What `Cargo.toml` says about the crates that a file can name.

use std::path::{Path, PathBuf};

pub struct Manifest {
    /// The folder that holds the `Cargo.toml`.
    folder: PathBuf,
    contents: cargo_toml::Manifest,
}

pub struct Dependency {
    /// The name of the package, which is not always the name that code uses for it.
    pub package: String,
    /// The dependency's own manifest, if it is a `path` dependency.
    pub manifest: Option<Manifest>,
}

impl Manifest {
    /// The manifest of the package that holds a file.
    pub fn above(file: &Path) -> Option<Self> {
        file.ancestors().skip(1).find_map(Self::read)
    }

    fn read(folder: &Path) -> Option<Self> {
        let path = folder.join("Cargo.toml");
        let mut contents = cargo_toml::Manifest::from_slice(&std::fs::read(&path).ok()?).ok()?;
        // Fill in the fields inherited from the workspace. If that fails, the other fields are
        // still usable.
        let _ = contents.complete_from_path(&path);
        Some(Self { folder: folder.to_owned(), contents })
    }

    pub fn package(&self) -> Option<&str> {
        Some(self.contents.package.as_ref()?.name())
    }

    /// The name by which other code knows the package's library.
    pub fn library_name(&self) -> Option<String> {
        let named = self.contents.lib.as_ref().and_then(|library| library.name.as_deref());
        named.or(self.package()).map(crate_name)
    }

    pub fn library_root(&self) -> PathBuf {
        let path = self.contents.lib.as_ref().and_then(|library| library.path.as_deref());
        self.folder.join(path.unwrap_or("src/lib.rs"))
    }

    /// The dependency that the package's code knows by this name.
    pub fn dependency(&self, name: &str) -> Option<Dependency> {
        let own = &self.contents;
        let by_target = (own.target.values())
            .flat_map(|it| [&it.dependencies, &it.dev_dependencies, &it.build_dependencies]);
        let lists =
            by_target.chain([&own.dependencies, &own.dev_dependencies, &own.build_dependencies]);
        lists.flatten().find_map(|(key, entry)| {
            let path = entry.detail().and_then(|detail| detail.path.as_ref());
            let manifest = path.and_then(|path| Self::read(&self.folder.join(path)));
            // If `Cargo.toml` renames the dependency with `package = "…"`, code refers to it by the
            // entry's key. Otherwise code uses the name of its library.
            let library = manifest.as_ref().filter(|_| entry.package().is_none());
            let known_as = library.and_then(Self::library_name).unwrap_or_else(|| crate_name(key));
            let package = entry.package().unwrap_or(key).to_owned();
            (known_as == name).then_some(Dependency { package, manifest })
        })
    }
}

fn crate_name(package: &str) -> String {
    package.replace('-', "_")
}
