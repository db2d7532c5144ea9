//! Thousands of seeded sessions in which links and roles fail, at every frame and at every step.
//!
//! Whatever happens, nobody hangs, what a role receives is a prefix of what was sent to it, and a
//! role reaches its end only if all that it sent reached peers that had not left.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use futures::FutureExt;
use futures::future::{BoxFuture, join_all};
use partita::Error;
use partita::net::{Encoding, Link, Setup};

use crate::faulty_link::{Fault, Lanes, faulty_link};
use crate::in_memory::run_paused;
use crate::{NEVER, within_deadline};

partita::global! {
    #[wire]
    mod echo;
    Echo = a -> b: m(String) . b -> a: m(String) . a -> b: m(String) . b -> a: m(String);
}
partita::global! {
    #[wire]
    mod stream;
    Stream = a -> b: m(String) . a -> b: m(String) . a -> b: m(String) . a -> b: m(String);
}
partita::global! {
    #[wire]
    mod fan;
    Fan = a -> b: m(String) . a -> c: m(String) . a -> b: m(String) . a -> c: m(String);
}
partita::global! {
    #[wire]
    mod ring;
    Ring = a -> b: m(String) . b -> c: m(String) . c -> a: m(String) . a -> c: m(String);
}
partita::session! {
    #[wire]
    #[buffered]
    mod swap;
    role a = b!m(String) . b!m(String) . b?m(String) . b?m(String) . c!m(String);
    role b = a!m(String) . a!m(String) . a?m(String) . a?m(String);
    role c = a?m(String);
}

type Name = &'static str;

/// What goes wrong in one session.
#[derive(Clone, Debug)]
struct Schedule {
    seed: u64,
    /// The sender and the receiver of a lane, the number of a frame on it, and what happens to that.
    faults: Vec<(Name, Name, usize, Fault)>,
    /// A role, and the step before which it aborts.
    abort: Option<(Name, usize)>,
}

#[derive(Default)]
struct Log {
    /// By sender and receiver. A message counts as sent when its send begins.
    sent: BTreeMap<(Name, Name), Vec<String>>,
    received: BTreeMap<(Name, Name), Vec<String>>,
    aborted: Option<Name>,
    /// The roles that began a send to a role which had already aborted.
    sent_too_late: Vec<Name>,
    /// The roles that were told that all they sent had arrived, by their end or by an awaited abort.
    satisfied: Vec<Name>,
    /// The senders and receivers of receives that failed with an error about that sender.
    failed_receives: Vec<(Name, Name)>,
    lanes: BTreeMap<(Name, Name), (Lanes, usize)>,
    /// Ends of links whose roles have yet to take them.
    spare_ends: BTreeMap<(Name, Name), Link>,
}

/// One role's part in a run.
struct Actor {
    name: Name,
    schedule: Schedule,
    log: Arc<Mutex<Log>>,
    random: fastrand::Rng,
    steps: usize,
}

impl Actor {
    fn link_to(&self, peer: Name) -> Link {
        let (me, log) = (self.name, &mut *self.log.lock().unwrap());
        log.spare_ends.remove(&(me, peer)).unwrap_or_else(|| {
            let plan = |lane| {
                let planned = self.schedule.faults.iter().find(|fault| (fault.0, fault.1) == lane);
                planned.map(|&(.., frame, fault)| (frame, fault))
            };
            let ([near, far], lanes) = faulty_link([plan((me, peer)), plan((peer, me))]);
            log.lanes.extend([((me, peer), (lanes.clone(), 0)), ((peer, me), (lanes, 1))]);
            log.spare_ends.insert((peer, me), far);
            near
        })
    }

    async fn connect<Start>(&mut self, setup: Setup<Start>) -> Option<Start> {
        let links = setup.peers().into_iter().map(|peer| (peer, self.link_to(peer)));
        let setup = links.fold(setup, |setup, (peer, link)| setup.link(peer, link));

        let timeout =
            if self.schedule.faults.is_empty() { NEVER } else { Duration::from_millis(100) };
        let buffer = self.random.choice([1, 1 << 20]).unwrap();
        let encoding = self.random.choice([Encoding::Cbor, Encoding::Postcard]).unwrap();
        let setup = setup
            .on_runtime_clock()
            .peer_timeout(timeout)
            .connect_timeout(5 * timeout)
            .linger(20 * timeout);
        setup.receive_buffer(buffer).encoding(encoding).connect().await.ok()
    }

