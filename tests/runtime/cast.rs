//! Roles that keep a record of all they do, and that can be made to fail at any step.

use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, resume_unwind};
use std::sync::{Arc, Mutex};
use std::task::Poll;

use futures::FutureExt;
use partita::{Error, Operation, Output};

use crate::simulator::{Task, yield_now};

pub type Name = &'static str;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fault {
    /// The role drops its operation without starting it.
    Drop,
    /// It panics while it holds its operation.
    Panic,
    /// It starts its operation, and is cancelled some time later without being polled again.
    Cancel,
}

/// Why a role did not reach its end.
#[derive(Debug)]
pub enum Stop {
    Faulted,
    Failed { error: Error, peer: Name, sending: bool },
}

/// What happened in one direction between two roles.
#[derive(Default, Debug)]
pub struct Traffic {
    /// How often each payload was dropped, in the order they were made.
    pub drops: Vec<u32>,
    pub sends_completed: usize,
    pub received: Vec<usize>,
}

#[derive(Default, Debug)]
pub struct Record {
    pub traffic: BTreeMap<(Name, Name), Traffic>,
    pub outcomes: BTreeMap<Name, Result<(), Stop>>,
}

/// A payload that knows its place in its link and records its drop.
pub struct Token {
    link: (Name, Name),
    number: usize,
    cast: Cast,
}

impl Drop for Token {
    fn drop(&mut self) {
        self.cast.traffic(self.link, |traffic| traffic.drops[self.number] += 1);
    }
}

/// The shared part of one run.
#[derive(Clone)]
pub struct Cast {
    pub record: Arc<Mutex<Record>>,
    /// The role that fails, at which of its steps, and how.
    pub fault: (Name, usize, Fault),
    pub seed: u64,
}

impl Cast {
    fn traffic<T>(&self, link: (Name, Name), update: impl FnOnce(&mut Traffic) -> T) -> T {
        update(self.record.lock().unwrap().traffic.entry(link).or_default())
    }

    pub fn play<F, End>(&self, name: Name, role: impl FnOnce(Actor) -> F) -> Task<'static>
    where
        F: Future<Output = Result<End, Stop>> + Send + 'static,
    {
        let random = fastrand::Rng::with_seed(self.seed ^ u64::from(name.as_bytes()[0]));
        let role = role(Actor { name, cast: self.clone(), steps: 0, random });
        let record = self.record.clone();
        Box::pin(AssertUnwindSafe(role).catch_unwind().map(move |outcome| {
            let outcome = outcome.unwrap_or_else(|panic| match panic.downcast::<Fault>() {
                Ok(_) => Err(Stop::Faulted),
                Err(unplanned) => resume_unwind(unplanned),
            });
            record.lock().unwrap().outcomes.insert(name, outcome.map(drop));
        }))
    }
}

pub struct Actor {
    name: Name,
    cast: Cast,
    steps: usize,
    random: fastrand::Rng,
}

impl Actor {
    pub async fn send<T: Output>(
        &mut self,
        peer: Name,
        send: impl FnOnce(Token) -> Operation<T>,
    ) -> Result<T, Stop> {
        let link = (self.name, peer);
        let number = self.cast.traffic(link, |traffic| {
            traffic.drops.push(0);
            traffic.drops.len() - 1
        });
        let next =
            self.step(peer, true, send(Token { link, number, cast: self.cast.clone() })).await?;
        self.cast.traffic(link, |traffic| traffic.sends_completed += 1);
        Ok(next)
    }

    pub async fn recv<T: Output>(
        &mut self,
        peer: Name,
        receive: Operation<(Token, T)>,
    ) -> Result<T, Stop> {
        let (token, next) = self.branch(peer, receive).await?;
        Ok(self.got(token, next))
    }

    /// The caller must pass the payload to [`Self::got`].
    pub async fn branch<T: Output>(
        &mut self,
        peer: Name,
        receive: Operation<T>,
    ) -> Result<T, Stop> {
        self.step(peer, false, receive).await
    }

    pub fn got<T>(&self, token: Token, next: T) -> T {
        assert_eq!(token.link.1, self.name);
        self.cast.traffic(token.link, |traffic| traffic.received.push(token.number));
        next
    }

    async fn dawdle(&mut self) {
        while self.random.bool() {
            yield_now().await;
        }
    }

    async fn step<T: Output>(
        &mut self,
        peer: Name,
        sending: bool,
        mut operation: Operation<T>,
    ) -> Result<T, Stop> {
        self.dawdle().await;
        let failed = |error| Stop::Failed { error, peer, sending };
        let (victim, step, fault) = self.cast.fault;
        self.steps += 1;
        if (victim, step) != (self.name, self.steps - 1) {
            return operation.await.map_err(failed);
        }
        match fault {
            Fault::Drop => {}
            Fault::Panic => resume_unwind(Box::new(fault)),
            Fault::Cancel => {
                let started =
                    std::future::poll_fn(|context| Poll::Ready(operation.poll_unpin(context)));
                if let Poll::Ready(outcome) = started.await {
                    // It did not have to wait, so the cancellation falls on the next step.
                    self.cast.fault.1 += 1;
                    return outcome.map_err(failed);
                }
                self.dawdle().await;
            }
        }
        Err(Stop::Faulted)
    }
}
