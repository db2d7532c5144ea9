//! Turns a protocol's control flow into a global type that orders its messages as Scribble does.
//!
//! In Scribble a message waits only for earlier messages of its own two roles. A global type written
//! from top to bottom means the same, with one exception: what is written after a loop happens only
//! when the loop is over. In Scribble, `pay` happens here although the loop never ends:
//!
//! ```text
//! rec L { tick() from Pump to Meter; continue L; }
//! pay(int) from Clerk to Bank;
//! ```
//!
//! So for each loop we find the roles that can take no part in a round of it, and the messages that
//! those roles would handle next. If a message is next for both its sender and its receiver, it
//! can *overtake* the loop. Then the roles must fall into groups that never talk to each other
//! again, and each group becomes one part of a `||`. If they do not, the protocol is refused. It is
//! also refused if a role is left waiting behind a loop that never ends, since the global type
//! would hide that fault.

use std::collections::HashSet;

use indexmap::IndexSet;

use super::exchange::{self, Alternative, Exchange};
use super::flow::{Flow, Point, Roles};
use super::graph;
use crate::report::Report;

/// One node of the global type. Nodes refer to each other by position.
pub enum TypeNode<'a> {
    /// One role sends one of the messages in `branches`. `name` is the name of the Scribble `rec`
    /// or protocol that begins here, if any.
    Exchange {
        name: Option<&'a str>,
        branches: Vec<Alternative>,
    },
    Parallel(Vec<usize>),
}

impl TypeNode<'_> {
    pub fn branches(&self) -> &[Alternative] {
        match self {
            Self::Exchange { branches, .. } => branches,
            Self::Parallel(_) => &[],
        }
    }
}

/// The nodes of a protocol's global type, with the root first. The list is empty if the protocol
/// has no message.
pub fn global_type<'a>(flow: &Flow<'a>) -> Result<Vec<TypeNode<'a>>, Report> {
    let mut groups = Vec::from_iter(Group::new(flow, &[flow.start], flow.all_roles())?);
    // For each output node, the index of the group of roles that it belongs to, and the index of
    // its exchange within that group.
    let mut origins: IndexSet<_> = groups.first().map(|_| (0, 0)).into_iter().collect();
    let mut nodes = Vec::new();
    while let Some(&(group, exchange)) = origins.get_index(nodes.len()) {
        if let Some(parts) = groups[group].split_at(flow, exchange)? {
            let new_groups = groups.len()..groups.len() + parts.len();
            nodes.push(TypeNode::Parallel(
                new_groups.map(|it| origins.insert_full((it, 0)).0).collect(),
            ));
            groups.extend(parts);
            continue;
        }
        let Exchange { name, branches, .. } = &groups[group].exchanges[exchange];
        let mut branches = branches.clone();
        for next in branches.iter_mut().filter_map(|branch| branch.next.as_mut()) {
            *next = origins.insert_full((group, *next)).0;
        }
        nodes.push(TypeNode::Exchange { name: *name, branches });
    }
    Ok(nodes)
}

/// A set of roles that talk only to each other, with the graph of their remaining messages.
struct Group<'a> {
    roles: Roles,
    exchanges: Vec<Exchange<'a>>,
    bystanders: Vec<Bystander>,
    /// For each exchange, the roles left out of a loop through that exchange, as indices into
    /// `bystanders`.
    bystanders_at: Vec<Vec<usize>>,
}

/// A role that still has something to do, while a loop goes round without it.
struct Bystander {
    role: usize,
    /// The messages that the role may send or receive next. There is at least one.
    next_messages: Vec<Point>,
    /// Whether the role is left out for good: the loop never ends, and no branch of it involves the
    /// role.
    is_shut_out: bool,
}

impl<'a> Group<'a> {
    /// Builds the group for `roles`, starting at the points `from`. Returns `None` if the roles
    /// have no message left.
    fn new(flow: &Flow<'a>, from: &[Point], roles: Roles) -> Result<Option<Self>, Report> {
        let exchanges = exchange::exchanges(flow, from, &roles)?;
        let bystanders_at = vec![Vec::new(); exchanges.len()];
        let mut group = Self { roles, exchanges, bystanders: Vec::new(), bystanders_at };
        group.find_bystanders(flow)?;
        Ok((!group.exchanges.is_empty()).then_some(group))
    }

