//! Plays one role at random, by the calls that generated code makes, and reports all that it does.
//!
//! Time is counted in turns of the scheduler. The driver waits without a deadline only where the
//! role has no send or timeout to take instead, and then for its `try`s too, as the proof counts on those being taken.

use std::collections::BTreeMap;
use std::future::poll_fn;
use std::pin::pin;
use std::task::{Context, Poll};

use fastrand::Rng;
use partita::__private::buffered::{Action, Endpoint, Selector, Size, Transition};
use partita::{Error, Output};

use crate::case::{Who, is_incoming};
use crate::ledger::{NO_STAMP, Stamp};
use crate::scheduler::pause;
use crate::world::World;

struct Driver<'a, 'w> {
    world: &'a World<'w>,
    me: Who,
    endpoint: Endpoint,
    random: Rng,
    /// For each family, the index of the member that `[same]` means.
    same: BTreeMap<usize, usize>,
    /// How many more moments pass before the role crashes, if it ever does.
    lifetime: Option<usize>,
}

/// Why a driver stops before the role's end.
enum Stop {
    Failed(Error),
    Crash,
    HandToStub,
}

#[derive(Clone, Copy, PartialEq)]
enum Wait {
    Settle,
    Ready,
    Receive,
}

/// What a stub gives.
struct End;

impl Output for End {
    const IS_BUFFERED: bool = true;

    fn open_buffered(_: Endpoint) -> Self {
        Self
    }
}

/// Plays `role` until it ends, fails or crashes.
pub fn play(
    world: &World<'_>,
    role: usize,
    endpoint: Endpoint,
    mut random: Rng,
) -> impl Future<Output = ()> {
    let me = Who { role, index: endpoint.index() };
    world.with_model(|model| model.add(me));
    let crashes = world.has_faults && world.case.roles[role].unreliable && random.u8(..3) == 0;
    let lifetime = crashes.then(|| random.usize(..8));
    async move {
        let mut driver = Driver { world, me, endpoint, random, same: BTreeMap::new(), lifetime };
        let outcome = match driver.run().await {
            Ok(()) => Some(Ok(())),
            Err(Stop::Failed(error)) => Some(Err(error)),
            Err(Stop::Crash) => None,
            Err(Stop::HandToStub) => driver.run_stub().await,
        };
        let Some(outcome) = outcome else {
            world.cover("crash");
            world.with_model(|model| model.leave(me));
            return world.ledger.borrow_mut().crash(me);
        };
        world.ledger.borrow_mut().end(me, &outcome);
        world.cover(outcome.map_or_else(|error| format!("{:?}", error.kind()), |()| "end".into()));
    }
}

impl Driver<'_, '_> {
    async fn run(&mut self) -> Result<(), Stop> {
        let (case, role) = (self.world.case, self.me.role);
        while self.endpoint.state() != case.roles[role].end {
            self.moment().await?;
            self.check_statuses();
            let options = Vec::from_iter(case.options(role, self.endpoint.state()));
            let own = Vec::from_iter(options.iter().copied().filter(|it| self.can_choose(it.1)));
            let receives = options.iter().any(|(_, it)| is_incoming(it.action));
            if !own.is_empty() && own.iter().all(|(_, it)| matches!(it.action, Action::Try(..))) {
                let (transition, option) = *self.random.choice(&own).unwrap();
                let has_one_receiver = own
                    .iter()
                    .all(|(_, it)| case.peer_in(it.action) == case.peer_in(option.action));
                match self.random.u8(..3) {
                    0 if receives && has_one_receiver && self.pickable(option).is_none() => {
                        self.send_or_receive(transition).await?;
                        continue;
                    }
                    // A role that tries without waiting or reading fills its buffers.
                    1 => {
                        self.try_send(transition)?;
                        self.wait_out(Wait::Settle).await?;
                        continue;
                    }
                    _ => self.wait_out(Wait::Ready).await?,
                }
            }
            let asks_first = self.random.u8(..3) == 0;
            if own.is_empty() {
                if asks_first {
                    self.wait_out(Wait::Ready).await?;
                }
                self.wait_out(Wait::Receive).await?;
                continue;
            }
            let deadline = Some(self.random.usize(..6));
            if asks_first && !self.wait(Wait::Ready, deadline).await? {
                self.maybe_give_up();
            }
            if receives && self.random.u8(..4) > 0 && self.wait(Wait::Receive, deadline).await? {
                continue;
            }
            if self.endpoint.is_leaving() {
                self.wait_out(Wait::Receive).await?;
            } else {
                let (transition, option) = self.random.choice(own).unwrap();
                match option.action {
                    Action::Try(..) => self.try_send(transition)?,
                    _ => self.choose(transition, option),
                }
                self.wait_out(Wait::Settle).await?;
            }
        }
        Ok(())
    }

