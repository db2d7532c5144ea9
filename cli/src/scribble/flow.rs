//! The control-flow graph of one Scribble protocol, and searches that follow it from the point of
//! view of some of the roles.
//!
//! Scribble orders messages role by role. A role goes through the text from top to bottom, but
//! skips every message, loop and `do` that it has no part in, even a loop that never ends. That is
//! why a [`Step::Block`] has two successors: its body, and the step after it.

use std::cell::{Cell, OnceCell};
use std::collections::{BTreeSet, HashSet};

use petgraph::unionfind::UnionFind;

use super::graph;
use super::message::Transfer;
use super::syntax::ProtocolText;
use crate::report::Report;
use crate::source::Location;

/// The most steps that all searches of one protocol's control flow may visit together. Beyond this,
/// the import of the protocol fails with an error.
const MAX_VISITS: usize = 10_000_000;

/// The position of a step in a [`Flow`].
pub type Point = usize;

/// The point where the protocol is over.
pub const END: Point = 0;

/// A set of roles, as indices into the role list of the protocol that is being imported.
pub type Roles = BTreeSet<usize>;

pub enum Step<'a> {
    End,
    Message {
        message: Transfer,
        next: Point,
    },
    Choice {
        chooser: usize,
        branches: Vec<Point>,
    },
    /// A Scribble `rec`, a `do` or one part of a `par`. Roles that take part in the block go to
    /// `body`, and the other roles skip straight to `after`.
    Block {
        name: Option<&'a str>,
        body: Point,
        after: Point,
    },
    /// A `continue`, with the point of its `rec`.
    Jump(Point),
    /// A Scribble `par`, with the `Block` step of each parallel part. Control goes to the first
    /// part, and each part leads on to the next.
    Par(Vec<Point>),
}

pub struct Flow<'a> {
    pub protocol: &'a ProtocolText,
    pub start: Point,
    steps: Vec<(Step<'a>, &'a Location)>,
    /// For each `Block` step, the roles that take part in the block. Computed on first use.
    block_roles: Vec<OnceCell<Roles>>,
    visits: Cell<usize>,
}

/// The result of following the control flow to the next steps that concern some roles.
#[derive(Default)]
pub struct Arrival<'a> {
    /// The steps that were reached, sorted. There can be several if the path passes a choice made
    /// by some other role.
    pub points: Vec<Point>,
    /// The name of the first Scribble `rec` or protocol that the roles enter on the way.
    pub name: Option<&'a str>,
    /// Whether the roles enter a Scribble `par` (parallel blocks) on the way.
    pub enters_par: bool,
}

impl<'a> Flow<'a> {
    /// Builds the flow, and checks that every loop has a message and that the parts of each `par`
    /// share no role.
    pub fn new(
        protocol: &'a ProtocolText,
        start: Point,
        steps: Vec<(Step<'a>, &'a Location)>,
    ) -> Result<Self, Report> {
        let block_roles = vec![OnceCell::new(); steps.len()];
        let flow = Self { protocol, start, steps, block_roles, visits: Cell::new(0) };
        flow.check_loops()?;
        flow.check_pars()?;
        Ok(flow)
    }

