//! `try`, `droppable`, and members that talk one to one.

use partita::{Config, ErrorKind, Exchanged, HandleError, Tried};

use crate::allocations::usage_of;
use crate::{Now, Outcome, TIGHT, full, members, names, received, sent, variant};

partita::session! {
    #[handle]
    mod duplex;
    role a = A;
    A = { try b!{ data(u8, String) . A, close . AClosed }, b?{ data(u8) . A, close . ALast } };
    AClosed = b?{ data(u8) . AClosed, close };
    ALast = b!{ data(u8, String) . ALast, close };
    role b = B;
    B = { try a!{ data(u8) . B, close . BClosed }, a?{ data(u8, String) . B, close . BLast } };
    BClosed = a?{ data(u8, String) . BClosed, close };
    BLast = a!{ data(u8) . BLast, close };
}

fn take_data(b: duplex::b::B) -> (u8, duplex::b::B) {
    let taken = received(b.recv_or(async {}).now().unwrap());
    variant!(taken, duplex::b::BBranch::Data(number, _, b) => (number, b))
}

#[test]
fn a_try_without_room_gives_all_back_and_ready_waits_for_room_or_a_message() -> Outcome {
    let duplex::Endpoints { a, b } = duplex::connect_with(TIGHT);
    let a = sent(a.try_send_data(1, "one".into()));
    let (payload, mut a) = full(a.try_send_data(2, "two".into()));
    assert_eq!(payload, (2, "two".to_owned()));
    assert_eq!(names(a.waiting_for()), ["b"]);

    let ready = a.ready().waits();
    let (first, b) = take_data(b);
    ready.completes()?;
    assert!(a.waiting_for().is_empty());
    let mut a = sent(a.try_send_data(3, String::new()));

    let ready = a.ready().waits();
    let b = sent(b.try_send_data(9));
    ready.completes()?;
    let (_, _a) = full(a.try_send_close());
    assert_eq!((first, take_data(b).0), (1, 3));
    Ok(())
}

#[test]
fn send_or_recv_waits_for_either_and_gives_back_what_it_did_not_send() -> Outcome {
    let duplex::Endpoints { a, b } = duplex::connect_with(TIGHT);
    let a = variant!(a.send_data_or_recv(1, String::new()).now()?, Exchanged::Sent(a) => a);
    let exchange = a.send_data_or_recv(2, "two".into()).waits();
    let b = sent(b.try_send_data(9));
    let Exchanged::Received((number, text), duplex::a::ABranch::Data(9, a)) =
        exchange.completes()?
    else {
        panic!("it did not receive")
    };
    assert_eq!((number, &*text), (2, "two"));

    let exchange = a.send_data_or_recv(number, text).waits();
    let (first, b) = take_data(b);
    let _a = variant!(exchange.completes()?, Exchanged::Sent(a) => a);
    assert_eq!((first, take_data(b).0), (1, 2));
    Ok(())
}

#[test]
fn send_or_recv_takes_turns_while_both_are_possible() -> Outcome {
    let duplex::Endpoints { mut a, b } = duplex::connect();
    let _b = (0..10).fold(b, |b, number| sent(b.try_send_data(number)));
    let mut order = String::new();
    for _ in 0..6 {
        a = match a.send_data_or_recv(0, String::new()).now()? {
            Exchanged::Sent(a) => (order.push('s'), a).1,
            Exchanged::Received(_, it) => {
                (order.push('r'), variant!(it, duplex::a::ABranch::Data(_, a) => a)).1
            }
        };
    }
    assert_eq!(order, "srsrsr");
    Ok(())
}

#[test]
fn a_try_to_a_reliable_peer_that_has_aborted_fails() {
    let duplex::Endpoints { a, b } = duplex::connect_with(TIGHT);
    let exchange = sent(a.try_send_data(1, String::new())).send_close_or_recv().waits();
    drop(b);
    assert_eq!(exchange.completes().unwrap_err().kind(), ErrorKind::Aborted);

    let duplex::Endpoints { a, b } = duplex::connect();
    drop(b);
    assert_eq!(a.try_send_close().unwrap_err().kind(), ErrorKind::Aborted);
}

#[test]
fn a_handle_tries_without_committing() -> Result<(), HandleError> {
    use duplex::b::{Handle, HandleState};
    let duplex::Endpoints { a, b } = duplex::connect_with(TIGHT);
    let (mut a, mut b) = (duplex::a::Handle::from(a), Handle::from(b));
    assert!(matches!(b.try_send_data(1), Ok(Tried::Sent(()))));
    assert!(matches!(b.try_send_close()?, Tried::Full((), ())));
    assert_eq!(b.state(), HandleState::B);
    assert!(matches!(b.send_data(2).now(), Err(HandleError::OutOfTurn { payload: 2, .. })));

    let ready = b.ready().waits();
    assert!(matches!(a.recv().now()?, duplex::a::HandleMessage::Data(1)));
    ready.completes()?;
    assert!(matches!(b.try_send_close()?, Tried::Sent(())));
    assert_eq!(b.state(), HandleState::BClosed);
    assert!(matches!(b.try_send_data(3), Err(HandleError::OutOfTurn { payload: 3, .. })));
    Ok(())
}

