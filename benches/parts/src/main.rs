//! What a message costs inside a call of a part, and outside one. Both roles take turns on one
//! thread, so nothing but Partita's own work is timed. Use `cargo run --release`.

use std::hint::black_box;
use std::time::Instant;

const ROUNDS: u64 = 20_000;
const RUNS: usize = 51;

macro_rules! ping_pong {
    ($(#[$attribute:meta])* $name:ident) => {
        partita::session! {
            $(#[$attribute])*
            mod $name;
            role client = Ask;
            Ask = server!{ ping(u64) . server?pong(u64) . Ask, bye };
            role server = Serve;
            Serve = client?{ ping(u64) . client!pong(u64) . Serve, bye };
        }
    };
}
ping_pong!(
    #[buffered]
    plain
);
ping_pong!(
    #[part]
    part
);

partita::session! {
    #[part]
    mod once;
    use part as inner { client: a, server: b };
    role a = do inner;
    role b = do inner;
}

partita::session! {
    mod twice;
    use once as outer { a: y, b: x };
    role x = do outer;
    role y = do outer;
}

/// The nanoseconds that one message takes.
macro_rules! time {
    ($module:ident, $client:expr, $server:expr) => {{
        let (mut client, mut server, start) = ($client, $server, Instant::now());
        for round in 0..ROUNDS {
            let waiting = client.send_ping(black_box(round)).wait().unwrap();
            let Ok($module::server::ServeBranch::Ping(value, next)) = server.recv().wait() else {
                unreachable!()
            };
            server = next.send_pong(value).wait().unwrap();
            let (value, next) = waiting.recv_pong().wait().unwrap();
            assert_eq!(value, round);
            client = next;
        }
        start.elapsed().as_secs_f64() * 1e9 / (2 * ROUNDS) as f64
    }};
}

#[inline(never)]
fn outside() -> f64 {
    let session = plain::connect();
    time!(plain, session.client, session.server)
}

#[inline(never)]
fn one_call_deep() -> f64 {
    let session = once::connect();
    time!(part, session.a.do_inner(), session.b.do_inner())
}

#[inline(never)]
fn two_calls_deep() -> f64 {
    let session = twice::connect();
    time!(part, session.y.do_outer().do_inner(), session.x.do_outer().do_inner())
}

fn main() {
    let mut least = [f64::MAX; 3];
    for _ in 0..RUNS {
        least = [
            least[0].min(outside()),
            least[1].min(one_call_deep()),
            least[2].min(two_calls_deep()),
        ];
    }
    for (name, time) in ["outside a call", "one call deep", "two calls deep"].into_iter().zip(least)
    {
        println!("{name}: {time:.1} ns, {:.3} times the first", time / least[0]);
    }
}
