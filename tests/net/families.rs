//! Families over loopback: how members find their session, their index and each other.

use std::net::SocketAddr;

use futures::future::{join_all, try_join_all};
use partita::Error;
use partita::net::SetupErrorKind::{Invalid, Refused, TimedOut};
use partita::net::{Listener, SetupError};

use crate::in_memory::{Address, is_stuck, on_paused_clock};
use crate::{BRIEF, listener, on_tokio};

partita::session! {
    #[wire]
    mod poll;
    unreliable voter;
    role chair = voter[all]!motion(usize) . Count;
    role voter[1..=50] = chair?motion(usize) . chair!vote(usize);
    Count = { voter[any]?vote(usize) . Count, gone voter[all] };
}

/// Sends each voter its index, which the voter checks and sends back. Gives those that came back.
async fn chair(s: poll::chair::Start) -> Result<Vec<usize>, Error> {
    let (mut s, mut votes) = (s.send_motion_each(|index| index).await?, Vec::new());
    while let poll::chair::CountBranch::Vote(index, vote, next) = s.recv().await? {
        assert_eq!(index, vote);
        votes.push(vote);
        s = next;
    }
    votes.sort_unstable();
    Ok(votes)
}

/// Gives the size of the family, as the voter knows it.
async fn vote(s: poll::voter::Start) -> Result<usize, Error> {
    let (index, size) = (s.index(), s.sizes().voter);
    let (told, s) = s.recv_motion().await?;
    assert_eq!(told, index);
    s.send_vote(index).await.map(|_| size)
}

async fn run_poll(start: poll::chair::Start, voters: Vec<poll::voter::Start>) {
    let size = voters.len();
    let ends = tokio::try_join!(chair(start), try_join_all(voters.into_iter().map(vote)));
    assert_eq!(ends.unwrap(), (Vec::from_iter(0..size), vec![size; size]));
}

fn voter(chair: SocketAddr) -> partita::net::Setup<poll::voter::Start> {
    poll::voter::net().dial("chair", chair)
}

#[test]
fn members_that_dial_are_given_a_session_a_size_and_the_free_indices() {
    on_tokio(async move {
        let (listener, address) = listener();
        let voters = (0..30).map(|number| match number {
            7 | 20 => voter(address).member(number).connect(),
            _ => voter(address).connect(),
        });
        let chair = poll::chair::net().size("voter", 30).listen(listener).connect().with_session();
        let ((chair, session), voters) = tokio::try_join!(chair, try_join_all(voters)).unwrap();
        assert_eq!([voters[7].index(), voters[20].index()], [7, 20]);
        assert!(session.member("voter", 29).is_some() && session.member("voter", 30).is_none());
        run_poll(chair, voters).await;
    });
}

#[test]
fn sizes_can_be_given_as_they_are_in_one_process() {
    on_tokio(async {
        let (listener, address) = listener();
        let chair = poll::chair::net().sizes(poll::Sizes { voter: 2 }).listen(listener).connect();
        let voters = [voter(address), voter(address).sizes(poll::Sizes { voter: 2 })];
        let (chair, voters) =
            tokio::try_join!(chair, try_join_all(voters.map(|it| it.connect()))).unwrap();
        run_poll(chair, voters).await;
        let too_many = voter(address).sizes(poll::Sizes { voter: 51 }).connect().await;
        assert_error(too_many, Invalid, "`voter` can have at most 50 members, not 51");
    });
}

#[test]
fn members_that_are_dialled_are_told_their_index() {
    on_tokio(async move {
        let (listeners, addresses): (Vec<_>, Vec<_>) = (0..4).map(|_| listener()).unzip();
        let voters = listeners.into_iter().map(|own| poll::voter::net().listen(own).connect());
        let chair = poll::chair::net().dial_members("voter", addresses).connect();
        let (chair, voters) = tokio::try_join!(chair, try_join_all(voters)).unwrap();
        assert!(voters.iter().map(|voter| voter.index()).eq(0..4));
        run_poll(chair, voters).await;
    });
}

