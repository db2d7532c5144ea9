//! What a session allocates, and what an idle one costs.

use futures::executor::block_on;
use futures::future::try_join;
use partita::{Config, Error};

use crate::allocations::{USAGE, usage_of};
use crate::{CONFIGS, within_deadline};

partita::global! { mod public; G = host -> a: go; }
// The two are ignored so that deadlock detection is counted too.
partita::session! {
    mod echo: public;
    ignore a, b;
    role host = a!go;
    role a = host?go . Ask;
    role b = Answer;
    Ask = b!{ ping(u64) . b?pong(u64) . Ask, stop };
    Answer = a?{ ping(u64) . a!pong(u64) . Answer, stop };
}

fn start(config: Config) -> (echo::a::Ask, echo::b::Answer) {
    let echo::Endpoints { host, a, b } = echo::connect_with(config);
    block_on(try_join(host.send_go(), a.recv_go())).map(|(_, a)| (a, b)).unwrap()
}

async fn ask(mut a: echo::a::Ask, rounds: u64) -> Result<echo::a::End, Error> {
    for round in 0..rounds {
        (_, a) = a.send_ping(round).await?.recv_pong().await?;
    }
    a.send_stop().await
}

#[test]
fn awaited_messages_allocate_nothing() {
    for config in CONFIGS {
        let (a, b) = start(config);
        let (usage, ends) = usage_of(|| block_on(try_join(ask(a, 1000), echo::b::stub(b, 0))));
        ends.unwrap();
        assert_eq!(usage.allocations, 0);
    }
}

#[test]
fn messages_between_threads_allocate_nothing() {
    within_deadline(|| {
        for config in CONFIGS {
            let (mut a, b) = start(config);
            std::thread::spawn(|| echo::b::stub(b, 0).wait());
            let (usage, _a) = usage_of(|| {
                for round in 0..1000 {
                    (_, a) = a.send_ping(round).wait().unwrap().recv_pong().wait().unwrap();
                }
                a
            });
            assert!(usage.allocations <= 1, "only the thread's waker, once: {usage:?}");
        }
    });
}

#[test]
fn a_session_frees_all_it_allocated() {
    let run = || {
        let (a, b) = start(Config::new());
        drop(block_on(try_join(ask(a, 3), echo::b::stub(b, 0))));
    };
    // The first run also builds the tables that all sessions share.
    run();
    let (usage, ()) = usage_of(run);
    assert!(usage.allocations > 0 && usage.live_bytes == 0, "{usage:?}");
}

#[test]
fn an_endless_producer_runs_in_constant_memory() {
    partita::global! { mod feed; Feed = source -> sink: page(Vec<u8>) . Feed; }
    let feed::Endpoints { mut source, mut sink } = feed::connect();
    let produce = async {
        while let Ok(next) = source.send_page(vec![0; 1000]).await {
            source = next;
        }
    };
    let consume = async {
        let mut peak = 0;
        for _ in 0..20_000 {
            (_, sink) = sink.recv_page().await.unwrap();
            peak = peak.max(USAGE.get().live_bytes);
            crate::simulator::yield_now().await;
        }
        drop(sink);
        peak
    };
    let (_, ((), peak)) = usage_of(|| block_on(futures::future::join(produce, consume)));
    assert!((60_000..70_000).contains(&peak), "about 64 pages, not {peak} bytes");
}

#[test]
fn only_roles_that_talk_are_linked() {
    partita::global! { mod line; G = a -> b: x . b -> c: x . c -> d: x; }
    partita::global! { mod closed; G = a -> b: x . b -> c: x . c -> d: x . d -> a: x; }
    const BUFFER: isize = size_of::<usize>() as isize * 100_000;
    let config = Config::new().capacity(100_000);
    assert_eq!(usage_of(|| line::connect_with(config)).0.live_bytes / BUFFER, 3);
    assert_eq!(usage_of(|| closed::connect_with(config)).0.live_bytes / BUFFER, 4);
}

#[cfg(target_os = "linux")]
#[test]
fn an_idle_thread_sleeps() {
    within_deadline(|| {
        let public::Endpoints { host, a } = public::connect();
        let (report, reported) = std::sync::mpsc::channel();
        let idle = std::thread::spawn(move || {
            report.send(std::fs::canonicalize("/proc/thread-self").unwrap()).unwrap();
            a.recv_go().wait()
        });
        let status = reported.recv().unwrap().join("status");
        let scheduling = || {
            std::thread::sleep(std::time::Duration::from_millis(50));
            let status = std::fs::read_to_string(&status).unwrap();
            let wanted = |line: &&str| line.starts_with("State:") || line.contains("ctxt_switches");
            status.lines().filter(wanted).collect::<String>()
        };
        // A thread that spins or wakes to look never passes this, and the test times out.
        while !(scheduling().contains("sleeping") && scheduling() == scheduling()) {}
        host.send_go().wait().unwrap();
        idle.join().unwrap().unwrap();
    });
}

#[test]
fn a_link_that_only_carries_requests_or_answers_gets_a_short_buffer() {
    drop(start(Config::new()));
    let bytes = |config| usage_of(|| start(config)).0.live_bytes;
    assert_eq!(bytes(Config::new()), bytes(Config::new().capacity(15)));
}
