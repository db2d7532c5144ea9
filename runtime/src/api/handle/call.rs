//! The future that a handle's methods return.

use std::fmt;
use std::pin::Pin;
use std::task::{Context, Poll, Waker, ready};
use std::time::{Duration, Instant};

use super::driver::{Driver, Unpack};
use super::error::HandleError;
use super::runner::Runner;
use crate::buffered::endpoint::Readiness;
use crate::common::block::{block_on, block_until_ready};
#[cfg(feature = "inspect")]
use crate::common::inspect::WaitGuard;

/// A call of a `Handle`, which gives a `T`: `.await` it on any executor, or [`wait`](Self::wait)
/// for it on a thread. It does nothing until then. `Payload` is the value to send, which is
/// returned in the error if the call is refused.
///
/// It can be dropped at any moment, so it suits `select!`, timeouts, and request handlers whose
/// client may hang up.
///
/// - A receive that is dropped has taken nothing. Over a network, a role's last receive ends with
///   up to 100 ms of goodbyes. If it is dropped in those, the role can only receive again, and
///   `try_recv` gives the message at once.
/// - A send *commits* when it is first polled, unless an earlier send is still waiting for room. If
///   it is dropped before that, nothing is sent. If it is dropped later, the handle is already in its
///   next state, and the handle's next call first finishes the send.
#[must_use = "a call does nothing until `.await` or `.wait()`"]
pub struct HandleCall<'a, T, Payload = ()> {
    driver: &'a mut Driver,
    /// The name of the handle's method.
    name: &'static str,
    job: Job<T, Payload>,
    /// The value to send. `None` once it has been sent, or returned in an error.
    payload: Option<Payload>,
    #[cfg(feature = "inspect")]
    wait: WaitGuard,
}

/// The work that a call still has to do. Each `output` returns `()`, and exists so that generic
/// code can produce a `T` for the calls whose `T` is `()`.
///
/// A `Send` has not begun, so dropping the call still cancels it.
enum Job<T, Payload> {
    Send { action: usize, member: Option<usize>, begin: Begin<Payload>, output: fn() -> T },
    Settle { output: fn() -> T },
    Ready { readiness: Readiness, output: fn() -> T },
    Receive { only: Option<usize>, unpack: Unpack<T> },
    Done,
}

/// Hands a payload to the endpoint, with the transition and the member's index if there is one.
type Begin<Payload> = fn(&mut Runner, usize, Option<usize>, Payload);

/// What the methods of a generated handle call. `name` is that of the method, and `action` is as in
/// [`Turn::action`](super::table::Turn::action).
impl Driver {
    /// Sends to a single peer. `member` is the receiver's index for `[any]` or `[waiting]`, and
    /// `None` for `[same]` or a role that is not a family.
    pub fn send<Payload: Send + 'static>(
        &mut self,
        name: &'static str,
        action: usize,
        member: Option<usize>,
        payload: Payload,
    ) -> HandleCall<'_, (), Payload> {
        let begin: Begin<Payload> = |runner, transition, member, payload| match member {
            Some(index) => runner.buffered().begin_send_to(transition, index, payload),
            None => runner.begin_send(transition, payload),
        };
        self.call(name, Job::Send { action, member, begin, output: || () }, payload)
    }

    /// Broadcasts a clone of the payload to every member of a family (`[all]`).
    pub fn send_clones<Payload: Clone + Send + 'static>(
        &mut self,
        name: &'static str,
        action: usize,
        payload: Payload,
    ) -> HandleCall<'_, (), Payload> {
        let begin: Begin<Payload> = |runner, transition, _, payload| {
            runner.buffered().begin_broadcast(transition, |_| payload.clone());
        };
        self.call(name, Job::Send { action, member: None, begin, output: || () }, payload)
    }

    /// Broadcasts to a family (`[all]`), calling `make` with each member's index to get its
    /// payload.
    pub fn send_each<Payload: Send + 'static, Make: FnMut(usize) -> Payload>(
        &mut self,
        name: &'static str,
        action: usize,
        make: Make,
    ) -> HandleCall<'_, (), Make> {
        let begin: Begin<Make> =
            |runner, transition, _, make| runner.buffered().begin_broadcast(transition, make);
        self.call(name, Job::Send { action, member: None, begin, output: || () }, make)
    }

    /// Completes a send that was cancelled.
    pub fn flush(&mut self) -> HandleCall<'_, ()> {
        self.call("flush", Job::Settle { output: || () }, ())
    }

    /// Waits until the role's next operation would not wait.
    pub fn ready(&mut self) -> HandleCall<'_, ()> {
        let job = Job::Ready { readiness: Readiness::ToGoOn, output: || () };
        self.call("ready", job, ())
    }

    /// Waits until `count` members of the family with this number have answered, or no more can.
    pub fn ready_count(
        &mut self,
        name: &'static str,
        family: usize,
        count: usize,
    ) -> HandleCall<'_, ()> {
        let job = Job::Ready { readiness: Readiness::Answers { family, count }, output: || () };
        self.call(name, job, ())
    }

    /// Receives a message or a `gone`. If `only` is given, as by a `recv_LABEL` method, the call is
    /// refused unless that action is the only thing that the state can receive.
    pub fn receive<T>(
        &mut self,
        name: &'static str,
        only: Option<usize>,
        unpack: Unpack<T>,
    ) -> HandleCall<'_, T> {
        self.call(name, Job::Receive { only, unpack }, ())
    }

    fn call<T, Payload>(
        &mut self,
        name: &'static str,
        job: Job<T, Payload>,
        payload: Payload,
    ) -> HandleCall<'_, T, Payload> {
        HandleCall {
            driver: self,
            name,
            job,
            payload: Some(payload),
            #[cfg(feature = "inspect")]
            wait: WaitGuard::default(),
        }
    }
}

