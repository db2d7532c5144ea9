//! A plain, exhaustive solver that shares no code with the real one. It builds whole state spaces.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use partita_core::Communication;

/// Bit `r` stands for role `r`.
pub type Roles = u32;
/// The node of each role; node 0 is the end.
pub type State = Vec<usize>;
pub type Branches = BTreeMap<usize, usize>;

pub fn has(roles: Roles, role: usize) -> bool {
    roles >> role & 1 == 1
}

pub fn names(roles: Roles) -> BTreeSet<String> {
    (0..32).filter(|&role| has(roles, role)).map(|role| format!("r{role}")).collect()
}

pub fn ignore_item(roles: Roles) -> String {
    if roles == 0 {
        String::new()
    } else {
        format!("ignore {};", Vec::from_iter(names(roles)).join(", "))
    }
}

/// The number in a name such as `r3` or `m0`.
pub fn number(name: &str) -> usize {
    name[1..].parse().unwrap()
}

pub fn closure<T: Ord + Clone>(
    starts: impl IntoIterator<Item = T>,
    mut next: impl FnMut(&T) -> Vec<T>,
) -> BTreeSet<T> {
    let mut todo = Vec::from_iter(starts);
    let mut seen = BTreeSet::from_iter(todo.clone());
    while let Some(item) = todo.pop() {
        todo.extend(next(&item).into_iter().filter(|found| seen.insert(found.clone())));
    }
    seen
}

fn term(node: usize) -> String {
    if node == 0 { "end".to_owned() } else { format!("N{node}") }
}

fn choice(branches: &Branches) -> String {
    let branches: Vec<_> =
        branches.iter().map(|(label, &next)| format!("m{label} . {}", term(next))).collect();
    format!("{{ {} }}", branches.join(", "))
}

#[derive(Clone, Default)]
pub struct Process {
    pub sends: bool,
    pub peer: usize,
    pub next: Branches,
}

#[derive(Clone)]
pub struct Session {
    pub nodes: Vec<Process>,
    pub start: State,
}

pub struct Enabled {
    pub pair: [usize; 2],
    pub after: BTreeMap<usize, State>,
}

impl Session {
    pub fn items(&self) -> Vec<String> {
        let roles = self
            .start
            .iter()
            .enumerate()
            .map(|(role, &node)| format!("role r{role} = {};", term(node)));
        let used =
            closure(self.start.clone(), |&node| self.nodes[node].next.values().copied().collect());
        let equations = used.into_iter().filter(|&node| node != 0).map(|node| {
            let Process { sends, peer, next } = &self.nodes[node];
            format!("N{node} = r{peer}{}{};", if *sends { '!' } else { '?' }, choice(next))
        });
        roles.chain(equations).collect()
    }

    /// The nodes that `role` can come to, but for the end.
    pub fn nodes_of(&self, role: usize) -> Vec<usize> {
        let below =
            closure([self.start[role]], |&node| self.nodes[node].next.values().copied().collect());
        below.into_iter().filter(|&node| node != 0).collect()
    }

    pub fn everyone(&self) -> Roles {
        (1 << self.start.len()) - 1
    }

    pub fn enabled(&self, state: &State) -> Vec<Enabled> {
        let mut found = Vec::new();
        for (sender, &node) in state.iter().enumerate().filter(|&(_, &node)| self.nodes[node].sends)
        {
            let output = &self.nodes[node];
            let input = &self.nodes[state[output.peer]];
            if !input.sends
                && input.peer == sender
                && output.next.keys().all(|label| input.next.contains_key(label))
            {
                let after = |(&label, &next)| {
                    let mut state = state.clone();
                    (state[sender], state[output.peer]) = (next, input.next[&label]);
                    (label, state)
                };
                found.push(Enabled {
                    pair: [sender, output.peer],
                    after: output.next.iter().map(after).collect(),
                });
            }
        }
        found
    }

    pub fn run(&self, from: &State, trace: &[Communication]) -> Option<State> {
        trace.iter().try_fold(from.clone(), |state, step| {
            let pair = [number(&step.sender), number(&step.receiver)];
            self.enabled(&state)
                .into_iter()
                .find(|enabled| enabled.pair == pair)?
                .after
                .remove(&number(&step.label))
        })
    }

    pub fn reachable(&self, from: &State) -> BTreeSet<State> {
        closure([from.clone()], |state| {
            self.enabled(state)
                .into_iter()
                .flat_map(|enabled| enabled.after.into_values())
                .collect()
        })
    }

    pub fn acting(&self, state: &State) -> Roles {
        self.enabled(state)
            .iter()
            .flat_map(|enabled| enabled.pair)
            .fold(0, |roles, role| roles | 1 << role)
    }

