//! The error for a protocol that could not be decided, which says what would settle it.

use partita_buffered::outcome::{Doubt, Reason};
use partita_syntax::diagnostic::{Code, Diagnostic};
use partita_term::RoleId;

use super::BufferedExplainer;
use super::context::members;

impl BufferedExplainer<'_> {
    pub fn doubt(&self, doubt: Doubt) -> Diagnostic {
        match doubt.reason {
            Reason::Budget(undecided) => {
                let mut error = Diagnostic::out_of_budget(undecided, self.items.header.name.span());
                if self.families().next().is_some() {
                    error = error.help("or give the families small upper bounds, as in `[1..=3]`");
                }
                error
            }
            Reason::Room(failure) => {
                let message =
                    "undecided: it goes wrong with small buffers, but more room might mend that";
                let most = failure.wrong_up_to.unwrap_or(failure.capacity);
                Diagnostic::new(Code::Undecided, self.items.header.name.span(), message).help(
                    format!(
                        "`#[buffered({most})]` before the `mod` line shows a run that goes wrong"
                    ),
                )
            }
            Reason::Capacity { right_at } => self.no_proof_for_every_capacity(right_at),
            Reason::Size { family, right_up_to } => {
                self.no_proof_for_every_size(family, right_up_to)
            }
        }
    }

    fn no_proof_for_every_capacity(&self, right_at: u32) -> Diagnostic {
        let header = self.items.header;
        let message = "undecided: no proof was found for buffers of every size";
        let mut error = Diagnostic::new(Code::Undecided, header.name.span(), message).note(format!(
            "nothing went wrong with room for exactly {right_at}, but where senders can run ahead without limit, that says nothing about other sizes"
        ));
        match self.fixer().pin(right_at) {
            Some(checked) => error.helps.push(checked),
            None if header.attributes.wire => {
                error = error.note(
                    "`#[buffered(N)]` would settle it for one size, but cannot go with `#[wire]`",
                );
            }
            None => {
                error = error.help(format!(
                    "fix the size with `#[buffered({right_at})]` before the `mod` line"
                ))
            }
        }
        error.help("have each sender wait for an acknowledgement after a few messages, so that no buffer has to grow")
    }

    fn no_proof_for_every_size(&self, family: RoleId, right_up_to: u32) -> Diagnostic {
        let name = self.text().names().role(family);
        let declared = self.items.scope.families[family.index()].expect("it is a family");
        let message = format!("undecided: no proof was found for every size of `{name}`");
        let ranges = self.model.roles.iter().filter_map(|role| role.size);
        let others = match ranges.filter(|size| size.most != Some(size.least)).count() {
            1 => "",
            _ => " while the other families are about as small",
        };
        let mut error = Diagnostic::new(Code::Undecided, declared.place, message).note(format!(
            "nothing goes wrong with up to {}{others}, but that says nothing about more",
            members(right_up_to, name)
        ));
        let Some(checked) = self.fixer().bound(family, right_up_to) else {
            return error.help(format!(
                "give `{name}` a small upper bound, as in `[1..=3]`: such a range can be settled size by size"
            ));
        };
        error.helps.push(checked);
        error
    }
}
