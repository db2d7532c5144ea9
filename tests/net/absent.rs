//! Sessions that start without some of their peers, and peers that never start.

use futures::FutureExt;
use futures::future::{join_all, try_join_all};
use partita::ErrorKind;
use partita::net::{Link, SetupErrorKind};
use tokio::time::{Instant, sleep};

use crate::in_memory::{Address, Foreign, SECOND, is_stuck, on_paused_clock};

partita::session! {
    #[wire]
    mod failover;
    unreliable primary;
    ignore backup;
    role client = primary!ask . Await;
    role primary = Serve;
    role backup = Serve;
    Await = { primary?answer, gone primary . backup!ask . backup?answer };
    Serve = client?ask . client!answer;
}

#[test]
fn a_client_fails_over_from_a_primary_that_is_down_hung_or_refuses() {
    for fault in ["down", "hung", "refuses", "does not dial"] {
        on_paused_clock(async move {
            let refusing = failover::primary::net().authorize(|_| Err("no".into()));
            let ((primary, at_primary), (listening, _at_client)) =
                (Address::of(refusing), Address::of(failover::client::net()));
            let (mut client, mut primary) =
                (at_primary.dialled_by(failover::client::net(), "primary"), Some(primary));
            match fault {
                "down" => drop(primary.take()),
                "refuses" => drop(tokio::spawn(primary.take().unwrap().connect())),
                "does not dial" => client = listening,
                _ => {}
            }
            let (backup, address) = Address::of(failover::backup::net());
            let client = address.dialled_by(client, "backup").start_without_unreliable(SECOND);
            let started = Instant::now();
            let (client, backup) = tokio::try_join!(client.connect(), backup.connect()).unwrap();
            assert_eq!(started.elapsed().as_secs(), u64::from(fault != "refuses"), "{fault}");

            let s = client.send_ask().await.unwrap().recv().await.unwrap();
            let failover::client::AwaitBranch::PrimaryGone(s) = s else { panic!("{fault}") };
            let asking = async { s.send_ask().await?.recv_answer().await };
            tokio::try_join!(asking, async { backup.recv_ask().await?.send_answer().await })
                .unwrap();
        });
    }
}

#[test]
fn nobody_is_left_out_unless_it_is_unreliable_and_the_role_has_chosen_so() {
    on_paused_clock(async {
        for (absent, chosen) in [("primary", false), ("backup", true)] {
            let (primary, at_primary) = Address::of(failover::primary::net());
            let (backup, at_backup) = Address::of(failover::backup::net());
            let client = at_primary.dialled_by(failover::client::net(), "primary");
            let mut client = at_backup.dialled_by(client, "backup");
            if chosen {
                client = client.start_without_unreliable(SECOND);
                tokio::spawn(primary.connect());
            } else {
                tokio::spawn(backup.connect());
            }
            let error = client.connect().await.unwrap_err();
            assert_eq!((error.kind(), error.peer()), (SetupErrorKind::TimedOut, Some(absent)));
        }
    });
}

#[test]
fn members_that_have_not_dialled_are_gone() {
    partita::session! {
        #[wire] mod poll;
        unreliable voter;
        role chair = voter[all]!motion . Count;
        role voter[1..] = chair?motion . chair!vote;
        Count = { voter[any]?vote . Count, gone voter[any] . Count, gone voter[all] };
    }
    use poll::chair::CountBranch::{AllVoterGone, Vote, VoterGone};
    for (present, seconds) in [(0, 2), (2, 2), (3, 0)] {
        on_paused_clock(async move {
            let chair = poll::chair::net().size("voter", 3).start_without_unreliable(2 * SECOND);
            let ((chair, address), started) = (Address::of(chair), Instant::now());
            let voters = (0..present).map(|_| {
                let voter = address.dialled_by(poll::voter::net(), "chair").connect();
                tokio::spawn(async { voter.await.unwrap().recv_motion().await?.send_vote().await })
            });
            let voters = Vec::from_iter(voters);
            let mut s = chair.connect().await.unwrap().send_motion().await.unwrap();
            assert_eq!(started.elapsed().as_secs(), seconds);
            let mut counts = (0, 0);
            loop {
                (s, counts) = match s.recv().await.unwrap() {
                    Vote(_, s) => (s, (counts.0 + 1, counts.1)),
                    VoterGone(_, s) => (s, (counts.0, counts.1 + 1)),
                    AllVoterGone(_) => break,
                }
            }
            assert_eq!(counts, (present, 3));
            assert!(join_all(voters).await.iter().all(|voter| matches!(voter, Ok(Ok(_)))));
        });
    }
}