partita::session! {
    mod pool;
    unreliable w;
    role main = Feed;
    Feed = { try w[any]!job(u32) . Feed, gone w[any] . Feed, timeout . w[all]!stop };
    role w[1..] = Work;
    Work = main?{ job(u32) . Work, stop };
}

fn work(worker: pool::w::Work) -> pool::w::Work {
    variant!(worker.recv().wait().unwrap(), pool::w::WorkBranch::Job(_, worker) => worker)
}

#[test]
fn any_with_room_gives_each_in_turn_and_hears_who_regains_room() -> Outcome {
    let pool::Endpoints { mut main, w } = pool::connect_with(pool::Sizes { w: 3 }, TIGHT).unwrap();
    let [_first, second, third] = members(w);
    assert_eq!([(); 4].map(|()| main.any_with_room().unwrap()), [0, 1, 2, 0]);
    let mut main = (0..3).fold(main, |main, index| sent(main.try_send_job(index, 0)));
    assert_eq!(main.any_with_room(), None);
    assert_eq!(names(main.waiting_for()), ["w[0]", "w[1]", "w[2]"]);

    let ready = main.ready().waits();
    let _third = work(third);
    ready.completes()?;
    assert_eq!([(); 2].map(|()| main.any_with_room()), [Some(2); 2]);
    let _second = work(second);
    assert_eq!([(); 3].map(|()| main.any_with_room().unwrap()), [2, 1, 2]);
    assert_eq!(main.try_send_job(3, 0).unwrap_err().kind(), ErrorKind::InvalidMember);
    Ok(())
}

#[test]
fn a_member_that_is_known_to_be_gone_is_the_last_with_room() -> Outcome {
    let pool::Endpoints { mut main, w: _w } =
        pool::connect_with(pool::Sizes { w: 2 }, TIGHT).unwrap();
    main.give_up_on(0);
    let mut main = variant!(received(main.recv_or(async {}).now()?), pool::main::FeedBranch::WGone(0, it) => it);
    assert_eq!([(); 2].map(|()| main.any_with_room()), [Some(1); 2]);
    let mut main = sent(main.try_send_job(1, 0));
    // The proof counts on this `try` being open, so the role must not wait.
    main.ready().now()?;
    assert_eq!(main.any_with_room(), Some(0));
    Ok(())
}

#[test]
fn a_pool_that_is_always_full_allocates_nothing_for_a_job() {
    let pool::Endpoints { main, w } = pool::connect_with(pool::Sizes { w: 1 }, TIGHT).unwrap();
    let [worker] = members(w);
    let round = |(main, worker): (pool::main::Feed, _), _| {
        let mut main = sent(main.try_send_job(0, 0));
        assert_eq!(main.any_with_room(), None);
        let worker = work(worker);
        assert_eq!(main.any_with_room(), Some(0));
        (main, worker)
    };
    let warm = (0..3).fold((main, worker), round);
    assert_eq!(usage_of(|| (0..100).fold(warm, round)).0.allocations, 0);
}

partita::session! {
    mod last_word;
    droppable hint;
    role adviser = { try reader!hint(u8), timeout };
    role reader = { adviser?hint(u8), timeout };
    role watcher = { gone adviser };
}

#[test]
fn a_droppable_message_to_a_peer_that_finished_is_no_error_and_a_last_try_ends_the_role() -> Outcome
{
    let last_word::Endpoints { adviser, reader, watcher } = last_word::connect();
    let (_end, gone) = (reader.timed_out(), watcher.recv().waits());
    let _held = sent(adviser.try_send_hint(1));
    assert_eq!(format!("{:?}", gone.completes()?), "AdviserGone(..)");

    let last_word::Endpoints { adviser, reader, watcher: _watcher } = last_word::connect();
    drop(reader);
    assert_eq!(adviser.try_send_hint(1).unwrap_err().kind(), ErrorKind::Aborted);
    Ok(())
}

partita::session! {
    mod gossip;
    role node[2..] = Run;
    Run = { try node[any]!rumour(u8) . Run, node[any]?rumour(u8) . Run };
}

#[test]
fn members_talk_one_to_one_but_not_to_themselves() -> Outcome {
    let session = gossip::connect_with(gossip::Sizes { node: 3 }, TIGHT).unwrap();
    let [_first, mut second, third] = members(session.node);
    assert_eq!([(); 3].map(|()| second.any_with_room().unwrap()), [0, 2, 0]);
    let second = sent(second.try_send_rumour(2, 7));
    let (from, rumour, _third) = received(third.recv_or(async {}).now()?);
    assert_eq!((from, rumour), (1, 7));
    let error = second.try_send_rumour(1, 0).unwrap_err();
    assert_eq!(error.to_string(), "`node[1]` cannot go on: `node[1]` cannot send to itself");
    Ok(())
}

#[test]
fn stubs_finish_a_duplex_however_small_its_buffers() {
    for (seed, capacity) in (0..50).zip([1, 2].into_iter().cycle()) {
        let duplex::Endpoints { a, b } = duplex::connect_with(Config::new().capacity(capacity));
        let both = futures::future::join(duplex::a::stub(a, seed), duplex::b::stub(b, seed));
        assert!(matches!(both.now(), (Ok(_), Ok(_))), "seed {seed}");
    }
}
