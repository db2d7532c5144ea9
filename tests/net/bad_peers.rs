//! Whatever an unreliable peer does costs only its own link.

use std::io::ErrorKind::{ConnectionAborted, InvalidData};
use std::sync::Mutex;
use std::sync::mpsc::{Receiver, Sender, channel};

use futures::FutureExt;
use futures::future::{join_all, try_join_all};
use partita::Error;
use partita::net::{Session, Setup};
use tokio::task::JoinHandle;
use tokio::time::{Instant, sleep};

use crate::in_memory::{Address, Foreign, SECOND, in_memory, is_stuck, on_paused_clock};
use crate::protocols::tally;
use crate::raw::{facing_v2, numbered, report};
use crate::{NEVER, cause, over_tcp, within_deadline};

partita::session! {
    #[wire]
    mod desk;
    unreliable client;
    role client[..] = Ask;
    role server = Serve;
    Ask = server!{ ask . server?answer(String) . server!thanks . Ask, bye };
    Serve = { client[any]?{ ask . client[same]!answer(String) . Thanks, bye . Serve }, gone client[all] };
    Thanks = { client[same]?thanks . Serve, gone client[same] . Serve };
}

const ASK: u8 = 0;
const BYE: u8 = 1;
const THANKS: u8 = 2;

/// A server whose answers have 2,000 bytes.
struct Desk {
    address: Address,
    session: Session,
    serving: JoinHandle<Result<(), Error>>,
}

impl Desk {
    async fn open(setup: Setup<desk::server::Start>) -> Self {
        use desk::server::{ServeBranch, ThanksBranch};
        let (setup, address) = Address::of(setup);
        let (mut s, session) = setup.connect().with_session().await.unwrap();
        let serving = tokio::spawn(async move {
            loop {
                s = match s.recv().await? {
                    ServeBranch::Ask(_, s) => {
                        match s.send_answer("x".repeat(2000)).await?.recv().await? {
                            ThanksBranch::Thanks(s) | ThanksBranch::SameClientGone(s) => s,
                        }
                    }
                    ServeBranch::Bye(_, s) => s,
                    ServeBranch::AllClientGone(_) => return Ok(()),
                }
            }
        });
        Self { address, session, serving }
    }

    async fn visit(&self, setup: Setup<desk::client::Start>) -> Result<(), Error> {
        let s = self.address.dialled_by(setup, "server").connect().await.unwrap();
        let (_, s) = s.send_ask().await?.recv_answer().await?;
        s.send_thanks().await?.send_bye().await.map(drop)
    }

    async fn foreign(&self, setup: Setup<desk::client::Start>) -> Foreign {
        Foreign::join(&self.address, &Foreign::hello_of(setup, "server").await).await
    }

    /// Checks that a good client is served, and that the server is then left with nobody.
    async fn still_works(self) {
        self.visit(desk::client::net()).await.unwrap();
        self.session.stop_joining();
        self.serving.await.unwrap().unwrap();
    }
}

#[test]
fn a_reply_over_a_clients_limit_breaks_only_its_link_and_tells_it_why() {
    on_paused_clock(async {
        let desk = Desk::open(desk::server::net()).await;
        let error = desk.visit(desk::client::net().max_frame(1024)).await.unwrap_err();
        let (kind, text) = cause(&error);
        assert!(kind == ConnectionAborted && text.ends_with("limit of 1024 bytes"), "{error}");
        desk.still_works().await;
    });
}

#[test]
fn a_label_out_of_turn_gives_back_its_place() {
    for labels in [&[THANKS][..], &[ASK, ASK], &[ASK, BYE], &[BYE, ASK], &[BYE, THANKS]] {
        on_paused_clock(async move {
            let desk = Desk::open(desk::server::net().max_members(1)).await;
            let mut still_connected = Vec::new();
            for _ in 0..4 {
                let mut client = desk.foreign(desk::client::net()).await;
                for &label in labels {
                    client.say(label).await;
                }
                still_connected.push(tokio::spawn(async move { client.stall().await }));
            }
            desk.still_works().await;
            try_join_all(still_connected).await.unwrap();
        });
    }
}

