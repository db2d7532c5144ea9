//! Renders errors and warnings for the terminal, in the style of rustc.

use std::ops::Range;
use std::rc::Rc;

use annotate_snippets::{Annotation, AnnotationKind, Group, Level, Patch, Renderer, Snippet};

use super::{Advice, Mark, Report, Severity};
use crate::source::{Location, Source};

/// A source line longer than this many bytes is not printed whole: only the text around each
/// underline is shown.
const LONG_LINE: usize = 300;

/// A suggested edit is shown only if its text and the lines that it changes have at most this many
/// bytes together. Otherwise the help is given in words alone.
const MAX_PATCHED_BYTES: usize = 600;

impl Report {
    /// Formats the report for the terminal. The text always has colour codes, which the console
    /// strips where they are not wanted.
    pub fn render(&self) -> String {
        let report = &self.0;
        let level = match report.severity {
            Severity::Error => Level::ERROR,
            Severity::Warning => Level::WARNING,
            Severity::Note => Level::NOTE,
        };
        let mut title = level.primary_title(&report.message);
        if let Some(code) = report.code {
            title = title.id(code.as_str());
        }
        let notes = report.notes.iter().map(|note| Level::NOTE.message(note));
        let mut groups = vec![Group::with_title(title).elements(self.snippets()).elements(notes)];
        for help in &report.helps {
            let patched =
                report.marks.first().and_then(|main| patched(&main.location.source, help));
            if patched.is_none() && groups.len() == 1 {
                groups[0] = groups[0].clone().element(Level::HELP.message(&help.message));
            } else {
                groups.push(Level::HELP.secondary_title(&help.message).elements(patched));
            }
        }
        Renderer::styled().render(&groups)
    }

    /// The source excerpts to show. Underlines in the same file share an excerpt. An underline on a
    /// very long line gets its own, because the renderer would print all the text between two
    /// underlines.
    fn snippets(&self) -> Vec<Snippet<'_, Annotation<'_>>> {
        let marks = &self.0.marks;
        let mut groups: Vec<Vec<(usize, Range<usize>)>> = Vec::new();
        for (index, Mark { location, .. }) in marks.iter().enumerate() {
            let Location { source, range } = location;
            if is_on_long_line(location) {
                let first_line = source.lines_around(&(range.start..range.start));
                groups.push(vec![(index, range.start..range.end.min(first_line.end))]);
                continue;
            }
            let shared = groups.iter_mut().find(|group| {
                let other = &marks[group[0].0].location;
                Rc::ptr_eq(&other.source, source) && !is_on_long_line(other)
            });
            match shared {
                Some(group) => group.push((index, range.clone())),
                None => groups.push(vec![(index, range.clone())]),
            }
        }
        let snippets = groups.into_iter().map(|group| {
            let source = &marks[group[0].0].location.source;
            let lines = lines_around(source, group.iter().map(|(_, range)| range));
            snippet(source, &lines).annotations(group.iter().map(|(index, range)| {
                let kind =
                    if *index == 0 { AnnotationKind::Primary } else { AnnotationKind::Context };
                let label = Some(&marks[*index].label).filter(|label| !label.is_empty());
                kind.span(within(&lines, range)).label(label)
            }))
        });
        snippets.collect()
    }
}

fn is_on_long_line(Location { source, range }: &Location) -> bool {
    [range.start, range.end].into_iter().any(|at| source.lines_around(&(at..at)).len() > LONG_LINE)
}

/// A source excerpt with the edit that `help` suggests applied. `None` if there is no edit, or the
/// edit is too large to show.
fn patched<'a>(source: &'a Source, help: &'a Advice) -> Option<Snippet<'a, Patch<'a>>> {
    let size = |(range, text): &(_, String)| source.lines_around(range).len() + text.len();
    if help.patches.is_empty() || help.patches.iter().map(size).sum::<usize>() > MAX_PATCHED_BYTES {
        return None;
    }
    let lines = lines_around(source, help.patches.iter().map(|(range, _)| range));
    let patches = help.patches.iter().map(|(range, text)| Patch::new(within(&lines, range), text));
    Some(snippet(source, &lines).patches(patches))
}

/// An excerpt of whole lines. The renderer scans all the text that it is given, so handing it the
/// whole file would be slow.
fn snippet<'a, T: Clone>(source: &'a Source, lines: &Range<usize>) -> Snippet<'a, T> {
    Snippet::source(&source.text[lines.clone()])
        .path(&source.name)
        .line_start(source.line(lines.start))
}

/// The whole lines from the first of the ranges to the last.
fn lines_around<'a>(
    source: &Source,
    ranges: impl Iterator<Item = &'a Range<usize>>,
) -> Range<usize> {
    let hull = ranges.cloned().reduce(|a, b| a.start.min(b.start)..a.end.max(b.end));
    source.lines_around(&hull.unwrap_or_default())
}

/// Converts `range` from offsets in the file to offsets in the excerpt that covers `lines`.
fn within(lines: &Range<usize>, range: &Range<usize>) -> Range<usize> {
    range.start - lines.start..range.end - lines.start
}
