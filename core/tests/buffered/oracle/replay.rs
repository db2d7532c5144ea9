//! Plays a reported run by the plain rules, and checks that it shows what it claims.

use partita_core::{BufferedRun, Claim, Communication, Event, Witness};

use super::plain::{Deed, Fault, Plain, State, Step};
use super::protocol::{Choice, Kind, Protocol};

/// A claim about what can never happen is only checked where no more states than this follow.
const MOST_STATES: usize = 5_000;

/// The plain system at the capacity and sizes of `run`.
pub fn system_of<'a>(protocol: &'a Protocol, run: &BufferedRun) -> Plain<'a> {
    let sizes = protocol.roles.iter().map(|role| {
        let stated = run.sizes.iter().find(|(name, _)| *name == role.name).map(|it| it.1 as usize);
        assert_eq!(stated.is_some(), role.size.is_some(), "just the families have a size");
        let (size, (least, most)) = (stated.unwrap_or(1), role.size.unwrap_or((1, None)));
        assert!(least <= size && size <= most.unwrap_or(size), "the size is in its range");
        size
    });
    assert!(protocol.pinned.is_none_or(|pinned| pinned == run.capacity as usize));
    Plain::new(protocol, run.capacity as usize, &sizes.collect::<Vec<_>>())
}

/// Panics unless the witness is true. Returns how many steps its run has.
pub fn replay(protocol: &Protocol, witness: &Witness) -> usize {
    let run = witness.buffered.as_ref().expect("the witness has a buffered run");
    let plain = system_of(protocol, run);
    let mut player =
        Player { state: plain.start(), plain: &plain, steps: Vec::new(), lost: Vec::new() };
    run.events.iter().for_each(|event| player.play(event));
    let (state, length, role) =
        (player.state.clone(), player.steps.len(), player.member(&witness.role));
    assert_eq!(player.messages(&run.unread), state.unread, "what is in the buffers");

    let (next, deadlock) = plain.steps(&state);
    let never = |wanted: &dyn Fn(&Step) -> bool| {
        // Breaks are left out by stepping by hand.
        let (mut seen, mut todo) =
            (std::collections::HashSet::from([state.clone()]), vec![state.clone()]);
        while let Some(state) = todo.pop().filter(|_| seen.len() < MOST_STATES) {
            for step in plain.steps(&state).0.into_iter().filter(Step::is_a_roles) {
                if step.who == role && wanted(&step) {
                    return false;
                }
                todo.extend(seen.insert(step.after.clone()).then_some(step.after));
            }
        }
        true
    };
    let is_dropped = player.steps.last().is_some_and(|step| step.fault == Some(Fault::Dropped));
    let is_true = match witness.claim {
        Claim::DeadEnd => next.iter().any(|it| it.who == role && it.fault == Some(Fault::DeadEnd)),
        Claim::Deadlock => {
            deadlock.is_some()
                && next.iter().all(|it| it.who != role || matches!(it.deed, Deed::Break { .. }))
        }
        Claim::Locked => {
            !state.has_left(role) && plain.is_promised(&state, role) && never(&Step::acts)
        }
        Claim::Unread if is_dropped => state.has_left(role),
        Claim::Unread => state.unread.iter().any(|&(from, to, label)| {
            to == role
                && plain.is_owed(&state, (from, to, label))
                && never(&|step| step.reads().contains(&from))
        }),
        _ => false,
    };
    assert!(is_true, "the run does not show {:?} of {}", witness.claim, witness.role);

    // The plain state also remembers picks that no longer matter, so it repeats from the second round.
    run.cycle.iter().for_each(|event| player.play(event));
    let once = player.state.clone();
    run.cycle.iter().for_each(|event| player.play(event));
    assert!(player.state == once && once.unread == state.unread, "the cycle leads back");
    length + usize::from(witness.claim == Claim::DeadEnd)
}

/// The length of the shortest run to a dead end, a dropped message or a deadlock that more room
/// would not mend, if there is one among the first `most` states.
pub fn shortest(plain: &Plain, most: usize) -> Option<usize> {
    let (mut depths, mut best) = (vec![0], usize::MAX);
    plain.explore(plain.start(), most, |from, steps, deadlock| {
        let depth = depths[from];
        depths.resize(steps.iter().map(|it| it.0 + 1).fold(depths.len(), usize::max), depth + 1);
        if deadlock == Some(Fault::Deadlock) {
            best = best.min(depth);
        } else if steps.iter().any(|(_, step)| step.fault.is_some()) {
            best = best.min(depth + 1);
        }
        depth < best
    });
    (best != usize::MAX).then_some(best)
}

fn gives(protocol: &Protocol, choice: &Choice, status: &Option<String>) -> bool {
    choice.becomes.map(|it| protocol.status_name(it)) == status.as_deref()
}

struct Player<'a> {
    plain: &'a Plain<'a>,
    state: State,
    steps: Vec<Step>,
    /// The messages that were in the buffers before the last step, and are not after it.
    lost: Vec<(usize, usize, usize)>,
}