    /// Lets other roles run, and gives the state back unless the role is to abort here.
    async fn before_step<State>(&mut self, state: State) -> Option<State> {
        for _ in 0..self.random.usize(..3) {
            tokio::task::yield_now().await;
        }
        self.steps += 1;
        if self.schedule.abort != Some((self.name, self.steps - 1)) {
            return Some(state);
        }
        let aborting = partita::net::abort(state);
        self.log.lock().unwrap().aborted = Some(self.name);
        if aborting.await.is_ok() {
            self.log.lock().unwrap().satisfied.push(self.name);
        }
        None
    }

    fn message_to(&mut self, peer: Name) -> String {
        // One in four is cut into two frames.
        let padding = if self.random.usize(..4) == 0 { 17_000 } else { 0 };
        let message = format!("{} {}", self.random.u64(..), ".".repeat(padding));
        let log = &mut *self.log.lock().unwrap();
        log.sent.entry((self.name, peer)).or_default().push(message.clone());
        log.sent_too_late.extend((log.aborted == Some(peer)).then_some(self.name));
        message
    }

    fn received<Next>(
        &self,
        peer: Name,
        outcome: Result<(String, Next), Error>,
        last: bool,
    ) -> Option<Next> {
        let log = &mut *self.log.lock().unwrap();
        match outcome {
            Ok((message, next)) => {
                log.received.entry((peer, self.name)).or_default().push(message);
                return Some(next);
            }
            // A last receive can also fail for a message that this role sent earlier.
            Err(_) if last && log.sent.contains_key(&(self.name, peer)) => {}
            Err(error) if error.peer() == peer => log.failed_receives.push((peer, self.name)),
            Err(_) => {}
        }
        None
    }
}

/// A role that takes these steps, where `!b` sends to `b` and `?b` receives from it.
macro_rules! role {
    ($protocol:ident::$role:ident: $($steps:tt)*) => {{
        fn play(mut actor: Actor) -> BoxFuture<'static, Option<()>> {
            async move {
                let s = actor.connect($protocol::$role::net()).await?;
                steps!(actor, s, $($steps)*);
                actor.log.lock().unwrap().satisfied.push(actor.name);
                Some(())
            }
            .boxed()
        }
        (stringify!($role), play as Play)
    }};
}

macro_rules! steps {
    ($actor:ident, $s:ident,) => { let _ = $s; };
    ($actor:ident, $s:ident, ! $peer:ident $($rest:tt)*) => {
        let s = $actor.before_step($s).await?;
        let s = s.send_m($actor.message_to(stringify!($peer))).await.ok()?;
        steps!($actor, s, $($rest)*);
    };
    ($actor:ident, $s:ident, ? $peer:ident $($rest:tt)*) => {
        let mut s = $actor.before_step($s).await?;
        if $actor.random.bool() {
            let _ = s.ready().await;
        }
        let last = stringify!($($rest)*).is_empty();
        let outcome = s.recv_m().await;
        let s = $actor.received(stringify!($peer), outcome, last)?;
        steps!($actor, s, $($rest)*);
    };
}

type Play = fn(Actor) -> BoxFuture<'static, Option<()>>;

/// Runs one session and checks it. Returns whether a fault of a link happened.
async fn run(roles: &[(Name, Play)], schedule: Schedule) -> bool {
    let log = Arc::new(Mutex::new(Log::default()));
    let mut random = fastrand::Rng::with_seed(schedule.seed);
    let start = |&(name, play): &(Name, Play)| {
        let (schedule, log, random) = (schedule.clone(), log.clone(), random.fork());
        tokio::spawn(play(Actor { name, schedule, log, random, steps: 0 }))
    };
    let running = join_all(roles.iter().map(start));
    let ends = tokio::time::timeout(Duration::from_secs(60), running).await;
    let ends = ends.unwrap_or_else(|_| panic!("somebody hangs: {schedule:?}"));
    let all_ended = ends.into_iter().filter_map(Result::unwrap).count() == roles.len();

    let log = &*log.lock().unwrap();
    let (mut struck, none) = (false, Vec::new());
    for (&pair @ (sender, _), (lanes, end)) in &log.lanes {
        let lane = &lanes.lock().unwrap()[*end];
        let [sent, received] =
            [&log.sent, &log.received].map(|all| all.get(&pair).unwrap_or(&none));
        assert!(sent.starts_with(received), "{pair:?} got what was not sent: {schedule:?}");
        assert!(!(all_ended && lane.struck_message), "a fault went unnoticed: {schedule:?}");
        if log.satisfied.contains(&sender) {
            let missed = log.failed_receives.contains(&pair) && received.len() < sent.len();
            let lost = lane.intact_messages < sent.len() || log.sent_too_late.contains(&sender);
            assert!(!missed && !lost, "success for a lost message {pair:?}: {schedule:?}");
        }
        struck |= lane.struck;
    }
    if schedule.faults.is_empty() && log.aborted.is_none() {
        assert!(all_ended && log.sent == log.received, "it failed for no reason: {schedule:?}");
    }
    struck
}