#[test]
fn members_can_share_a_listener_and_the_chair_can_learn_the_size() {
    on_tokio(async move {
        let (shared, address) = listener();
        let shared = Listener::tcp(shared);
        let voters =
            (0..3).map(|index| poll::voter::net().member(index).listen_on(&shared).connect());
        let chair = poll::chair::net().dial_members("voter", [address; 3]).connect();
        let (chair, voters) = tokio::try_join!(chair, try_join_all(voters)).unwrap();
        run_poll(chair, voters).await;

        let (listener, address) = listener();
        let voters = (0..3).map(|_| voter(address).size("voter", 3).connect());
        let chair = poll::chair::net().listen(listener).connect();
        let (chair, voters) = tokio::try_join!(chair, try_join_all(voters)).unwrap();
        run_poll(chair, voters).await;
    });
}

#[test]
fn a_server_fills_one_session_after_another() {
    on_tokio(async move {
        let (listener, address) = listener();
        let mut server = poll::chair::net().size("voter", 3).listen(listener).serve().unwrap();
        let voters = (0..12).map(|_| async { vote(voter(address).connect().await.unwrap()).await });
        let chairs = async {
            for _ in 0..4 {
                assert_eq!(chair(server.accept().await.unwrap()).await.unwrap(), [0, 1, 2]);
            }
        };
        assert_eq!(tokio::join!(try_join_all(voters), chairs).0.unwrap(), [3; 12]);
    });
}

#[track_caller]
fn assert_error<T>(outcome: Result<T, SetupError>, kind: partita::net::SetupErrorKind, text: &str) {
    let error = outcome.map(drop).unwrap_err();
    assert!(
        error.kind() == kind && error.to_string().contains(text),
        "{:?}: {error}",
        error.kind()
    );
}

#[test]
fn an_index_is_taken_once_and_sizes_must_agree() {
    on_tokio(async move {
        let (listener, address) = listener();
        let chair = tokio::spawn(poll::chair::net().size("voter", 2).listen(listener).connect());
        let rivals = [(); 2].map(|()| tokio::spawn(voter(address).member(1).connect()));
        let (loser, _, mut winner) = futures::future::select_all(rivals).await;
        assert_error(loser.unwrap(), Refused, "another connection is already `voter[1]`");
        assert_error(voter(address).member(2).connect().await, Refused, "there is no `voter[2]`");
        let text = "`voter` has 3 members for `voter`, and 2 for `chair`";
        assert_error(voter(address).size("voter", 3).connect().await, Refused, text);

        let other = voter(address).connect().await.unwrap();
        let voters = vec![other, winner.remove(0).await.unwrap().unwrap()];
        run_poll(chair.await.unwrap().unwrap(), voters).await;
    });
}

#[test]
fn a_member_that_dies_while_it_waits_leaves_its_place() {
    on_paused_clock(async {
        let (chair, address) = Address::of(poll::chair::net().size("voter", 2));
        let chair = tokio::spawn(chair.connect());
        let voter = |index| address.dialled_by(poll::voter::net(), "chair").member(index).connect();
        assert!(is_stuck(voter(0)).await);
        let voters = try_join_all([0, 1].map(voter)).await;
        run_poll(chair.await.unwrap().unwrap(), voters.unwrap()).await;
    });
}