    pub fn step(&self, point: Point) -> &Step<'a> {
        &self.steps[point].0
    }

    pub fn location(&self, point: Point) -> Location {
        self.steps[point].1.clone()
    }

    pub fn role_name(&self, role: usize) -> &'a str {
        &self.protocol.roles[role].text
    }

    pub fn all_roles(&self) -> Roles {
        (0..self.protocol.roles.len()).collect()
    }

    pub fn message(&self, point: Point) -> Option<&Transfer> {
        if let Step::Message { message, .. } = self.step(point) { Some(message) } else { None }
    }

    /// Every message of the protocol, with its point.
    pub fn messages(&self) -> impl Iterator<Item = (Point, &Transfer)> {
        (0..self.steps.len()).filter_map(|point| Some((point, self.message(point)?)))
    }

    /// The points that directly follow the message steps at `messages`.
    pub fn after_messages(&self, messages: &[Point]) -> Vec<Point> {
        messages.iter().flat_map(|&message| self.successors(message)).copied().collect()
    }

    /// Where the flow goes from a point, for a role that enters every block.
    fn successors(&self, point: Point) -> &[Point] {
        match self.step(point) {
            Step::End => &[],
            Step::Message { next, .. } | Step::Block { body: next, .. } | Step::Jump(next) => {
                std::slice::from_ref(next)
            }
            Step::Choice { branches, .. } => branches,
            Step::Par(parts) => &parts[..1],
        }
    }

    /// Follows the control flow from the points `from`. Each path stops at the first message or
    /// choice by one of `roles`, or at the end of the protocol.
    pub fn advance(&self, from: &[Point], roles: &Roles) -> Result<Arrival<'a>, Report> {
        self.search(from, roles, |step| match step {
            Step::End => true,
            Step::Message { message, .. } => roles.contains(&message.sender),
            Step::Choice { chooser, .. } => roles.contains(chooser),
            Step::Block { .. } | Step::Jump(_) | Step::Par(_) => false,
        })
    }

    /// Every message that can be the next one that `role` sends or receives, starting at the points
    /// `from`.
    pub fn next_messages(&self, from: &[Point], role: usize) -> Result<Vec<Point>, Report> {
        let is_goal =
            |step: &Step| matches!(step, Step::Message { message, .. } if message.involves(role));
        Ok(self.search(from, &Roles::from([role]), is_goal)?.points)
    }

    /// Follows each path from the points `from` to the first step for which `is_goal` holds,
    /// skipping the blocks in which none of `roles` takes part.
    fn search(
        &self,
        from: &[Point],
        roles: &Roles,
        is_goal: impl Fn(&Step) -> bool,
    ) -> Result<Arrival<'a>, Report> {
        let is_everyone = roles.len() == self.protocol.roles.len();
        let (mut arrival, mut pending, mut seen) =
            (Arrival::default(), from.to_vec(), HashSet::new());
        while let Some(point) = pending.pop() {
            self.spend(1)?;
            if !seen.insert(point) {
                continue;
            }
            let step = self.step(point);
            if is_goal(step) {
                arrival.points.push(point);
                continue;
            }
            if let &Step::Block { name, after, .. } = step {
                if !is_everyone && self.roles_in(point)?.is_disjoint(roles) {
                    pending.push(after);
                    continue;
                }
                arrival.name = arrival.name.or(name);
            }
            arrival.enters_par |= matches!(step, Step::Par(_));
            pending.extend(self.successors(point));
        }
        arrival.points.sort_unstable();
        Ok(arrival)
    }

    /// The roles that send or receive a message inside the `Block` step at the point `block`.
    fn roles_in(&self, block: Point) -> Result<&Roles, Report> {
        if let Some(roles) = self.block_roles[block].get() {
            return Ok(roles);
        }
        let Step::Block { body, after, .. } = *self.step(block) else {
            unreachable!("only a block is asked for its roles");
        };
        let messages = self.messages_between(&[body], after)?;
        let roles = messages.iter().flat_map(|message| [message.sender, message.receiver]);
        Ok(self.block_roles[block].get_or_init(|| roles.collect()))
    }

    /// The messages that some role can reach from the points `from` without passing the point
    /// `stop`.
    fn messages_between(&self, from: &[Point], stop: Point) -> Result<Vec<&Transfer>, Report> {
        let (mut messages, mut pending, mut seen) =
            (Vec::new(), from.to_vec(), HashSet::from([stop]));
        while let Some(point) = pending.pop() {
            self.spend(1)?;
            if seen.insert(point) {
                messages.extend(self.message(point));
                pending.extend(self.successors(point));
                if let Step::Block { after, .. } = self.step(point) {
                    pending.push(*after);
                }
            }
        }
        Ok(messages)
    }

    /// Splits `roles` into as many groups as possible such that, from the points `from` on, no
    /// message passes between two groups. Roles with no message left are in no group.
    pub fn separate_groups(&self, from: &[Point], roles: &Roles) -> Result<Vec<Roles>, Report> {
        let mut messages = self.messages_between(from, END)?;
        messages.retain(|message| roles.contains(&message.sender));
        let mut linked = UnionFind::new(self.protocol.roles.len());
        for message in &messages {
            linked.union(message.sender, message.receiver);
        }
        let mut groups = indexmap::IndexMap::<_, Roles>::new();
        for message in messages {
            let group = groups.entry(linked.find_mut(message.sender)).or_default();
            group.extend([message.sender, message.receiver]);
        }
        let mut groups: Vec<_> = groups.into_values().collect();
        groups.sort_unstable();
        Ok(groups)
    }

    /// Counts work against [`MAX_VISITS`].
    pub fn spend(&self, visits: usize) -> Result<(), Report> {
        self.visits.set(self.visits.get() + visits);
        if self.visits.get() <= MAX_VISITS {
            return Ok(());
        }
        Err(Report::error(format!(
            "putting this protocol in order takes more than {MAX_VISITS} steps"
        ))
        .at(self.protocol.name.location.clone(), "")
        .help("import its independent parts as protocols of their own"))
    }

    fn check_loops(&self) -> Result<(), Report> {
        let silent = (0..self.steps.len()).filter(|&point| self.message(point).is_none());
        let edges = silent.flat_map(|from| self.successors(from).iter().map(move |&to| (from, to)));
        let Some(points) = graph::loops(edges).into_iter().next() else { return Ok(()) };
        let choice = points.iter().find(|&&point| matches!(self.step(point), Step::Choice { .. }));
        let (point, message) = match choice {
            Some(&choice) => (choice, "a branch leads to this choice again without any message"),
            None => (points[0], "this loop can repeat without any message"),
        };
        Err(Report::error(message).at(self.location(point), ""))
    }

    fn check_pars(&self) -> Result<(), Report> {
        for (step, location) in &self.steps {
            let Step::Par(parts) = step else { continue };
            let mut earlier = Roles::new();
            for &part in parts {
                if let Some(&shared) = self.roles_in(part)?.iter().find(|&&it| !earlier.insert(it))
                {
                    let shared = self.role_name(shared);
                    return Err(Report::error("this `par` cannot be imported")
                        .at((*location).clone(), format!("`{shared}` is in two of its parts"))
                        .note("a Partita role does one thing at a time")
                        .help(format!("put the messages of `{shared}` in one order, or split it into two roles")));
                }
            }
        }
        Ok(())
    }
}
