//! Loom tests of buffered protocols. Each role is a thread, so a lost wake-up shows as a deadlock.

use std::future::pending;

use loom::thread;

use super::{block_on, model};
use crate::{Config, ErrorKind, Exchanged, Raced, Tried};

const TIGHT: Config = Config::new().capacity(1);

partita::session! {
    mod race;
    role a = sink!x(u8) . sink!x(u8);
    role b = sink!x(u8);
    role sink = Take;
    Take = { a?x(u8) . Take, b?x(u8) . Take, gone a . Rest };
    Rest = { b?x(u8) . Rest, gone b };
}

#[test]
fn a_race_hears_both_peers_and_makes_room_for_them() {
    use race::sink::{RestBranch, TakeBranch};
    model(2, || {
        let race::Endpoints { a, b, mut sink } = race::connect_with(TIGHT);
        let a = thread::spawn(|| block_on(async { a.send_x(1).await?.send_x(2).await }));
        let b = thread::spawn(|| block_on(b.send_x(4)));
        let mut sum = 0;
        let mut rest = loop {
            match block_on(sink.recv()).unwrap() {
                TakeBranch::AX(it, next) | TakeBranch::BX(it, next) => {
                    (sum, sink) = (sum + it, next)
                }
                TakeBranch::AGone(rest) => break rest,
            }
        };
        while let RestBranch::X(it, next) = block_on(rest.recv()).unwrap() {
            (sum, rest) = (sum + it, next);
        }
        assert_eq!(sum, 7);
        assert!(a.join().unwrap().is_ok() && b.join().unwrap().is_ok());
    });
}

#[test]
fn a_receiver_that_aborts_releases_a_sender_that_waits_for_room() {
    model(3, || {
        let race::Endpoints { a, b: _b, sink } = race::connect_with(TIGHT);
        let a = thread::spawn(|| block_on(async { a.send_x(1).await?.send_x(2).await }));
        drop(sink);
        assert_eq!(a.join().unwrap().unwrap_err().kind(), ErrorKind::Aborted);
    });
}

partita::session! {
    mod vote;
    unreliable site;
    role boss = Count;
    Count = site[all]?{ yes, _ };
    role site[2] = boss!yes;
}

#[test]
fn a_gather_ends_on_whichever_comes_last_of_an_answer_and_a_crash() {
    use vote::boss::{CountAnswer, CountBranch};
    model(2, || {
        let vote::Endpoints { boss, site: mut sites } = vote::connect_with(TIGHT);
        let (crashing, voting) = (sites.pop().unwrap(), sites.pop().unwrap());
        let threads =
            [thread::spawn(|| drop(crashing)), thread::spawn(|| drop(block_on(voting.send_yes())))];
        let Ok(CountBranch::Mixed(answers, _)) = block_on(boss.recv()) else { panic!("no mix") };
        assert!(matches!((&answers[0], &answers[1]), (CountAnswer::Yes, CountAnswer::Gone)));
        threads.into_iter().for_each(|thread| thread.join().unwrap());
    });
}

partita::session! {
    mod slow;
    unreliable worker;
    role worker[1] = boss!one . boss!two . boss?ack;
    role boss = Take;
    Take = { worker[any]?{ one . Take, two . worker[same]!ack }, gone worker[all] };
}

#[test]
fn giving_up_wakes_a_peer_whether_it_waits_to_send_or_to_receive() {
    model(3, || {
        let slow::Endpoints { mut boss, worker: mut workers } = slow::connect_with(TIGHT);
        let worker = workers.pop().unwrap();
        let worker = thread::spawn(|| {
            block_on(async { worker.send_one().await?.send_two().await?.recv_ack().await })
        });
        assert!(boss.give_up_on(0));
        assert_eq!(worker.join().unwrap().unwrap_err().kind(), ErrorKind::Disconnected);
    });
}

partita::session! {
    mod store;
    ignore store;
    unreliable client;
    role client[..] = store!get . store?value;
    role store = Serve;
    Serve = client[any]?get . client[same]!value . Serve;
}

#[test]
fn a_host_hears_a_member_that_joins_and_is_released_after_the_last() {
    model(3, || {
        let store::Endpoints { client: clients, store } = store::connect_with(TIGHT);
        let serving = thread::spawn(|| block_on(store::store::stub(store, 0)));
        drop(clients.join());
        let client = clients.join();
        drop(clients);
        block_on(async { client.send_get().await?.recv_value().await }).unwrap();
        assert_eq!(serving.join().unwrap().unwrap_err().kind(), ErrorKind::Finished);
    });
}

