//! The world's answers to the runtime's questions.

use std::sync::Arc;
use std::task::{Poll, Waker};
use std::thread;

use partita_runtime::__private::buffered::{Action, Capacity};
use partita_runtime::__private::simulation::{
    Names, RoleEvent, RoleIdentity, RoleRecord, Simulator, Transit,
};

use super::{Arrival, POLLS_BEFORE_TIME_PASSES, SimulatedRole, SimulatedWay, World, WorldState};
use crate::choices::combine;
use crate::failure::Cause;
use crate::story::{Deed, SessionSummary};

impl Simulator for World {
    fn next_session(&self) -> u128 {
        let sessions = &mut self.lock().story.sessions;
        sessions.push(SessionSummary { protocol: "", capacity: None });
        sessions.len() as u128
    }

    fn choose_capacity(&self, names: &'static Names, session: u128) -> Option<usize> {
        let Capacity::AtLeast(least) = names.tables.capacity else { return None };
        let mut state = self.lock();
        let capacity = least + state.choices.extra_capacity(session as u64)? as usize;
        state.story.sessions[session as usize - 1].capacity = Some(capacity);
        Some(capacity)
    }

    fn add_role(&self, record: Arc<RoleRecord>) -> usize {
        let (mut state, identity) = (self.lock(), record.identity);
        let number = state.number_of(identity);
        if !self.is_over() {
            state.story.sessions[identity.session as usize - 1].protocol = identity.names.protocol;
            state.roles[number].record = Some(record);
        }
        number
    }

    fn add_link(&self, from: RoleIdentity, to: RoleIdentity, link: Arc<dyn Transit>) -> usize {
        let mut state = self.lock();
        let (ends, number) = ([from, to].map(|it| state.number_of(it)), state.links.len());
        let subject = combine(state.roles[ends[0]].subject, state.roles[ends[1]].subject);
        let transit = Arc::downgrade(&link);
        state.links.push(SimulatedWay {
            ends,
            subject,
            transit,
            posts: 0,
            on_agenda: 0,
            last_arrival: 0,
        });
        if ends.iter().any(|&end| state.roles[end].is_unreliable()) {
            ends.into_iter().for_each(|end| state.roles[end].breakable.push(number));
        }
        number
    }

    fn post(&self, link: usize) {
        let mut guard = self.lock();
        let state = &mut *guard;
        let allows_delays = self.allows_delays(state);
        let way = &mut state.links[link];
        let Some(transit) = way.transit.upgrade() else { return };
        let roles = way.ends.map(|end| state.roles[end].subject);
        let delay =
            if allows_delays { state.choices.delay(way.subject, way.posts, roles) } else { 0 };
        way.posts += 1;
        if delay == 0 && way.on_agenda == 0 {
            state.latest_delay = 0;
            drop(guard);
            return transit.deliver();
        }
        let now = self.now();
        let time = way.last_arrival.max(now + delay);
        (way.last_arrival, way.on_agenda, state.latest_delay) =
            (time, way.on_agenda + 1, time - now);
        self.schedule(guard, time, Arrival::OnLink(link, transit));
    }

    fn count_poll(&self, role: usize, is_blocking: bool) {
        let mut state = self.lock();
        if state.is_torn_down {
            return;
        }
        state.polls += 1;
        state.busy_polls += 1;
        if state.busy_polls == POLLS_BEFORE_TIME_PASSES {
            self.wake_clock();
        }
        let must_stop = if is_blocking || thread::current().id() != self.thread {
            self.end(Some(Cause::Blocked(state.roles[role].identity.participant())));
            drop(state);
            true
        } else {
            self.count_step(state)
        };
        // The caller may never hand the thread back by itself.
        if must_stop && !thread::panicking() {
            std::panic::resume_unwind(Box::new("the simulated run is over"));
        }
    }

