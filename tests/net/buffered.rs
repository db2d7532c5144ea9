//! Buffered protocols over loopback: crossing messages, races, and links that break one by one.

use futures::FutureExt;
use partita::net::Setup;
use partita::{Error, ErrorKind};

use crate::in_memory::{Foreign, on_paused_clock};
use crate::raw::{Raw, facing_v2, fingerprint, numbered};
use crate::{BRIEF, cause, listener, on_tokio, over_tcp};

partita::session! {
    #[wire]
    #[buffered]
    mod swap;
    role a = b!m(String) . b!m(String) . b!m(String) . b?m(String) . b?m(String) . b?m(String);
    role b = a!m(String) . a!m(String) . a!m(String) . a?m(String) . a?m(String) . a?m(String);
}

/// Each message is larger than the receive buffer, and than the system's socket buffers.
#[test]
fn a_link_has_room_for_min_capacity_messages_however_large() {
    const SIZE: usize = 7 << 20;
    assert_eq!(swap::MIN_CAPACITY, 3);
    macro_rules! play {
        ($s:expr) => {
            async {
                let big = || "x".repeat(SIZE);
                let s = $s.send_m(big()).await?.send_m(big()).await?.send_m(big()).await?;
                let (last, _end) = s.recv_m().await?.1.recv_m().await?.1.recv_m().await?;
                Ok::<_, Error>(last.len())
            }
        };
    }
    on_tokio(async move {
        let (a, b) = (swap::a::net().receive_buffer(1), swap::b::net().receive_buffer(1));
        let (a, b) = over_tcp(a, "b", b).await;
        assert_eq!(tokio::try_join!(play!(a), play!(b)).unwrap(), (SIZE, SIZE));
    });
}

#[test]
fn a_buffered_role_whose_messages_were_left_unread_does_not_reach_its_end() {
    partita::session! {
        #[wire] #[buffered] mod two;
        role a = b!first . b!second;
        role b = a?first . a?second;
    }
    on_tokio(async move {
        let (a, mut b) = over_tcp(two::a::net(), "b", two::b::net()).await;
        let a = a.send_first().await.unwrap();
        b.ready().await.unwrap();
        drop(b);
        assert_eq!(partita::net::abort(a).await.unwrap_err().kind(), ErrorKind::Aborted);

        let (a, b) = over_tcp(two::a::net(), "b", two::b::net()).await;
        let a = a.send_first().await.unwrap();
        drop(b.recv_first().await.unwrap());

        assert_eq!(a.send_second().await.unwrap_err().kind(), ErrorKind::Aborted);
    });
}

partita::session! {
    #[wire]
    mod saga;
    unreliable shipping;
    role shop = shipping!ship(String) . Await;
    role shipping = shop?ship(String) . shop!shipped;
    role bank = Hold;
    Await = { shipping?shipped . bank!keep, gone shipping . bank!refund };
    Hold = shop?{ keep, refund };
}

/// Whether the bank was told to refund. `shipping` is what the shop's peer of that name does.
async fn refunds(
    shop: saga::shop::Start,
    bank: saga::bank::Start,
    shipping: impl Future,
    give_up: bool,
) -> bool {
    use saga::shop::AwaitBranch as Outcome;
    let shopping = async {
        let mut s = shop.send_ship("tea".into()).await?;
        if give_up {
            assert!(s.ready().now_or_never().is_none());
            assert_eq!(s.give_up(), ["shipping"]);
        }
        match s.recv().await? {
            Outcome::Shipped(s) => s.send_keep().await,
            Outcome::ShippingGone(s) => s.send_refund().await,
        }
    };
    let (shop, bank, _) = tokio::join!(shopping, bank.recv(), shipping);
    shop.unwrap();
    matches!(bank.unwrap(), saga::bank::HoldBranch::Refund(_))
}

