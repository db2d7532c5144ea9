//! A simulated link: what is sent stays here until the simulator lets it into the receiver's inbox.
//!
//! Messages on their way count against the link's capacity, so the two together behave as the one
//! queue that the proof is about.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::{Poll, Waker, ready};

use super::{Inlet, QueuedMessage};
use crate::buffered::ending::Ending;
use crate::common::names::RoleIdentity;
use crate::common::simulation::{Simulator, Transit};

/// The sender's end.
pub(super) struct SimulatedLink {
    way: Arc<MessagesInTransit>,
    simulator: Arc<dyn Simulator>,
    number: usize,
}

struct MessagesInTransit {
    inlet: Inlet,
    contents: Mutex<TransitContents>,
}

#[derive(Default)]
struct TransitContents {
    messages: VecDeque<QueuedMessage>,
    /// Why the link has closed, which the receiver learns after the messages.
    ending: Option<Ending>,
    has_ending_arrived: bool,
}

impl SimulatedLink {
    pub(super) fn new(
        inlet: Inlet,
        simulator: Arc<dyn Simulator>,
        [from, to]: [RoleIdentity; 2],
    ) -> Self {
        let way = Arc::new(MessagesInTransit { inlet, contents: Mutex::default() });
        Self { number: simulator.add_link(from, to, way.clone()), way, simulator }
    }

    pub(super) fn poll_room(&self, waker: Option<&Waker>) -> Poll<Result<(), Ending>> {
        let contents = self.way.lock();
        let (ending, on_the_way) = (contents.ending.clone(), contents.messages.len());
        drop(contents);
        match ending {
            Some(ending) => Poll::Ready(Err(ending)),
            None => self.way.inlet.poll_room_beside(on_the_way, waker),
        }
    }

    pub(super) fn poll_put(
        &self,
        queued: &mut Option<QueuedMessage>,
        waker: Option<&Waker>,
    ) -> Poll<Result<(), Ending>> {
        ready!(self.poll_room(waker))?;
        self.way.lock().messages.extend(queued.take());
        self.simulator.post(self.number);
        Poll::Ready(Ok(()))
    }

    pub(super) fn close(&self, ending: Ending) {
        self.way.lock().ending.get_or_insert(ending);
        self.simulator.post(self.number);
    }
}

impl MessagesInTransit {
    fn lock(&self) -> MutexGuard<'_, TransitContents> {
        self.contents.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Transit for MessagesInTransit {
    fn deliver(&self) {
        let mut contents = self.lock();
        let (mut message, ending) = (contents.messages.pop_front(), contents.ending.clone());
        contents.has_ending_arrived = message.is_none() && ending.is_some();
        drop(contents);
        if message.is_some() {
            // An error means that the receiver has left or has given up on the sender.
            let put = self.inlet.poll_put(&mut message, None);
            assert!(put.is_ready(), "a message on its way has a place kept for it");
        } else if let Some(ending) = ending {
            self.inlet.close(ending);
        }
    }

    fn backlog(&self) -> Option<usize> {
        let contents = self.lock();
        (!contents.has_ending_arrived).then_some(contents.messages.len())
    }

    fn sever(&self, count: usize) -> Vec<usize> {
        let mut contents = self.lock();
        let kept = contents.messages.len().saturating_sub(count);
        let lost = contents.messages.split_off(kept);
        if contents.ending.is_none() || !lost.is_empty() {
            contents.ending = Some(Ending::GivenUp);
        }
        drop(contents);
        lost.iter().map(|queued| queued.message as usize).collect()
    }
}
