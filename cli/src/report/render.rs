//! Reports for people, in the style of rustc.

use std::ops::Range;
use std::rc::Rc;

use annotate_snippets::{AnnotationKind, Group, Level, Patch, Renderer, Snippet};

use super::{Help, Report, Severity};
use crate::source::Source;

/// A patch is shown only where the lines that it touches, and its text, are this short in all.
const MOST_PATCHED_BYTES: usize = 600;

impl Report {
    /// With colours, for a stream that strips them where they are not wanted.
    pub fn render(&self) -> String {
        let report = &self.0;
        let level = match report.severity {
            Severity::Error => Level::ERROR,
            Severity::Warning => Level::WARNING,
        };
        let mut title = level.primary_title(&report.message);
        if let Some(code) = report.code {
            title = title.id(code.as_str());
        }
        let notes = report.notes.iter().map(|note| Level::NOTE.message(note));
        let mut groups = vec![
            Group::with_title(title)
                .elements(self.sources().into_iter().map(|source| self.marked(source)))
                .elements(notes),
        ];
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

    fn sources(&self) -> Vec<&Rc<Source>> {
        let mut sources: Vec<&Rc<Source>> = Vec::new();
        for source in self.0.marks.iter().map(|mark| &mark.location.source) {
            if !sources.iter().any(|seen| Rc::ptr_eq(seen, source)) {
                sources.push(source);
            }
        }
        sources
    }

    fn marked<'a>(
        &'a self,
        source: &'a Rc<Source>,
    ) -> Snippet<'a, annotate_snippets::Annotation<'a>> {
        let marks = self.0.marks.iter().enumerate();
        let marks = marks.filter(|(_, mark)| Rc::ptr_eq(&mark.location.source, source));
        let lines = lines_around(source, marks.clone().map(|(_, mark)| &mark.location.range));
        snippet(source, &lines).annotations(marks.map(|(index, mark)| {
            let kind = if index == 0 { AnnotationKind::Primary } else { AnnotationKind::Context };
            let label = Some(&mark.label).filter(|label| !label.is_empty());
            kind.span(within(&lines, &mark.location.range)).label(label)
        }))
    }
}

fn patched<'a>(source: &'a Source, help: &'a Help) -> Option<Snippet<'a, Patch<'a>>> {
    let size = |(range, text): &(_, String)| source.lines_around(range).len() + text.len();
    if help.patches.is_empty() || help.patches.iter().map(size).sum::<usize>() > MOST_PATCHED_BYTES
    {
        return None;
    }
    let lines = lines_around(source, help.patches.iter().map(|(range, _)| range));
    let patches = help.patches.iter().map(|(range, text)| Patch::new(within(&lines, range), text));
    Some(snippet(source, &lines).patches(patches))
}

/// The renderer reads all that it is given, so it gets only the lines that matter.
fn snippet<'a, T: Clone>(source: &'a Source, lines: &Range<usize>) -> Snippet<'a, T> {
    Snippet::source(&source.text[lines.clone()])
        .path(&source.name)
        .line_start(source.line(lines.start))
}

fn lines_around<'a>(
    source: &Source,
    ranges: impl Iterator<Item = &'a Range<usize>>,
) -> Range<usize> {
    let hull = ranges.cloned().reduce(|a, b| a.start.min(b.start)..a.end.max(b.end));
    source.lines_around(&hull.unwrap_or_default())
}

fn within(lines: &Range<usize>, range: &Range<usize>) -> Range<usize> {
    range.start - lines.start..range.end - lines.start
}
