//! `partita::inspect()`. The other tests' roles are live too, so each test has protocols of its own.

use std::pin::pin;
use std::time::{Duration, Instant};

use futures::FutureExt;
use partita::inspect::RoleSnapshot;
use partita::{Config, Error, Participant, Raced, Tried};

use crate::within_deadline;

fn roles(protocol: &str) -> Vec<RoleSnapshot> {
    partita::inspect().roles.into_iter().filter(|role| role.protocol == protocol).collect()
}

fn lines(protocol: &str) -> Vec<String> {
    roles(protocol).iter().map(ToString::to_string).collect()
}

#[test]
fn a_basic_role_shows_its_state_its_wait_and_its_buffers() -> Result<(), Error> {
    partita::session! {
        mod seen_basic;
        role source = Feed;
        Feed = sink!{ item(u8) . Feed, stop . sink?total(u8) };
        role sink = Drain;
        Drain = source?{ item(u8) . Drain, stop . source!total(u8) };
    }
    let seen_basic::Endpoints { source, mut sink } =
        seen_basic::connect_with(Config::new().capacity(1));
    let before = Instant::now();
    let mut ready = sink.ready();
    assert!((&mut ready).now_or_never().is_none());
    assert_eq!(
        lines("seen_basic"),
        ["sink at Drain waits to hear from source", "source at Feed is in its own code"]
    );
    let since = roles("seen_basic")[0].wait.as_ref().unwrap().since;
    assert!((&mut ready).now_or_never().is_none());
    assert!(since >= before && roles("seen_basic")[0].wait.as_ref().unwrap().since == since);
    drop(ready);

    let mut second = source.send_item(1).wait()?.send_stop();
    assert!((&mut second).now_or_never().is_none());
    let full = [
        "sink at Drain is in its own code; unread: 1 of 1 from source",
        "source at Feed waits for room at sink",
    ];
    assert_eq!(lines("seen_basic"), full);

    let seen_basic::sink::DrainBranch::Item(1, sink) = sink.recv().wait()? else { panic!() };
    let source = second.wait()?;
    let seen_basic::sink::DrainBranch::Stop(sink) = sink.recv().wait()? else { panic!() };
    let _end = sink.send_total(1).wait()?;
    assert_eq!(
        lines("seen_basic"),
        ["source at RecvTotal is in its own code; unread: 1 of 1 from sink"]
    );
    drop(source);
    assert_eq!(lines("seen_basic"), [""; 0]);
    Ok(())
}

#[test]
fn a_server_shows_which_members_it_waits_for_and_their_statuses() -> Result<(), Error> {
    partita::session! {
        mod seen_jobs;
        role boss = Hire;
        Hire = worker[any new]?ready as idle . worker[same]!job as busy . More;
        More = { worker[any new]?ready as idle . More, worker[any idle]!stop as stopped . More, worker[any busy]?done as idle . More, gone worker[all] };
        role worker[3] = boss!ready . Idle;
        Idle = boss?{ job . boss!done . Idle, stop };
    }
    let seen_jobs::Endpoints { boss, worker: mut workers } = seen_jobs::connect();
    let _busy = workers.remove(1).send_ready().wait()?;
    let boss = boss.recv_ready().wait()?.1.send_job().wait()?;
    let _idle = workers.remove(0).send_ready().wait()?;
    assert_eq!(
        lines("seen_jobs")[0],
        "boss at More is in its own code; unread: 1 of 64 from worker[0]; worker: 2 new, 1 busy"
    );

    let Raced::Received(seen_jobs::boss::MoreBranch::Ready(0, boss)) =
        boss.recv_timeout(Duration::ZERO)?
    else {
        panic!()
    };
    let Raced::Other((), boss) = boss.recv_timeout(Duration::ZERO)? else { panic!() };
    assert!(roles("seen_jobs")[0].wait.is_none());
    let mut race = pin!(boss.recv_or(std::future::pending::<()>()));
    assert!((&mut race).now_or_never().is_none());
    let expected = [
        "boss at More waits to hear from worker[0], worker[1], worker[2]; worker: 1 new, 1 busy, 1 idle",
        "worker[0] at Idle is in its own code",
        "worker[1] at Idle is in its own code; unread: 1 of 64 from boss",
        "worker[2] at SendReady is in its own code",
    ];
    assert_eq!(lines("seen_jobs"), expected);
    Ok(())
}

