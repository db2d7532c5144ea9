//! `try`, statuses and `droppable` over a network, where no correct peer may be found out of turn.

use futures::future::try_join_all;
use partita::Tried;

use crate::in_memory::{Address, Foreign, SECOND, in_memory, is_stuck, on_paused_clock};
use crate::raw::report;

#[test]
fn roles_that_stream_both_ways_finish() {
    partita::session! {
        #[wire] mod duplex;
        role a = A;
        A = { try b!{ data(u8, String) . A, close . AClosed }, b?{ data(u8) . A, close . ALast } };
        AClosed = b?{ data(u8) . AClosed, close };
        ALast = b!{ data(u8, String) . ALast, close };
        role b = B;
        B = { try a!{ data(u8) . B, close . BClosed }, a?{ data(u8, String) . B, close . BLast } };
        BClosed = a?{ data(u8, String) . BClosed, close };
        BLast = a!{ data(u8) . BLast, close };
    }
    for seed in 0..100 {
        on_paused_clock(async move {
            let (a, b) = (duplex::a::net().receive_buffer(1), duplex::b::net().receive_buffer(1));
            let (a, b) = in_memory(a, "b", b).await;
            tokio::try_join!(duplex::a::stub(a, seed), duplex::b::stub(b, !seed)).unwrap();
        });
    }
}

/// A worker whose link the boss or the worker itself had closed would not reach its end.
#[test]
fn members_that_are_selected_by_status_finish() {
    partita::session! {
        #[wire] mod jobs;
        unreliable w;
        droppable nudge;
        role boss = Serve;
        Serve = {
            w[any new]!job(u8) as busy . Serve,
            w[any idle]!job(u8) as busy . Serve,
            w[any busy]!nudge . Serve,
            w[any busy]?done(u8) as idle . Serve,
            gone w[any busy] . Serve,
            timeout . Drain,
        };
        Drain = { w[any busy]?done(u8) as idle . Drain, gone w[any busy] . Drain, no w[busy] . Stop };
        Stop = w[all]!stop;
        role w[3] = Work;
        Work = boss?{ job(u8) . Busy, nudge . Work, stop };
        Busy = { try boss!done(u8) . Work, boss?nudge . Busy };
    }
    for seed in 0..100 {
        on_paused_clock(async move {
            let (boss, address) = Address::of(jobs::boss::net().receive_buffer(1));
            let workers = (0..3).map(|_| address.dialled_by(jobs::w::net(), "boss").connect());
            let (boss, workers) = tokio::try_join!(boss.connect(), try_join_all(workers)).unwrap();
            let workers = try_join_all(workers.into_iter().map(|s| jobs::w::stub(s, seed)));
            tokio::try_join!(jobs::boss::stub(boss, seed), workers).unwrap();
        });
    }
}

#[test]
fn a_droppable_message_that_is_left_unread_fails_nobody() {
    partita::session! {
        #[wire] mod hint;
        droppable hint;
        role teacher = pupil!task . pupil!hint . pupil?answer;
        role pupil = teacher?task . teacher!answer;
    }
    on_paused_clock(async {
        let (teacher, pupil) = in_memory(hint::teacher::net(), "pupil", hint::pupil::net()).await;
        let teacher = teacher.send_task().await.unwrap().send_hint().await.unwrap();
        tokio::time::sleep(SECOND).await;
        pupil.recv_task().await.unwrap().send_answer().await.unwrap();
        teacher.recv_answer().await.unwrap();
    });
}

/// The pupil counts on the hint, so the teacher's process must not exit before it has arrived.
#[test]
fn a_last_receive_waits_for_a_droppable_message_to_arrive() {
    partita::session! {
        #[wire] mod hint;
        droppable hint;
        role teacher = pupil!hint . pupil?answer;
        role pupil = teacher!answer . teacher?hint;
    }
    on_paused_clock(async {
        let (s, mut pupil) = Foreign::facing(hint::teacher::net(), "pupil", Some(1 << 20)).await;
        pupil.say(0).await;
        let mut s = s.send_hint().await.unwrap();
        assert!(is_stuck(s.ready()).await);
        pupil.send(0, &report(1, 1 << 20)).await;
        s.ready().await.unwrap();
    });
}

/// `ready()` waits on the same link twice here: for room, and for delivery before a last receive.
#[test]
fn room_is_noticed_after_a_wait_for_delivery() {
    partita::session! {
        #[wire] mod stoppable;
        role boss = Feed;
        Feed = { try w[any]!job . Feed, w[any]?stop };
        role w[1] = boss!stop . Drain;
        Drain = { boss?job . Drain, gone boss };
    }
    on_paused_clock(async {
        let w = stoppable::w::net().receive_buffer(1);
        let (w, boss) = in_memory(w, "boss", stoppable::boss::net()).await;
        let _w = w.send_stop().await.unwrap();
        tokio::time::sleep(SECOND).await;
        let Ok(Tried::Sent(mut boss)) = boss.try_send_job(0) else { panic!("there is room") };
        assert_eq!(boss.any_with_room(), None);
        boss.ready().await.unwrap();
        tokio::time::sleep(SECOND).await;
        assert_eq!(boss.any_with_room(), Some(0));
    });
}

#[test]
fn finish_tells_whether_a_last_try_arrived() {
    partita::session! {
        #[wire] mod last;
        role a = A;
        A = { try b!bye, timeout . A };
        role b = a?bye;
    }
    on_paused_clock(async {
        let (s, b) = Foreign::facing(last::a::net(), "b", Some(1 << 20)).await;
        let Ok(Tried::Sent(end)) = s.try_send_bye() else { panic!("there is room") };
        let mut finishing = partita::net::finish(end);
        assert!(is_stuck(&mut finishing).await);
        drop(b);
        assert_eq!(finishing.await.unwrap_err().kind(), partita::ErrorKind::Transport);
    });
}
