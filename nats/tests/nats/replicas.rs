//! Several processes that serve one role.

use futures_util::{StreamExt, stream};
use partita::net::Server;
use partita_nats::Nats;
use tokio::sync::oneshot;
use tokio::task::{JoinHandle, JoinSet};

use crate::*;

// Two roles dial the teller, so both must find the same replica.
partita::global! {
    #[wire]
    mod deal;
    Deal = buyer -> seller: offer(u32) . buyer -> teller: pay(u32) . seller -> teller: hand_over(u32)
        . teller -> buyer: receipt(u32, u32, usize);
}

use deal::{buyer, seller, teller};

/// Stops when told to, and then gives how many sessions it has served.
struct Replica {
    stop: oneshot::Sender<()>,
    task: JoinHandle<usize>,
}

impl Replica {
    fn start<S: Send + 'static, F: Future<Output = Result<(), partita::Error>> + Send + 'static>(
        mut server: Server<S>,
        play: impl Fn(S) -> F + Send + 'static,
    ) -> Self {
        let (stop, mut stopped) = oneshot::channel();
        let task = tokio::spawn(async move {
            let mut sessions = JoinSet::new();
            loop {
                tokio::select! {
                    accepted = server.accept() => match accepted {
                        Ok(s) => drop(sessions.spawn(play(s))),
                        Err(error) if error.is_closed() => break,
                        Err(error) => panic!("{error}"),
                    },
                    _ = &mut stopped, if !stopped.is_terminated() => server.close(),
                }
            }
            sessions.join_all().await.into_iter().map(Result::unwrap).count()
        });
        Self { stop, task }
    }

    async fn drain(self) -> usize {
        self.stop.send(()).unwrap();
        self.task.await.unwrap()
    }
}

async fn start_replicas(server: &NatsServer, tellers: usize) -> (Vec<Nats>, Replica, Vec<Replica>) {
    let (mut processes, mut replicas) = (vec![process_on(server).await], Vec::new());
    let sellers = processes[0].role(seller::net().peer_timeout(NEVER)).dial("teller").serve();
    let seller = Replica::start(sellers.unwrap(), async |s: seller::Start| {
        let (price, s) = s.recv_offer().await?;
        s.send_hand_over(price).await.map(drop)
    });
    for replica in 0..tellers {
        processes.push(process_on(server).await);
        let server = processes[replica + 1].role(teller::net().peer_timeout(NEVER)).serve();
        replicas.push(Replica::start(server.unwrap(), move |s: teller::Start| async move {
            let (paid, s) = s.recv_pay().await?;
            let (price, s) = s.recv_hand_over().await?;
            s.send_receipt(paid, price, replica).await.map(drop)
        }));
    }
    // Each teller has two subscriptions, and the seller one.
    until(|| subscriptions(server) == 1 + 2 * tellers as u64).await;
    (processes, seller, replicas)
}

/// Makes so many deals, 50 at a time, and gives the replica that served each.
async fn buy(nats: &Nats, count: u32) -> Vec<usize> {
    let deal = async |price| {
        let setup = buyer::net().peer_timeout(NEVER).connect_timeout(NEVER);
        let s = nats.role(setup).dial("seller").dial("teller").connect().await.unwrap();
        let s = s.send_offer(price).await.unwrap().send_pay(price).await.unwrap();
        let (paid, asked, replica, _end) = s.recv_receipt().await.unwrap();
        assert_eq!((paid, asked), (price, price), "two sessions were crossed");
        replica
    };
    stream::iter(0..count).map(deal).buffer_unordered(50).collect().await
}

#[test]
fn a_thousand_sessions_are_shared_among_three_replicas() {
    let server = plain_server();
    on_tokio(async {
        let (processes, seller, tellers) = start_replicas(&server, 3).await;
        let served_by = buy(&processes[0], 1000).await;
        until(|| subscriptions(&server) == 7).await;
        assert_eq!(seller.drain().await, 1000);
        for (replica, teller) in tellers.into_iter().enumerate() {
            let share = served_by.iter().filter(|&&it| it == replica).count();
            assert!(share > 100, "replica {replica} got {share}");
            assert_eq!(teller.drain().await, share);
        }
        // Each client has a task of its own, and one for its events.
        until(|| subscriptions(&server) == 0 && live_tasks() <= 2 * processes.len()).await;
    });
}

#[test]
fn a_replica_drains_under_load_and_no_session_fails() {
    let server = plain_server();
    on_tokio(async {
        let (processes, _seller, mut tellers) = start_replicas(&server, 2).await;
        let draining = async {
            until(|| published(&server) > 2000).await;
            tellers.remove(0).drain().await
        };
        let (served_by, drained) = tokio::join!(buy(&processes[0], 200), draining);
        assert_eq!(served_by.iter().filter(|&&it| it == 0).count(), drained);
        assert_eq!(buy(&processes[0], 20).await, [1; 20]);
    });
}
