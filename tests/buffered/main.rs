//! How buffered protocols behave when they run in one process.

#[path = "../runtime/allocations.rs"]
mod allocations;
mod buffers;
mod conveniences;
mod deadlines;
mod failures;
mod families;
mod gather_wakes;
mod gathers;
mod generated;
mod global_types;
mod joining;
mod meaning;
mod memory;
mod parts;
mod races;
mod release;
#[allow(dead_code, reason = "shared with the tests of the other runtime")]
#[path = "../runtime/simulator.rs"]
mod simulator;
mod statuses;
mod streams;
mod stubs;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::task::{Context, Poll, Wake, Waker};

use partita::{Config, Error, Participant, Raced, Tried};

type Outcome = Result<(), Error>;

/// The smallest buffers that a protocol allows.
const TIGHT: Config = Config::new().capacity(0);

/// Lets a test play all roles on one thread, and fail where it would otherwise hang.
trait Now: Future + Sized {
    /// The output of a future that must not have to wait.
    #[track_caller]
    fn now(self) -> Self::Output {
        Watched::new(self).poll().expect("it has to wait")
    }

    /// Starts a future that must have to wait.
    #[track_caller]
    fn waits(self) -> Watched<Self> {
        let mut watched = Watched::new(self);
        assert!(watched.poll().is_none(), "it does not wait");
        watched
    }
}

impl<F: Future> Now for F {}

/// A future, with a waker that notes whether it was woken.
struct Watched<F> {
    future: std::pin::Pin<Box<F>>,
    woken: Arc<Woken>,
}

struct Woken(AtomicBool);

impl Wake for Woken {
    fn wake(self: Arc<Self>) {
        self.0.store(true, Relaxed);
    }
}

impl<F: Future> Watched<F> {
    fn new(future: F) -> Self {
        Self { future: Box::pin(future), woken: Arc::new(Woken(AtomicBool::new(true))) }
    }

    /// Polls for as long as the future is woken, as an executor would.
    fn poll(&mut self) -> Option<F::Output> {
        let waker = Waker::from(self.woken.clone());
        while self.woken.0.swap(false, Relaxed) {
            if let Poll::Ready(output) = self.future.as_mut().poll(&mut Context::from_waker(&waker))
            {
                return Some(output);
            }
        }
        None
    }

    /// The output of a future that must have been woken, and be able to complete.
    #[track_caller]
    fn completes(mut self) -> F::Output {
        self.poll().expect("it was not woken, or still has to wait")
    }

    #[track_caller]
    fn still_waits(&mut self) {
        assert!(self.poll().is_none(), "it no longer waits");
    }
}

/// What a `recv_or` received.
#[track_caller]
fn received<Received, Other, State>(raced: Raced<Received, Other, State>) -> Received {
    let Raced::Received(received) = raced else { panic!("nothing was received") };
    received
}

/// The state that a `recv_or` gave back.
#[track_caller]
fn interrupted<Received, Other, State>(raced: Raced<Received, Other, State>) -> State {
    let Raced::Other(_, state) = raced else { panic!("something was received") };
    state
}

/// The state after a `try` that must have had room.
#[track_caller]
fn sent<Next, Payload, State>(tried: Result<Tried<Next, Payload, State>, Error>) -> Next {
    variant!(tried.unwrap(), Tried::Sent(next) => next)
}

/// What a `try` that must have had no room gave back.
#[track_caller]
fn full<Next, Payload, State>(
    tried: Result<Tried<Next, Payload, State>, Error>,
) -> (Payload, State) {
    variant!(tried.unwrap(), Tried::Full(payload, state) => (payload, state))
}

/// Takes the variant that a test expects out of an enum.
macro_rules! variant {
    ($value:expr, $pattern:pat => $result:expr) => {
        match $value {
            $pattern => $result,
            #[allow(unreachable_patterns)]
            other => panic!("expected {}, got {other:?}", stringify!($pattern)),
        }
    };
}
use variant;

fn names(participants: Vec<Participant>) -> Vec<String> {
    participants.iter().map(Participant::to_string).collect()
}

/// The members of a family whose size the test knows.
#[track_caller]
fn members<Start, const N: usize>(family: Vec<Start>) -> [Start; N] {
    family.try_into().unwrap_or_else(|_| panic!("the family does not have {N} members"))
}
