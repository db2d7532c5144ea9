//! Turns the buffered checker's verdict into errors, help and warnings.
//!
//! A failure goes through four steps: `shortest` finds a shorter run, `replay` replays it, `cause`
//! identifies the likely mistake, and `faults` writes the error. `process_fixes` and `fixes` then try
//! changes that might fix the protocol.

mod cause;
mod context;
mod doubts;
mod faults;
mod fixes;
mod guidance;
#[cfg(feature = "tools")]
mod notes;
mod process_fixes;
mod replay;
#[cfg(feature = "tools")]
mod sample;
mod shortest;
mod stale;
mod text;
mod witness;

use cause::Cause;
use context::{RunContext, members, run_note};
use fixes::Fixer;
use partita_buffered::model::{Model, ModelBranch, SizeRange};
use partita_buffered::outcome::{Failure, Member, Method, Verdict};
use partita_buffered::system::System;
use partita_syntax::diagnostic::{Diagnostic, Edit, Help};
use partita_term::budget::Meter;
use partita_term::{RoleId, RoleSet};
use process_fixes::Gap;
use replay::{Replay, Site};
use text::Text;

use super::items::Items;
use crate::resolve::Processes;

/// The search for the shortest failing run, or for needless entries under `ignore`, gets the budget
/// divided by this number. Either may use all that it is given, and neither is essential.
const SHARE_FOR_POLISH: u64 = 8;
/// Checking that suggested fixes really compile gets the budget divided by this number.
const SHARE_FOR_HELP: u64 = 3;

pub(crate) struct BufferedExplainer<'a> {
    pub items: Items<'a>,
    /// The processes that `model` was made from.
    pub processes: &'a Processes<'a>,
    pub model: &'a Model,
    /// Whether the protocol follows a global type. If so, no edit to a process is suggested, since
    /// the process would then no longer match the type.
    pub follows_a_global_type: bool,
}

impl<'a> BufferedExplainer<'a> {
    /// Builds the error for a rejected protocol, with a failing run, the likely mistake and help.
    pub fn rejection(&self, found: Failure) -> Diagnostic {
        let shortest = shortest::shortest(self.model, &found, &mut self.share(SHARE_FOR_POLISH));
        let is_shortest = shortest.is_some();
        let failure = match shortest {
            Some(shortest) => Failure { wrong_up_to: found.wrong_up_to, ..shortest },
            None => shortest::trim(self.system(&found), found),
        };
        let mut replay = Replay::new(self.system(&failure), self.text().names());
        let cause = replay.diagnose(&failure);
        let context = RunContext { replay: &replay, text: &self.text() };
        let witness = self.witness(&context, &failure, &cause);
        let run = witness.buffered.as_ref().expect("it was just made");

        let mut error = context.error(&cause);
        error.notes.insert(0, run_note(run, is_shortest));
        error.notes.extend(self.remarks(&context, &failure));
        error.helps.extend(self.helps(&context, &cause));
        error.witness = Some(witness);
        error
    }

    /// The roles under `ignore` that an accepted protocol really needs there. A role counts as
    /// needed unless the `method` that proved the protocol shows otherwise, within the budget.
    pub fn needed_ignores(&self, min_capacity: u32, method: Method) -> RoleSet {
        let (mut needed, mut model) = (self.items.ignore.clone(), self.model.clone());
        let mut meter = self.share(SHARE_FOR_POLISH);
        for role in self.items.ignore.iter() {
            model.roles[role.index()].ignored = false;
            match partita_buffered::check_by(method, &model, &mut meter) {
                Verdict::Accepted { min_capacity: it, .. } if it <= min_capacity => {
                    needed.remove(role);
                }
                Verdict::Undecided(_) if method == Method::Global => break,
                _ => model.roles[role.index()].ignored = true,
            }
        }
        needed
    }

    /// Adds help that suggests `#[buffered]` to the error for a basic (unbuffered) protocol whose
    /// roles wait for each other, if the protocol is accepted with buffers.
    pub fn offer_buffers(&self, error: &mut Diagnostic) {
        let verdict = partita_buffered::check(self.model, &mut self.share(SHARE_FOR_HELP));
        if let Verdict::Accepted { .. } = verdict {
            error.notes.push(
                "the default check wants a protocol to work even with no room in the buffers"
                    .to_owned(),
            );
            let message = "buffers let these sends pass: this compiles with `#[buffered]` before the `mod` line";
            let edits =
                vec![Edit::Before(self.items.header.place.first, "#[buffered] ".to_owned())];
            error.helps.insert(0, Help::new(message.to_owned(), edits));
        }
    }

