//! Converts a failing run into the structured data that is attached to a diagnostic.

use partita_buffered::outcome::{Failure, Fault, Member};
use partita_syntax::diagnostic::{BufferedRun, Claim, Event, Witness};
use partita_term::Set;

use super::cause::Cause;
use super::scene::Scene;
use super::story::Story;
use super::{BufferedExplainer, SHARE_FOR_POLISH, shortest};

impl BufferedExplainer<'_> {
    pub(super) fn witness(&self, scene: &Scene, failure: &Failure, cause: &Cause) -> Witness {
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
        let mut witness =
            Witness::new(&story.name(subject), claim, sends(&story.events), sends(&cycle));
        witness.buffered = Some(self.run_of(story, cycle));
        witness
    }

    /// Converts the run that `story` has replayed into the form that diagnostics carry. `cycle`
    /// holds the events that can then repeat for ever.
    pub(super) fn run_of(&self, story: &Story, cycle: Vec<Event>) -> BufferedRun {
        let (text, sizes) = (self.text(), story.system.sizes());
        let scene = Scene { story, text: &text };
        let families =
            self.families().map(|it| (text.names().role(it).to_owned(), sizes[it.index()]));
        let mut run = BufferedRun::new(
            story.system.room.capacity(),
            families.collect(),
            story.events.clone(),
        );
        run.unread = story.unread();
        run.waiting =
            story.stuck().into_iter().map(|it| (story.name(it), scene.wait(it))).collect();
        run.cycle = cycle;
        run
    }

    /// The events that repeat for ever while `subject` makes no progress. This follows the chain of
    /// who waits for whom from `subject` to the first role that can move, and finds a loop of that
    /// role.
    fn cycle(&self, scene: &Scene, failure: &Failure, subject: Member) -> Vec<Event> {
        let stuck = Set::from_iter(scene.story.stuck());
        let next =
            |&member: &Member| scene.holding_up(member).into_iter().find(|&it| !scene.has_left(it));
        let mut chain =
            std::iter::successors(Some(subject), next).take(scene.story.system.members.len());
        let Some(busy) = chain.find(|member| !stuck.contains(member)) else {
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
}
