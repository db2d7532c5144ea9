//! Loom explores every interleaving of these, and reports a lost wake-up as a deadlock and an
//! unordered access to a slot or a waker as a race.

use std::future::poll_fn;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::task::{Context, Waker};

use loom::future::block_on;
use loom::thread;

use crate::channel::{Ending, PayloadType, Receiver, Sender, Shape, Tag, channel};
use crate::{Config, Error};

/// Counts its drops in an atomic that loom does not see, which so orders nothing.
struct Token(usize, std::sync::Arc<AtomicUsize>);

impl Drop for Token {
    fn drop(&mut self) {
        self.1.fetch_add(1, Relaxed);
    }
}

const TOKEN: PayloadType = PayloadType::of::<Token>();
static TAG: LazyLock<Tag> = LazyLock::new(|| Tag::new(0, TOKEN));

fn tokens(capacity: usize) -> (Sender, Receiver) {
    channel(Shape::new([TOKEN].into_iter()), capacity)
}

fn send(sender: &mut Sender, token: Token) -> Result<(), Ending> {
    sender.stage(&TAG, token);
    block_on(poll_fn(|context| sender.poll_send(Some(context.waker()))))
}

/// Each `block_on` has a new waker, so this also exercises replacing one.
fn receive(receiver: &mut Receiver) -> Result<usize, Ending> {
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
    for capacity in [0, 1, 2] {
        model(2, move || {
            let (mut sender, mut receiver) = tokens(capacity);
            let sending = thread::spawn(move || {
                (0..3).for_each(|number| send(&mut sender, Token(number, <_>::default())).unwrap());
                sender.set_ending(Ending::Finished);
            });
            (0..3).for_each(|number| assert_eq!(receive(&mut receiver), Ok(number)));
            assert_eq!(receive(&mut receiver), Err(Ending::Finished));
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
fn a_leaving_receiver_releases_the_sender_and_each_payload_is_dropped_once() {
    for (capacity, reads) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
        model(4, move || {
            let (mut sender, mut receiver) = tokens(capacity);
            let receiving = thread::spawn(move || {
                (0..reads).for_each(|number| assert_eq!(receive(&mut receiver), Ok(number)));
                receiver.set_ending(Ending::Finished);
            });
            let drops = std::sync::Arc::new(AtomicUsize::new(0));
            let mut sent = 0;
            let ending = loop {
                match send(&mut sender, Token(sent, drops.clone())) {
                    Ok(()) => sent += 1,
                    Err(ending) => break ending,
                }
            };
            assert_eq!(ending, Ending::Finished);
            assert!((reads..=reads + capacity).contains(&sent));
            receiving.join().unwrap();
            assert_eq!(drops.load(Relaxed), sent + 1, "before the sender is dropped");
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
            let cancelled = std::pin::pin!(b.ready()).poll(&mut Context::from_waker(Waker::noop()));
            assert!(!matches!(cancelled, std::task::Poll::Ready(Err(_))));
            block_on(turns::b::stub(b, 0)).unwrap();
            other.join().unwrap().unwrap();
        });
    }
}
