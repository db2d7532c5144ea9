//! The state of one run: its roles and links, what is on its way, and whether it is over.

mod clock;
mod faults;
mod hooks;

use std::collections::BTreeMap;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError, Weak};
use std::task::Waker;
use std::thread::{self, ThreadId};

use partita::inspect::RoleSnapshot;
use partita_runtime::__private::simulation::{RoleIdentity, RoleRecord, Transit};
use tokio::time::Instant;

use crate::choices::{Choices, combine};
use crate::failure::Cause;
use crate::report::Coverage;
use crate::story::{Deed, Story, StoryLine};

/// A paused clock moves only while every task waits. After this many polls without such a moment
/// it is moved anyway, or a role that keeps busy until a message comes would never get one.
const POLLS_BEFORE_TIME_PASSES: u32 = 256;

pub(crate) struct World {
    thread: ThreadId,
    start: Instant,
    max_steps: u64,
    /// How many steps the remaining tasks may take once the test's own future is done.
    max_overtime: u64,
    state: Mutex<WorldState>,
    is_over: AtomicBool,
    /// It has a lock of its own, since a panic can come while `state` is locked.
    cause: Mutex<Option<Cause>>,
    /// The wakers of the future that runs the test, and of the clock's task.
    pub(crate) test_waker: OnceLock<Waker>,
    clock_waker: OnceLock<Waker>,
}

pub(crate) struct WorldState {
    pub(crate) choices: Choices,
    pub(crate) coverage: Coverage,
    pub(crate) story: Story,
    roles: Vec<SimulatedRole>,
    /// The position in `roles` of each session's number, role's number and index.
    role_numbers: BTreeMap<(u128, usize, usize), usize>,
    links: Vec<SimulatedWay>,
    /// What is to arrive, by its time in milliseconds and then the order in which it was added.
    agenda: BTreeMap<(u64, u64), Arrival>,
    arrivals_added: u64,
    /// How long the latest message takes, for the story.
    latest_delay: u64,
    /// The role that last asked whether to yield.
    latest_asker: usize,
    /// The polls of operations, and the times that every task has waited.
    pub(crate) steps: u64,
    polls: u64,
    /// The polls since every task last waited, or since the clock was last moved for lack of that.
    busy_polls: u32,
    /// How often in a row the clock has been moved for that reason.
    forced_moves: u32,
    /// The step at which the test's own future was done.
    pub(crate) test_done_at: Option<u64>,
    is_torn_down: bool,
}

struct SimulatedRole {
    identity: RoleIdentity,
    /// What its choices are keyed by.
    subject: u64,
    record: Option<Arc<RoleRecord>>,
    /// Its protocol's number in the coverage.
    protocol: usize,
    /// Its unbroken links, in either direction, that have an unreliable end.
    breakable: Vec<usize>,
    /// Whether it is unreliable and has lost a link, so that the proof promises it nothing.
    has_failed: bool,
    chances_of_a_fault: u32,
    turns: u32,
    /// How many more times it yields before its next turn, once that has been chosen.
    yields_left: Option<u64>,
    /// In a basic protocol: how many messages it has received, and when the next one arrives.
    received: u32,
    next_arrival: Option<u64>,
    arrival_waker: Option<Waker>,
}

/// One direction of a link.
struct SimulatedWay {
    /// The sender and the receiver.
    ends: [usize; 2],
    subject: u64,
    /// The sender keeps it alive, and so does the agenda while anything is on its way.
    transit: Weak<dyn Transit>,
    posts: u32,
    on_agenda: u32,
    /// When the latest thing that was posted arrives. Nothing overtakes it.
    last_arrival: u64,
}

enum Arrival {
    OnLink(usize, Arc<dyn Transit>),
    /// A message to this role of a basic protocol.
    AtRole(usize),
}

impl World {
    /// It must be called in the run's tokio runtime, whose clock it reads.
    pub(crate) fn new(
        choices: Choices,
        coverage: Coverage,
        max_steps: u64,
        max_overtime: u64,
    ) -> Self {
        let state = WorldState {
            choices,
            coverage,
            story: Story::default(),
            roles: Vec::new(),
            role_numbers: BTreeMap::new(),
            links: Vec::new(),
            agenda: BTreeMap::new(),
            arrivals_added: 0,
            latest_delay: 0,
            latest_asker: 0,
            steps: 0,
            polls: 0,
            busy_polls: 0,
            forced_moves: 0,
            test_done_at: None,
            is_torn_down: false,
        };
        Self {
            thread: thread::current().id(),
            start: Instant::now(),
            max_steps,
            max_overtime,
            state: Mutex::new(state),
            is_over: AtomicBool::new(false),
            cause: Mutex::new(None),
            test_waker: OnceLock::new(),
            clock_waker: OnceLock::new(),
        }
    }

    /// Nothing that may drop a payload, or call the runtime, may be done while this is held.
    pub(crate) fn lock(&self) -> MutexGuard<'_, WorldState> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The milliseconds since the run began.
    fn now(&self) -> u64 {
        self.start.elapsed().as_millis() as u64
    }

    fn instant(&self, time: u64) -> Instant {
        self.start + std::time::Duration::from_millis(time)
    }

    pub(crate) fn is_over(&self) -> bool {
        self.is_over.load(Relaxed)
    }