#[test]
fn a_wait_for_same_names_only_that_member_even_one_that_joined() -> Result<(), Error> {
    partita::session! {
        mod seen_lock;
        role user[..] = lock!take . lock!give;
        role lock = Free;
        Free = { user[any]?take . Held, gone user[all] };
        Held = user[same]?give . Free;
    }
    let seen_lock::Endpoints { lock, user: users } = seen_lock::connect();
    let (_first, _second) = (users.join(), users.join().send_take().wait()?);
    let seen_lock::lock::FreeBranch::Take(1, lock) = lock.recv().wait()? else { panic!() };
    let mut give = lock.recv_give();
    assert!((&mut give).now_or_never().is_none());
    let wait = roles("seen_lock").remove(0).wait.unwrap();
    assert_eq!(
        (wait.to_hear_from, wait.for_room_at),
        (vec![Participant::member("user", 1)], vec![])
    );
    Ok(())
}

#[test]
fn a_handle_waits_only_while_its_call_does() {
    partita::session! {
        #[handle]
        mod seen_stream;
        droppable item, stop;
        role source = Feed;
        Feed = { try sink!item(u8) . Feed, sink?stop };
        role sink = Drain;
        Drain = { source?item(u8) . Drain, source!stop };
    }
    let session = seen_stream::connect_with(Config::new().capacity(1));
    let mut source = seen_stream::source::Handle::from(session.source);
    assert!(matches!(source.try_send_item(1), Ok(Tried::Sent(()))));
    let mut ready = source.ready();
    assert!((&mut ready).now_or_never().is_none());
    assert_eq!(
        lines("seen_stream")[1],
        "source at Feed waits to hear from sink, or for room at sink"
    );
    assert!(matches!(ready.wait_timeout(Duration::ZERO), Ok(None)));
    assert_eq!(lines("seen_stream")[1], "source at Feed is in its own code");
    // `ready` has not been dropped, and that must not keep `source` borrowed.
    assert!(source.recv_stop().now_or_never().is_none());
    assert_eq!(lines("seen_stream")[1], "source at Feed is in its own code");
}

#[test]
fn another_thread_sees_a_blocked_role_and_tells_sessions_apart() {
    partita::global! { mod seen_threads; Call = caller -> callee: ask; }
    within_deadline(|| {
        let (one, other) = (seen_threads::connect(), seen_threads::connect());
        let callee = std::thread::spawn(|| other.callee.recv_ask().wait());
        while roles("seen_threads").iter().all(|role| role.wait.is_none()) {
            std::thread::yield_now();
        }
        let seen = roles("seen_threads");
        assert!(seen[0].session == seen[1].session && seen[1].session < seen[2].session);
        let heading = format!("`seen_threads`, session {}:\n", seen[2].session);
        let text = partita::inspect().to_string();
        assert!(
            text.contains(&(heading + "  callee at Call waits to hear from caller (waiting for ")),
            "{text}"
        );
        other.caller.send_ask().wait().unwrap();
        callee.join().unwrap().unwrap();
        drop(one);
    });
}

#[cfg(feature = "net")]
#[test]
fn roles_connected_over_a_network_are_listed() {
    use partita::net::Link;

    partita::global! { #[wire] mod seen_wire; Call = caller -> callee: ask; }
    partita::session! { #[wire] #[buffered] mod seen_buffered_wire; role caller = callee!ask; role callee = Call; Call = caller?ask; }
    macro_rules! assert_listed {
        ($protocol:ident) => {
            let (near, far) = tokio::io::duplex(1024);
            let (_caller, callee) = futures::executor::block_on(futures::future::try_join(
                $protocol::caller::net().link("callee", Link::stream(near)).connect(),
                $protocol::callee::net().link("caller", Link::stream(far)).connect(),
            ))
            .unwrap();
            let mut ask = callee.recv_ask();
            assert!((&mut ask).now_or_never().is_none());
            let seen = lines(stringify!($protocol));
            assert!(
                seen.len() == 2
                    && seen.contains(&"callee at Call waits to hear from caller".into()),
                "{seen:?}"
            );
        };
    }
    within_deadline(|| {
        assert_listed!(seen_wire);
        assert_listed!(seen_buffered_wire);
    });
}