    /// Gives `None` if the role crashes.
    async fn run_stub(mut self) -> Option<Result<(), Error>> {
        self.world.ledger.borrow_mut().hand_to_stub(self.me);
        self.world.cover("stub");
        let stub = self.endpoint.stub::<End>(self.random.u64(..), |_, blank| blank.fill(NO_STAMP));
        let (mut stub, mut crash) = (pin!(stub), pin!(self.lifetime.map(pause)));
        poll_fn(|context| match (stub.as_mut().poll(context), crash.as_mut().as_pin_mut()) {
            (Poll::Pending, Some(crash)) => crash.poll(context).map(|()| None),
            (played, _) => played.map(|outcome| Some(outcome.map(drop))),
        })
        .await
    }

    /// A point between two calls, at which anything may happen to the role.
    async fn moment(&mut self) -> Result<(), Stop> {
        pause(self.random.usize(..2)).await;
        if let Some(moments) = &mut self.lifetime {
            *moments = moments.checked_sub(1).ok_or(Stop::Crash)?;
        }
        if self.world.has_faults && self.random.u8(..8) == 0 {
            self.give_up_on_someone();
        }
        if self.world.has_stubs && self.random.bool() { Err(Stop::HandToStub) } else { Ok(()) }
    }

    /// Waits to the end, but now and then under a deadline, after which it tries again.
    async fn wait_out(&mut self, wait: Wait) -> Result<(), Stop> {
        loop {
            let deadline = (self.random.u8(..3) == 0).then(|| self.random.usize(..4));
            if self.wait(wait, deadline).await? {
                return Ok(());
            }
            if wait == Wait::Settle {
                self.world.cover("cancelled send");
            }
            self.maybe_give_up();
            self.moment().await?;
        }
    }

    /// Returns whether the wait was over before the deadline.
    async fn wait(&mut self, wait: Wait, deadline: Option<usize>) -> Result<bool, Stop> {
        let mut deadline = pin!(deadline.map(pause));
        poll_fn(|context| match (self.poll(wait, context), deadline.as_mut().as_pin_mut()) {
            (Poll::Pending, Some(deadline)) => deadline.poll(context).map(|()| Ok(false)),
            (polled, _) => polled.map_ok(|()| true).map_err(Stop::Failed),
        })
        .await
    }

    fn poll(&mut self, wait: Wait, context: &mut Context<'_>) -> Poll<Result<(), Error>> {
        let (world, me, endpoint) = (self.world, self.me, &mut self.endpoint);
        let polled = match wait {
            Wait::Settle => endpoint.poll_settle(Some(context.waker())),
            Wait::Receive => endpoint.poll_receive(Some(context.waker())),
            // The first `Pending` may only mean that the role has run for long without yielding.
            Wait::Ready => match pin!(endpoint.ready()).poll(context) {
                Poll::Pending => pin!(endpoint.ready()).poll(context),
                polled => polled,
            },
        };
        world.progress.set(world.progress.get() + usize::from(polled.is_ready()));
        if wait == Wait::Receive && matches!(polled, Poll::Ready(Ok(()))) {
            self.report_received();
            return polled;
        }
        world.with_model(|model| {
            match (&polled, wait) {
                (Poll::Ready(Err(_)), _) => return model.fail(me),
                (_, Wait::Settle) => model.settle(me, polled.is_ready()),
                (_, _) => model.look(me, polled.is_ready(), wait == Wait::Ready),
            }
            let listed = world.case.all_named(self.endpoint.waiting_for());
            assert_eq!(listed, model.holding_up(me), "whom {me:?} waits for");
        });
        polled
    }