    /// Ends the run, as a failure if there is a `cause`. Only the first call counts.
    pub(crate) fn end(&self, cause: Option<Cause>) {
        let mut first = self.cause.lock().unwrap_or_else(PoisonError::into_inner);
        if !self.is_over.swap(true, Relaxed) {
            *first = cause;
            self.test_waker.get().inspect(|waker| waker.wake_by_ref());
        }
    }

    /// Delays end once half of the steps are used. A program with a quick timer of its own takes
    /// steps all through a delay, and must not be cut off for that.
    fn allows_delays(&self, state: &WorldState) -> bool {
        !self.is_over() && state.steps < self.max_steps / 2
    }

    /// Counts a step, and ends the run if that is one too many. Returns whether it is past the limit.
    fn count_step(&self, mut state: MutexGuard<'_, WorldState>) -> bool {
        state.steps += 1;
        let (steps, test_done_at) = (state.steps, state.test_done_at);
        drop(state);
        if steps == self.max_steps / 2 {
            self.wake_clock();
        }
        match test_done_at {
            Some(done) if steps > done + self.max_overtime => self.end(None),
            None if steps > self.max_steps => {
                self.end(Some(Cause::Endless(self.max_steps, self.live_roles())))
            }
            _ => return false,
        }
        true
    }

    /// Ends a run in which nothing can happen any more. If the test is done, that is a failure only
    /// if a role waits for a peer although the proof says that it never has to for ever.
    fn end_at_rest(&self) {
        let roles = self.live_roles();
        let state = self.lock();
        let is_owed_progress = |shown: &RoleSnapshot| {
            let is_it = |it: &&SimulatedRole| {
                (it.identity.session, it.identity.participant()) == (shown.session, shown.role)
            };
            let waits = shown
                .wait
                .as_ref()
                .is_some_and(|it| it.to_hear_from.len() + it.for_room_at.len() > 0);
            waits
                && state.roles.iter().find(is_it).is_some_and(|role| {
                    !role.has_failed
                        && !role.identity.names.tables.roles[role.identity.role].ignored
                })
        };
        let is_stuck = state.test_done_at.is_none() || roles.iter().any(is_owed_progress);
        drop(state);
        self.end(is_stuck.then_some(Cause::Stuck(roles)));
    }

    fn live_roles(&self) -> Vec<RoleSnapshot> {
        let records =
            Vec::from_iter(self.lock().roles.iter().filter_map(|role| role.record.clone()));
        let mut roles = Vec::from_iter(records.iter().filter_map(|record| record.snapshot()));
        roles.sort_by_key(|it| (it.session, it.role.name(), it.role.index()));
        roles
    }

    /// Carries out the first thing on the agenda if it is due by `time`, and returns whether it was.
    fn deliver_next(&self, time: u64) -> bool {
        let mut state = self.lock();
        let Some(due) = state.agenda.first_entry().filter(|it| it.key().0 <= time) else {
            return false;
        };
        match due.remove() {
            Arrival::OnLink(link, transit) => {
                state.links[link].on_agenda -= 1;
                drop(state);
                transit.deliver();
            }
            Arrival::AtRole(role) => {
                let waker = state.roles[role].arrival_waker.take();
                drop(state);
                waker.into_iter().for_each(Waker::wake);
            }
        }
        true
    }

    /// Lets go of everything, once the run is over. A session that outlives its run goes on without delays.
    pub(crate) fn tear_down(&self) -> Option<Cause> {
        while self.deliver_next(u64::MAX) {}
        let mut state = self.lock();
        state.is_torn_down = true;
        let records = Vec::from_iter(state.roles.iter_mut().map(|role| role.record.take()));
        drop(state);
        drop(records);
        self.cause.lock().unwrap_or_else(PoisonError::into_inner).take()
    }

    fn schedule(&self, mut state: MutexGuard<'_, WorldState>, time: u64, arrival: Arrival) {
        let is_first = state.agenda.first_key_value().is_none_or(|(first, _)| time < first.0);
        state.arrivals_added += 1;
        let key = (time, state.arrivals_added);
        state.agenda.insert(key, arrival);
        drop(state);
        if is_first {
            self.wake_clock();
        }
    }

    fn wake_clock(&self) {
        self.clock_waker.get().inspect(|waker| waker.wake_by_ref());
    }
}

impl WorldState {
    /// Whether the tasks have kept busy for so long that time must pass.
    pub(crate) fn is_overdue(&self) -> bool {
        self.busy_polls >= POLLS_BEFORE_TIME_PASSES
    }

    fn number_of(&mut self, identity: RoleIdentity) -> usize {
        let RoleIdentity { names, session, role, index } = identity;
        *self.role_numbers.entry((session, role, index)).or_insert_with(|| {
            self.roles.push(SimulatedRole {
                identity,
                subject: combine(combine(session as u64, role as u64), index as u64),
                record: None,
                protocol: self.coverage.number_of(names),
                breakable: Vec::new(),
                has_failed: false,
                chances_of_a_fault: 0,
                turns: 0,
                yields_left: None,
                received: 0,
                next_arrival: None,
                arrival_waker: None,
            });
            self.roles.len() - 1
        })
    }

    fn tell(&mut self, time: u64, role: usize, deed: Deed) {
        let who = self.roles[role].identity;
        let session = who.session as usize - 1;
        self.story.lines.push(StoryLine { time, session, role: who.participant(), deed });
    }
}

impl SimulatedRole {
    fn is_unreliable(&self) -> bool {
        self.identity.names.tables.roles[self.identity.role].unreliable
    }
}