impl Player<'_> {
    fn member(&self, name: &str) -> usize {
        let is_called = |&(role, index): &(usize, usize)| match &self.plain.protocol.roles[role] {
            role if role.size.is_some() => name == format!("{}[{index}]", role.name),
            role => name == role.name,
        };
        self.plain.members.iter().position(is_called).expect(name)
    }

    fn members(&self, names: &[String]) -> Vec<usize> {
        names.iter().map(|name| self.member(name)).collect()
    }

    fn label(&self, label: &str) -> usize {
        self.plain.protocol.labels.iter().position(|it| it == label).expect(label)
    }

    fn message(&self, it: &Communication) -> (usize, usize, usize) {
        (self.member(&it.sender), self.member(&it.receiver), self.label(&it.label))
    }

    fn messages(&self, messages: &[Communication]) -> Vec<(usize, usize, usize)> {
        let mut messages: Vec<_> = messages.iter().map(|it| self.message(it)).collect();
        messages.sort_by_key(|it| (it.0, it.1));
        messages
    }

    fn step(&mut self, who: usize, fits: impl Fn(&Deed) -> bool) {
        let steps = self.plain.steps(&self.state).0;
        let step = steps.into_iter().find(|it| it.who == who && fits(&it.deed));
        let step = step.unwrap_or_else(|| panic!("step {} is not possible", self.steps.len() + 1));
        self.lost = self.state.unread.clone();
        for &from in step.reads() {
            if let Some(read) = self.lost.iter().position(|it| (it.0, it.1) == (from, who)) {
                self.lost.remove(read);
            }
        }
        self.lost.retain(|it| step.after.queue(it.0, it.1).next().is_none());
        self.state = step.after.clone();
        self.steps.push(step);
    }

    fn option(&mut self, who: usize, kind: Kind, fits: impl Fn(&Choice, &[usize]) -> bool) {
        self.step(
            who,
            |deed| matches!(deed, Deed::Option(it, peers) if it.kind == kind && fits(it, peers)),
        );
    }

    fn play(&mut self, event: &Event) {
        match event {
            Event::Send { message, dropped, is_try, becomes, .. } => {
                let (from, to, label) = self.message(message);
                let kind = if *is_try { Kind::Try } else { Kind::Send };
                if self.state.locals[from].sending == 0 {
                    let (protocol, before) =
                        (self.plain.protocol, self.state.queue(from, to).count());
                    self.option(from, kind, |it, peers| {
                        it.label == label
                            && peers.first() == Some(&to)
                            && gives(protocol, it, becomes)
                    });
                    assert!(!is_try || *dropped == (self.state.queue(from, to).count() == before));
                }
                if !is_try {
                    self.step(from, |deed| *deed == Deed::Put { to, label, dropped: *dropped });
                }
            }
            Event::Choose { role, label, receivers, becomes, .. } => {
                let (label, receivers) = (self.label(label), self.members(receivers));
                let protocol = self.plain.protocol;
                self.option(self.member(role), Kind::Send, |it, peers| {
                    it.label == label && peers == receivers && gives(protocol, it, becomes)
                });
            }
            Event::No { role, option, .. } => {
                let protocol = self.plain.protocol;
                self.option(self.member(role), Kind::No, |it, _| {
                    *option == format!("no {}", protocol.peer_text(it))
                });
            }
            Event::Receive { role, messages, gone, .. } => {
                let (me, messages, mut all) =
                    (self.member(role), self.messages(messages), self.members(gone));
                assert!(all.iter().all(|&peer| self.state.queue(peer, me).next().is_none()));
                assert!(
                    messages.iter().all(|it| self.state.queue(it.0, it.1).next() == Some(it.2))
                );
                all.extend(messages.iter().map(|it| it.0));
                all.sort_unstable();
                self.step(me, |deed| {
                    matches!(deed, Deed::Option(it, peers) if matches!(it.kind, Kind::Receive | Kind::Mixed) && *peers == all)
                });
            }
            Event::Gone { role, option, peers, .. } => {
                let (protocol, gone) = (self.plain.protocol, self.members(peers));
                self.option(self.member(role), Kind::Gone, |it, peers| {
                    *option == format!("gone {}", protocol.peer_text(it)) && peers == gone
                });
            }
            Event::Timeout { role, .. } => {
                self.option(self.member(role), Kind::Timeout, |_, _| true)
            }
            Event::Break { from, to, failed, lost, .. } => {
                let (from, blamed) = (self.member(from), self.member(failed));
                let to = self.member(to);
                let loses = !lost.is_empty() || self.state.queue(from, to).next().is_none();
                self.step(to, |deed| *deed == Deed::Break { from, blamed, loses });
                assert!(self.lost.iter().map(|it| it.2).eq(lost.iter().map(|it| self.label(it))));
            }
            Event::Leave { role, at_dead_end, unread, .. } => {
                if *at_dead_end {
                    self.step(self.member(role), |deed| *deed == Deed::DeadEnd);
                }
                assert!(self.state.has_left(self.member(role)));
                assert_eq!(self.messages(unread), self.lost, "what {role} leaves unread");
            }
            _ => panic!("an event of a new kind: {event}"),
        }
    }
}
