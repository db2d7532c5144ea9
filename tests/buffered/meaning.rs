//! The inbox decides options by counting. Here it is held against the rules read literally, on
//! arbitrary sets of options, with members that send, finish and crash at random.

use std::collections::VecDeque;
use std::task::Poll;

use fastrand::Rng;
use partita::__private::buffered::Selector::{All, Any, Only, Same, Waiting};
use partita::__private::buffered::{
    Action, Capacity, Endpoint, MessageTable, Protocol, RoleTable, Size, Tables, Transition,
};
use partita::Config;

const HOST: usize = 0;
const FAMILY: usize = 1;
/// The members have this many labels, which are also the numbers of those messages.
const LABELS: usize = 3;
const PROD: usize = LABELS;

/// What the host knows of one member, by the rules.
#[derive(Clone, Default)]
struct Member {
    queue: VecDeque<usize>,
    has_left: bool,
    is_reported: bool,
    is_waiting: bool,
}

impl Member {
    fn is_silent(&self) -> bool {
        self.queue.is_empty() && !self.has_left
    }
}

/// One way to take an option: the members that it involves.
type Way = (usize, Vec<usize>);

struct Rules {
    options: Vec<Action>,
    members: Vec<Member>,
    same: usize,
}

impl Rules {
    fn ways(&self) -> Vec<Way> {
        let all = Vec::from_iter(0..self.members.len());
        let unreported =
            Vec::from_iter(all.iter().copied().filter(|&it| !self.members[it].is_reported));
        let singly = |members: &[usize]| members.iter().map(|&it| vec![it]).collect();
        let mut ways = Vec::new();
        for (number, option) in self.options.iter().enumerate() {
            let picks: Vec<Vec<usize>> = match option {
                Action::Receive(_, Any) => singly(&all),
                Action::Gone(_, Any) => singly(&unreported),
                Action::Receive(_, Same) | Action::Gone(_, Same) => vec![vec![self.same]],
                Action::Receive(_, All) if unreported.is_empty() => vec![],
                Action::Receive(_, All) | Action::Mixed(_) => vec![unreported.clone()],
                Action::Gone(_, All) => vec![all.clone()],
                other => unreachable!("{other:?} is not generated"),
            };
            ways.extend(picks.into_iter().map(|members| (number, members)));
        }
        ways
    }

    /// The members whose move it still needs, or `None` if it can never be taken.
    fn lacks(&self, (option, involved): &Way) -> Option<Vec<usize>> {
        let (silent, heard): (Vec<_>, Vec<_>) =
            involved.iter().partition(|&&it| self.members[it].is_silent());
        let heads = Vec::from_iter(heard.iter().map(|&it: &usize| self.members[it].queue.front()));
        let is_possible = match self.options[*option] {
            Action::Receive(label, _) => heads.iter().all(|&head| head == Some(&label)),
            Action::Gone(_, selector) => {
                let reports_first =
                    selector == All && self.options.contains(&Action::Gone(FAMILY, Any));
                heads.iter().all(Option::is_none)
                    && !(reports_first && self.members.iter().any(|it| !it.is_reported))
            }
            Action::Mixed(_) => {
                let is_offered =
                    |&&label: &&usize| self.options.contains(&Action::Receive(label, All));
                let is_unanimous = silent.is_empty()
                    && heads
                        .first()
                        .is_some_and(|first| first.is_some() && heads.iter().all(|it| it == first));
                !is_unanimous && heads.iter().flatten().all(is_offered)
            }
            _ => {
                unreachable!("only incoming options are generated")
            }
        };
        is_possible.then_some(silent)
    }

    fn take(&mut self, (option, involved): &Way) {
        let option = self.options[*option];
        if let Action::Receive(_, Any) | Action::Gone(_, Any) = option {
            self.same = involved[0];
        }
        for &index in involved {
            let member = &mut self.members[index];
            member.is_waiting = member.queue.pop_front().is_some();
            member.is_reported |=
                !member.is_waiting && matches!(option, Action::Gone(_, Any) | Action::Mixed(_));
        }
    }
}

fn arbitrary_options(random: &mut Rng) -> Vec<Action> {
    let selector = [Any, Same, All][random.usize(..3)];
    let mut options = Vec::from_iter((0..LABELS).map(|label| Action::Receive(label, selector)));
    options.extend((selector == All).then_some(Action::Mixed(FAMILY)));
    options.retain(|_| random.u8(..5) > 0);
    options.extend(
        [Any, Same, All]
            .map(|it| Action::Gone(FAMILY, it))
            .into_iter()
            .filter(|_| random.u8(..3) == 0),
    );
    random.shuffle(&mut options);
    options
}

