//! The protocols on plain channels, where closing a channel stands for `stop`.

use std::future::poll_fn;
use std::sync::{Arc, mpsc};
use std::task::{Context, Poll};
use std::thread;

use atomic_waker::AtomicWaker;
use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender, unbounded_channel};

use crate::{Executor, sum_below};

pub trait Channel {
    type Sender: Send + 'static;
    type Receiver: Send + 'static;

    fn new() -> (Self::Sender, Self::Receiver);
    fn send(sender: &mut Self::Sender, value: u64) -> impl Future<Output = ()> + Send;
    fn recv(receiver: &mut Self::Receiver) -> impl Future<Output = Option<u64>> + Send;
}

pub struct TokioUnbounded;

impl Channel for TokioUnbounded {
    type Sender = UnboundedSender<u64>;
    type Receiver = UnboundedReceiver<u64>;

    fn new() -> (Self::Sender, Self::Receiver) {
        unbounded_channel()
    }

    async fn send(sender: &mut Self::Sender, value: u64) {
        sender.send(value).unwrap();
    }

    fn recv(receiver: &mut Self::Receiver) -> impl Future<Output = Option<u64>> {
        receiver.recv()
    }
}

/// What Partita's own channel would be if made of crates: `rtrb` and an `AtomicWaker` each way.
pub struct RingBuffer;

pub struct Half<T> {
    // Dropped first, so that the other half finds it gone when it is woken.
    ring: T,
    wakers: Wakers,
}

struct Wakers {
    own: Arc<AtomicWaker>,
    other: Arc<AtomicWaker>,
}

impl Drop for Wakers {
    fn drop(&mut self) {
        self.other.wake();
    }
}

impl Wakers {
    fn poll<T>(&self, context: &Context<'_>, mut attempt: impl FnMut() -> Option<T>) -> Poll<T> {
        let outcome = attempt().or_else(|| {
            self.own.register(context.waker());
            attempt()
        });
        outcome.inspect(|_| self.other.wake()).map_or(Poll::Pending, Poll::Ready)
    }
}

impl Channel for RingBuffer {
    type Sender = Half<rtrb::Producer<u64>>;
    type Receiver = Half<rtrb::Consumer<u64>>;

    fn new() -> (Self::Sender, Self::Receiver) {
        let (producer, consumer) = rtrb::RingBuffer::new(64);
        let (own, other) = (Arc::<AtomicWaker>::default(), Arc::<AtomicWaker>::default());
        let mirrored = Wakers { own: other.clone(), other: own.clone() };
        (
            Half { ring: producer, wakers: Wakers { own, other } },
            Half { ring: consumer, wakers: mirrored },
        )
    }

    fn send(Half { ring, wakers }: &mut Self::Sender, value: u64) -> impl Future<Output = ()> {
        poll_fn(move |context| wakers.poll(context, || ring.push(value).ok()))
    }

    fn recv(Half { ring, wakers }: &mut Self::Receiver) -> impl Future<Output = Option<u64>> {
        poll_fn(move |context| {
            wakers.poll(context, || match ring.pop() {
                Ok(value) => Some(Some(value)),
                Err(_) => ring.is_abandoned().then(|| ring.pop().ok()),
            })
        })
    }
}

pub fn ping_pong<C: Channel>(executor: &Executor, rounds: u64) -> u64 {
    circle::<C>(executor, 2, rounds)
}

pub fn ring<C: Channel>(executor: &Executor, rounds: u64) -> u64 {
    circle::<C>(executor, 3, rounds)
}

fn circle<C: Channel>(executor: &Executor, roles: u64, rounds: u64) -> u64 {
    let (mut first, mut last) = C::new();
    for _ in 1..roles {
        let (mut onward, next) = C::new();
        let mut input = std::mem::replace(&mut last, next);
        executor.spawn(async move {
            while let Some(count) = C::recv(&mut input).await {
                C::send(&mut onward, count + 1).await;
            }
        });
    }
    let count = executor.finish(async move {
        let mut count = 0;
        for _ in 0..rounds {
            C::send(&mut first, count).await;
            count = C::recv(&mut last).await.unwrap();
        }
        count
    });
    assert_eq!(count, (roles - 1) * rounds);
    roles * rounds
}

pub fn stream<C: Channel>(executor: &Executor, rounds: u64) -> u64 {
    let (mut sender, mut receiver) = C::new();
    executor.spawn(async move {
        for item in 0..rounds {
            C::send(&mut sender, item).await;
        }
    });
    let sum = executor.finish(async move {
        let mut sum = 0;
        while let Some(item) = C::recv(&mut receiver).await {
            sum += item;
        }
        sum
    });
    assert_eq!(sum, sum_below(rounds));
    rounds
}

pub fn ping_pong_on_threads(rounds: u64) -> u64 {
    circle_on_threads(2, rounds)
}

pub fn ring_on_threads(rounds: u64) -> u64 {
    circle_on_threads(3, rounds)
}

fn circle_on_threads(roles: u64, rounds: u64) -> u64 {
    let (first, mut last) = mpsc::channel::<u64>();
    for _ in 1..roles {
        let (onward, next) = mpsc::channel();
        let input = std::mem::replace(&mut last, next);
        thread::spawn(move || input.iter().try_for_each(|count| onward.send(count + 1)));
    }
    let count = (0..rounds).fold(0, |count, _| {
        first.send(count).unwrap();
        last.recv().unwrap()
    });
    assert_eq!(count, (roles - 1) * rounds);
    roles * rounds
}

/// Bounded, like Partita's.
pub fn stream_on_threads(rounds: u64) -> u64 {
    let (sender, receiver) = mpsc::sync_channel(64);
    thread::spawn(move || (0..rounds).try_for_each(|item| sender.send(item)));
    assert_eq!(receiver.iter().sum::<u64>(), sum_below(rounds));
    rounds
}
