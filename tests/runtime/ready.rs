//! `ready()` under timeouts, and sharing an executor with other tasks.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use partita::{Config, Error};

use crate::simulator::yield_now;
use crate::{CONFIGS, within_deadline};

partita::global! { mod stream; Stream = source -> sink: { item(u32) . Stream, stop }; }
partita::global! { mod endless; Endless = source -> sink: item(u32) . Endless; }

use stream::sink::StreamBranch;

fn on_one_thread<T: Send + 'static>(test: impl Future<Output = T> + Send + 'static) -> T {
    within_deadline(|| {
        tokio::runtime::Builder::new_current_thread().enable_time().build().unwrap().block_on(test)
    })
}

#[test]
fn timeouts_in_select_lose_nothing() {
    for config in CONFIGS {
        let stream::Endpoints { mut source, mut sink } = stream::connect_with(config);
        let (timed_out, timeouts) = std::sync::mpsc::channel();
        let sender = std::thread::spawn(move || {
            for item in 0..100 {
                // Every fifth item is held back until just after a timeout.
                if item % 5 == 0 {
                    timeouts.try_iter().count();
                    timeouts.recv().unwrap();
                }
                source = source.send_item(item).wait().unwrap();
            }
            source.send_stop().wait().unwrap();
        });
        let items = on_one_thread(async move {
            let mut items = Vec::new();
            loop {
                tokio::select! {
                    arrived = sink.ready() => arrived.unwrap(),
                    () = tokio::time::sleep(Duration::from_millis(1)) => {
                        let _ = timed_out.send(());
                        continue;
                    }
                }
                let StreamBranch::Item(item, next) = sink.recv().await.unwrap() else {
                    break items;
                };
                items.push(item);
                sink = next;
            }
        });
        sender.join().unwrap();
        assert_eq!(items, Vec::from_iter(0..100));
    }
}

#[test]
fn a_thread_can_wait_with_a_timeout() {
    within_deadline(|| {
        let stream::Endpoints { source, mut sink } = stream::connect();
        assert!(!sink.ready().wait_timeout(Duration::ZERO).unwrap());
        assert!(!sink.ready().wait_timeout(Duration::from_millis(5)).unwrap());
        std::thread::spawn(|| source.send_stop().wait());
        assert!(sink.ready().wait_timeout(Duration::MAX).unwrap());
        assert!(matches!(sink.recv().wait(), Ok(StreamBranch::Stop(_))));
    });
}

#[test]
fn the_error_of_ready_is_that_of_the_receive() {
    let stream::Endpoints { source, mut sink } = stream::connect();
    drop(source);
    for error in [
        sink.ready().wait().unwrap_err(),
        sink.ready().wait().unwrap_err(),
        sink.recv().wait().unwrap_err(),
    ] {
        assert!(matches!(error, Error::Aborted { role: "sink", peer: "source", .. }));
    }
}

/// Whether another task on the same thread ran before `busy` was done.
fn lets_others_run(busy: impl Future<Output = ()> + Send + 'static) -> bool {
    on_one_thread(async {
        let ran = Arc::new(AtomicBool::new(false));
        let (setter, reader) = (ran.clone(), ran);
        let busy = tokio::spawn(async move {
            tokio::spawn(async move { setter.store(true, Relaxed) });
            busy.await;
            reader.load(Relaxed)
        });
        busy.await.unwrap()
    })
}

#[test]
fn a_role_that_never_has_to_wait_still_yields() {
    let roomy = || endless::connect_with(Config::new().capacity(1000));
    assert!(!lets_others_run(async {}) && lets_others_run(yield_now()));

    assert!(lets_others_run(async move {
        let endless::Endpoints { mut source, sink: _sink } = roomy();
        for item in 0..1000 {
            source = source.send_item(item).await.unwrap();
        }
    }));

    let filled = move || {
        let endless::Endpoints { source, sink } = roomy();
        drop((0..1000).fold(source, |source, item| source.send_item(item).wait().unwrap()));
        sink
    };
    assert!(lets_others_run(async move {
        let mut sink = filled();
        while let Ok((_, next)) = sink.recv_item().await {
            sink = next;
        }
    }));
    assert!(lets_others_run(async move {
        let mut sink = filled();
        for _ in 0..1000 {
            sink.ready().await.unwrap();
        }
    }));
    assert!(lets_others_run(async move { drop(endless::sink::stub(filled(), 0).await) }));
}

#[test]
fn endless_stubs_can_be_timed_out() {
    let endless::Endpoints { source, sink } = endless::connect();
    let both =
        futures::future::join(endless::source::stub(source, 0), endless::sink::stub(sink, 0));
    assert!(
        on_one_thread(async { tokio::time::timeout(Duration::from_millis(5), both).await })
            .is_err()
    );
}