/// The host first picks a member, and then stays in state 1, which has the given options. State 3
/// is never reached: it only makes the host keep track of who is waiting.
fn connect(options: &[Action], size: usize) -> (Endpoint, Vec<Endpoint>) {
    let option = |from, action, next| Transition {
        from,
        action,
        next,
        among: &[],
        becomes: None,
        entry: None,
    };
    let mut host = vec![option(0, Action::Send(PROD, Any), 1)];
    host.extend(options.iter().map(|&action| option(1, action, 1)));
    host.push(option(3, Action::Send(PROD, Waiting), 3));
    let member = (0..LABELS).map(|label| option(0, Action::Send(label, Only), 0));
    let member = member.chain([option(0, Action::Timeout, 2)]).collect();
    let role = |name, size, transitions: Vec<_>| {
        let (unreliable, transitions) = (size != Size::One, &*transitions.leak());
        RoleTable { name, ignored: false, unreliable, size, end: 2, transitions }
    };
    let roles = vec![role("host", Size::One, host), role("member", Size::Exactly(size), member)];
    let mut messages =
        vec![MessageTable { sender: FAMILY, receiver: HOST, label: "x", droppable: false }; LABELS];
    messages.push(MessageTable { sender: HOST, receiver: FAMILY, label: "prod", droppable: false });
    let protocol = Protocol::of(Tables {
        roles: roles.leak(),
        messages: messages.leak(),
        capacity: Capacity::AtLeast(1),
    });
    let mut session = Box::leak(Box::new(protocol)).connect(Config::new());
    (session.role(HOST, |it| it), session.family(FAMILY, |it| it))
}

/// Returns how many options were taken, and whether the run met a dead end.
fn run(seed: u64) -> (usize, bool) {
    let random = &mut Rng::with_seed(seed);
    let (options, size) = (arbitrary_options(random), random.usize(1..=4));
    if options.is_empty() {
        return (0, false);
    }
    let (mut host, members) = connect(&options, size);
    let mut members = Vec::from_iter(members.into_iter().map(Some));
    let same = random.usize(..size);
    host.begin_send_to(0, same, ());
    assert!(matches!(host.poll_settle(None), Poll::Ready(Ok(()))));
    let (mut rules, mut taken) =
        (Rules { options, members: vec![Member::default(); size], same }, 0);

    for _ in 0..40 {
        let index = random.usize(..size);
        let (member, known) = (&mut members[index], &mut rules.members[index]);
        match (random.u8(..24), member.as_mut()) {
            (0, Some(_)) => (*member, known.has_left) = (None, true),
            (1, Some(endpoint)) => {
                endpoint.time_out();
                (*member, known.has_left) = (None, true);
            }
            (2, Some(_)) => {
                assert!(host.give_up_on(FAMILY, index));
                (*member, known.has_left) = (None, true);
            }
            (3..14, Some(endpoint)) => {
                // Mostly one label, so that gathers are often unanimous.
                let label = if random.bool() { 0 } else { random.usize(..LABELS) };
                endpoint.begin_send(label, ());
                assert!(matches!(endpoint.poll_settle(None), Poll::Ready(Ok(()))));
                known.queue.push_back(label);
            }
            _ => match receive(&mut host, &mut rules, seed) {
                Poll::Ready(true) => taken += 1,
                Poll::Ready(false) => return (taken, true),
                Poll::Pending => {}
            },
        }
    }
    (taken, false)
}

/// Has the host receive, and checks what happens. Gives `false` at a dead end.
fn receive(host: &mut Endpoint, rules: &mut Rules, seed: u64) -> Poll<bool> {
    let possible = rules.ways().into_iter().filter_map(|way| Some((rules.lacks(&way)?, way)));
    let (enabled, pending): (Vec<_>, Vec<_>) = possible.partition(|(lacks, _)| lacks.is_empty());
    let mut awaited = Vec::from_iter(pending.iter().flat_map(|(lacks, _)| lacks.iter().copied()));
    awaited.sort_unstable();
    awaited.dedup();
    let holding_up = Vec::from_iter(host.waiting_for().iter().filter_map(|it| it.index()));
    assert_eq!(holding_up, if enabled.is_empty() { awaited } else { vec![] }, "seed {seed}");

    let polled = host.poll_receive(None).map(|received| received.is_ok());
    match polled {
        Poll::Pending => assert!(enabled.is_empty() && !pending.is_empty(), "seed {seed}"),
        Poll::Ready(false) => assert!(enabled.is_empty() && pending.is_empty(), "seed {seed}"),
        Poll::Ready(true) => {
            let picks = matches!(
                rules.options[host.transition() - 1],
                Action::Receive(_, Any) | Action::Gone(_, Any)
            );
            let is_it =
                |way: &&Way| way.0 == host.transition() - 1 && (!picks || way.1 == [host.member()]);
            let way = enabled.iter().map(|(_, way)| way).find(is_it);
            rules.take(way.unwrap_or_else(|| panic!("seed {seed}: it took what is not enabled")));
            let mut waiting = Vec::from_iter(host.waiting(FAMILY));
            waiting.sort_unstable();
            let expected = (0..rules.members.len()).filter(|&it| rules.members[it].is_waiting);
            assert_eq!(waiting, Vec::from_iter(expected), "seed {seed}");
        }
    }
    polled
}

#[test]
fn options_are_taken_awaited_and_ruled_out_exactly_as_the_rules_say() {
    let runs = Vec::from_iter((0..4000).map(run));
    let taken: usize = runs.iter().map(|run| run.0).sum();
    let dead_ends = runs.iter().filter(|run| run.1).count();
    assert!(taken > 10_000 && dead_ends > 400, "{taken} options taken, {dead_ends} dead ends");
}