/// More frames than any lane carries, and more steps than any role takes.
const FRAMES: usize = 10;
const STEPS: usize = 5;

/// Every fault at every frame of every lane, first alone and then with more at random; and every
/// abort, or none, on sound links.
fn schedules(names: &[Name], links: &[(Name, Name)], rounds: u64) -> Vec<Schedule> {
    let lanes: Vec<_> =
        links.iter().flat_map(|&(one, other)| [(one, other), (other, one)]).collect();
    let (mut random, mut all) = (fastrand::Rng::with_seed(12), Vec::new());
    for round in 0..rounds {
        for &(from, to) in &lanes {
            for (frame, fault) in
                (0..FRAMES).flat_map(|frame| Fault::ALL.map(|fault| (frame, fault)))
            {
                let mut faults = vec![(from, to, frame, fault)];
                if round % 2 == 1 {
                    let (from, to) = random.choice(lanes.clone()).unwrap();
                    faults.push((from, to, random.usize(1..6), random.choice(Fault::ALL).unwrap()));
                }
                let abort = (random.choice(names).copied().unwrap(), random.usize(..STEPS));
                let abort = (round % 3 == 2).then_some(abort);
                all.push(Schedule { seed: random.u64(..), faults, abort });
            }
        }
        for (&name, step) in names.iter().flat_map(|name| (0..=STEPS).map(move |step| (name, step)))
        {
            all.push(Schedule {
                seed: random.u64(..),
                faults: Vec::new(),
                abort: Some((name, step)),
            });
        }
    }
    all
}

fn run_all(roles: &[(Name, Play)], links: &[(Name, Name)]) {
    let names: Vec<_> = roles.iter().map(|&(name, _)| name).collect();
    let schedules = schedules(&names, links, 12 / links.len() as u64);
    let total = schedules.len();
    let roles = roles.to_vec();
    let struck = within_deadline(move || {
        schedules.into_iter().filter(|schedule| run_paused(run(&roles, schedule.clone()))).count()
    });
    println!("{struck} of {total} schedules came to a fault of a link");
    assert!(struck > total / 8, "only {struck} of {total} schedules came to their fault");
}

#[test]
fn requests_and_replies() {
    run_all(&[role!(echo::a: !b ?b !b ?b), role!(echo::b: ?a !a ?a !a)], &[("a", "b")]);
}

#[test]
fn a_one_way_stream() {
    run_all(&[role!(stream::a: !b !b !b !b), role!(stream::b: ?a ?a ?a ?a)], &[("a", "b")]);
}

#[test]
fn one_sender_and_two_receivers() {
    let roles = [role!(fan::a: !b !c !b !c), role!(fan::b: ?a ?a), role!(fan::c: ?a ?a)];
    run_all(&roles, &[("a", "b"), ("a", "c")]);
}

#[test]
fn a_ring_of_three() {
    let roles = [role!(ring::a: !b ?c !c), role!(ring::b: ?a !c), role!(ring::c: ?b !a ?a)];
    run_all(&roles, &[("a", "b"), ("b", "c"), ("a", "c")]);
}

#[test]
fn messages_that_cross_in_a_buffered_protocol() {
    let roles = [role!(swap::a: !b !b ?b ?b !c), role!(swap::b: !a !a ?a ?a), role!(swap::c: ?a)];
    run_all(&roles, &[("a", "b"), ("a", "c")]);
}
