//! What `Cargo.toml` says about the crates that a file can name.

use std::path::{Path, PathBuf};

use toml::{Table, Value};

pub struct Manifest {
    folder: PathBuf,
    table: Table,
}

pub struct Dependency {
    pub package: String,
    /// For a path dependency, its own manifest.
    pub manifest: Option<Manifest>,
}

impl Manifest {
    /// The manifest of the package that holds a file.
    pub fn above(file: &Path) -> Option<Self> {
        file.ancestors().skip(1).find_map(Self::read)
    }

    fn read(folder: &Path) -> Option<Self> {
        let table = std::fs::read_to_string(folder.join("Cargo.toml")).ok()?.parse().ok()?;
        Some(Self { folder: folder.to_owned(), table })
    }

    pub fn package(&self) -> Option<&str> {
        self.table.get("package")?.get("name")?.as_str()
    }

    pub fn library_name(&self) -> Option<String> {
        self.library("name").or(self.package()).map(crate_name)
    }

    pub fn library_root(&self) -> PathBuf {
        self.folder.join(self.library("path").unwrap_or("src/lib.rs"))
    }

    fn library(&self, key: &str) -> Option<&str> {
        self.table.get("lib")?.get(key)?.as_str()
    }

    /// The dependency that the package's code knows by this name.
    pub fn dependency(&self, name: &str) -> Option<Dependency> {
        let targets = self.table.get("target").and_then(Value::as_table).into_iter().flatten();
        let sections = targets.filter_map(|(_, target)| target.as_table()).chain([&self.table]);
        let mut entries = sections
            .flat_map(|section| {
                ["dependencies", "dev-dependencies", "build-dependencies"]
                    .map(|key| section.get(key))
            })
            .filter_map(|list| list?.as_table())
            .flatten();
        entries.find_map(|(key, entry)| {
            if entry.get("workspace").is_none() {
                return self.entry_named(name, key, entry);
            }
            let workspace = self
                .folder
                .ancestors()
                .filter_map(Self::read)
                .find(|above| above.table.contains_key("workspace"))?;
            workspace.entry_named(
                name,
                key,
                workspace.table["workspace"].get("dependencies")?.get(key)?,
            )
        })
    }

    fn entry_named(&self, name: &str, key: &str, entry: &Value) -> Option<Dependency> {
        let field = |field| entry.get(field).and_then(Value::as_str);
        let manifest = field("path").and_then(|path| Self::read(&self.folder.join(path)));
        // Unless it is renamed, a crate goes by the name of its library.
        let own_name =
            manifest.as_ref().filter(|_| field("package").is_none()).and_then(Self::library_name);
        let package = field("package").unwrap_or(key).to_owned();
        (own_name.unwrap_or_else(|| crate_name(key)) == name)
            .then_some(Dependency { package, manifest })
    }
}

fn crate_name(package: &str) -> String {
    package.replace('-', "_")
}