    pub fn lockable(&self) -> Roles {
        let states = self.reachable(&self.start);
        let mut can_act: BTreeMap<_, _> =
            states.iter().map(|state| (state, self.acting(state))).collect();
        let moves: Vec<_> = states.iter().map(|state| (state, self.enabled(state))).collect();
        loop {
            let before = can_act.clone();
            for (state, enabled) in &moves {
                let later = enabled
                    .iter()
                    .flat_map(|enabled| enabled.after.values())
                    .fold(0, |roles, next| roles | can_act[next]);
                *can_act.get_mut(state).unwrap() |= later;
            }
            if before == can_act {
                return can_act
                    .iter()
                    .fold(0, |roles, (state, acts)| roles | active(state) & !acts);
            }
        }
    }

    pub fn deadlockable(&self) -> Roles {
        self.reachable(&self.start)
            .iter()
            .filter(|state| self.acting(state) == 0)
            .fold(0, |roles, state| roles | active(state))
    }

    /// The whole game, with no shortcut.
    pub fn typable(&self, ignore: Roles) -> bool {
        let starts = drops(&self.start, ignore);
        let mut moves = BTreeMap::new();
        let mut winning = closure(starts.clone(), |state| {
            let options = |Enabled { pair, after }| {
                let may = ignore & (1 << pair[0] | 1 << pair[1]);
                (pair, after.values().map(|next| drops(next, may)).collect::<Vec<_>>())
            };
            let own: Vec<_> = self.enabled(state).into_iter().map(options).collect();
            let next = own.iter().flat_map(|(_, labels)| labels.concat()).collect();
            moves.insert(state.clone(), own);
            next
        });
        let forces = |labels: &[Vec<State>], region: &BTreeSet<State>| {
            labels.iter().all(|options| options.iter().any(|next| region.contains(next)))
        };
        loop {
            let size = winning.len();
            for role in 0..self.start.len() {
                let at_once = |state: &&State| {
                    state[role] == 0
                        || moves[*state]
                            .iter()
                            .any(|(pair, labels)| pair.contains(&role) && forces(labels, &winning))
                };
                let mut served: BTreeSet<_> = winning.iter().filter(at_once).cloned().collect();
                loop {
                    let closer = |state: &&State| {
                        moves[*state].iter().any(|(_, labels)| forces(labels, &served))
                    };
                    let more: Vec<_> =
                        winning.difference(&served).filter(closer).cloned().collect();
                    if more.is_empty() {
                        break;
                    }
                    served.extend(more);
                }
                winning = served;
            }
            if winning.len() == size {
                return starts.iter().any(|start| winning.contains(start));
            }
        }
    }

    pub fn minimal_ignore_sets(&self) -> Vec<Roles> {
        let lockable = self.lockable();
        let mut found: Vec<Roles> = Vec::new();
        // A subset is a smaller number, so it comes first.
        for roles in (0..=self.everyone()).filter(|roles| roles & lockable == lockable) {
            if found.iter().all(|smaller| smaller & roles != *smaller) && self.typable(roles) {
                found.push(roles);
            }
        }
        found
    }
}

impl fmt::Debug for Session {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.items().join("\n"))
    }
}

pub fn active(state: &State) -> Roles {
    state.iter().enumerate().fold(0, |roles, (role, &node)| roles | Roles::from(node != 0) << role)
}

fn without(state: &State, roles: Roles) -> State {
    state.iter().enumerate().map(|(role, &node)| if has(roles, role) { 0 } else { node }).collect()
}

fn drops(state: &State, may: Roles) -> Vec<State> {
    let may = may & active(state);
    (0..=may).filter(|some| some & may == *some).map(|some| without(state, some)).collect()
}

/// A communication, or with no pair a `||` of its branches.
#[derive(Clone, Default)]
pub struct Interaction {
    pub pair: Option<[usize; 2]>,
    pub next: Branches,
}

/// Node 0 is the end, and node 1 the root.
#[derive(Clone)]
pub struct Global(pub Vec<Interaction>);

impl Global {
    pub fn below(&self, node: usize) -> BTreeSet<usize> {
        closure([node], |&node| self.0[node].next.values().copied().collect())
    }

    pub fn involves(&self, node: usize, role: usize) -> bool {
        self.0[node].pair.is_some_and(|pair| pair.contains(&role))
    }

    pub fn prt(&self, node: usize) -> Roles {
        self.below(node)
            .iter()
            .flat_map(|&node| self.0[node].pair)
            .flatten()
            .fold(0, |roles, role| roles | 1 << role)
    }

