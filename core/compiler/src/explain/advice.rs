//! Help that changes the whole call, such as a longer `ignore` list. The caller has checked that
//! the change makes the call compile. It is attached to the first error only.

use partita_syntax::diagnostic::{Diagnostic, Edit, Help};
use partita_term::RoleSet;

use super::Explainer;

impl Explainer<'_> {
    /// Adds help to the first error that suggests `needed` as the `ignore` list.
    pub(super) fn advise_ignore(&self, faults: &mut [Diagnostic], needed: &RoleSet) {
        if let Some(first) = faults.first_mut().filter(|_| self.proves_something(needed)) {
            first.helps.push(self.items().ignore_help(needed));
        }
    }

    /// Adds help to the first error that suggests `#[model_check]`. `also_ignore` is the `ignore`
    /// list that must go with it, if the present list is not enough.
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
        let mut edits = vec![Edit::Before(self.header.place.first, "#[model_check] ".to_owned())];
        if let Some(needed) = also_ignore {
            let who = self.list(needed.minus(self.ignore).iter());
            let message = format!(
                "if {who} may be left waiting, this compiles with `#[model_check]` before the `mod` line and `{}`",
                self.items().ignore_item(needed)
            );
            edits.extend(self.items().set_ignore(needed));
            return first.helps.push(Help::new(message, edits));
        }
        // The protocol is probably what its author meant, so say that nothing is wrong, ahead of
        // other help.
        let nobody = if self.ignore.is_empty() { "no role" } else { "no role outside `ignore`" };
        first.notes.push(format!(
            "{nobody} can get stuck here, but the default check asks for more: that each gets its turn whatever the others choose"
        ));
        let message = "if a role may wait until it is needed, as a database does, nothing is wrong: this compiles with `#[model_check]` before the `mod` line";
        first.helps.insert(0, Help::new(message.to_owned(), edits));
    }

    /// Whether some role would still be guaranteed progress if the roles in `ignored` were ignored.
    /// Ignoring every role always compiles, and is never good advice.
    fn proves_something(&self, ignored: &RoleSet) -> bool {
        !self.session.state.active_set().is_subset(ignored)
    }
}
