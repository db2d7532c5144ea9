//! Turns the buffered checker's verdict into errors, help and warnings.
//!
//! A failure goes through four steps: `shortest` finds a better run, `story` plays it, `cause` names
//! the likely mistake, and `faults` words it. `repair` then tries changes that might mend it.

mod cause;
mod faults;
mod repair;
mod scene;
mod shortest;
mod story;
mod text;

use cause::Cause;
use repair::Repairs;
use scene::{Scene, members, run_note};
use story::Story;
use text::Text;

use super::items::Items;
use crate::budget::Meter;
use crate::buffered::model::Model;
use crate::buffered::outcome::{Doubt, Failure, Fault, Member, Verdict};
use crate::buffered::system::System;
use crate::diagnostic::{BufferedRun, Claim, Code, Diagnostic, Edit, Event, Help, Witness};
use crate::resolve::Processes;
use crate::term::{RoleId, RoleSet};

/// Looking for the shortest run, or for needless entries under `ignore`, gets one part in so many
/// of the budget. Either may well take all that it is given, and neither is essential.
const SHARE_FOR_POLISH: u64 = 8;
/// Checking help gets one part in so many.
const SHARE_FOR_HELP: u64 = 3;

pub(crate) struct BufferedExplainer<'a> {
    pub items: Items<'a>,
    /// The processes that `model` was made from.
    pub processes: &'a Processes<'a>,
    pub model: &'a Model,
    /// Whether there is a global type, which a change to a process would depart from.
    pub follows_a_global_type: bool,
}

impl<'a> BufferedExplainer<'a> {
    /// The error for a protocol that goes wrong.
    pub fn rejection(&self, found: Failure) -> Diagnostic {
        let shortest = shortest::shortest(self.model, &found, &mut self.share(SHARE_FOR_POLISH));
        let is_shortest = shortest.is_some();
        let failure = shortest.unwrap_or_else(|| shortest::trim(self.system(&found), found));
        let mut story = Story::new(self.system(&failure), self.text().names());
        let cause = story.diagnose(&failure);
        let scene = Scene { story: &story, text: &self.text() };
        let witness = self.witness(&scene, &failure, &cause);
        let run = witness.buffered.as_ref().expect("it was just made");

        let mut error = scene.error(&cause);
        error.notes.insert(0, run_note(run, is_shortest));
        error.notes.extend(self.remarks(&scene, &failure));
        let (mending, excusing) = self.repairs(&scene, &failure, &cause);
        let general = Help { message: scene.general_help(&cause), edits: Vec::new() };
        error.helps.push(mending.unwrap_or(general));
        error.helps.extend(excusing);
        error.witness = Some(witness);
        error
    }

    /// The error for a protocol that could not be decided, with what would settle it.
    pub fn doubt(&self, doubt: Doubt) -> Diagnostic {
        let (header, mut repairs) = (self.items.header, self.repairer());
        let (error, checked, unchecked) = match doubt {
            Doubt::Budget(undecided) => {
                let error = undecided.at(header.name.span());
                return match self
                    .model
                    .roles
                    .iter()
                    .any(|it| it.size.is_some_and(|size| size.most != Some(1)))
                {
                    true => error.help("or allow the families fewer members"),
                    false => error,
                };
            }
            Doubt::Capacity { right_at } => {
                let message = "undecided: there is no proof for every capacity of the buffers";
                let error = Diagnostic::new(Code::Undecided, header.name.span(), message)
                    .note(format!("nothing went wrong with room for exactly {right_at}, but a sender can run ahead without limit, so larger buffers might behave differently"))
                    .help("have senders wait for an acknowledgement now and then, so that no buffer has to grow");
                let unchecked = match header.wire {
                    true => "`#[buffered(N)]` would settle it for one capacity, but cannot go with `#[wire]`".to_owned(),
                    false => format!("or fix the capacity with `#[buffered({right_at})]` before the `mod` line"),
                };
                (error, repairs.pin(right_at), unchecked)
            }
            Doubt::Size { family, right_up_to } => {
                let name = self.text().names().role(family);
                let declared = self.items.scope.families[family.index()].expect("it is a family");
                let message = format!("undecided: there is no proof for every size of `{name}`");
                let error = Diagnostic::new(Code::Undecided, declared.place, message)
                    .note(format!("nothing goes wrong with up to {right_up_to} of them, but that says nothing about more"));
                let unchecked = format!(
                    "give `{name}` an upper bound, as in `[N..=M]`: such a range can be settled size by size"
                );
                (error, repairs.bound(family, right_up_to), unchecked)
            }
        };
        match checked {
            Some(help) => Diagnostic { helps: [vec![help], error.helps].concat(), ..error },
            None => error.help(unchecked),
        }
    }

    /// The roles under `ignore` without which an accepted protocol would not be. A role stays
    /// listed if that takes too long to find out.
    pub fn needed_ignores(&self, min_capacity: u32) -> RoleSet {
        let (mut needed, mut model) = (self.items.ignore.clone(), self.model.clone());
        let mut meter = self.share(SHARE_FOR_POLISH);
        for role in self.items.ignore.iter() {
            model.roles[role.index()].ignored = false;
            match crate::buffered::check(&model, &mut meter) {
                Verdict::Accepted { min_capacity: it } if it <= min_capacity => {
                    needed.remove(role);
                }
                Verdict::Accepted { .. } | Verdict::Rejected(_) => {
                    model.roles[role.index()].ignored = true
                }
                Verdict::Undecided(_) => break,
            }
        }
        needed
    }

