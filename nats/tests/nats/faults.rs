//! Peers and servers that die.

use std::io::ErrorKind;
use std::sync::atomic::AtomicU32;

use async_nats::connection::State;
use partita::Error;

use crate::protocols::{connect, drain, pour, sink, source, upload_all};
use crate::*;

/// Enough that the sender is still at work when a quarter has been read.
const STREAM: (u32, usize) = (8000, 1000);

#[track_caller]
fn assert_timed_out<T: std::fmt::Debug>(outcome: Result<T, Error>) {
    let is_silence = matches!(&outcome, Err(Error::Transport { source, .. }) if source.kind() == ErrorKind::TimedOut);
    assert!(is_silence, "{outcome:?}");
}

fn port_of(server: &NatsServer) -> String {
    server.address("nats").rsplit(':').next().unwrap().to_owned()
}

#[test]
fn a_killed_peer_is_an_error() {
    let server = plain_server();
    // When its runtime stops, the peer's connection to NATS closes with nothing more said.
    let doomed = tokio::runtime::Runtime::new().unwrap();
    let there = doomed.block_on(process_on(&server));
    let accepting = doomed.spawn(async move { there.role(sink::net()).connect().await });
    on_tokio(async {
        let here = process_on(&server).await;
        let source = here.role(source::net().peer_timeout(BRIEF)).dial("sink").connect().await;
        let _never_reads = accepting.await.unwrap().unwrap();
        doomed.shutdown_background();
        assert_timed_out(pour(source.unwrap(), STREAM, &AtomicU32::new(0)).await);
        until(|| subscriptions(&server) == 0).await;
    });
}

#[test]
fn a_stream_rides_out_restarts_of_the_server() {
    let mut server = Some(plain_server());
    let port = port_of(server.as_ref().unwrap());
    on_tokio(async {
        let first = server.as_ref().unwrap();
        let new_client = || client_of(first, ConnectOptions::new());
        let clients = [new_client().await, new_client().await];
        let [here, there] = clients.clone().map(|client| Nats::new(client, "test").unwrap());
        let starts = connect(&here, &there, NEVER).await;
        upload_all(starts, STREAM, async |count| {
            if count == 1 || count == STREAM.0 / 2 {
                drop(server.take());
                until(|| clients.iter().all(|it| it.connection_state() != State::Connected)).await;
                server = Some(NatsServer::start(Some(&port), ""));
            }
        })
        .await;
    });
}

#[test]
fn a_server_that_stays_down_breaks_the_link_on_both_sides() {
    let server = plain_server();
    on_tokio(async {
        let (here, there) = (process_on(&server).await, process_on(&server).await);
        let tasks_before = live_tasks();
        let (source, sink) = connect(&here, &there, BRIEF).await;
        drop(server);
        let sent = AtomicU32::new(0);
        let outcomes = tokio::join!(pour(source, (1, 1), &sent), drain(sink, 1, async |_| {}));
        assert_timed_out(outcomes.0);
        assert_timed_out(outcomes.1);
        until(|| live_tasks() <= tasks_before).await;
    });
}

async fn cluster_of_three() -> Vec<NatsServer> {
    let mut nodes: Vec<NatsServer> = Vec::new();
    for _ in 0..3 {
        let routes = nodes.iter().map(|node| format!("\"nats://{}\"", node.address("cluster")));
        let routes = Vec::from_iter(routes).join(",");
        let config =
            format!("cluster {{ name: three, host: 127.0.0.1, port: -1, routes: [{routes}] }}");
        nodes.push(NatsServer::start(None, &config));
    }
    // A client learns of the other nodes from the one that it connects to.
    let known = |node| monitor(node, "varz")["connect_urls"].as_array().map_or(0, Vec::len);
    until(|| nodes.iter().all(|node| known(node) >= 3)).await;
    nodes
}

#[test]
fn a_stream_rides_out_the_loss_of_either_end_s_node_in_a_cluster_of_three() {
    for lost in 0..2 {
        on_tokio(async {
            let mut nodes = cluster_of_three().await;
            let starts =
                connect(&process_on(&nodes[0]).await, &process_on(&nodes[1]).await, NEVER).await;
            upload_all(starts, STREAM, async |count| {
                if count == STREAM.0 / 4 {
                    drop(nodes.remove(lost));
                }
            })
            .await;
        });
    }
}

/// A client that runs on the background thread.
async fn background_client_of(server: &NatsServer) -> Nats {
    let options = ConnectOptions::new().connection_timeout(BRIEF).retry_on_initial_connect();
    Nats::connect(server.address("nats"), options, "test").await.unwrap()
}

#[cfg(unix)]
#[test]
fn a_stream_rides_out_a_node_that_stops_with_its_connections_open() {
    // Room for a loaded machine, yet far less than async-nats takes by default.
    let peer_timeout = Duration::from_secs(30);
    let ride_out = async |stopped: usize| {
        let nodes = cluster_of_three().await;
        let here = background_client_of(&nodes[0]).await;
        let starts = connect(&here, &background_client_of(&nodes[1]).await, peer_timeout).await;
        upload_all(starts, STREAM, async |count| {
            if count == STREAM.0 / 4 {
                nodes[stopped].suspend();
            }
        })
        .await;
    };
    on_tokio(async { tokio::join!(ride_out(0), ride_out(1)) });
}

#[test]
fn a_link_outlives_a_blocked_runtime() {
    let server = plain_server();
    let blocked = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
    let there = blocked.block_on(background_client_of(&server));
    std::thread::spawn(move || {
        blocked.block_on(async {
            let sink = there.role(sink::net().peer_timeout(BRIEF)).connect().await.unwrap();
            drain(sink, 1, async |_| std::thread::sleep(BRIEF * 3 / 2)).await.unwrap();
        });
    });
    on_tokio(async {
        let here = process_on(&server).await;
        let source = here.role(source::net().peer_timeout(BRIEF)).dial("sink").connect().await;
        assert_eq!(pour(source.unwrap(), (1, 1), &AtomicU32::new(0)).await.unwrap(), 1);
    });
}
