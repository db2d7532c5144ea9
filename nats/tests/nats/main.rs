//! Sessions through real NATS servers, which the tests start on loopback and stop.

mod families;
mod faults;
mod permissions;
mod protocols;
mod released;
mod replicas;
#[path = "../../support/server.rs"]
mod server;
mod sessions;

use std::io::{Read, Write};
use std::time::Duration;

use async_nats::{Client, ConnectOptions};
use partita_nats::Nats;
use server::NatsServer;

/// Longer than any test runs, so what happens under this timeout is not caused by it.
const NEVER: Duration = Duration::from_secs(3600);
/// A timeout that tests let pass, yet long enough for a heartbeat on a loaded machine.
const BRIEF: Duration = Duration::from_secs(2);

fn plain_server() -> NatsServer {
    NatsServer::start(None, "")
}

/// Runs a test that would hang if it failed.
fn on_tokio<T>(test: impl Future<Output = T>) -> T {
    let runtime = tokio::runtime::Builder::new_multi_thread().enable_all().build().unwrap();
    runtime.block_on(watchdog::before_deadline(test))
}

async fn client_of(server: &NatsServer, options: ConnectOptions) -> Client {
    options.connection_timeout(watchdog::DEADLINE).connect(server.address("nats")).await.unwrap()
}

/// A connection of its own, as another process would have.
async fn process_on(server: &NatsServer) -> Nats {
    Nats::new(client_of(server, ConnectOptions::new()).await, "test").unwrap()
}

/// One of the server's monitoring pages.
fn monitor(server: &NatsServer, page: &str) -> serde_json::Value {
    let (mut socket, mut answer) =
        (std::net::TcpStream::connect(server.address("monitoring")).unwrap(), String::new());
    write!(socket, "GET /{page} HTTP/1.0\r\n\r\n").unwrap();
    socket.read_to_string(&mut answer).unwrap();
    serde_json::from_str(answer.split_once("\r\n\r\n").unwrap().1).unwrap()
}

/// How many subscriptions the server's clients have.
fn subscriptions(server: &NatsServer) -> u64 {
    let connections = monitor(server, "connz")["connections"].take();
    connections.as_array().unwrap().iter().map(|it| it["subscriptions"].as_u64().unwrap()).sum()
}

/// How many messages the server has been given.
fn published(server: &NatsServer) -> u64 {
    monitor(server, "varz")["in_msgs"].as_u64().unwrap()
}

fn live_tasks() -> usize {
    tokio::runtime::Handle::current().metrics().num_alive_tasks()
}

/// Waits for `condition`, for as long as the test's deadline allows.
async fn until(mut condition: impl FnMut() -> bool) {
    while !condition() {
        tokio::time::sleep(Duration::from_millis(20)).await;
    }
}