    fn report_received(&mut self) {
        let (world, me, endpoint) = (self.world, self.me, &mut self.endpoint);
        let (transition, mut ledger) = (endpoint.transition(), world.ledger.borrow_mut());
        let option = world.case.roles[me.role].transitions[transition];
        let action = option.action;
        let (role, selector) = world.case.peer_in(action).unwrap();
        let picked = (selector == Selector::Any).then(|| Who { role, index: endpoint.member() });
        world.with_model(|model| model.take(me, transition, picked));
        self.same.extend(picked.map(|it| (role, it.index)));
        let member = (selector != Selector::All).then(|| *self.same.get(&role).unwrap_or(&0));
        match (action, member) {
            (Action::No(_), _) => {}
            (Action::Gone(..), None) if !option.among.is_empty() => {}
            (Action::Gone(..), _) => ledger.take_gone(me, role, member),
            (Action::Receive(message, _), Some(index)) => {
                ledger.receive(Who { role, index }, me, message, endpoint.take());
            }
            (Action::Receive(..) | Action::Mixed(_), _) => {
                let answers =
                    endpoint.take_mixed(|it| it.message().map(|label| (label, it.take())));
                for (index, answer) in answers {
                    match answer {
                        Some((label, stamp)) => {
                            ledger.receive(Who { role, index }, me, label, stamp)
                        }
                        None => ledger.take_gone(me, role, Some(index)),
                    }
                }
            }
            _ => panic!("{me:?} received {action:?}"),
        }
        self.cover(option);
    }

    fn check_statuses(&self) {
        let (case, me) = (self.world.case, self.me);
        for family in case.peers(me.role).filter(|&it| case.has_statuses(me.role, it)) {
            self.world.with_model(|model| {
                model.check_statuses(me, family, |index| self.endpoint.status(family, index))
            });
        }
    }

    fn can_choose(&self, option: Transition) -> bool {
        !is_incoming(option.action) && self.pickable(option).is_none_or(|it| !it.is_empty())
    }

    /// The indices that a send could pick, as the runtime lists them. `None` if it picks no member.
    fn pickable(&self, option: Transition) -> Option<Vec<usize>> {
        let (me, endpoint) = (self.me, &self.endpoint);
        let (role, selector) = self.world.case.peer_in(option.action)?;
        let mut listed: Vec<_> = match (selector, option.among) {
            (Selector::Waiting, _) => endpoint.waiting(role).collect(),
            (Selector::Any, []) => {
                (0..endpoint.size_of(role)).filter(|&index| me != Who { role, index }).collect()
            }
            (Selector::Any, among) => {
                among.iter().flat_map(|&it| endpoint.members(role, it)).collect()
            }
            _ => return None,
        };
        listed.sort_unstable();
        self.world.with_model(|model| {
            let meant = model.receivers(me, option).into_iter().map(|it| it.index);
            assert_eq!(listed, Vec::from_iter(meant), "whom {me:?} can pick");
        });
        Some(listed)
    }

