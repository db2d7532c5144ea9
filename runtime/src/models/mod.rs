//! Concurrency tests that run under loom. Loom explores the interleavings of each test's threads,
//! and reports a lost wake-up as a deadlock and an unsynchronised access to a payload as a data
//! race.

mod buffered;

use std::future::poll_fn;
use std::pin::pin;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, LazyLock};
use std::task::{Context, Poll, Wake, Waker};

use loom::sync::{Condvar, Mutex};
use loom::thread;

use crate::basic::channel::{
    ChannelEnding, PayloadType, Receiver, Sender, SlotLayout, Tag, channel,
};
use crate::{Config, Error};

struct Alarm(Mutex<bool>, Condvar);

impl Wake for Alarm {
    fn wake(self: Arc<Self>) {
        *self.0.lock().unwrap() = true;
        self.1.notify_one();
    }
}

/// Like loom's own `block_on`, but loom does not see its waker being cloned and dropped. Those steps
/// do not matter here, and would multiply the interleavings to explore.
fn block_on<T>(future: impl Future<Output = T>) -> T {
    let alarm = Arc::new(Alarm(Mutex::new(false), Condvar::new()));
    let (waker, mut future) = (Waker::from(alarm.clone()), pin!(future));
    loop {
        if let Poll::Ready(output) = future.as_mut().poll(&mut Context::from_waker(&waker)) {
            return output;
        }
        let mut rung = alarm.0.lock().unwrap();
        while !std::mem::take(&mut *rung) {
            rung = alarm.1.wait(rung).unwrap();
        }
    }
}

fn poll_once<T>(future: impl Future<Output = T>) -> Poll<T> {
    pin!(future).poll(&mut Context::from_waker(Waker::noop()))
}

/// A payload that counts its drops. The counter is not one of loom's atomics, so it adds no
/// synchronisation that could hide a race.
struct Token(usize, Arc<AtomicUsize>);

impl Drop for Token {
    fn drop(&mut self) {
        self.1.fetch_add(1, Relaxed);
    }
}

const TOKEN: PayloadType = PayloadType::of::<Token>();
static TAG: LazyLock<Tag> = LazyLock::new(|| TOKEN.tag(0));

fn tokens(capacity: usize) -> (Sender, Receiver) {
    channel(SlotLayout::new([TOKEN].into_iter()), capacity)
}

fn send(sender: &mut Sender, token: Token) -> Result<(), ChannelEnding> {
    sender.stage(&TAG, token);
    block_on(poll_fn(|context| sender.poll_send(Some(context.waker()))))
}

/// Each `block_on` has a new waker, so this also exercises replacing one.
fn receive(receiver: &mut Receiver) -> Result<usize, ChannelEnding> {
    block_on(poll_fn(|context| receiver.poll_peek(Some(context.waker()))))?;
    Ok(receiver.take::<Token>().0)
}

fn model(preemptions: usize, test: impl Fn() + Send + Sync + 'static) {
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound.get_or_insert(preemptions);
    builder.check(test);
}

#[test]
fn messages_arrive_in_order_and_then_the_ending() {
    for (capacity, messages) in [(0, 2), (1, 3), (2, 3)] {
        model(2, move || {
            let (mut sender, mut receiver) = tokens(capacity);
            let sending = thread::spawn(move || {
                (0..messages)
                    .for_each(|number| send(&mut sender, Token(number, <_>::default())).unwrap());
                sender.set_ending(ChannelEnding::Finished);
            });
            (0..messages).for_each(|number| assert_eq!(receive(&mut receiver), Ok(number)));
            assert_eq!(receive(&mut receiver), Err(ChannelEnding::Finished));
            sending.join().unwrap();
        });
    }
}