    /// By the definition, on paths cut off where they must have met a node twice.
    pub fn depth(&self, node: usize, role: usize, fuel: usize) -> Option<usize> {
        let Interaction { pair, next } = &self.0[node];
        if self.involves(node, role) {
            return Some(1);
        }
        let fuel = fuel.checked_sub(1)?;
        let mut below = next.values().map(|&next| {
            if has(self.prt(next), role) { self.depth(next, role, fuel) } else { None }
        });
        match pair {
            Some(_) => below.try_fold(0, |deepest, depth| Some(deepest.max(depth? + 1))),
            None => below.flatten().next(),
        }
    }

    pub fn bounded(&self) -> bool {
        let finite = |node| {
            (0..8)
                .filter(|&role| has(self.prt(node), role))
                .all(|role| self.depth(node, role, self.0.len()).is_some())
        };
        self.below(1).into_iter().all(finite)
    }

    /// The least ignored set, boundedness aside.
    pub fn least_ignored(&self, session: &Session) -> Option<Roles> {
        let (mut ignored, mut follows) = (active(&session.start) & !self.prt(1), true);
        closure([(1, without(&session.start, ignored))], |(node, state)| {
            let Interaction { pair, next } = &self.0[*node];
            let Some(pair) = pair else {
                return next
                    .values()
                    .map(|&part| (part, without(state, !self.prt(part))))
                    .collect();
            };
            let fits =
                |enabled: &Enabled| enabled.pair == *pair && enabled.after.keys().eq(next.keys());
            let Some(enabled) = session.enabled(state).into_iter().find(fits) else {
                follows = false;
                return Vec::new();
            };
            let weak = |(after, &next): (&State, &usize)| {
                ignored |= active(after) & !self.prt(next);
                (next, without(after, !self.prt(next)))
            };
            enabled.after.values().zip(next.values()).map(weak).collect()
        });
        follows.then_some(ignored)
    }

    /// The subset construction, and whether it is exact. Where turns conflict it follows the first.
    pub fn project(&self, width: usize) -> (Session, bool) {
        let (mut session, mut exact) =
            (Session { nodes: vec![Process::default()], start: Vec::new() }, true);
        for role in 0..width {
            let mut sets: Vec<Vec<usize>> = Vec::new();
            let offset = session.nodes.len();
            let local = |sets: &mut Vec<Vec<usize>>, starts: Vec<usize>| {
                let seen = closure(starts, |&node| {
                    if self.involves(node, role) {
                        Vec::new()
                    } else {
                        self.0[node].next.values().copied().collect()
                    }
                });
                let turns: Vec<_> =
                    seen.into_iter().filter(|&node| self.involves(node, role)).collect();
                if turns.is_empty() {
                    return 0;
                }
                if !sets.contains(&turns) {
                    sets.push(turns.clone());
                }
                offset + sets.iter().position(|known| *known == turns).unwrap()
            };
            session.start.push(local(&mut sets, vec![1]));
            while let Some(turns) = sets.get(session.nodes.len() - offset).cloned() {
                let first = &self.0[turns[0]];
                let [sender, receiver] = first.pair.unwrap();
                let sends = sender == role;
                let agrees = |turn: &&Interaction| {
                    turn.pair == first.pair && (!sends || turn.next.keys().eq(first.next.keys()))
                };
                let agreeing: Vec<_> =
                    turns.iter().map(|&turn| &self.0[turn]).filter(agrees).collect();
                exact &= agreeing.len() == turns.len();
                let labels: BTreeSet<_> =
                    agreeing.iter().flat_map(|turn| turn.next.keys().copied()).collect();
                let after = |label| {
                    (
                        label,
                        local(
                            &mut sets,
                            agreeing
                                .iter()
                                .filter_map(|turn| turn.next.get(&label).copied())
                                .collect(),
                        ),
                    )
                };
                let next = labels.into_iter().map(after).collect();
                session.nodes.push(Process {
                    sends,
                    peer: if sends { receiver } else { sender },
                    next,
                });
            }
        }
        (session, exact)
    }
}

impl fmt::Debug for Global {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for node in self.below(1).into_iter().filter(|&node| node != 0) {
            let Interaction { pair, next } = &self.0[node];
            match pair {
                Some([sender, receiver]) => {
                    writeln!(f, "N{node} = r{sender} -> r{receiver}: {};", choice(next))?
                }
                None => writeln!(
                    f,
                    "N{node} = ({});",
                    next.values().map(|&part| term(part)).collect::<Vec<_>>().join(" || ")
                )?,
            }
        }
        Ok(())
    }
}