    /// Commits to a send or to the timeout.
    fn choose(&mut self, transition: usize, option: Transition) {
        let picked = self.pickable(option).and_then(|listed| self.random.choice(listed));
        let (world, me, endpoint) = (self.world, self.me, &mut self.endpoint);
        let mut receivers = Vec::new();
        if let Action::Send(message, selector) = option.action {
            let role = world.case.messages[message].receiver;
            let mut stamp = |index| -> Stamp {
                receivers.push(Who { role, index });
                world.ledger.borrow_mut().send(me, Who { role, index }, message)
            };
            match (selector, picked) {
                (_, Some(index)) => endpoint.begin_send_to(transition, index, stamp(index)),
                (Selector::All, _) => endpoint.begin_broadcast(transition, stamp),
                _ => endpoint.begin_send(transition, stamp(*self.same.get(&role).unwrap_or(&0))),
            }
            self.same.extend(picked.map(|index| (role, index)));
        } else {
            endpoint.time_out();
        }
        world.with_model(|model| model.commit(me, transition, &receivers));
        self.cover(option);
    }

    /// The receiver of the `try` numbered `transition`, and a stamp that the ledger has as sent.
    fn offer(&self, transition: usize, picked: Option<usize>) -> (Who, Stamp) {
        let case = self.world.case;
        let Action::Try(message, _) = case.roles[self.me.role].transitions[transition].action
        else {
            panic!("it is no `try`")
        };
        let role = case.messages[message].receiver;
        let to = Who { role, index: picked.unwrap_or(*self.same.get(&role).unwrap_or(&0)) };
        (to, self.world.ledger.borrow_mut().send(self.me, to, message))
    }

    fn try_send(&mut self, transition: usize) -> Result<(), Stop> {
        let (world, me) = (self.world, self.me);
        let option = world.case.roles[me.role].transitions[transition];
        let mut picked = self.pickable(option).and_then(|listed| self.random.choice(listed));
        let mut must_have_room = false;
        if picked.is_some() && self.random.u8(..4) > 0 {
            let suggested = self.any_with_room(world.case.peer_in(option.action).unwrap().0);
            let suggested = suggested.filter(|&index| self.endpoint.can_pick(transition, index));
            (picked, must_have_room) = (suggested.or(picked), suggested.is_some());
        }
        let (to, stamp) = self.offer(transition, picked);
        let tried = self.endpoint.try_send_in_place(transition, picked, stamp);
        if let Ok(Some(unsent)) = tried {
            assert!(unsent == stamp && !must_have_room, "{me:?} was given back {unsent:?}");
            world.with_model(|model| assert!(model.is_full(me, to), "{me:?} had room at {to:?}"));
            world.ledger.borrow_mut().unsend(me, to);
            world.cover("try without room");
            return Ok(());
        }
        self.report_tried(transition, to, tried.map(drop))
    }

    fn any_with_room(&mut self, role: usize) -> Option<usize> {
        let (me, found) = (self.me, self.endpoint.any_with_room(role));
        self.world.with_model(|model| {
            let picks = |(_, it): &(_, Transition)| {
                matches!(it.action, Action::Try(_, Selector::Any | Selector::Waiting))
            };
            let options = self.world.case.options(me.role, self.endpoint.state()).filter(picks);
            let mut open = Vec::from_iter(options.flat_map(|(_, it)| model.receivers(me, it)));
            open.retain(|&to| to.role == role && !model.is_full(me, to));
            let is_right =
                found.map_or(open.is_empty(), |index| open.contains(&Who { role, index }));
            assert!(is_right, "{me:?} found room at {found:?}, where {open:?} have some");
        });
        found
    }