#[test]
fn one_waker_serves_wait_after_wait() {
    for capacity in [0, 1] {
        model(2, move || {
            let (mut sender, mut receiver) = tokens(capacity);
            let sending = thread::spawn(move || {
                block_on(async {
                    for number in 0..3 {
                        sender.stage(&TAG, Token(number, <_>::default()));
                        poll_fn(|context| sender.poll_send(Some(context.waker()))).await.unwrap();
                    }
                });
            });
            block_on(async {
                for number in 0..3 {
                    poll_fn(|context| receiver.poll_peek(Some(context.waker()))).await.unwrap();
                    assert_eq!(receiver.take::<Token>().0, number);
                }
            });
            sending.join().unwrap();
        });
    }
}

#[test]
fn the_latest_waker_is_the_one_woken() {
    model(4, || {
        let (mut sender, mut receiver) = tokens(1);
        let sending = thread::spawn(move || {
            send(&mut sender, Token(7, <_>::default())).unwrap();
            sender
        });
        let _ = receiver.poll_peek(Some(Waker::noop()));
        assert_eq!(receive(&mut receiver), Ok(7));
        sending.join().unwrap();
    });
}

#[test]
fn a_waker_that_comes_back_after_another_is_woken() {
    model(4, || {
        let (mut sender, mut receiver) = tokens(2);
        block_on(async {
            let own = poll_fn(|context| Poll::Ready(context.waker().clone())).await;
            assert!(receiver.poll_peek(Some(&own)).is_pending());
            let sending = thread::spawn(move || {
                (0..2).for_each(|number| send(&mut sender, Token(number, <_>::default())).unwrap());
                sender
            });
            let _ = receiver.poll_peek(Some(Waker::noop()));
            for number in 0..2 {
                poll_fn(|context| receiver.poll_peek(Some(context.waker()))).await.unwrap();
                assert_eq!(receiver.take::<Token>().0, number);
            }
            sending.join().unwrap();
        });
    });
}

#[test]
fn a_leaving_receiver_releases_the_sender_and_each_payload_is_dropped_once() {
    for (capacity, reads) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
        model(4, move || {
            let (mut sender, mut receiver) = tokens(capacity);
            let receiving = thread::spawn(move || {
                (0..reads).for_each(|number| assert_eq!(receive(&mut receiver), Ok(number)));
                receiver.set_ending(ChannelEnding::Finished);
            });
            let drops = Arc::new(AtomicUsize::new(0));
            let mut sent = 0;
            let ending = loop {
                match send(&mut sender, Token(sent, drops.clone())) {
                    Ok(()) => sent += 1,
                    Err(ending) => break ending,
                }
            };
            assert_eq!(ending, ChannelEnding::Finished);
            assert!((reads..=reads + capacity).contains(&sent));
            receiving.join().unwrap();
            assert_eq!(drops.load(Relaxed), sent + 1, "before the sender is dropped");
        });
    }
}

#[test]
fn a_sender_that_leaves_while_it_waits_for_room_still_ends_the_messages() {
    for capacity in [0, 1] {
        model(4, move || {
            let (mut sender, mut receiver) = tokens(capacity);
            let sending = thread::spawn(move || {
                for number in 0..=capacity {
                    sender.stage(&TAG, Token(number, <_>::default()));
                    let _ = sender.poll_send(Some(Waker::noop()));
                }
            });
            (0..=capacity).for_each(|number| assert_eq!(receive(&mut receiver), Ok(number)));
            assert_eq!(receive(&mut receiver), Err(ChannelEnding::Aborted));
            sending.join().unwrap();
        });
    }
}

#[test]
fn sides_that_leave_at_once_drop_each_payload_once() {
    for capacity in [0, 1] {
        model(4, move || {
            let (mut sender, receiver) = tokens(capacity);
            let leaving = thread::spawn(move || drop(receiver));
            let (drops, mut made) = (Arc::new(AtomicUsize::new(0)), 0);
            while made == 0 || sender.poll_send(None) == Poll::Ready(Ok(())) {
                sender.stage(&TAG, Token(made, drops.clone()));
                made += 1;
            }
            drop(sender);
            leaving.join().unwrap();
            assert_eq!(drops.load(Relaxed), made);
        });
    }
}

