//! Capacity and back-pressure.

use std::task::Poll;

use partita::{Config, Error};

use crate::simulator::poll_once;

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