async fn saga_on_loopback() -> (saga::shop::Start, saga::shipping::Start, saga::bank::Start) {
    let ((for_shipping, shipping), (for_bank, bank)) = (listener(), listener());
    tokio::try_join!(
        saga::shop::net().dial("shipping", shipping).dial("bank", bank).connect(),
        saga::shipping::net().listen(for_shipping).connect(),
        saga::bank::net().listen(for_bank).connect(),
    )
    .unwrap()
}

async fn saga_with_raw_shipping(
    shop: Setup<saga::shop::Start>,
) -> (saga::shop::Start, Raw, saga::bank::Start) {
    let (for_bank, bank) = listener();
    let shop = shop.dial("bank", bank);
    let shop = tokio::task::spawn_blocking(|| facing_v2(shop, "shop", "shipping", u64::MAX));
    let bank = saga::bank::net().listen(for_bank).connect().await.unwrap();
    let (shop, shipping) = shop.await.unwrap();
    (shop, shipping, bank)
}

#[test]
fn an_unreliable_peer_that_finishes_or_aborts() {
    on_tokio(async move {
        let (shop, shipping, bank) = saga_on_loopback().await;
        let working = async { shipping.recv_ship().await.unwrap().1.send_shipped().await.unwrap() };
        assert!(!refunds(shop, bank, working, false).await);

        let (shop, shipping, bank) = saga_on_loopback().await;
        assert!(refunds(shop, bank, async { drop(shipping) }, false).await);
    });
}

#[test]
fn one_that_is_killed_falls_silent_or_talks_nonsense_is_gone_and_the_other_link_lives() {
    on_tokio(async move {
        let (shop, shipping, bank) = saga_with_raw_shipping(saga::shop::net()).await;
        assert!(refunds(shop, bank, async { drop(shipping) }, false).await);

        let impatient = saga::shop::net().peer_timeout(BRIEF);
        let (shop, _silent, bank) = saga_with_raw_shipping(impatient).await;
        assert!(refunds(shop, bank, async {}, false).await);

        let (shop, mut shipping, bank) = saga_with_raw_shipping(saga::shop::net()).await;
        assert!(
            refunds(shop, bank, async { shipping.send(&numbered(0, 7, b"\0\xff")) }, false).await
        );
    });
}

/// The peer timeout is an hour, and the reader never answers the goodbye.
#[test]
fn a_last_send_does_not_wait_for_an_unreliable_peer_that_is_silent() {
    partita::session! {
        #[wire] mod notice;
        unreliable reader;
        role writer = reader!news;
        role reader = writer?news;
    }
    on_paused_clock(async {
        let writer = notice::writer::net().peer_timeout(crate::NEVER);
        let (s, mut reader) = Foreign::facing(writer, "reader", Some(u64::MAX)).await;
        s.send_news().await.unwrap();
        assert_eq!(reader.receive().await.unwrap(), b"\x07\0\xf6");
    });
}

#[test]
fn giving_up_breaks_one_link_and_its_other_end_finds_out() {
    partita::session! {
        #[wire] mod wait;
        unreliable late;
        role host = { late?here . late!welcome, gone late };
        role late = host!here . host?welcome;
    }
    on_tokio(async move {
        let (shop, _slow, bank) = saga_on_loopback().await;
        assert!(refunds(shop, bank, async {}, true).await);

        let (mut host, late) = over_tcp(wait::host::net(), "late", wait::late::net()).await;
        assert_eq!(host.give_up(), ["late"]);
        let error = late.send_here().await.unwrap().recv_welcome().await.unwrap_err();
        assert_eq!((error.kind(), error.peer()), (ErrorKind::Disconnected, "host"));
    });
}

#[test]
fn a_reliable_peer_that_fails_is_an_error_that_names_the_origin() {
    on_tokio(async move {
        let (shop, _shipping, bank) = saga_on_loopback().await;
        drop(shop);
        let error = bank.recv().await.unwrap_err();
        assert_eq!((error.kind(), error.origin().name()), (ErrorKind::Aborted, "shop"));
    });
}