/// Covers the fast paths that are inlined into sends and receives. Tests that use stubs do not take
/// those paths.
#[test]
fn operations_take_turns_without_losing_a_wake() {
    crate::global! {
        mod rally;
        Rally = a -> b: ping(u8) . b -> a: pong(u8) . a -> b: ping(u8);
    }
    for capacity in [0, 1] {
        model(2, move || {
            let rally::Endpoints { a, b } = rally::connect_with(Config::new().capacity(capacity));
            let answering = thread::spawn(|| {
                block_on(async {
                    let (ball, b) = b.recv_ping().await?;
                    b.send_pong(ball + 1).await?.recv_ping().await
                })
            });
            let sent = block_on(async {
                let (ball, a) = a.send_ping(0).await?.recv_pong().await?;
                a.send_ping(ball + 1).await
            });
            sent.unwrap();
            assert_eq!(answering.join().unwrap().unwrap().0, 2);
        });
    }
}

#[test]
fn roles_that_wait_on_each_other_both_get_the_deadlock() {
    crate::session! {
        #[allow(deprecated)]
        mod stuck;
        ignore a, b;
        role a = b!hello . b?x;
        role b = a?hello . a?y . c?z;
        role c = end;
    }
    for capacity in [0, 1] {
        model(2, move || {
            let stuck::Endpoints { a, b, .. } =
                stuck::connect_with(Config::new().capacity(capacity));
            let other = thread::spawn(|| block_on(stuck::a::stub(a, 0)));
            assert!(matches!(block_on(stuck::b::stub(b, 0)), Err(Error::Deadlock { .. })));
            assert!(matches!(other.join().unwrap(), Err(Error::Deadlock { .. })));
        });
    }
}

#[test]
fn ignored_roles_that_take_turns_get_no_deadlock() {
    crate::session! {
        #[allow(deprecated)]
        mod turns;
        ignore a, b;
        role a = b!one . b?two . b!three;
        role b = a?one . a!two . a?three;
    }
    for capacity in [0, 1] {
        model(2, move || {
            let turns::Endpoints { a, mut b } =
                turns::connect_with(Config::new().capacity(capacity));
            let other = thread::spawn(|| block_on(turns::a::stub(a, 0)));
            let cancelled = poll_once(b.ready());
            assert!(!matches!(cancelled, Poll::Ready(Err(_))));
            block_on(turns::b::stub(b, 0)).unwrap();
            other.join().unwrap().unwrap();
        });
    }
}

/// `c` unblocks `b`, and then waits on a slot that it has waited on before, so its old wait record
/// looks current again. A detector that read `b`'s wait and then `c`'s record only once would see a
/// false cycle through `a`.
#[test]
fn a_wait_that_recurs_is_no_deadlock() {
    crate::session! {
        #[allow(deprecated)]
        mod relay;
        ignore a, b, c;
        role a = c!go . c!go . b?back . c!go;
        role b = c?on . a!back;
        role c = a?go . a?go . b!on . a?go;
    }
    model(4, || {
        let relay::Endpoints { a, mut b, mut c } = relay::connect_with(Config::new().capacity(1));
        assert!(poll_once(b.ready()).is_pending() && poll_once(c.ready()).is_pending());
        let a = block_on(a.send_go()).unwrap();
        let c = block_on(c.recv_go()).unwrap();
        let mut a = block_on(a.send_go()).unwrap();
        let c = block_on(c.recv_go()).unwrap();
        let relaying = thread::spawn(|| {
            let mut c = block_on(c.send_on()).unwrap();
            assert!(poll_once(c.ready()).is_pending());
            c
        });
        assert!(poll_once(a.ready()).is_pending());
        drop(relaying.join().unwrap());
    });
}