    fn should_yield(&self, number: usize) -> bool {
        if self.is_over() {
            return false;
        }
        let mut guard = self.lock();
        let WorldState { roles, choices, latest_asker, .. } = &mut *guard;
        let role = &mut roles[number];
        let is_alone = std::mem::replace(latest_asker, number) == number;
        let left = match role.yields_left {
            // No other role has used the last yield, so more would only take time.
            Some(_) if is_alone => 0,
            Some(left) => left,
            None => choices.yields(role.subject, role.turns),
        };
        role.yields_left = left.checked_sub(1);
        role.turns += u32::from(left == 0);
        if role.chances_of_a_fault == 0 {
            // Later chances come after each step. This is the one before the first.
            self.maybe_break_links(guard, number);
        }
        left > 0
    }

    fn poll_arrival(&self, number: usize, message: usize, waker: Option<&Waker>) -> Poll<()> {
        let (mut guard, now) = (self.lock(), self.now());
        if !self.allows_delays(&guard) {
            return Poll::Ready(());
        }
        let WorldState { roles, choices, .. } = &mut *guard;
        let role = &mut roles[number];
        let is_new = role.next_arrival.is_none();
        let draw = || now + choices.delay(role.subject, role.received, [role.subject; 2]);
        let time = *role.next_arrival.get_or_insert_with(draw);
        if time <= now {
            return Poll::Ready(());
        }
        role.arrival_waker = waker.cloned().or(role.arrival_waker.take());
        if is_new {
            let tables = &role.identity.names.tables;
            let message = &tables.messages[message];
            let (label, from) = (message.label, tables.roles[message.sender].name.into());
            guard.tell(now, number, Deed::IsKeptWaiting { label, from, delay: time - now });
            self.schedule(guard, time, Arrival::AtRole(number));
        }
        Poll::Pending
    }

    fn note(&self, number: usize, event: RoleEvent<'_>) {
        if matches!(event, RoleEvent::Dropped) && thread::panicking() {
            // The panic hook has usually ended the run by now, but the program may have replaced it.
            let who = self.lock().roles[number].identity.participant();
            self.end(Some(Cause::Panic { message: format!("it held `{who}`"), location: None }));
        }
        if self.is_over() {
            return;
        }
        let mut guard = self.lock();
        let state = &mut *guard;
        let role = &mut state.roles[number];
        let tables = &role.identity.names.tables;
        let deed = match event {
            RoleEvent::Took(transition) => {
                state.coverage.mark(role.protocol, role.identity.role, transition);
                match tables.roles[role.identity.role].transitions[transition].action {
                    Action::Timeout => Deed::TimesOut,
                    _ => return,
                }
            }
            RoleEvent::Received(message) => {
                (role.received, role.next_arrival) = (role.received + 1, None);
                let message = &tables.messages[message];
                Deed::Receives {
                    label: message.label,
                    from: tables.roles[message.sender].name.into(),
                }
            }
            RoleEvent::Step("sent", to, Some(label)) => {
                Deed::Sends { label, to, delay: state.latest_delay }
            }
            RoleEvent::Step("dropped", to, Some(label)) => Deed::SendsInVain { label, to },
            RoleEvent::Step("received", from, Some(label)) => Deed::Receives { label, from },
            RoleEvent::Step("gone", peer, _) => Deed::FindsGone(peer),
            RoleEvent::Step("gave up", peer, _) => {
                let session = role.identity.session;
                let is_peer = |it: &&mut SimulatedRole| {
                    (it.identity.session, it.identity.participant()) == (session, peer)
                };
                state.roles.iter_mut().filter(is_peer).for_each(|it| it.has_failed = true);
                Deed::GivesUp(peer)
            }
            RoleEvent::Step(what, ..) => unreachable!("the runtime has no step `{what}`"),
            RoleEvent::Ended => Deed::Ends,
            RoleEvent::Failed(error) => Deed::Fails(error.kind()),
            RoleEvent::Dropped => Deed::IsDropped,
        };
        let has_left = matches!(deed, Deed::Ends | Deed::Fails(_) | Deed::IsDropped);
        state.tell(self.now(), number, deed);
        if !has_left {
            self.maybe_break_links(guard, number);
        }
    }
}
