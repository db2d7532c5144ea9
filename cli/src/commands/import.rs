//! `partita import`

use crate::arguments::Import;
use crate::console::Console;
use crate::scribble::Importer;
use crate::source::{self, Source};

pub fn run(import: &Import, console: &mut Console) {
    let mut importer = Importer::new();
    for path in source::files(&import.files, &["scr", "nuscr"], console) {
        match Source::read(&path) {
            Ok(source) => {
                for report in importer.import(&source) {
                    if report.is_error() { console.reject(&report) } else { console.show(&report) }
                }
            }
            Err(error) => console.unusable(&error),
        }
    }
    importer.output().iter().for_each(|item| console.paragraph(item));
}
