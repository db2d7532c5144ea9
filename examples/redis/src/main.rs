//! A server that unchanged Redis clients can use. Start reading at `protocol.rs`.

mod client;
mod command;
mod protocol;
mod socket;
mod store;

use std::net::Ipv4Addr;
use std::pin::pin;
use std::process::ExitCode;
use std::time::Duration;

use tokio::net::TcpListener;
use tokio::sync::watch;
use tokio::time::{sleep, timeout};

use crate::protocol::redis;
use crate::socket::Socket;

/// How long Ctrl-C waits for clients that do not read their replies.
const SHUTDOWN_LIMIT: Duration = Duration::from_secs(5);

type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;

async fn serve(port: u16) -> Outcome {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port)).await;
    let listener = listener.map_err(|error| format!("cannot listen on port {port}: {error}"))?;
    println!("listening on {}", listener.local_addr()?);

    let redis::Endpoints { store, client: clients } = redis::connect();
    let store = tokio::spawn(store::run(store));
    let (shutdown, _) = watch::channel(());
    let mut ctrl_c = pin!(tokio::signal::ctrl_c());
    loop {
        let accepted = tokio::select! {
            biased;
            signal = &mut ctrl_c => break signal?,
            accepted = listener.accept() => accepted,
        };
        match accepted {
            Ok((stream, _)) => {
                tokio::spawn(client::run(
                    clients.join(),
                    Socket::new(stream, shutdown.subscribe()),
                ));
            }
            Err(error) => {
                eprintln!("cannot accept a connection: {error}");
                sleep(Duration::from_millis(100)).await; // most likely, too many files are open
            }
        }
    }

    // Nobody else can join, so the store ends after its last client.
    drop((listener, clients));
    shutdown.send_replace(());
    if timeout(SHUTDOWN_LIMIT, shutdown.closed()).await.is_err() {
        eprintln!("some clients did not read their last replies");
        return Ok(());
    }
    Ok(store.await??)
}

#[tokio::main]
async fn main() -> ExitCode {
    let port = match &Vec::from_iter(std::env::args().skip(1))[..] {
        [] => Some(6379),
        [flag, port] if flag == "--port" => port.parse().ok(),
        _ => None,
    };
    let Some(port) = port else {
        eprintln!("usage: redis-example [--port N]");
        return ExitCode::from(2);
    };
    let Err(error) = serve(port).await else { return ExitCode::SUCCESS };
    eprintln!("error: {error}");
    ExitCode::FAILURE
}
