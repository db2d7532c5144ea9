//! Families, in each way that their members can meet the others.

use futures_util::future::{join_all, try_join_all};
use partita::net::SetupError;

use crate::*;

partita::session! {
    #[wire]
    pub mod roll_call;
    role boss = worker[all]!call . worker[all]?here(usize);
    role worker[1..] = boss?call . boss!here(usize);
}

pub use roll_call::{boss, worker};

pub async fn call_the_roll(
    boss: impl Future<Output = Result<boss::Start, SetupError>>,
    workers: impl Iterator<Item: Future<Output = Result<worker::Start, SetupError>>>,
) -> Vec<usize> {
    let answer = async |connecting| {
        let s: worker::Start = Result::<_, SetupError>::unwrap(connecting.await);
        let index = s.index();
        s.recv_call().await?.send_here(index).await
    };
    let call = async { boss.await.unwrap().send_call().await?.recv_here().await };
    let ((answers, _end), _) = tokio::try_join!(call, try_join_all(workers.map(answer))).unwrap();
    answers
        .into_iter()
        .map(|(index, claimed)| if index == claimed { index } else { usize::MAX })
        .collect()
}

#[test]
fn members_dial_in_or_are_dialled_from_a_pool() {
    let server = plain_server();
    on_tokio(async {
        let nats = process_on(&server).await;
        let (boss, worker) =
            (|| nats.role(boss::net().size("worker", 5)), || nats.role(worker::net()));
        let dialling = (0..5).map(|_| worker().dial("boss").connect());
        assert_eq!(call_the_roll(boss().connect(), dialling).await, [0, 1, 2, 3, 4]);
        let pool = (0..5).map(|_| worker().connect());
        assert_eq!(call_the_roll(boss().dial("worker").connect(), pool).await, [0, 1, 2, 3, 4]);
        until(|| subscriptions(&server) == 0).await;
    });
}

#[test]
fn a_member_that_dies_while_it_waits_leaves_its_place() {
    let server = plain_server();
    for has_index in [true, false] {
        let worker = move |nats: &Nats, index| {
            let setup = if has_index { worker::net().member(index) } else { worker::net() };
            nats.role(setup).dial("boss").connect()
        };
        // When its runtime stops, a client's connection closes with nothing more said.
        let doomed = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
        let survivors = tokio::runtime::Runtime::new().unwrap();
        let nats = survivors.block_on(process_on(&server));
        let (report, has_greeted) = std::sync::mpsc::channel();
        let setup = boss::net().size("worker", 2).peer_timeout(NEVER).connect_timeout(NEVER);
        let setup = setup.authorize(move |_| report.send(()).or(Ok(())));
        let boss = survivors.spawn(nats.role(setup).connect());
        let (client, waiting) = doomed.block_on(watchdog::before_deadline(async {
            let client = client_of(&server, ConnectOptions::new()).await;
            let waiting = tokio::spawn(worker(&Nats::new(client.clone(), "test").unwrap(), 0));
            until(|| has_greeted.try_recv().is_ok()).await;
            (client, waiting)
        }));
        drop((doomed, client, waiting));
        survivors.block_on(watchdog::before_deadline(async {
            // Only the boss's subscription to dials is left.
            until(|| subscriptions(&server) == 1).await;
            let workers = (0..2).map(|index| worker(&nats, index));
            assert_eq!(call_the_roll(async { boss.await.unwrap() }, workers).await, [0, 1]);
        }));
    }
}

#[test]
fn members_talk_to_each_other_in_two_sessions_at_once() {
    partita::session! {
        #[wire]
        mod gossip;
        role node[2..] = node[all]!news(u128) . node[all]?news(u128);
    }
    let server = plain_server();
    on_tokio(async {
        let nats = process_on(&server).await;
        let node = async |(session, index)| {
            let setup = gossip::node::net().size("node", 4).member(index).session(session);
            let s = nats.role(setup).connect().await.unwrap();
            let (news, _end) = s.send_news(session).await.unwrap().recv_news().await.unwrap();
            let expected = (0..4).filter(|&other| other != index).map(|other| (other, session));
            assert_eq!(Vec::from_iter(news), Vec::from_iter(expected));
        };
        join_all([7, 8].into_iter().flat_map(|it| (0..4).map(move |index| (it, index))).map(node))
            .await;
        let nameless = nats.role(gossip::node::net().size("node", 4)).connect().await.unwrap_err();
        assert!(nameless.to_string().contains("`member(index)`"), "{nameless}");
    });
}

#[test]
fn members_join_a_running_session() {
    partita::session! {
        #[wire]
        mod counter;
        unreliable guest;
        role desk = Serve;
        Serve = { guest[any]?ask . guest[same]!ticket(u32) . Serve, gone guest[all] };
        role guest[..] = desk!ask . desk?ticket(u32);
    }
    let server = plain_server();
    on_tokio(async {
        let (here, there) = (process_on(&server).await, process_on(&server).await);
        let (mut s, session) =
            there.role(counter::desk::net()).connect().with_session().await.unwrap();
        let desk = async {
            let mut issued = 0;
            while let counter::desk::ServeBranch::Ask(_, next) = s.recv().await.unwrap() {
                s = next.send_ticket(issued).await.unwrap();
                issued += 1;
            }
            issued
        };
        let guests = async {
            let guest = async |_| {
                let s = here.role(counter::guest::net()).dial("desk").connect().await.unwrap();
                s.send_ask().await.unwrap().recv_ticket().await.unwrap().0
            };
            let mut tickets = join_all((0..20).map(guest)).await;
            session.stop_joining();
            tickets.sort_unstable();
            tickets
        };
        assert_eq!(tokio::join!(desk, guests), (20, Vec::from_iter(0..20)));
        until(|| subscriptions(&server) == 0).await;
    });
}