    fn find_bystanders(&mut self, flow: &Flow) -> Result<(), Report> {
        let exchanges = &self.exchanges;
        let edges = |from: usize| {
            let branches = exchanges[from].branches.iter();
            branches.filter_map(move |branch| Some((from, branch.next?, &branch.message)))
        };
        let all_edges = (0..exchanges.len()).flat_map(edges).map(|(from, to, _)| (from, to));
        let looping_edges: Vec<_> =
            graph::loops(all_edges).concat().into_iter().flat_map(edges).collect();
        for &role in &self.roles {
            flow.spend(looping_edges.len())?;
            let without_role = looping_edges.iter().filter(|(.., message)| !message.involves(role));
            for members in graph::loops(without_role.map(|&(from, to, _)| (from, to))) {
                let next_messages = flow.next_messages(&exchanges[members[0]].points, role)?;
                if next_messages.is_empty() {
                    continue;
                }
                let stays_in_loop = |branch: &Alternative| {
                    !branch.message.involves(role)
                        && branch.next.is_some_and(|next| members.binary_search(&next).is_ok())
                };
                let is_shut_out =
                    members.iter().flat_map(|&it| &exchanges[it].branches).all(stays_in_loop);
                for member in members {
                    self.bystanders_at[member].push(self.bystanders.len());
                }
                self.bystanders.push(Bystander { role, next_messages, is_shut_out });
            }
        }
        Ok(())
    }

    /// Decides whether the group must split into parallel parts (`||`) at `exchange`. Returns the
    /// parts if so, and `None` if the exchange can be written as it is.
    fn split_at(&self, flow: &Flow<'a>, exchange: usize) -> Result<Option<Vec<Self>>, Report> {
        let Exchange { points, begins_par, .. } = &self.exchanges[exchange];
        let bystanders = || self.bystanders_at[exchange].iter().map(|&it| &self.bystanders[it]);
        let mut awaited = HashSet::new();
        flow.spend(bystanders().map(|it| it.next_messages.len()).sum())?;
        let overtaking =
            bystanders().flat_map(|it| &it.next_messages).find(|&it| !awaited.insert(it));
        if let Some(&message) = overtaking {
            let parts = self.parts(flow, points)?;
            return parts.map(Some).ok_or_else(|| cannot_overtake(flow, points[0], message));
        }
        // A Scribble `par` could always be written as a sequence, but `||` is closer to what its
        // author wrote, so use `||` where the roles can be split.
        if *begins_par && let Ok(Some(parts)) = self.parts(flow, points) {
            return Ok(Some(parts));
        }
        match bystanders().find(|it| it.is_shut_out) {
            Some(bystander) => Err(shut_out(flow, points[0], bystander)),
            None => Ok(None),
        }
    }

    /// Splits this group into smaller groups that exchange no messages from the points `from` on.
    /// Returns `None` if the group cannot be split.
    fn parts(&self, flow: &Flow<'a>, from: &[Point]) -> Result<Option<Vec<Self>>, Report> {
        let separate = flow.separate_groups(from, &self.roles)?;
        if separate.len() < 2 {
            return Ok(None);
        }
        let parts =
            separate.into_iter().filter_map(|roles| Self::new(flow, from, roles).transpose());
        parts.collect::<Result<_, _>>().map(Some)
    }
}

fn cannot_overtake(flow: &Flow, in_loop: Point, message: Point) -> Report {
    Report::error("this message can happen while an earlier loop goes on, which cannot be imported")
        .at(flow.location(message), "its roles need not wait for the loop")
        .at(flow.location(in_loop), "the loop")
        .note("a `global!` says that with `||`, but only of roles that never meet again, and these are still linked to the loop's")
        .help("write the message before the loop, or make one of its roles wait for a message from the loop")
}

fn shut_out(flow: &Flow, in_loop: Point, bystander: &Bystander) -> Report {
    let role = flow.role_name(bystander.role);
    Report::error(format!("`{role}` waits for a role that is in a loop that never ends"))
        .at(flow.location(bystander.next_messages[0]), format!("`{role}` goes straight to this message"))
        .at(flow.location(in_loop), format!("this loop goes on without `{role}`"))
        .note("a `global!` has no place for a message after such a loop, and leaving it out would hide the fault")
        .help("give the loop a branch that ends it, or remove the message")
}
