//! `partita import`: translates Scribble files into `global!` calls.

use crate::arguments::ImportArguments;
use crate::console::Console;
use crate::inputs;
use crate::scribble::{self, Importer};
use crate::source::Source;

pub fn run(import: &ImportArguments, console: &mut Console) {
    let mut importer = Importer::new(&import.import_path);
    for path in inputs::files(&import.files, &scribble::EXTENSIONS, console) {
        match Source::read(&path) {
            Ok(source) => {
                for report in importer.import(&source) {
                    if report.is_error() { console.reject(&report) } else { console.show(&report) }
                }
            }
            Err(error) => console.unusable(&error.into()),
        }
    }
    let (items, errors) = importer.finish();
    errors.iter().for_each(|error| console.reject(error));
    items.iter().for_each(|item| console.paragraph(item));
}
