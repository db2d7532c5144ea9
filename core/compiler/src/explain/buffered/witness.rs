//! Converts a failing run into the structured data that is attached to a diagnostic.

use partita_buffered::outcome::{Failure, Fault, Member};
use partita_syntax::diagnostic::{BufferedRun, Claim, Event, Witness};

use super::cause::Cause;
use super::context::RunContext;
use super::replay::Replay;
use super::{BufferedExplainer, SHARE_FOR_POLISH, shortest};

impl BufferedExplainer<'_> {
    pub(super) fn witness(
        &self,
        context: &RunContext,
        failure: &Failure,
        cause: &Cause,
    ) -> Witness {
        let replay = context.replay;
        let (subject, claim) = match (&failure.fault, cause) {
            (Fault::DeadEnd(who), _) => (*who, Claim::DeadEnd),
            (Fault::Dropped { to, .. } | Fault::Unread { to, .. }, _) => (*to, Claim::Unread),
            (Fault::Deadlock(_), Cause::Deadlock(group, _)) | (Fault::Deadlock(group), _) => {
                (group[0], Claim::Deadlock)
            }
            (Fault::Locked(who), _) => (*who, Claim::Locked),
        };
        let goes_on = matches!(failure.fault, Fault::Locked(_) | Fault::Unread { .. });
        let cycle = if goes_on { self.cycle(context, failure, subject) } else { Vec::new() };
        let sends = |events: &[Event]| {
            let send = |event: &Event| match event {
                Event::Send { message, .. } => Some(message.clone()),
                _ => None,
            };
            events.iter().filter_map(send).collect()
        };
        let mut witness =
            Witness::new(&replay.name(subject), claim, sends(&replay.events), sends(&cycle));
        witness.buffered = Some(self.run_of(replay, cycle));
        witness
    }

    /// Converts the run that `replay` has replayed into the form that diagnostics carry. `cycle`
    /// holds the events that can then repeat for ever.
    pub(super) fn run_of(&self, replay: &Replay, cycle: Vec<Event>) -> BufferedRun {
        let (text, sizes) = (self.text(), replay.system.sizes());
        let context = RunContext { replay, text: &text };
        let families =
            self.families().map(|it| (text.names().role(it).to_owned(), sizes[it.index()]));
        let mut run = BufferedRun::new(
            replay.system.room.capacity(),
            families.collect(),
            replay.events.clone(),
        );
        run.unread = replay.unread();
        run.waiting =
            replay.stuck().into_iter().map(|it| (replay.name(it), context.wait(it))).collect();
        run.statuses = replay.statuses();
        run.cycle = cycle;
        run
    }

    /// The events that repeat for ever while `subject` makes no progress. This follows the chain of
    /// who waits for whom from `subject` to the first role that can move, and finds a loop of that
    /// role.
    fn cycle(&self, context: &RunContext, failure: &Failure, subject: Member) -> Vec<Event> {
        let stuck = context.replay.stuck();
        let next = |&member: &Member| {
            context.holding_up(member).into_iter().find(|&it| !context.replay.has_left(it))
        };
        let mut chain =
            std::iter::successors(Some(subject), next).take(context.replay.system.members.len());
        let Some(busy) = chain.find(|member| stuck.binary_search(member).is_err()) else {
            return Vec::new();
        };
        let mut replay = Replay::new(self.system(failure), self.text().names());
        replay.play(&failure.run);
        replay.events.clear();
        let meter = &mut self.share(SHARE_FOR_POLISH);
        let moves =
            shortest::cycle(&mut replay.system, &replay.state, busy, meter).unwrap_or_default();
        replay.play(&moves);
        replay.events
    }
}