impl<T, Payload> HandleCall<'_, T, Payload> {
    /// Blocks this thread until the call completes. In async code use `.await`.
    ///
    /// # Errors
    /// See [`HandleError`].
    pub fn wait(mut self) -> Result<T, HandleError<Payload>> {
        block_until_ready(|waker| self.poll_job(waker))
    }

    /// Blocks this thread until the call completes, or gives `None` once `timeout` has passed. The
    /// call can then be waited for again, or dropped.
    ///
    /// # Errors
    /// See [`HandleError`].
    pub fn wait_timeout(&mut self, timeout: Duration) -> Result<Option<T>, HandleError<Payload>> {
        match block_on(Instant::now().checked_add(timeout), |waker| self.poll_job(waker))? {
            Poll::Ready(output) => Ok(Some(output)),
            Poll::Pending => {
                #[cfg(feature = "inspect")]
                self.wait.end();
                Ok(None)
            }
        }
    }

    fn poll_job(&mut self, waker: Option<&Waker>) -> Poll<Result<T, HandleError<Payload>>> {
        let polled = self.advance(waker);
        #[cfg(feature = "inspect")]
        self.wait.follow(&self.driver.runner().observer().record, polled.is_pending());
        let outcome = ready!(polled);
        self.job = Job::Done;
        Poll::Ready(outcome.map_err(|error| match error {
            HandleError::Failed(error) => HandleError::Failed(error),
            refusal => refusal.with_payload(self.payload.take().expect(UNSENT)),
        }))
    }

    fn advance(&mut self, waker: Option<&Waker>) -> Poll<Result<T, HandleError>> {
        let driver = &mut *self.driver;
        match self.job {
            Job::Send { action, member, begin, output } => {
                let turn = driver.send_turn(self.name, action, member)?;
                ready!(driver.poll_settle(waker))?;
                let payload = self.payload.take().expect(UNSENT);
                self.job = Job::Settle { output };
                driver.commit(turn, |runner| begin(runner, turn.transition, member, payload));
                self.advance(waker)
            }
            Job::Settle { output } => {
                ready!(driver.poll_settle(waker))?;
                #[cfg(feature = "sim")]
                ready!(driver.runner().observer().poll_turn(waker));
                driver.sends.poll_step(waker).map(|()| Ok(output()))
            }
            Job::Ready { readiness, output } => {
                driver.poll_ready(self.name, readiness, waker).map_ok(|()| output())
            }
            Job::Receive { only, unpack } => driver.poll_receive(self.name, only, unpack, waker),
            Job::Done => panic!("the call has already completed"),
        }
    }
}

const UNSENT: &str = "a call keeps its payload until it commits, and is not refused after that";

// The payload is moved out when the call commits, so it is never treated as pinned.
impl<T, Payload> Unpin for HandleCall<'_, T, Payload> {}

impl<T, Payload> Future for HandleCall<'_, T, Payload> {
    type Output = Result<T, HandleError<Payload>>;

    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        self.poll_job(Some(context.waker()))
    }
}

impl<T, Payload> fmt::Debug for HandleCall<'_, T, Payload> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}.{}(..)", self.driver, self.name)
    }
}
