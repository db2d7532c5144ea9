//! Phrases that several diagnostics share.

use std::fmt::Write;

use partita_term::Communication;

/// The longest list of names that is printed in full. A longer list ends in "and N more".
const LISTED: usize = 4;
/// How many messages of a long trace are printed at its start and at its end.
const TRACE_ENDS: usize = 4;
/// Longer names get no "did you mean", since comparing two names takes quadratic time.
const LONGEST_COMPARED: usize = 64;
/// A misspelt name is compared with at most this many others.
const MAX_COMPARED: usize = 2_000;
/// A name counts as a misspelling of another if it needs at most one edit per this many letters.
const LETTERS_PER_SLIP: usize = 3;

/// Lists names in backticks, with the word `joint` before the last: "`a`, `b` and `c`". A long list
/// ends in a count: "`a`, `b`, `c` and 197 more".
pub fn list(names: impl IntoIterator<Item = impl AsRef<str>>, joint: &str) -> String {
    bare_list(names.into_iter().map(|name| format!("`{}`", name.as_ref())).collect(), joint)
}

/// Like `list`, but without putting backticks around the items.
pub fn bare_list(mut items: Vec<String>, joint: &str) -> String {
    if items.len() > LISTED {
        let more = items.len() - (LISTED - 1);
        items.truncate(LISTED - 1);
        items.push(format!("{more} more"));
    }
    match items.split_last() {
        Some((last, [])) => last.clone(),
        Some((last, others)) => format!("{} {joint} {last}", others.join(", ")),
        None => String::new(),
    }
}

pub fn plural<'a>(count: usize, one: &'a str, several: &'a str) -> &'a str {
    if count == 1 { one } else { several }
}

/// Formats `trace` as a numbered list of messages under `heading`, followed by the repeating
/// `cycle`. The middle of a long list is left out.
pub fn run(heading: &str, trace: &[Communication], cycle: &[Communication]) -> String {
    if trace.is_empty() && cycle.is_empty() {
        return format!("{heading}: at the very start, before any message");
    }
    let mut text = format!("{heading}:");
    steps(&mut text, trace, 0, "  ");
    if !cycle.is_empty() {
        text += if trace.is_empty() {
            "\n  again and again, from the start:"
        } else {
            "\n  then, again and again:"
        };
        steps(&mut text, cycle, trace.len(), "    ");
    }
    text
}

fn steps(text: &mut String, steps: &[Communication], before: usize, indent: &str) {
    let hidden =
        if steps.len() > 2 * TRACE_ENDS + 2 { TRACE_ENDS..steps.len() - TRACE_ENDS } else { 0..0 };
    for (index, step) in steps.iter().enumerate() {
        if !hidden.contains(&index) {
            let _ = write!(text, "\n{indent}{}. {step}", before + index + 1);
        } else if index == hidden.start {
            let _ = write!(text, "\n{indent}... {} more messages ...", hidden.len());
        }
    }
}

/// The candidate that `name` is most likely a misspelling of, if any is close enough.
pub fn nearest<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let lowered = name.to_lowercase();
    let length = lowered.chars().count();
    // Any one-letter name is one edit from any other, so such a name may differ only in case.
    let max_edits = if length == 1 { 0 } else { (length / LETTERS_PER_SLIP).max(1) };
    let comparable = |other: &&str| {
        *other != name
            && length <= LONGEST_COMPARED
            && other.chars().count().abs_diff(length) <= max_edits
    };
    let scored = candidates
        .into_iter()
        .filter(comparable)
        .take(MAX_COMPARED)
        .map(|other| (strsim::osa_distance(&lowered, &other.to_lowercase()), other));
    scored.min().filter(|&(distance, _)| distance <= max_edits).map(|(_, other)| other)
}