#[test]
fn a_payload_that_is_too_large_is_an_error_even_for_an_unreliable_peer() {
    on_tokio(async move {
        let (shop, _shipping, _bank) =
            saga_with_raw_shipping(saga::shop::net().max_frame(16)).await;
        let error = shop.send_ship("x".repeat(100)).await.unwrap_err();
        assert_eq!(cause(&error).0, std::io::ErrorKind::InvalidInput);
    });
}

#[test]
fn a_buffered_role_runs_on_plain_threads() {
    crate::within_deadline(move || {
        let (a, b) = smol::block_on(over_tcp(swap::a::net(), "b", swap::b::net()));
        let b = std::thread::spawn(|| swap::b::stub(b, 1).wait());
        swap::a::stub(a, 2).wait().unwrap();
        b.join().unwrap().unwrap();
    });
}

#[test]
fn the_fingerprint_covers_what_the_proof_assumed() {
    macro_rules! of {
        ($($items:tt)*) => {{
            partita::session! { #[wire] #[allow(needless_ignore)] mod it; role boss = { w[any]?hi(u8), gone w[all] }; $($items)* }
            fingerprint(it::w::net(), "boss")
        }};
    }
    let mut all = vec![
        of!(role w[1] = boss!hi(u8);),
        of!(role w[1] = boss!hi(u8); unreliable w;),
        of!(role w[1] = boss!hi(u8); ignore w;),
        of!(role w[1..] = boss!hi(u8); ignore w;),
        of!(role w[1..=3] = boss!hi(u8); ignore w;),
    ];
    // As the manual defines it.
    let text = "buffered role boss\n0 gone w[all] 1\n0 w[any]?hi(u8) 1\n\
                buffered role w[1..=3] ignored\n0 boss!hi(u8) 1\n";
    let fnv_1a = |hash: u64, byte| (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3);
    assert_eq!(all[4], text.bytes().fold(0xcbf2_9ce4_8422_2325, fnv_1a));
    all.sort_unstable();
    all.dedup();
    assert_eq!(all.len(), 5);
}

#[test]
fn a_role_that_is_only_watched_is_a_peer() {
    partita::session! {
        #[wire] mod watch;
        role job = log!line;
        role log = job?line;
        role nurse = { gone job };
    }
    assert_eq!(watch::job::net().peers(), ["log", "nurse"]);
    assert_eq!(watch::nurse::net().peers(), ["job"]);
    on_tokio(async move {
        let (listener, address) = listener();
        let (job, log, nurse) = tokio::try_join!(
            watch::job::net().listen(listener).connect(),
            watch::log::net().session(1).dial("job", address).connect(),
            watch::nurse::net().session(1).dial("job", address).connect(),
        )
        .unwrap();
        drop(tokio::try_join!(job.send_line(), log.recv_line(), nurse.recv()).unwrap());
    });
}

#[test]
fn finish_and_abort_settle_delivery_for_an_end_that_a_timeout_led_to() {
    partita::session! {
        #[wire] mod hasty;
        ignore server;
        role client = server!ask . { server?answer, timeout };
        role server = client?ask . client!answer . { gone client };
    }
    on_tokio(async move {
        let connect = || over_tcp(hasty::client::net(), "server", hasty::server::net());
        let (client, server) = connect().await;
        partita::net::abort(client.send_ask().await.unwrap().timed_out()).await.unwrap();
        let server = server.recv_ask().await.unwrap().send_answer().await.unwrap();
        drop(server.recv().await.expect("the client has finished, so it is gone"));

        let (client, server) = connect().await;
        let end = client.send_ask().await.unwrap();
        drop(server);
        let error = partita::net::abort(end.timed_out()).await.unwrap_err();
        assert_eq!((error.kind(), error.peer()), (ErrorKind::Aborted, "server"));

        for leaves in [false, true] {
            let (client, server) = connect().await;
            let (s, _stays) = (client.send_ask().await.unwrap(), (!leaves).then_some(server));
            let finished = partita::net::finish(s.timed_out()).await;
            assert_eq!(
                finished.err().map(|error| error.kind()),
                leaves.then_some(ErrorKind::Aborted)
            );
        }
    });
}