    async fn send_or_receive(&mut self, transition: usize) -> Result<(), Stop> {
        let (world, me, (to, stamp)) = (self.world, self.me, self.offer(transition, None));
        self.endpoint.begin_send_or_receive(transition, stamp);
        let outcome = poll_fn(|context| {
            // The first `Pending` may only mean that the role has run for long without yielding.
            let polled = match self.endpoint.poll_begun(Some(context.waker())) {
                Poll::Pending => self.endpoint.poll_begun(Some(context.waker())),
                polled => polled,
            };
            world.with_model(|model| polled.is_pending().then(|| model.look(me, false, true)));
            polled
        })
        .await;
        world.progress.set(world.progress.get() + 1);
        if self.endpoint.take_unsent::<Stamp>().is_none() {
            world.cover("send or receive: sent");
            return self.report_tried(transition, to, outcome);
        }
        world.ledger.borrow_mut().unsend(me, to);
        world.cover("send or receive: received");
        self.report_failure(outcome)?;
        self.report_received();
        Ok(())
    }

    /// A `try` has been taken. The role may have been released after it.
    fn report_tried(
        &mut self,
        transition: usize,
        to: Who,
        outcome: Result<(), Error>,
    ) -> Result<(), Stop> {
        let (world, me) = (self.world, self.me);
        self.same.insert(to.role, to.index);
        self.cover(world.case.roles[me.role].transitions[transition]);
        world.with_model(|model| model.commit(me, transition, &[to]));
        self.report_failure(outcome)?;
        world.with_model(|model| model.settle(me, true));
        Ok(())
    }

    fn report_failure(&self, outcome: Result<(), Error>) -> Result<(), Stop> {
        outcome.map_err(|error| {
            self.world.with_model(|model| model.fail(self.me));
            Stop::Failed(error)
        })
    }

    fn cover(&self, option: Transition) {
        let (world, name) = (self.world, name_of(option.action));
        let has_own_family =
            world.case.peer_in(option.action) == Some((self.me.role, Selector::Any));
        let is_droppable = matches!(option.action, Action::Send(it, _) | Action::Try(it, _) if world.case.messages[it].droppable);
        let features = [
            (!option.among.is_empty(), format!("{name} by status")),
            (option.becomes.is_some(), format!("{name} as")),
            (has_own_family, "members talk".into()),
            (is_droppable, "droppable".into()),
            (true, name),
        ];
        features.into_iter().filter(|it| it.0).for_each(|(_, feature)| world.cover(feature));
    }

    fn maybe_give_up(&mut self) {
        let (world, me) = (self.world, self.me);
        if !world.has_faults || self.random.u8(..4) > 0 {
            return;
        }
        let given_up = world.case.all_named(self.endpoint.give_up());
        world.with_model(|model| {
            let mut expected = model.holding_up(me);
            expected.retain(|peer| world.case.roles[peer.role].unreliable);
            assert_eq!(given_up, expected, "whom {me:?} gave up on");
        });
        given_up.into_iter().for_each(|peer| self.report_break(peer, "give_up"));
    }

    /// The index may be of a member that has left, has yet to join, or does not exist.
    fn give_up_on_someone(&mut self) {
        let case = self.world.case;
        let families = (0..case.roles.len()).filter(|&role| {
            let table = &case.roles[role];
            table.unreliable && table.size != Size::One && case.addresses(self.me.role, role)
        });
        let Some(role) = self.random.choice(Vec::from_iter(families)) else { return };
        let index = self.random.usize(..=self.world.sizes[role]);
        if self.endpoint.give_up_on(role, index) {
            self.report_break(Who { role, index }, "give_up_on");
        }
    }

    fn report_break(&self, peer: Who, how: &str) {
        self.world.ledger.borrow_mut().break_link(self.me, peer);
        self.world.with_model(|model| model.break_link(self.me, peer));
        self.world.cover(how);
    }
}

fn name_of(action: Action) -> String {
    match action {
        Action::Send(_, selector) => format!("send {selector:?}"),
        Action::Receive(_, selector) => format!("receive {selector:?}"),
        Action::Gone(_, selector) => format!("gone {selector:?}"),
        Action::Try(_, selector) => format!("try {selector:?}"),
        Action::No(_) => "no".into(),
        Action::Mixed(_) => "mixed".into(),
        Action::Timeout => "timeout".into(),
    }
}
