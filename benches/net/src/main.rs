//! Time per round trip and per streamed message over loopback TCP, as a table of medians.
//!
//! Each end has its own thread and runtime. The contenders take turns sample by sample, so a change
//! in the machine's load falls on all of them. Connecting is not timed, and every result is checked.
//! An argument picks the rows whose names contain it.

mod by_hand;
mod with_partita;

use std::net::{SocketAddr, TcpListener};
use std::thread::JoinHandle;
use std::time::Duration;

use partita::net::Encoding;
use tokio::runtime::Builder;

const SAMPLES: usize = 15;

#[derive(Clone, Copy)]
struct Load {
    /// Whether each item is answered before the next is sent.
    round_trips: bool,
    items: u64,
    /// The size of the text beside each item's number.
    bytes: usize,
    encoding: Encoding,
}

impl Load {
    /// What the server must arrive at by adding up the numbers and the sizes.
    fn total(self) -> u64 {
        (0..self.items).sum::<u64>() + self.items * self.bytes as u64
    }
}

#[derive(Clone, Copy)]
enum Contender {
    Partita,
    PartitaWithStructs,
    PartitaBuffered,
    FlushingEach,
    FlushingWhenFull,
}

#[derive(Clone, Copy)]
enum Runtime {
    CurrentThread,
    MultiThread,
}

impl Runtime {
    /// Runs `work` on a thread of its own. A single-threaded runtime is pinned to `core`, because a
    /// round trip takes several times longer between two cores than within one, and the system
    /// would choose differently from sample to sample.
    fn start<T: Send + 'static>(
        self,
        core: usize,
        work: impl Future<Output = T> + Send + 'static,
    ) -> JoinHandle<T> {
        std::thread::spawn(move || {
            let mut builder = match self {
                Self::CurrentThread => {
                    let cores = core_affinity::get_core_ids().unwrap();
                    core_affinity::set_for_current(cores[core % cores.len()]);
                    Builder::new_current_thread()
                }
                Self::MultiThread => Builder::new_multi_thread(),
            };
            let runtime = builder.enable_all().build().unwrap();
            runtime.block_on(runtime.spawn(work)).unwrap()
        })
    }
}

impl Contender {
    async fn client(self, address: SocketAddr, load: Load) -> (Duration, u64) {
        match self {
            Self::Partita => with_partita::typed::client(address, load, false).await,
            Self::PartitaWithStructs => with_partita::typed::client(address, load, true).await,
            Self::PartitaBuffered => with_partita::buffered::client(address, load, false).await,
            Self::FlushingEach => by_hand::client(address, load, true).await,
            Self::FlushingWhenFull => by_hand::client(address, load, false).await,
        }
    }

    async fn server(self, listener: TcpListener, encoding: Encoding) {
        match self {
            Self::Partita | Self::PartitaWithStructs => {
                with_partita::typed::server(listener, encoding).await
            }
            Self::PartitaBuffered => with_partita::buffered::server(listener, encoding).await,
            Self::FlushingEach | Self::FlushingWhenFull => {
                by_hand::server(listener, encoding).await
            }
        }
    }

    fn nanoseconds_per_item(self, runtime: Runtime, load: Load) -> f64 {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let address = listener.local_addr().unwrap();
        let server = runtime.start(0, self.server(listener, load.encoding));
        let (elapsed, total) = runtime.start(1, self.client(address, load)).join().unwrap();
        server.join().unwrap();
        assert_eq!(total, load.total());
        elapsed.as_nanos() as f64 / load.items as f64
    }
}

/// Prints a row with the median time of each of the two, and their ratio.
fn compare(case: &str, runtime: Runtime, pair: [(Contender, Load); 2]) {
    if std::env::args().nth(1).is_some_and(|wanted| !case.contains(&wanted)) {
        return;
    }
    let mut samples = [Vec::new(), Vec::new()];
    for _ in 0..SAMPLES {
        for (samples, (contender, load)) in samples.iter_mut().zip(pair) {
            samples.push(contender.nanoseconds_per_item(runtime, load));
        }
    }
    let [first, second] = samples.map(|mut samples| {
        samples.sort_by(f64::total_cmp);
        samples[SAMPLES / 2]
    });
    println!("| {case} | {first:.0} | {second:.0} | {:.2} |", first / second);
}

fn main() {
    use Contender::{FlushingEach, FlushingWhenFull, Partita, PartitaBuffered, PartitaWithStructs};
    use Encoding::{Cbor, Postcard};
    use Runtime::{CurrentThread as One, MultiThread as Many};

    let echo = |bytes, encoding| Load { round_trips: true, items: 1_000, bytes, encoding };
    let stream = |items, bytes, encoding| Load { round_trips: false, items, bytes, encoding };
    // This starts Partita's background thread from one that is not pinned.
    Partita.nanoseconds_per_item(Many, echo(16, Cbor));
    println!("| case | Partita, ns | by hand, ns | ratio |\n|---|---|---|---|");
    for (case, runtime, load, ours, other) in [
        ("round trip, 16 B", One, echo(16, Cbor), Partita, FlushingEach),
        ("round trip, 16 B, postcard", One, echo(16, Postcard), Partita, FlushingEach),
        ("round trip, 4 KiB", One, echo(4096, Cbor), Partita, FlushingEach),
        ("round trip, 4 KiB, postcard", One, echo(4096, Postcard), Partita, FlushingEach),
        ("round trip, 16 B, multi-thread runtime", Many, echo(16, Cbor), Partita, FlushingEach),
        ("round trip, 16 B, `#[buffered]`", One, echo(16, Cbor), PartitaBuffered, FlushingEach),
        ("stream, 16 B", One, stream(20_000, 16, Cbor), Partita, FlushingEach),
        ("stream, 4 KiB", One, stream(5_000, 4096, Cbor), Partita, FlushingEach),
        ("stream, 256 KiB", One, stream(300, 256 << 10, Cbor), Partita, FlushingEach),
        (
            "stream, 16 B, `#[buffered]`",
            One,
            stream(20_000, 16, Cbor),
            PartitaBuffered,
            FlushingEach,
        ),
        ("stream, 16 B, against `feed`", One, stream(300_000, 16, Cbor), Partita, FlushingWhenFull),
        (
            "stream, 4 KiB, against `feed`",
            One,
            stream(10_000, 4096, Cbor),
            Partita,
            FlushingWhenFull,
        ),
    ] {
        compare(case, runtime, [(ours, load), (other, load)]);
    }

    println!("\n| streamed payload | CBOR, ns | postcard, ns | ratio |\n|---|---|---|---|");
    for (case, contender) in
        [("a number and 16 B of text", Partita), ("a struct of six fields", PartitaWithStructs)]
    {
        compare(
            case,
            One,
            [Cbor, Postcard].map(|encoding| (contender, stream(200_000, 16, encoding))),
        );
    }
}
