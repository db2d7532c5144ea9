//! What a global type allows and what machines on buffers do, both by brute force.
//!
//! A run is summed up by each member's own history. It is faithful if the type has a path of which
//! every member has done a prefix of its part. This shares no code with the real check.

use std::collections::BTreeSet;
use std::fmt;

use partita_core::internal::{Action, Protocol, StateKind};

pub const ROLES: [&str; 4] = ["a", "b", "c", "w"];
pub const LABELS: [&str; 3] = ["x", "y", "_"];
/// The role that may be a family, which then has two members.
pub const W: usize = 3;
pub const MIXED: usize = 2;
/// The explorer stops a member after this many actions.
pub const LONGEST_HISTORY: usize = 4;

/// Node 0 is the end, and node 1 the root.
#[derive(Clone)]
pub struct Global {
    pub nodes: Vec<Choice>,
    pub has_family: bool,
    pub ignored: BTreeSet<usize>,
}

#[derive(Clone, Default)]
pub struct Choice {
    pub sender: usize,
    /// Each a receiver, a label and the next node.
    pub branches: Vec<(usize, usize, usize)>,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Event {
    /// To every other member of this role.
    Send(usize, usize),
    /// From every other member of this role, a label or `None` if it has left.
    Take(usize, Vec<Option<usize>>),
}

/// By member: `a`, `b`, `c`, and then those of `w`.
pub type Histories = Vec<Vec<Event>>;

fn role_of(member: usize) -> usize {
    member.min(W)
}

impl Global {
    fn member_count(&self) -> usize {
        ROLES.len() + usize::from(self.has_family)
    }

    fn members(&self, role: usize, except: usize) -> Vec<usize> {
        (0..self.member_count()).filter(|&it| role_of(it) == role && it != except).collect()
    }

    pub fn roles_below(&self, node: usize) -> BTreeSet<usize> {
        let (mut seen, mut pending, mut roles) = (BTreeSet::new(), vec![node], BTreeSet::new());
        while let Some(node) = pending.pop() {
            for &(receiver, _, next) in &self.nodes[node].branches {
                roles.extend([self.nodes[node].sender, receiver]);
                pending.extend(seen.insert(next).then_some(next));
            }
        }
        roles
    }

    /// Each way through a node: what every member does, and the next node.
    fn ways(&self, node: usize) -> Vec<(Histories, usize)> {
        let Choice { sender, branches } = &self.nodes[node];
        let senders = self.members(*sender, usize::MAX);
        let mut ways = Vec::new();
        for &(receiver, label, next) in branches {
            let picks = match label {
                MIXED if branches.len() > 2 => vec![[0, 1], [1, 0]],
                MIXED => Vec::new(),
                _ => vec![[label; 2]],
            };
            for pick in picks {
                let mut events = vec![Vec::new(); self.member_count()];
                let sent = |member: usize| pick[member - senders[0]];
                senders.iter().for_each(|&it| events[it].push(Event::Send(receiver, sent(it))));
                for member in self.members(receiver, usize::MAX) {
                    let heard = self.members(*sender, member).into_iter().map(|it| Some(sent(it)));
                    events[member].push(Event::Take(*sender, heard.collect()));
                }
                ways.push((events, next));
            }
        }
        ways
    }

    /// Whether some path has the histories as prefixes. Once a path has no more for an ignored
    /// role, that role may still send.
    pub fn allows(&self, histories: &Histories) -> bool {
        let (mut pending, mut seen) = (vec![(1, vec![0; histories.len()])], BTreeSet::new());
        while let Some((node, done)) = pending.pop() {
            let rest = |member: usize| &histories[member][done[member]..];
            let is_explained = |member: usize| {
                rest(member).is_empty()
                    || (self.ignored.contains(&role_of(member))
                        && rest(member).iter().all(|event| matches!(event, Event::Send(..)))
                        && !self.roles_below(node).contains(&role_of(member)))
            };
            if (0..histories.len()).all(is_explained) {
                return true;
            }
            for (events, next) in self.ways(node) {
                let agrees = |it: usize| rest(it).iter().zip(&events[it]).all(|(a, b)| a == b);
                if (0..histories.len()).all(agrees) {
                    let after = |it: usize| (done[it] + events[it].len()).min(histories[it].len());
                    let after = (next, (0..histories.len()).map(after).collect::<Vec<_>>());
                    pending.extend(seen.insert(after.clone()).then_some(after));
                }
            }
        }
        false
    }

