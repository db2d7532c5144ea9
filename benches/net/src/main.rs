//! Time per round trip and per streamed message over loopback TCP, as a table of medians.
//!
//! Each end has its own thread and runtime. The contenders take turns sample by sample, so a change
//! in the machine's load falls on all of them. Connecting is not timed, and every result is checked.

mod by_hand;
mod with_partita;

use std::net::{SocketAddr, TcpListener};
use std::time::Duration;

use tokio::runtime::Builder;

const SAMPLES: usize = 21;

#[derive(Clone, Copy)]
struct Load {
    /// Whether each item is answered before the next is sent.
    round_trips: bool,
    items: u64,
    /// The size of the text beside each item's number.
    bytes: usize,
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
    FlushingEach,
    FlushingWhenFull,
}

#[derive(Clone, Copy)]
enum Runtime {
    CurrentThread,
    MultiThread,
}

impl Runtime {
    fn run<T: Send + 'static>(self, work: impl Future<Output = T> + Send + 'static) -> T {
        let mut builder = match self {
            Self::CurrentThread => Builder::new_current_thread(),
            Self::MultiThread => Builder::new_multi_thread(),
        };
        let runtime = builder.enable_all().build().unwrap();
        runtime.block_on(runtime.spawn(work)).unwrap()
    }
}

impl Contender {
    async fn client(self, address: SocketAddr, load: Load) -> (Duration, u64) {
        match self {
            Self::Partita => with_partita::client(address, load).await,
            Self::FlushingEach => by_hand::client(address, load, true).await,
            Self::FlushingWhenFull => by_hand::client(address, load, false).await,
        }
    }

    async fn server(self, listener: TcpListener) {
        match self {
            Self::Partita => with_partita::server(listener).await,
            _ => by_hand::server(listener).await,
        }
    }

    fn nanoseconds_per_item(self, runtime: Runtime, load: Load) -> f64 {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let address = listener.local_addr().unwrap();
        let server = std::thread::spawn(move || runtime.run(self.server(listener)));
        let (elapsed, total) = runtime.run(self.client(address, load));
        server.join().unwrap();
        assert_eq!(total, load.total());
        elapsed.as_nanos() as f64 / load.items as f64
    }
}

fn compare(case: &str, runtime: Runtime, load: Load, other: Contender) {
    let mut samples = [Vec::new(), Vec::new()];
    for _ in 0..SAMPLES {
        for (samples, contender) in samples.iter_mut().zip([Contender::Partita, other]) {
            samples.push(contender.nanoseconds_per_item(runtime, load));
        }
    }
    let [partita, by_hand] = samples.map(|mut samples| {
        samples.sort_by(f64::total_cmp);
        samples[SAMPLES / 2]
    });
    println!("| {case} | {partita:.0} | {by_hand:.0} | {:.2} |", partita / by_hand);
}

fn main() {
    use Contender::{FlushingEach, FlushingWhenFull};
    use Runtime::{CurrentThread, MultiThread};

    let echo = |bytes| Load { round_trips: true, items: 3_000, bytes };
    let stream = |items, bytes| Load { round_trips: false, items, bytes };
    println!("| case | Partita, ns | by hand, ns | ratio |\n|---|---|---|---|");
    for (case, runtime, load, other) in [
        ("round trip, 16 B", CurrentThread, echo(16), FlushingEach),
        ("round trip, 4 KiB", CurrentThread, echo(4096), FlushingEach),
        ("round trip, 16 B, multi-thread runtime", MultiThread, echo(16), FlushingEach),
        ("stream, 16 B", CurrentThread, stream(50_000, 16), FlushingEach),
        ("stream, 4 KiB", CurrentThread, stream(20_000, 4096), FlushingEach),
        ("stream, 256 KiB", CurrentThread, stream(500, 256 << 10), FlushingEach),
        ("stream, 16 B, multi-thread runtime", MultiThread, stream(50_000, 16), FlushingEach),
        ("stream, 16 B, against `feed`", CurrentThread, stream(500_000, 16), FlushingWhenFull),
        ("stream, 4 KiB, against `feed`", CurrentThread, stream(20_000, 4096), FlushingWhenFull),
    ] {
        compare(case, runtime, load, other);
    }
}
