//! Makes an error about a step inside a call show both the call and the part's own tokens.
//!
//! The passes that write errors know nothing of calls, and just hand on the places that they find in
//! the syntax tree. So a copied step gets a place that cannot occur otherwise: it begins at the
//! call's name, and ends at the step's first token in the part.

use partita_syntax::diagnostic::{Diagnostic, Place};
use partita_syntax::parse::WrittenCall;
use proc_macro2::Span;

use super::WrittenOut;

/// The place to give a copy of what is at `place`.
pub(super) fn in_call(call: Option<&WrittenCall>, place: Place) -> Place {
    call.map_or(place, |call| Place { first: call.name.span(), last: place.first })
}

/// Stable Rust has no other way to compare spans.
fn key(span: Span) -> String {
    format!("{span:?}")
}

impl<'a> WrittenOut<'a> {
    /// Gives the diagnostics about [`Self::syntax`] real places, and drops those that are repeated
    /// only because their text was copied.
    pub fn locate(&self, diagnostics: Vec<Diagnostic>) -> Vec<Diagnostic> {
        let mut located: Vec<Diagnostic> = Vec::new();
        for mut found in diagnostics {
            for related in &mut found.related {
                if let Some((call, place)) = self.origin(related.place) {
                    related.place = place;
                    related.label += &format!(", in the call of `{}`", call.name.text);
                }
            }
            if let Some((call, place)) = self.origin(found.place) {
                found.place = call.place;
                found = found.related(
                    place,
                    format!("in the call of `{}`, it is this step", call.name.text),
                );
                found.related.rotate_right(1);
                found.helps.iter_mut().for_each(|help| help.edits.clear());
            }
            let is_same = |it: &Diagnostic| {
                it.message == found.message && key(it.place.first) == key(found.place.first)
            };
            if !located.iter().any(is_same) {
                located.push(found);
            }
        }
        located
    }

    /// Undoes [`in_call`].
    fn origin(&self, place: Place) -> Option<(&'a WrittenCall, Place)> {
        let (first, last) = (key(place.first), key(place.last));
        let find = |call: Option<&'a WrittenCall>, place: Place| {
            Some((
                call.filter(|call| key(call.name.span()) == first && key(place.first) == last)?,
                place,
            ))
        };
        for state in self.shares.iter().flatten() {
            let mut found = find(state.call, state.place);
            for option in &state.options {
                for place in option.written_at {
                    found = found.or_else(|| find(option.call, place));
                }
            }
            if found.is_some() {
                return found;
            }
        }
        None
    }
}