    /// The histories of every path that is short enough for the explorer.
    pub fn short_paths(&self) -> Vec<Histories> {
        let (mut found, mut pending) = (Vec::new(), vec![(1, vec![vec![]; self.member_count()])]);
        while let Some((node, histories)) = pending.pop() {
            for (events, next) in self.ways(node) {
                let longer: Histories = histories
                    .iter()
                    .zip(events)
                    .map(|(own, new)| [own.clone(), new].concat())
                    .collect();
                if longer.iter().all(|history| history.len() <= LONGEST_HISTORY) {
                    pending.push((next, longer));
                }
            }
            found.push(histories);
        }
        found
    }

    /// Every run of `machines` with endless buffers, and whether it is one that goes no further.
    pub fn runs(&self, machines: &Protocol) -> Vec<(Histories, bool)> {
        let start = (vec![Vec::new(); self.member_count()], vec![0; self.member_count()]);
        let (mut pending, mut seen, mut runs) = (vec![start], BTreeSet::new(), Vec::new());
        while let Some((histories, states)) = pending.pop() {
            let mut is_last = true;
            for member in (0..states.len()).filter(|&it| histories[it].len() < LONGEST_HISTORY) {
                for (event, next) in self.moves(machines, &histories, &states, member) {
                    let mut after: (Histories, _) = (histories.clone(), states.clone());
                    after.0[member].push(event);
                    after.1[member] = next;
                    pending.extend(seen.insert(after.0.clone()).then_some(after));
                    is_last = false;
                }
            }
            runs.push((histories, is_last));
        }
        runs
    }

    fn moves(
        &self,
        machines: &Protocol,
        histories: &Histories,
        states: &[usize],
        me: usize,
    ) -> Vec<(Event, usize)> {
        let state = |member: usize| {
            let role = machines.roles.iter().find(|role| role.name == ROLES[role_of(member)]);
            role.map(|role| &role.states[states[member]])
        };
        let role =
            |peer: usize| ROLES.iter().position(|&it| it == machines.roles[peer].name).unwrap();
        let label = |message: usize| usize::from(machines.messages[message].label == LABELS[1]);
        // `None` while the buffer is empty and its sender is still there.
        let head = |from: usize| {
            let taken = histories[me]
                .iter()
                .filter(|it| matches!(it, Event::Take(role, _) if *role == role_of(from)));
            let mut sent = histories[from].iter().filter_map(|event| match event {
                Event::Send(to, label) if *to == role_of(me) => Some(Some(*label)),
                _ => None,
            });
            let has_left = state(from).is_none_or(|state| state.kind == StateKind::End);
            sent.nth(taken.count()).or(has_left.then_some(None))
        };
        let heads =
            |from: usize| self.members(from, me).into_iter().map(head).collect::<Option<Vec<_>>>();
        let mut moves = Vec::new();
        for transition in state(me).map_or(&[][..], |state| &state.transitions) {
            let event = match transition.action {
                Action::Send(to, message) => {
                    Some(Event::Send(role(to.role.index()), label(message)))
                }
                Action::Receive(from, message) => heads(role(from.role.index()))
                    .filter(|heads| heads.iter().all(|&head| head == Some(label(message))))
                    .map(|heads| Event::Take(role(from.role.index()), heads)),
                Action::Mixed(from) => heads(role(from.role.index()))
                    .filter(|heads| heads.contains(&None) || heads.iter().any(|&it| it != heads[0]))
                    .map(|heads| Event::Take(role(from.role.index()), heads)),
                _ => panic!("no global type has this"),
            };
            moves.extend(event.map(|event| (event, transition.next)));
        }
        moves
    }

    pub fn peer(&self, role: usize) -> String {
        format!("{}{}", ROLES[role], if self.has_family && role == W { "[all]" } else { "" })
    }

    /// The `ignore` items.
    pub fn ignore(&self) -> String {
        let ignored = &self.ignored & &self.roles_below(1);
        ignored.iter().map(|&role| format!("ignore {}; ", ROLES[role])).collect()
    }
}

/// The equations of a `global!`.
impl fmt::Display for Global {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (node, Choice { sender, branches }) in self.nodes.iter().enumerate().skip(1) {
            let branch = |&(receiver, label, next): &(usize, usize, usize)| {
                let (sender, receiver) = (self.peer(*sender), self.peer(receiver));
                format!("{sender} -> {receiver}: {} . G{next}", LABELS[label])
            };
            writeln!(
                f,
                "G{node} = {{ {} }};",
                branches.iter().map(branch).collect::<Vec<_>>().join(", ")
            )?;
        }
        let is_declared = self.has_family && self.roles_below(1).contains(&W);
        write!(f, "G0 = end; {}", if is_declared { "role w[2];" } else { "" })
    }
}

impl fmt::Debug for Global {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{self}", self.ignore())
    }
}
