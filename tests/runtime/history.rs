//! Watches stubs through their payloads, and holds what they did against a global type.

use std::cell::RefCell;
use std::collections::VecDeque;

use futures::FutureExt;
use partita::{Error, Operation};
use partita_core::{Communication, GlobalType};

use crate::simulator::{CURRENT, Run, Task, simulate};

/// How much of each role's history is replayed; an endless protocol has more.
const REPLAYED: usize = 12;

#[derive(Clone, Debug, PartialEq)]
pub enum Event {
    Sent(&'static str),
    Received(usize, &'static str),
}

thread_local! {
    /// Indexed by role.
    static HISTORIES: RefCell<Vec<VecDeque<Event>>> = const { RefCell::new(Vec::new()) };
}

/// A payload that records a send when a stub makes it, and a receive when another drops it.
pub struct Spy {
    sender: usize,
    label: &'static str,
}

impl Spy {
    pub fn new(label: &'static str) -> Self {
        let sender = CURRENT.get().unwrap();
        HISTORIES.with_borrow_mut(|histories| histories[sender].push_back(Event::Sent(label)));
        Self { sender, label }
    }
}

impl Drop for Spy {
    fn drop(&mut self) {
        if let Some(receiver) = CURRENT.get().filter(|&role| role != self.sender) {
            let event = Event::Received(self.sender, self.label);
            HISTORIES.with_borrow_mut(|histories| histories[receiver].push_back(event));
        }
    }
}

/// A stub with the type of its `End` forgotten.
pub type Stub = futures::future::BoxFuture<'static, Result<(), Error>>;

pub fn erase<End: partita::Output + 'static>(stub: Operation<End>) -> Stub {
    stub.map(|end| end.map(drop)).boxed()
}

pub struct Typing<'a> {
    pub roles: &'a [&'a str],
    pub ignored: &'a [&'a str],
    pub global_type: GlobalType,
}

impl Typing<'_> {
    /// Runs one stub per role, checks the run, and returns the histories.
    pub fn check(&self, seed: u64, stubs: Vec<Stub>) -> Result<Vec<VecDeque<Event>>, String> {
        HISTORIES.set(vec![VecDeque::new(); stubs.len()]);
        let mut outcomes: Vec<_> = stubs.iter().map(|_| None).collect();
        let tasks = stubs.into_iter().zip(&mut outcomes).map(|(stub, outcome)| -> Task<'_> {
            Box::pin(async move { *outcome = Some(stub.await) })
        });
        if simulate(seed, 100 * self.roles.len(), tasks.collect()) == Run::Hung {
            return Err(format!("the stubs hang: {outcomes:?}"));
        }
        let histories = HISTORIES.take();
        let mut left = histories.clone();
        let rest = self.replay(&mut left);
        for (role, name) in
            self.roles.iter().enumerate().filter(|(_, name)| !self.ignored.contains(name))
        {
            let replayed = histories[role].len() - left[role].len();
            // A role that ends drops what ignored roles sent it in vain.
            let in_vain = |event: &Event| matches!(event, Event::Received(from, _) if self.ignored.contains(&self.roles[*from]));
            let whole = !rest.participants().contains(*name) && left[role].iter().all(in_vain);
            let allowed = match &outcomes[role] {
                Some(Err(error)) => return Err(format!("{name} is not ignored, but {error}")),
                Some(Ok(())) => whole || replayed >= REPLAYED,
                None => replayed >= REPLAYED,
            };
            if !allowed {
                return Err(format!("{name} departs at step {replayed} of {:?}", histories[role]));
            }
        }
        Ok(histories)
    }

    /// Steps the type by each message that is next for both its roles, and returns what is left.
    fn replay(&self, histories: &mut [VecDeque<Event>]) -> GlobalType {
        let mut rest = self.global_type.clone();
        let mut replayed = vec![0; histories.len()];
        loop {
            let before = replayed.clone();
            for receiver in 0..histories.len() {
                let Some(&Event::Received(sender, label)) = histories[receiver].front() else {
                    continue;
                };
                let communication = Communication {
                    sender: self.roles[sender].into(),
                    receiver: self.roles[receiver].into(),
                    label: label.into(),
                };
                let sent = histories[sender].front() == Some(&Event::Sent(label));
                let Some(next) = sent.then(|| rest.step(&communication)).flatten() else {
                    continue;
                };
                rest = next;
                for role in [sender, receiver] {
                    histories[role].pop_front();
                    replayed[role] += 1;
                }
            }
            let done = |(name, &steps): (&&str, &usize)| {
                steps >= REPLAYED
                    || self.ignored.contains(name)
                    || !rest.participants().contains(*name)
            };
            if replayed == before || self.roles.iter().zip(&replayed).all(done) {
                return rest;
            }
        }
    }
}