#[test]
fn a_foreign_peer_is_told_why_its_link_is_closed() {
    let cases: [(u8, &[u8], &str); 5] = [
        (7, &[THANKS, 0xf6], ": the peer sent `thanks` out of turn"),
        (7, &[9, 0xf6], ": the peer sent a frame with an unknown tag"),
        (7, &[ASK, 1], ": the payload of `ask` "),
        (7, &[], ": the peer sent an empty message"),
        (9, &[], ": the peer sent a malformed frame of kind 9"),
    ];
    on_paused_clock(async move {
        let desk = Desk::open(desk::server::net()).await;
        for (kind, body, expected) in cases {
            let mut client = desk.foreign(desk::client::net()).await;
            client.send(kind, body).await;
            let text = client.abort_text().await;
            assert!(text.starts_with(expected), "{text}");
            assert_eq!(client.receive().await, None);
        }
        desk.still_works().await;

        // A role that cannot go on without the peer names itself or the peer as well.
        let (s, mut server) = Foreign::facing(tally::client::net(), "server", Some(1 << 20)).await;
        server.send(7, b"\0\x61x").await;
        let s = s.send_add(1, String::new()).await.unwrap();
        let (error, text) = tokio::join!(s.recv_total(), server.abort_text());
        assert_eq!(text, format!("server: {}", error.unwrap_err()));
        assert!(text.contains("the payload of `total` cannot be decoded"), "{text}");
    });
}

/// The boss offers `done` at any time, so only the worker's own process shows it to be early.
#[test]
fn a_result_before_any_job_does_not_reach_the_program() {
    partita::session! {
        #[wire] mod queue;
        unreliable worker;
        role boss = Serve;
        role worker[1] = boss!ready . Idle;
        Serve = { worker[any]?{ ready . Serve, done . Serve }, worker[waiting]!{ job . Serve, stop . Serve }, gone worker[all] };
        Idle = boss?{ job . boss!done . Idle, stop };
    }
    use queue::boss::ServeBranch::{AllWorkerGone, Done, Ready};
    for jobs in 0..3 {
        on_paused_clock(async move {
            let (boss, address) = Address::of(queue::boss::net());
            let hello = Foreign::hello_of(queue::worker::net(), "boss").await;
            let (s, mut worker) = tokio::join!(boss.connect(), Foreign::join(&address, &hello));
            let next = async |s: queue::boss::Start| {
                let partita::Raced::Received(branch) =
                    s.recv_or(std::future::pending::<()>()).await.unwrap()
                else {
                    panic!()
                };
                branch
            };
            worker.say(1).await;
            let Ready(_, mut s) = next(s.unwrap()).await else { panic!() };
            for _ in 0..jobs {
                s = s.send_job(0).await.unwrap();
                worker.say(0).await;
                let Done(_, after) = next(s).await else { panic!("a result is due") };
                s = after;
            }
            worker.say(0).await;
            assert!(matches!(next(s).await, AllWorkerGone(_)));
        });
    }
}

