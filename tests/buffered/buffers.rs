//! Sending ahead, and the capacity of a link.

use std::sync::Arc;

use partita::Config;

use crate::{Now, Outcome, TIGHT, names, variant};

partita::session! {
    #[buffered]
    mod two_each_way;
    role a = b!x(u8) . b!y . b?x(u8) . b?y;
    role b = a!x(u8) . a!y . a?x(u8) . a?y;
}

#[test]
fn a_session_never_has_less_than_its_least_capacity() -> Outcome {
    assert_eq!(two_each_way::MIN_CAPACITY, 2);
    let two_each_way::Endpoints { a, b } = two_each_way::connect_with(TIGHT);
    let a = a.send_x(1).now()?.send_y().now()?;
    let b = b.send_x(2).now()?.send_y().now()?;
    let ((from_b, a), (from_a, b)) = (a.recv_x().now()?, b.recv_x().now()?);
    assert_eq!((from_a, from_b), (1, 2));
    a.recv_y().now()?;
    b.recv_y().now().map(drop)
}

macro_rules! stream {
    ($name:ident, $attribute:meta, $payload:ty) => {
        partita::session! {
            #[$attribute]
            mod $name;
            role source = Send;
            role sink = Take;
            Send = sink!{ item($payload) . Send, done };
            Take = source?{ item($payload) . Take, done };
        }
    };
}
stream!(stream, buffered, Arc<usize>);
stream!(pinned, buffered(2), usize);

#[test]
fn a_send_waits_exactly_while_the_buffer_is_full() -> Outcome {
    let stream::Endpoints { mut source, mut sink } =
        stream::connect_with(Config::new().capacity(3));
    for item in 0..3 {
        source.ready().now()?;
        assert_eq!(names(source.waiting_for()), [""; 0]);
        source = source.send_item(Arc::new(item)).now()?;
    }
    assert_eq!(names(source.waiting_for()), ["sink"]);
    drop(source.ready().waits());
    let mut fourth = Some(source.send_item(Arc::new(3)).waits());
    let mut source = None;
    for expected in 0..4 {
        let item;
        (item, sink) =
            variant!(sink.recv().now()?, stream::sink::TakeBranch::Item(it, s) => (it, s));
        assert_eq!(*item, expected);
        if let Some(fourth) = fourth.take() {
            source = Some(fourth.completes()?);
        }
    }
    source.unwrap().send_done().now().map(drop)
}

#[test]
fn a_pinned_capacity_is_not_raised() -> Outcome {
    assert_eq!(pinned::MIN_CAPACITY, 2);
    let pinned::Endpoints { source, sink: _sink } = pinned::connect();
    source.send_item(0).now()?.send_item(1).now()?.send_item(2).waits();
    Ok(())
}

#[test]
fn unread_and_unsent_payloads_are_dropped_as_their_roles_leave() -> Outcome {
    let shared = Arc::new(0);
    let stream::Endpoints { source, sink } = stream::connect_with(TIGHT);
    let blocked = source.send_item(shared.clone()).now()?.send_item(shared.clone()).waits();
    assert_eq!(Arc::strong_count(&shared), 3);
    drop(sink);
    assert_eq!(Arc::strong_count(&shared), 2);
    assert_eq!(blocked.completes().unwrap_err().kind(), partita::ErrorKind::Aborted);
    assert_eq!(Arc::strong_count(&shared), 1);
    Ok(())
}

#[test]
fn a_role_that_never_has_to_wait_still_yields_to_its_executor() -> Outcome {
    let stream::Endpoints { mut source, sink: _sink } =
        stream::connect_with(Config::new().capacity(1000));
    let flood = async {
        for item in 0..1000 {
            source = source.send_item(Arc::new(item)).await.unwrap();
        }
    };
    assert!(crate::simulator::poll_once(flood).is_pending());
    Ok(())
}

#[test]
fn threads_pass_every_message_in_order() -> Outcome {
    let stream::Endpoints { mut source, mut sink } = stream::connect_with(TIGHT);
    let sending = std::thread::spawn(move || {
        for item in 0..2000 {
            source = source.send_item(Arc::new(item)).wait()?;
        }
        source.send_done().wait()
    });
    let mut items = Vec::new();
    loop {
        assert!(sink.ready().wait_timeout(std::time::Duration::from_secs(120))?, "it hangs");
        let stream::sink::TakeBranch::Item(item, next) = sink.recv().wait()? else { break };
        items.push(*item);
        sink = next;
    }
    assert_eq!(items, Vec::from_iter(0..2000));
    sending.join().unwrap().map(drop)
}
