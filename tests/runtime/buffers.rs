//! Capacity and back-pressure.

use std::task::Poll;

use partita::{Config, Error};

use crate::simulator::poll_once;
use crate::within_deadline;

partita::global! { mod stream; Stream = source -> sink: item(usize) . Stream; }

#[test]
fn a_send_waits_exactly_when_the_capacity_is_used_up() {
    let configs = [0, 1, 5].map(|capacity| (capacity, Config::new().capacity(capacity)));
    for (capacity, config) in configs.into_iter().chain([(64, Config::default())]) {
        let stream::Endpoints { mut source, mut sink } = stream::connect_with(config);
        for item in 0..capacity {
            let Poll::Ready(Ok(next)) = poll_once(source.send_item(item)) else {
                panic!("full at {item}")
            };
            source = next;
        }
        let mut blocked = source.send_item(capacity);
        assert!(poll_once(&mut blocked).is_pending());
        sink.ready().wait().unwrap();
        assert!(poll_once(&mut blocked).is_pending(), "`ready` takes nothing");
        let (first, _sink) = sink.recv_item().wait().unwrap();
        assert_eq!(first, 0);
        assert!(matches!(poll_once(&mut blocked), Poll::Ready(Ok(_))));
    }
}

#[test]
fn a_send_does_nothing_until_it_is_polled() {
    let stream::Endpoints { source, mut sink } = stream::connect();
    let unstarted = source.send_item(1);
    assert!(poll_once(sink.ready()).is_pending());
    drop(unstarted);
    assert!(matches!(sink.recv_item().wait(), Err(Error::Aborted { peer: "source", .. })));
}

partita::global! {
    mod hub;
    Round = hub -> a: n(u8) . hub -> c: n(u8) . hub -> b: n(u8)
        . c -> hub: n(u8) . a -> hub: n(u8) . b -> hub: n(u8) . Round;
}

#[test]
fn a_label_that_several_peers_share_keeps_to_its_link() -> Result<(), Error> {
    within_deadline(|| {
        let hub::Endpoints { mut hub, mut a, mut b, mut c } =
            hub::connect_with(Config::new().capacity(1));
        for _ in 0..3 {
            let asked = hub.send_n(1).wait()?.send_n(3).wait()?.send_n(2).wait()?;
            let ((to_a, next_a), (to_b, next_b), (to_c, next_c)) =
                (a.recv_n().wait()?, b.recv_n().wait()?, c.recv_n().wait()?);
            assert_eq!([to_a, to_b, to_c], [1, 2, 3]);
            (a, b, c) =
                (next_a.send_n(10).wait()?, next_b.send_n(20).wait()?, next_c.send_n(30).wait()?);
            let (from_c, mut asked) = asked.recv_n().wait()?;
            asked.ready().wait()?;
            let (from_a, asked) = asked.recv_n().wait()?;
            let from_b;
            (from_b, hub) = asked.recv_n().wait()?;
            assert_eq!([from_a, from_b, from_c], [10, 20, 30]);
        }
        Ok(())
    })
}

/// Between two answers the client sends sixteen messages: one more than a short buffer holds.
#[test]
fn a_link_with_a_bounded_backlog_still_has_room_for_all_of_it() -> Result<(), partita::Error> {
    partita::global! {
        mod batches;
        Batch = a -> b: { x . a -> b: x . a -> b: x . a -> b: x . Second, stop };
        Second = a -> b: x . a -> b: x . a -> b: x . a -> b: x . Third;
        Third = a -> b: x . a -> b: x . a -> b: x . a -> b: x . Fourth;
        Fourth = a -> b: x . a -> b: x . a -> b: x . a -> b: x . b -> a: ack . Batch;
    }
    macro_rules! send_four {
        ($state:expr) => {
            at_once(at_once(at_once(at_once($state.send_x())?.send_x())?.send_x())?.send_x())?
        };
    }
    fn at_once<F: Future>(send: F) -> F::Output {
        let std::task::Poll::Ready(sent) = crate::simulator::poll_once(send) else {
            panic!("it waits")
        };
        sent
    }
    let batches::Endpoints { a, b: _b } = batches::connect();
    let _a = send_four!(send_four!(send_four!(send_four!(a))));
    Ok(())
}
