//! Partita through NATS against the bare client, both with payloads in CBOR.
//!
//! Each side has a thread, a runtime and a connection of its own. The contenders run in turns, and
//! the table gives medians.

#[path = "../support/server.rs"]
mod server;

use std::time::{Duration, Instant};

use async_nats::Client;
use bench::{client, service};
use bytes::Bytes;
use futures_util::StreamExt;
use partita_nats::Nats;

partita::global! {
    #[wire]
    mod bench;
    Serve = client -> service: { ask(String) . service -> client: answer(String) . Serve, tell(String) . Serve, bye };
}

type Outcome<T = ()> = Result<T, Box<dyn std::error::Error + Send + Sync>>;

const RUNS: usize = 11;

#[derive(Clone, Copy)]
enum Job {
    RoundTrips,
    /// Messages one way, and then one round trip to show that all have arrived.
    Stream,
    /// A whole session for each round trip.
    Sessions,
}

/// A stream is kept short enough that bare NATS drops none of it.
const CASES: [(&str, Job, usize, u32); 5] = [
    ("round trip, 16 B", Job::RoundTrips, 16, 1000),
    ("round trip, 4 KiB", Job::RoundTrips, 4096, 1000),
    ("stream, 16 B", Job::Stream, 16, 50_000),
    ("stream, 4 KiB", Job::Stream, 4096, 5000),
    ("a session of one round trip", Job::Sessions, 16, 100),
];

fn encode(text: &str) -> Outcome<Bytes> {
    Ok(minicbor_serde::to_vec(text)?.into())
}

fn decode(bytes: &[u8]) -> Outcome<String> {
    Ok(minicbor_serde::from_slice(bytes)?)
}

async fn serve_bare(nats: Client) -> Outcome {
    let mut requests = nats.subscribe("bare").await?;
    while let Some(request) = requests.next().await {
        let text = decode(&request.payload)?;
        if let Some(reply) = request.reply {
            nats.publish(reply, encode(&text)?).await?;
        }
    }
    Ok(())
}

async fn serve_sessions(nats: Nats) -> Outcome {
    let mut server = nats.role(service::net()).serve()?;
    loop {
        let mut s = server.accept().await?;
        loop {
            s = match s.recv().await? {
                service::ServeBranch::Ask(text, s) => s.send_answer(text).await?,
                service::ServeBranch::Tell(_, s) => s,
                service::ServeBranch::Bye(_) => break,
            };
        }
    }
}

async fn time_bare(nats: &Client, job: Job, text: &str, count: u32) -> Outcome<Duration> {
    let started = Instant::now();
    for left in (0..count).rev() {
        if matches!(job, Job::Stream) && left > 0 {
            nats.publish("bare", encode(&String::from(text))?).await?;
        } else {
            let answer = nats.request("bare", encode(&String::from(text))?).await?;
            assert_eq!(decode(&answer.payload)?, text);
        }
    }
    Ok(started.elapsed() / count)
}

async fn time_partita(nats: &Nats, job: Job, text: &str, count: u32) -> Outcome<Duration> {
    let connect = || nats.role(client::net()).dial("service").connect();
    let mut s = connect().await?;
    let started = Instant::now();
    for left in (0..count).rev() {
        if matches!(job, Job::Stream) && left > 0 {
            s = s.send_tell(text.into()).await?;
            continue;
        }
        let answer;
        (answer, s) = s.send_ask(text.into()).await?.recv_answer().await?;
        assert_eq!(answer, text);
        if matches!(job, Job::Sessions) {
            s.send_bye().await?;
            s = connect().await?;
        }
    }
    let elapsed = started.elapsed();
    s.send_bye().await?;
    Ok(elapsed / count)
}

#[tokio::main(flavor = "current_thread")]
async fn serve(address: String) -> Outcome {
    let client = async_nats::connect(address).await?;
    tokio::try_join!(serve_bare(client.clone()), serve_sessions(Nats::new(client, "bench")?))?;
    Ok(())
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Outcome {
    let server = server::NatsServer::start(None, "");
    let address = server.address("nats").to_owned();
    let client = async_nats::connect(&address).await?;
    std::thread::spawn(|| serve(address).unwrap());
    let nats = Nats::new(client.clone(), "bench")?;

    println!("| case | Partita, ns | bare NATS, ns | ratio |\n|---|--:|--:|--:|");
    for (name, job, size, count) in CASES {
        let (text, mut times) = ("x".repeat(size), [Vec::new(), Vec::new()]);
        for _ in 0..RUNS {
            times[0].push(time_partita(&nats, job, &text, count).await?);
            times[1].push(time_bare(&client, job, &text, count).await?);
        }
        let [ours, bare] = times.map(|mut times| *times.select_nth_unstable(RUNS / 2).1);
        let ratio = ours.div_duration_f64(bare);
        println!("| {name} | {} | {} | {ratio:.2} |", ours.as_nanos(), bare.as_nanos());
    }
    Ok(())
}