    /// Offers `#[buffered]` for a protocol of the paper's calculus in which roles wait for each
    /// other, if buffers would let them pass.
    pub fn offer_buffers(&self, error: &mut Diagnostic) {
        let verdict = crate::buffered::check(self.model, &mut self.share(SHARE_FOR_HELP));
        if let Verdict::Accepted { .. } = verdict {
            error.notes.push(
                "the default check wants a protocol to work even with no room in the buffers"
                    .to_owned(),
            );
            let message = "buffers let these sends pass: this compiles with `#[buffered]` before the `mod` line";
            let edits =
                vec![Edit::Before(self.items.header.place.first, "#[buffered] ".to_owned())];
            error.helps.insert(0, Help { message: message.to_owned(), edits });
        }
    }

    fn witness(&self, scene: &Scene, failure: &Failure, cause: &Cause) -> Witness {
        let story = scene.story;
        let (subject, claim) = match (&failure.fault, cause) {
            (Fault::DeadEnd(who), _) => (*who, Claim::DeadEnd),
            (Fault::Dropped { to, .. } | Fault::Unread { to, .. }, _) => (*to, Claim::Unread),
            (Fault::Deadlock(_), Cause::Deadlock(group, _)) | (Fault::Deadlock(group), _) => {
                (group[0], Claim::Deadlock)
            }
            (Fault::Locked(who), _) => (*who, Claim::Locked),
        };
        let goes_on = matches!(failure.fault, Fault::Locked(_) | Fault::Unread { .. });
        let cycle = if goes_on { self.cycle(scene, failure, subject) } else { Vec::new() };
        let sends = |events: &[Event]| {
            let send = |event: &Event| match event {
                Event::Send { message, .. } => Some(message.clone()),
                _ => None,
            };
            events.iter().filter_map(send).collect()
        };
        let sizes = self
            .families()
            .map(|it| (self.text().names().role(it).to_owned(), failure.sizes[it.index()]));
        Witness {
            role: story.name(subject),
            claim,
            trace: sends(&story.events),
            cycle: sends(&cycle),
            other_trace: Vec::new(),
            buffered: Some(BufferedRun {
                capacity: failure.capacity,
                sizes: sizes.collect(),
                events: story.events.clone(),
                unread: story.unread(),
                cycle,
            }),
        }
    }

    /// What goes on for ever while `subject` gets no further: a loop of the first role that can
    /// move along the chain of those that it waits for.
    fn cycle(&self, scene: &Scene, failure: &Failure, subject: Member) -> Vec<Event> {
        let next =
            |&member: &Member| scene.holding_up(member).into_iter().find(|&it| !scene.has_left(it));
        let mut chain =
            std::iter::successors(Some(subject), next).take(scene.story.system.members.len());
        let Some(busy) = chain.find(|&member| scene.story.can_move(member)) else {
            return Vec::new();
        };
        let mut story = Story::new(self.system(failure), self.text().names());
        story.play(&failure.run);
        story.events.clear();
        let meter = &mut self.share(SHARE_FOR_POLISH);
        let moves =
            shortest::cycle(&mut story.system, &story.state, busy, meter).unwrap_or_default();
        story.play(&moves);
        story.events
    }

    /// Notes on the setting of the run.
    fn remarks(&self, scene: &Scene, failure: &Failure) -> Vec<String> {
        let mut notes = Vec::new();
        if let Some((family, size)) = self.first_wrong_size(failure) {
            let name = self.text().names().role(family);
            notes
                .push(format!("it is right for {}, and wrong for {size}", members(size - 1, name)));
        }
        if let Some(member) = scene.story.failed_role_went_on {
            notes.push(format!(
                "a broken link need not mean a crash: {} may only be cut off, and go on running",
                scene.name(member)
            ));
        }
        if !failure.also_with_more_room && self.model.pinned.is_none() {
            notes.push("it also goes wrong with each larger buffer that was tried".to_owned());
        }
        notes
    }

    /// The only family and its size in the run, if it is right with one member fewer.
    fn first_wrong_size(&self, failure: &Failure) -> Option<(RoleId, u32)> {
        let [family] = self.families().collect::<Vec<_>>()[..] else { return None };
        let (size, range) = (failure.sizes[family.index()], self.model.role(family).size?);
        (size > range.least.max(1)).then_some((family, size))
    }

    /// A checked change to a process, and checked changes that ask less of the protocol instead.
    fn repairs(
        &self,
        scene: &Scene,
        failure: &Failure,
        cause: &Cause,
    ) -> (Option<Help>, Vec<Help>) {
        let mut repairs = self.repairer();
        let mut add_gone = |who: Member, peer: Member| {
            repairs.add_gone(who.role, scene.story.node(who), peer.role)
        };
        let mending = match *cause {
            _ if self.follows_a_global_type => None,
            Cause::Disagreement(one, _) => add_gone(one.to, one.from),
            Cause::Abandoned(who) => {
                scene.awaited(who).first().and_then(|&peer| add_gone(who, peer))
            }
            Cause::NoGone { waiter, node, peer } => repairs.add_gone(waiter.role, node, peer.role),
            Cause::Late { message, timeout } => repairs.read_after_timeout(message, timeout),
            Cause::Unread(_) | Cause::Unexpected(_) | Cause::Deadlock(..) | Cause::Locked(_) => {
                None
            }
        };
        let smaller = self
            .first_wrong_size(failure)
            .and_then(|(family, size)| repairs.bound(family, size - 1));
        (mending, [repairs.ignore(cause), repairs.unpin(), smaller].into_iter().flatten().collect())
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

    fn repairer(&self) -> Repairs<'a> {
        Repairs {
            items: self.items,
            text: self.text(),
            model: self.model,
            meter: self.share(SHARE_FOR_HELP),
        }
    }

    fn share(&self, parts: u64) -> Meter {
        self.items.header.budget.meter(self.model.roles.len()).share(parts)
    }
}