/// The member that listens starts later, and so stops waiting later, than the one that dials it.
#[test]
fn members_that_talk_to_each_other_still_meet_when_one_is_down() {
    partita::session! {
        #[wire] mod mesh;
        unreliable node;
        role node[3] = node[all]!share . node[all]?{ share, _ };
    }
    for down in 0..3 {
        on_paused_clock(async move {
            let (addresses, listens): (Vec<_>, Vec<_>) = (0..3).map(|_| Address::new()).unzip();
            let up = listens.into_iter().enumerate().filter(|&(index, _)| index != down);
            let nodes = up.map(|(index, listen)| {
                let addresses = addresses.clone();
                let node = listen(mesh::node::net()).member(index).session(1);
                let node = node.dial_to("node", move |to| {
                    std::future::ready(addresses[to.member().unwrap()].open().map(Link::stream))
                });
                async move {
                    sleep(SECOND * (2 - index as u32) / 4).await;
                    let connecting = node.start_without_unreliable(SECOND).connect().with_session();
                    let (s, session) = connecting.await.unwrap();
                    let has_met = session.member("node", 3 - index - down).is_some();
                    mesh::node::stub(s, 0).await.map(|_| has_met)
                }
            });
            assert_eq!(try_join_all(Vec::from_iter(nodes)).await.unwrap(), [true; 2], "{down}");
        });
    }
}

partita::session! {
    #[wire]
    mod club;
    role guest[..] = host!hello;
    role host = Greet;
    Greet = { guest[any]?hello . Greet, gone guest[all] };
}

#[test]
fn a_cancelled_connect_does_not_fail_a_reliable_host() {
    on_paused_clock(async {
        let (host, address) = Address::of(club::host::net().max_members(1));
        let (mut s, session) = host.connect().with_session().await.unwrap();
        let guest = || address.dialled_by(club::guest::net(), "host").connect();
        // It is cancelled at each step of the handshake, and long after it was answered.
        for turns in 0..20 {
            let mut connecting = guest();
            assert!((&mut connecting).now_or_never().is_none());
            for _ in 0..turns {
                tokio::task::yield_now().await;
            }
            if turns == 19 {
                sleep(3 * SECOND).await;
            }
            drop(connecting);
            assert!(is_stuck(s.ready()).await, "after {turns} turns");
        }
        let hello = Foreign::hello_of(club::guest::net(), "host").await;
        drop(Foreign::join(&address, &hello).await);

        // One that has its `Start` has joined, even if joining stops before it speaks.
        let guest = guest().await.unwrap();
        assert!(guest.index() > 2, "some of the others were answered");
        session.stop_joining();
        assert!(is_stuck(s.ready()).await);
        guest.send_hello().await.unwrap();
        let Ok(club::host::GreetBranch::Hello(_, s)) = s.recv().await else { panic!() };
        assert!(matches!(s.recv().await, Ok(club::host::GreetBranch::AllGuestGone(_))));
    });
}

#[test]
fn a_reliable_member_that_leaves_once_it_has_its_start_still_does() {
    on_paused_clock(async {
        let (host, address) = Address::of(club::host::net());
        let s = host.connect().await.unwrap();
        drop(address.dialled_by(club::guest::net(), "host").connect().await.unwrap());
        assert_eq!(s.recv().await.unwrap_err().kind(), ErrorKind::Aborted);
    });
}
