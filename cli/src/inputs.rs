//! Expands the file and folder arguments of a command into a list of files.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use walkdir::{DirEntry, WalkDir};

use crate::console::Console;
use crate::report::Report;

/// The files named by `arguments`, in order and without duplicates. A folder is searched
/// recursively for files with one of the `extensions`.
pub fn files(arguments: &[PathBuf], extensions: &[&str], console: &mut Console) -> Vec<PathBuf> {
    let mut files = Vec::new();
    for argument in arguments {
        if argument != Path::new("-") && argument.is_dir() {
            files.extend(files_under(argument, extensions, console));
        } else {
            files.push(argument.clone());
        }
    }
    let mut seen = HashSet::new();
    files.retain(|file| seen.insert(file.canonicalize().unwrap_or_else(|_| file.clone())));
    files
}

fn files_under(folder: &Path, extensions: &[&str], console: &mut Console) -> Vec<PathBuf> {
    let is_wanted = |path: &Path| {
        path.extension().is_some_and(|found| extensions.iter().any(|wanted| found == *wanted))
    };
    let mut files = Vec::new();
    let walk = WalkDir::new(folder).sort_by_file_name().into_iter();
    for entry in walk.filter_entry(|entry| entry.depth() == 0 || !is_skipped(entry)) {
        match entry.map(DirEntry::into_path) {
            Ok(path) if is_wanted(&path) && path.is_file() => files.push(path),
            Ok(_) => {}
            Err(error) => console.unusable(&Report::error(format!("cannot search: {error}"))),
        }
    }
    if files.is_empty() {
        let (folder, extensions) = (folder.display(), extensions.join(" or ."));
        console.unusable(&Report::error(format!("{folder} has no .{extensions} files")));
    }
    files
}

/// Whether the folder search skips this entry, because it is hidden or is cargo's `target` folder.
fn is_skipped(entry: &DirEntry) -> bool {
    // `src/target/` is an ordinary module, not the output of cargo.
    let is_in_src =
        || entry.path().ancestors().take(entry.depth() + 1).any(|at| at.ends_with("src"));
    let name = entry.file_name();
    name.as_encoded_bytes().starts_with(b".") || (name == "target" && !is_in_src())
}