#[test]
fn mistakes_in_setting_up_a_family_are_named() {
    on_tokio(async move {
        let (_held, address) = listener();
        let chair = || poll::chair::net().listen(listener().0);
        for (setup, text) in [
            (chair().size("voter", 0), "`voter` must have at least 1 member, not 0"),
            (chair().size("voter", 51), "`voter` can have at most 50 members, not 51"),
            (chair().size("chair", 1), "`chair` is not a family"),
            (chair().size("voters", 1), "there is no role `voters`"),
            (chair().size("voter", 1).size("voter", 2), "is given both 1 and 2 members"),
            (chair().member(0), "`member` is for the members of a family"),
            (chair().wire_versions(1..=1), "needs version 2"),
            (poll::chair::net().dial("voter", address), "it is a family; call `dial_members`"),
        ] {
            assert_error(setup.connect().await, Invalid, text);
        }
        let sizeless = chair().connect_timeout(BRIEF / 10).connect().await;
        assert_error(sizeless, TimedOut, r#"call `size("voter", n)`"#);
        let alone = chair().size("voter", 1).connect_timeout(BRIEF / 10).connect().await;
        assert_error(alone, TimedOut, "to `voter[0]`: after 100ms, it has not dialled");
        let beyond = voter(address).size("voter", 1).member(1).connect().await.unwrap_err();
        assert!(beyond.to_string().ends_with("as the family has 1 member"), "{beyond}");
    });
    on_paused_clock(async {
        let (chair, address) =
            Address::of(poll::chair::net().size("voter", 3).connect_timeout(2 * BRIEF));
        let _only =
            tokio::spawn(address.dialled_by(poll::voter::net(), "chair").member(0).connect());
        let text = "to `voter[1]`: after 2s, only 1 of 3 members have dialled";
        assert_error(chair.connect().await, TimedOut, text);
    });
}

#[test]
fn the_rest_go_on_when_members_die() {
    on_tokio(async move {
        let (listener, address) = listener();
        let voters = (0..6).map(|index| voter(address).member(index).connect());
        let start = poll::chair::net().size("voter", 6).listen(listener).connect();
        let (start, mut voters) = tokio::try_join!(start, try_join_all(voters)).unwrap();
        voters.retain(|voter| voter.index() % 2 == 0);
        let (votes, _) = tokio::join!(chair(start), join_all(voters.into_iter().map(vote)));
        assert_eq!(votes.unwrap(), [0, 2, 4]);
    });
}

partita::session! {
    #[wire]
    mod mesh;
    role host = node[all]?sum(usize);
    role node[2..] = node[all]!share(usize) . node[all]?share(usize) . host!sum(usize);
}

#[test]
fn members_that_talk_to_each_other() {
    on_tokio(async move {
        let (for_host, host) = listener();
        let (listeners, addresses): (Vec<_>, Vec<_>) = (0..4).map(|_| listener()).unzip();
        let node = |(index, own)| {
            let setup =
                mesh::node::net().dial("host", host).dial_members("node", addresses.clone());
            async move {
                let s = setup.member(index).listen(own).connect().await.unwrap();
                let (shares, s) = s.send_share(1 << index).await?.recv_share().await?;
                s.send_sum(shares.into_iter().map(|(_, share)| share).sum()).await
            }
        };
        let hosting =
            async { mesh::host::net().listen(for_host).connect().await.unwrap().recv_sum().await };
        let nodes = try_join_all(listeners.into_iter().enumerate().map(node));
        let ((sums, _), _) = tokio::try_join!(hosting, nodes).unwrap();
        assert_eq!(Vec::from_iter(sums), [(0, 14), (1, 13), (2, 11), (3, 7)]);
    });
}

partita::session! {
    #[wire]
    mod desk;
    unreliable client;
    role server = Serve;
    role client[..] = server!ask . server?ticket(usize);
    Serve = { client[any]?ask . client[same]!ticket(usize) . Serve, gone client[any] . Serve, gone client[all] };
}

/// Gives how many clients have come and gone.
async fn serve(mut s: desk::server::Start) -> Result<usize, Error> {
    use desk::server::ServeBranch::{AllClientGone, Ask, ClientGone};
    let mut gone = 0;
    loop {
        s = match s.recv().await? {
            Ask(index, s) => s.send_ticket(index).await?,
            ClientGone(_, s) => {
                gone += 1;
                s
            }
            AllClientGone(_) => return Ok(gone),
        }
    }
}

#[test]
fn members_join_a_running_session_up_to_a_limit_at_once() {
    on_paused_clock(async move {
        let (setup, address) = Address::of(desk::server::net().max_members(2));
        let (server, session) = setup.connect().with_session().await.unwrap();
        let serving = tokio::spawn(serve(server));
        let join = || address.dialled_by(desk::client::net(), "server").connect();

        let (first, second) = (join().await.unwrap(), join().await.unwrap());
        assert!(session.member("client", 1).unwrap().address().is_some());
        let mut third = tokio::spawn(join());
        assert!(is_stuck(&mut third).await);
        drop(first);
        let third = third.await.unwrap().unwrap();
        assert_eq!((second.index(), third.index()), (1, 2), "an index is never used again");
        drop(third);

        let visit = |_| async {
            let s = join().await.unwrap();
            let index = s.index();
            assert_eq!(s.send_ask().await.unwrap().recv_ticket().await.unwrap().0, index);
        };
        join_all((0..10).map(visit)).await;

        assert!(session.member("client", 0).is_none());
        session.stop_joining();
        assert_eq!(second.send_ask().await.unwrap().recv_ticket().await.unwrap().0, 1);
        assert_eq!(serving.await.unwrap().unwrap(), 13);
    });
}

#[test]
fn the_listener_closes_when_the_host_leaves() {
    on_tokio(async move {
        let (listener, address) = listener();
        let server = desk::server::net().listen(listener).connect().await.unwrap();
        let client = desk::client::net().dial("server", address).connect().await.unwrap();
        drop(server);
        assert!(client.send_ask().await.unwrap().recv_ticket().await.is_err());
        let late = desk::client::net().dial("server", address).connect_timeout(BRIEF / 4);
        assert!(late.connect().await.is_err());
        let error = desk::server::net().listen(crate::listener().0).serve();
        assert_error(error, Invalid, "use `connect`");
    });
}

partita::session! {
    #[wire]
    mod queue;
    unreliable worker;
    role boss = Serve;
    role worker[1..] = boss!ready . Idle;
    Serve = {
        worker[any]?{ ready . Serve, done(u32) . Serve },
        worker[waiting]!{ job(String) . Serve, stop . Serve },
        gone worker[any] . Serve,
        gone worker[all],
    };
    Idle = boss?{ job(String) . boss!done(u32) . Idle, stop };
}

partita::session! {
    #[wire]
    mod commit;
    unreliable worker;
    role boss = worker[all]!prepare(u8) . {
        worker[all]?{ yes(u8, u8) . worker[all]!commit, no . worker[all]!abort, _ . worker[all]!abort },
        timeout . worker[all]!abort . worker[all]?{ yes(u8, u8), no, _ },
    };
    role worker[1..] = boss?prepare(u8) . boss!{ yes(u8, u8) . boss?{ commit, abort }, no . boss?abort };
}

/// Drops `role` instead of polling it once more than `polls` times. That counts as no error.
async fn crashing<T>(
    role: impl Future<Output = Result<T, Error>>,
    polls: usize,
) -> Result<(), Error> {
    let (mut role, mut polls) = (std::pin::pin!(role), 0..polls);
    std::future::poll_fn(|context| match polls.next() {
        Some(_) => role.as_mut().poll(context).map_ok(drop),
        None => Ok(()).into(),
    })
    .await
}

#[test]
fn stubs_finish_without_error_however_unreliable_members_crash() {
    macro_rules! play {
        ($protocol:ident, $seed:expr) => {{
            let (mut random, (listener, address)) = (fastrand::Rng::with_seed($seed), listener());
            let (size, buffer) = (random.usize(1..5), random.choice([1, 1 << 20]).unwrap());
            let boss = $protocol::boss::net().size("worker", size).receive_buffer(buffer);
            let worker = |_| $protocol::worker::net().dial("boss", address).connect();
            let workers = try_join_all((0..size).map(worker));
            let (boss, workers) =
                tokio::try_join!(boss.listen(listener).connect(), workers).unwrap();
            let work = |s| {
                let polls = if random.bool() { random.usize(..4) } else { usize::MAX };
                tokio::spawn(crashing($protocol::worker::stub(s, random.u64(..)), polls))
            };
            let workers: Vec<_> = workers.into_iter().map(work).collect();
            $protocol::boss::stub(boss, $seed).await.unwrap();
            for worker in workers {
                worker.await.unwrap().unwrap();
            }
        }};
    }
    on_tokio(async move {
        for seed in 0..100 {
            play!(queue, seed);
            play!(commit, seed);
        }
    });
}