    /// Notes on the conditions under which the run fails: the family's size, a failed role that
    /// keeps running, and the buffer capacities tried.
    fn remarks(&self, context: &RunContext, failure: &Failure) -> Vec<String> {
        let mut notes = Vec::new();
        if let Some((family, size)) = self.first_wrong_size(failure) {
            let name = self.text().names().role(family);
            notes
                .push(format!("it is right for {}, and wrong for {size}", members(size - 1, name)));
        }
        if let Some(member) = context.replay.failed_role_went_on {
            notes.push(format!(
                "a broken link need not mean a crash: {} may only be cut off, and go on running",
                context.name(member)
            ));
        }
        if let Some(largest) = failure.wrong_up_to.filter(|&it| it > failure.capacity) {
            notes.push(format!(
                "it also goes wrong with room for {largest}; to try another size, write `#[buffered(N)]`"
            ));
        }
        notes
    }

    /// If the protocol has exactly one family and is correct with one member fewer than in the
    /// failing run, returns that family and its size in the run.
    fn first_wrong_size(&self, failure: &Failure) -> Option<(RoleId, u32)> {
        let [family] = self.families().collect::<Vec<_>>()[..] else { return None };
        let (size, range) = (failure.sizes[family.index()], self.model.role(family).size?);
        let mut smaller = self.model.clone();
        smaller.roles[family.index()].size =
            Some(SizeRange { most: Some(size.checked_sub(1)?), ..range });
        (size > range.least.max(1) && self.fixer().accepts(&smaller)).then_some((family, size))
    }

    /// An edit to a process that the checker has accepted, or else general advice; and then the
    /// changes to declarations that it has accepted. A smaller family is never among them, since
    /// that would only hide the mistake.
    fn helps(&self, context: &RunContext, cause: &Cause) -> Vec<Help> {
        let (mut fixer, replay) = (self.fixer(), context.replay);
        let mut droppable = match *cause {
            Cause::Late { message, .. } | Cause::Unread(message) => self.fixer().droppable(message),
            _ => None,
        };
        let mut add_gone = |who: Member, node, peer: Member| {
            fixer.add_gone(Gap {
                role: who.role,
                node,
                action: replay.missing_option(who, node, peer)?,
            })
        };
        let first = match *cause {
            _ if self.follows_a_global_type => None,
            Cause::Disagreement(one, _) => add_gone(one.to, replay.node(one.to), one.from),
            Cause::Abandoned(who) => {
                replay.awaited(who).first().and_then(|&peer| add_gone(who, replay.node(who), peer))
            }
            Cause::NoGone { waiter, node, peer, .. } => add_gone(waiter, node, peer),
            Cause::Late { timeout, .. } if self.leaves_a_loop(timeout) => droppable.take(),
            Cause::Late { message, timeout } => fixer.read_after_timeout(message, timeout),
            Cause::Deadlock(ref circle, _) => fixer.add_try(replay.blocked_sends(circle)),
            Cause::Unread(_) | Cause::Unexpected(_) | Cause::Locked(_) => None,
        };
        let mut helps =
            vec![first.unwrap_or_else(|| Help::new(context.general_help(cause), Vec::new()))];
        helps.extend(droppable);
        helps.extend(fixer.ignore(cause));
        helps.extend(fixer.unpin());
        helps
    }

    /// Whether `timeout` ends the role in a state that it otherwise comes back to, as when a server
    /// closes an idle connection. Waiting once more afterwards would defeat such a timeout.
    fn leaves_a_loop(&self, Site { node, branch }: Site) -> bool {
        let branches = self.model.branches(node);
        let leads_back = |it: &ModelBranch| self.model.reachable(it.next).contains(&node);
        branches[branch].next.is_end() && branches.iter().any(leads_back)
    }

    fn families(&self) -> impl Iterator<Item = RoleId> {
        self.text().names().all_roles().filter(|&role| self.model.role(role).size.is_some())
    }

    fn system(&self, failure: &Failure) -> System<'a> {
        System::new(self.model, &failure.sizes, failure.room(), &mut Meter::unlimited())
            .expect("the meter has no limit")
    }

    fn text(&self) -> Text<'a> {
        Text { scope: self.items.scope, processes: self.processes }
    }

    fn fixer(&self) -> Fixer<'a> {
        Fixer {
            items: self.items,
            text: self.text(),
            model: self.model,
            meter: self.share(SHARE_FOR_HELP),
        }
    }

    fn share(&self, parts: u64) -> Meter {
        self.items.header.attributes.budget.meter(self.model.roles.len()).share(parts)
    }
}