#[test]
fn from_a_reliable_peer_a_label_that_it_never_sends_is_an_error() {
    macro_rules! check {
        ($(#[$attribute:meta])?) => {{
            partita::session! { #[wire] $(#[$attribute])? mod shop; role guest = till!pay; role till = guest?{ pay, refund }; }
            let (s, mut guest) = Foreign::facing(shop::till::net(), "guest", Some(1)).await;
            guest.say(1).await;
            let expected = (InvalidData, "the peer sent `refund` out of turn".to_owned());
            assert_eq!(cause(&s.recv().await.unwrap_err()), expected);
        }};
    }
    on_paused_clock(async {
        check!();
        check!(#[buffered]);
    });
}

/// The link does not show what the relay was told, so it could have sent either label.
#[test]
fn a_lie_about_what_a_third_role_said_makes_the_liar_gone() {
    partita::session! {
        #[wire] mod rumour;
        unreliable relay;
        role source = listener!{ heads . relay!heads, tails . relay!tails };
        role relay = source?{ heads . listener!heads, tails . listener!tails };
        role listener = Hear;
        Hear = source?{ heads . Heads, tails . { relay?tails, gone relay } };
        Heads = { relay?heads, gone relay };
    }
    on_paused_clock(async {
        let (listener, address) = Address::of(rumour::listener::net());
        let source = address.dialled_by(rumour::source::net(), "listener");
        let (listener, source) = tokio::join!(
            Foreign::facing(listener, "relay", Some(1)),
            Foreign::facing(source, "relay", Some(1)),
        );
        let ((listener, mut relay), (source, _)) = (listener, source);
        let _source = source.send_heads().await.unwrap();
        relay.say(1).await;
        let Ok(rumour::listener::HearBranch::Heads(s)) = listener.recv().await else { panic!() };
        let (end, text) = tokio::join!(s.recv(), relay.abort_text());
        assert!(matches!(end, Ok(rumour::listener::HeadsBranch::RelayGone(_))), "{end:?}");
        assert_eq!(text, ": the peer sent `tails` out of turn");
    });
}

#[test]
fn a_client_that_never_reads_holds_up_a_send_only_until_the_send_timeout() {
    on_paused_clock(async {
        let desk = Desk::open(desk::server::net().send_timeout(2 * SECOND)).await;
        // The first answer uses up its allowance.
        let mut client = desk.foreign(desk::client::net().receive_buffer(1)).await;
        client.say(ASK).await;
        client.receive().await.unwrap();
        client.say(THANKS).await;
        client.say(ASK).await;
        let started = Instant::now();
        let stalling = tokio::spawn(async move { client.stall().await });
        sleep(SECOND / 10).await;
        desk.still_works().await;
        assert!((2 * SECOND..3 * SECOND).contains(&started.elapsed()), "{:?}", started.elapsed());
        stalling.await.unwrap();
    });
}

partita::session! {
    #[wire]
    mod news;
    unreliable reader;
    role desk = reader[all]!item . reader[all]!item . reader[all]!item;
    role reader[4] = desk?item . desk?item . desk?item;
}

/// A desk with a `send_timeout` of 2 s, whose readers each have room for one item and never read.
async fn desk_with_stalled_readers() -> news::desk::Start {
    let (desk, address) = Address::of(news::desk::net().send_timeout(2 * SECOND));
    let hello = Foreign::hello_of(news::reader::net().receive_buffer(1), "desk").await;
    for _ in 0..4 {
        let (address, hello) = (address.clone(), hello.clone());
        tokio::spawn(async move { Foreign::join(&address, &hello).await.stall().await });
    }
    desk.connect().await.unwrap()
}

#[test]
fn ready_waits_for_all_stalled_members_at_once() {
    on_paused_clock(async {
        let mut s = desk_with_stalled_readers().await.send_item().await.unwrap();
        let started = Instant::now();
        s.ready().await.unwrap();
        assert_eq!(started.elapsed().as_secs(), 2);
    });
}

#[test]
fn a_broadcast_waits_for_all_stalled_members_at_once() {
    on_paused_clock(async {
        let s = desk_with_stalled_readers().await.send_item().await.unwrap();
        let started = Instant::now();
        let _s = s.send_item().await.unwrap();
        assert_eq!(started.elapsed().as_secs(), 2);
    });
}

#[test]
fn the_send_timeout_spares_a_slow_reader_and_a_reliable_peer() {
    macro_rules! check {
        ($pause:expr, $($unreliable:tt)*) => {{
            partita::session! { #[wire] #[buffered] mod feed; $($unreliable)* role a = A; A = b!{ m . A, stop }; role b = B; B = a?{ m . B, stop }; }
            let (a, b) = (feed::a::net().send_timeout(2 * SECOND), feed::b::net().receive_buffer(1));
            let (mut a, mut b) = in_memory(a, "b", b).await;
            tokio::spawn(async move {
                for _ in 0..8 {
                    a = a.send_m().await.unwrap();
                }
                a.send_stop().await.unwrap();
            });
            let mut count = 0;
            while let feed::b::BBranch::M(next) = b.recv().await.unwrap() {
                (count, b) = (count + 1, next);
                sleep($pause).await;
            }
            assert_eq!(count, 8);
        }};
    }
    on_paused_clock(async {
        check!(SECOND, unreliable b;);
        check!(5 * SECOND,);
    });
}

partita::session! {
    #[wire]
    mod log;
    unreliable app;
    role app[..] = Write;
    role store = Keep;
    Write = store!{ line(u32) . Write, close };
    Keep = { app[any]?{ line(u32) . Keep, close . Keep }, gone app[any] . Keep, gone app[all] };
}

/// Writes lines so slowly that each is decoded by itself, which leaves all but the first waiting
/// for room in the store's inbox.
async fn write_lines(address: &Address) -> log::app::Start {
    let mut s = address.dialled_by(log::app::net(), "store").connect().await.unwrap();
    for number in 0..5 {
        s = s.send_line(number).await.unwrap();
        sleep(SECOND / 10).await;
    }
    s
}

/// The lines that come before the next member is gone.
async fn read_lines(mut s: log::store::Start) -> Vec<u32> {
    let mut lines = Vec::new();
    loop {
        s = match s.recv().await.unwrap() {
            log::store::KeepBranch::Line(_, line, s) => {
                lines.push(line);
                s
            }
            log::store::KeepBranch::Close(_, s) => s,
            _ => return lines,
        }
    }
}

#[test]
fn a_member_that_leaves_while_its_inbox_is_full_frees_its_place() {
    for says_goodbye in [true, false] {
        on_paused_clock(async move {
            let (store, address) = Address::of(log::store::net().max_members(1));
            let store = store.connect().await.unwrap();
            let hello = Foreign::hello_of(log::app::net(), "store").await;
            let mut app = Foreign::join(&address, &hello).await;
            for number in 0..5 {
                app.send(7, &[1, number]).await;
                sleep(SECOND / 10).await;
            }
            if says_goodbye {
                app.send(2, &[&report(0, 0)[..], b"\x03app\0"].concat()).await;
            }
            let patience = if says_goodbye { SECOND } else { 13 * SECOND };
            let next = address.dialled_by(log::app::net(), "store").connect_timeout(patience);
            let _next = next.connect().await.unwrap();
            assert_eq!(read_lines(store).await, [0, 1, 2, 3, 4]);
        });
    }
}

#[test]
fn giving_up_on_a_member_keeps_the_messages_that_had_arrived() {
    for has_finished in [false, true] {
        on_paused_clock(async move {
            let (store, address) = Address::of(log::store::net());
            let mut store = store.connect().await.unwrap();
            let mut app = Some(write_lines(&address).await);
            if let Some(app) = app.take_if(|_| has_finished) {
                app.send_close().await.unwrap();
            }
            assert_eq!([store.give_up_on(0), store.give_up_on(0)], [!has_finished, false]);
            assert_eq!(read_lines(store).await, [0, 1, 2, 3, 4]);
        });
    }
    // With nothing unread, it is gone at once.
    on_paused_clock(async {
        let (store, address) = Address::of(log::store::net());
        let mut store = store.connect().await.unwrap();
        let _app = address.dialled_by(log::app::net(), "store").connect().await.unwrap();
        assert!(is_stuck(store.ready()).await && store.give_up_on(0));
        assert_eq!(read_lines(store).now_or_never(), Some(Vec::new()));
    });
}

partita::session! {
    #[wire]
    mod notice;
    unreliable reader;
    role writer = reader[all]!news;
    role reader[6] = Chat;
    Chat = { writer!chat . Chat, writer?news };
    ignore reader;
}

/// How long the writer's only send takes, with readers that have sent it `unread` messages.
async fn time_last_send(writer: Setup<notice::writer::Start>, unread: u8, alive: bool) -> u64 {
    let (writer, address) = Address::of(writer);
    let hello = Foreign::hello_of(notice::reader::net(), "writer").await;
    let readers = join_all((0..6).map(|_| Foreign::join(&address, &hello)));
    let (writer, readers) = tokio::join!(writer.connect(), readers);
    let started = join_all(readers.into_iter().map(async |mut reader| {
        for _ in 0..unread {
            reader.say(0).await;
            sleep(SECOND / 100).await;
        }
        tokio::spawn(async move { if alive { reader.stall().await } else { sleep(NEVER).await } });
        Instant::now()
    }));
    let started = started.await[0];
    writer.unwrap().send_news().await.unwrap();
    started.elapsed().as_secs()
}

#[test]
fn the_last_operation_waits_for_all_silent_peers_at_once() {
    for unread in 0..3 {
        let seconds = on_paused_clock(time_last_send(notice::writer::net(), unread, false));
        assert!(seconds <= 3, "{seconds} s with {unread} messages unread");
    }
}

#[test]
fn nor_does_it_wait_for_ever_for_peers_that_live_and_never_acknowledge() {
    let writer = || notice::writer::net().peer_timeout(5 * SECOND);
    assert_eq!(on_paused_clock(time_last_send(writer(), 0, true)), 5);
    assert_eq!(on_paused_clock(time_last_send(writer().send_timeout(SECOND), 0, true)), 1);
}

#[test]
fn a_peer_cannot_choose_a_version_that_cannot_carry_the_protocol() {
    on_paused_clock(async {
        let desk = Desk::open(desk::server::net()).await;
        let mut hello = Foreign::hello_of(desk::client::net(), "server").await;
        hello.truncate(hello.len() - 12);
        hello[9] = 1;
        let answer = Foreign::greet(&desk.address, &hello).await.next_frame().await.unwrap();
        assert!(answer.starts_with(b"partita\x02`server` speaks version 2 of"));
        desk.still_works().await;
    });
}

/// Its `Deserialize` says that it has begun, and waits to be let go.
#[derive(serde::Serialize)]
struct Slow;

static GATE: Mutex<Option<(Sender<()>, Receiver<()>)>> = Mutex::new(None);

impl<'de> serde::Deserialize<'de> for Slow {
    fn deserialize<D: serde::Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        let (begun, let_go) = GATE.lock().unwrap().take().unwrap();
        begun.send(()).unwrap();
        let _ = let_go.recv();
        <()>::deserialize(input).map(|()| Self)
    }
}

#[test]
fn a_slow_deserialize_on_plain_threads_holds_up_no_other_session() {
    partita::session! { #[wire] #[buffered] mod post; role a = b!parcel(Slow); role b = a?parcel(Slow); }
    partita::session! { #[wire] #[buffered] mod other; role a = b!word; role b = a?word; }
    within_deadline(|| {
        let ((begun, has_begun), (let_go, gate)) = (channel(), channel());
        *GATE.lock().unwrap() = Some((begun, gate));
        let (a, b) = smol::block_on(over_tcp(post::a::net(), "b", post::b::net()));
        let (other, mut raw) = facing_v2(other::b::net().peer_timeout(NEVER), "b", "a", 1);
        let sending = std::thread::spawn(|| a.send_parcel(Slow).wait());
        has_begun.recv().unwrap();

        raw.send(&numbered(0, 7, b"\0\xf6"));
        while raw.next_frame().unwrap()[5..13] != 1_u64.to_be_bytes() {}
        raw.send(&numbered(1, 1, &report(0, 1)));
        other.recv_word().wait().unwrap();
        drop(let_go);
        b.recv_parcel().wait().unwrap();
        sending.join().unwrap().unwrap();
    });
}