#[test]
fn a_member_that_joins_as_its_host_leaves_is_told() {
    model(4, || {
        let store::Endpoints { client: clients, store } = store::connect_with(TIGHT);
        let leaving = thread::spawn(|| drop(store));
        let asked = block_on(async { clients.join().send_get().await?.recv_value().await });
        assert_eq!(asked.unwrap_err().kind(), ErrorKind::Aborted);
        leaving.join().unwrap();
    });
}

partita::session! {
    mod idle;
    ignore idler;
    role peer = { idler!poke, idler!leave };
    role idler = Idle;
    Idle = { peer?{ poke . Idle, leave . Idle }, timeout . Idle };
}

#[test]
fn a_race_with_another_future_is_woken_by_a_message_and_then_by_the_release() {
    model(3, || {
        let idle::Endpoints { peer, idler } = idle::connect_with(TIGHT);
        let poking = thread::spawn(|| block_on(peer.send_poke()));
        let Ok(Raced::Received(idle::idler::IdleBranch::Poke(idler))) =
            block_on(idler.recv_or(pending::<()>()))
        else {
            panic!("no poke")
        };
        assert_eq!(
            block_on(idler.recv_or(pending::<()>())).unwrap_err().kind(),
            ErrorKind::Finished
        );
        poking.join().unwrap().unwrap();
    });
}

partita::session! {
    mod pool;
    unreliable w;
    role main = Feed;
    Feed = { try w[any]!job . Feed, timeout . w[all]!stop };
    role w[2] = Work;
    Work = main?{ job . Work, stop };
}

#[test]
fn ready_hears_of_room_at_any_member_whether_it_reads_or_crashes() {
    for crashes in [false, true] {
        model(3, move || {
            let pool::Endpoints { mut main, w: mut workers } = pool::connect_with(TIGHT);
            for index in 0..2 {
                let Ok(Tried::Sent(next)) = main.try_send_job(index) else { panic!("no room") };
                main = next;
            }
            let worker = workers.pop().unwrap();
            let worker = thread::spawn(move || (!crashes).then(|| block_on(worker.recv())));
            // This leaves the links their wakers before the role has left its own.
            let early = main.any_with_room();
            block_on(main.ready()).unwrap();
            assert!(early != Some(0) && main.any_with_room() == Some(1));
            worker.join().unwrap();
        });
    }
}

partita::session! {
    mod duplex;
    role a = A;
    A = { try b!{ data . A, close . ADrain }, b?{ data . A, close . ALast } };
    ADrain = b?{ data . ADrain, close };
    ALast = b!close;
    role b = B;
    B = { try a!{ data . B, close . BDrain }, a?{ data . B, close . BLast } };
    BDrain = a?{ data . BDrain, close };
    BLast = a!close;
}

#[test]
fn send_or_recv_wakes_for_room_and_for_a_message() {
    for reads in [false, true] {
        model(3, move || {
            let duplex::Endpoints { a, b } = duplex::connect_with(TIGHT);
            let Ok(Tried::Sent(a)) = a.try_send_data() else { panic!("no room") };
            let b = thread::spawn(move || match reads {
                true => Ok(block_on(b.recv_or(pending::<()>()))),
                false => Err(b.try_send_data()),
            });
            let exchanged = block_on(a.send_data_or_recv()).unwrap();
            assert_eq!(matches!(exchanged, Exchanged::Sent(_)), reads);
            drop(b.join().unwrap());
        });
    }
}

partita::session! {
    mod roll;
    role clerk = Call;
    Call = { w[any new]!call as called . Call, no w[new] . w[all called]?here };
    role w[1] = clerk!here . clerk?call;
}

#[test]
fn a_message_that_races_with_a_change_of_status_is_found() {
    model(3, || {
        let roll::Endpoints { clerk, w: mut members } = roll::connect_with(TIGHT);
        let member = members.pop().unwrap();
        let member =
            thread::spawn(|| block_on(async { member.send_here().await?.recv_call().await }));
        let clerk = block_on(clerk.send_call(0)).unwrap();
        let Ok(Raced::Received(roll::clerk::CallBranch::NoWNew(clerk))) =
            block_on(clerk.recv_or(pending::<()>()))
        else {
            panic!("a member is still new")
        };
        block_on(clerk.recv_here()).unwrap();
        member.join().unwrap().unwrap();
    });
}
