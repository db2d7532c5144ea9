//! Help that changes the whole call, such as a longer `ignore` list. The caller has checked that
//! the change makes the call compile. It is attached to the first error only.

use super::Explainer;
use crate::diagnostic::{Diagnostic, Edit, Help};
use crate::term::RoleSet;

impl Explainer<'_> {
    /// Offers `needed` as the `ignore` list.
    pub(super) fn advise_ignore(&self, faults: &mut [Diagnostic], needed: &RoleSet) {
        if let Some(first) = faults.first_mut().filter(|_| self.proves_something(needed)) {
            let unproved = needed.minus(self.ignore);
            let who = self.list(unproved.iter());
            let message = format!(
                "if {who} may be left waiting, as a server is, this compiles with `{}`",
                self.ignore_item(needed)
            );
            first.helps.push(Help { message, edits: self.set_ignore(needed) });
        }
    }

    /// Offers `#[model_check]`. `also_ignore` is the `ignore` list that must go with it, if the
    /// present one is not enough.
    pub(super) fn advise_model_check(
        &self,
        faults: &mut [Diagnostic],
        also_ignore: Option<&RoleSet>,
    ) {
        let Some(first) = faults
            .first_mut()
            .filter(|_| also_ignore.is_none_or(|needed| self.proves_something(needed)))
        else {
            return;
        };
        let mut message = "if it is enough that every role always *can* go on, this compiles with `#[model_check]` before the `mod` line".to_owned();
        let mut edits = vec![Edit::Before(self.header.place.first, "#[model_check] ".to_owned())];
        if let Some(needed) = also_ignore {
            let who = self.list(needed.minus(self.ignore).iter());
            message = format!(
                "if {who} may be left waiting, this compiles with `#[model_check]` before the `mod` line and `{}`",
                self.ignore_item(needed)
            );
            edits.extend(self.set_ignore(needed));
        }
        first.helps.push(Help { message, edits });
    }

    /// Whether some role would still be promised progress. Ignoring every role always compiles, and
    /// is never good advice.
    fn proves_something(&self, ignored: &RoleSet) -> bool {
        !self.session.state.active_set().is_subset(ignored)
    }

    fn ignore_item(&self, roles: &RoleSet) -> String {
        format!(
            "ignore {};",
            roles.iter().map(|role| self.name(role)).collect::<Vec<_>>().join(", ")
        )
    }

    /// The edits that make `roles` the whole of `ignore`.
    pub(super) fn set_ignore(&self, roles: &RoleSet) -> Vec<Edit> {
        let mut item = if roles.is_empty() { String::new() } else { self.ignore_item(roles) };
        if self.scope.syntax.ignores.is_empty() {
            return vec![Edit::After(self.header.place.last, format!(" {item}"))];
        }
        self.scope
            .syntax
            .ignores
            .iter()
            .map(|ignore| Edit::Replace(ignore.place, std::mem::take(&mut item)))
            .collect()
    }
}
