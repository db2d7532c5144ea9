//! The local proof, and the features that it brought: `try`, `droppable`, statuses and members that
//! talk one to one.

mod agreement;
pub mod everyday;
mod shortcuts;
mod written;

use partita_buffered::model::{
    Action, Declared, Model, ModelBranch, Peer, Selector, SizeRange, Status, Statuses,
};
use partita_buffered::outcome::{Method, Verdict};
use partita_core::Budget;
use partita_term::{Label, NodeId, RoleId};

use crate::oracle::protocol::{Choice, Kind, Pick, Protocol};

/// The capacity from which `method` alone proves the protocol. The macros would let another method
/// reject most wrong protocols first, and so hide a mistake in this one.
fn proved_by(method: Method, protocol: &Protocol, states: u64) -> Option<usize> {
    let meter = &mut Budget::states(states).meter(protocol.roles.len());
    min_capacity(partita_buffered::check_by(method, &model(protocol), meter))
}

/// The capacity from which the whole check proves the protocol.
fn proved(protocol: &Protocol, states: u64) -> Option<usize> {
    let meter = &mut Budget::states(states).meter(protocol.roles.len());
    min_capacity(partita_buffered::check(&model(protocol), meter))
}

fn min_capacity(verdict: Verdict) -> Option<usize> {
    match verdict {
        Verdict::Accepted { min_capacity, .. } => Some(min_capacity as usize),
        Verdict::Rejected(_) | Verdict::Undecided(_) => None,
    }
}

fn model(protocol: &Protocol) -> Model {
    let roles = protocol.roles.iter().map(|role| Declared {
        start: NodeId(role.start as u32),
        size: role.size.map(|(least, most)| SizeRange {
            least: least as u32,
            most: most.map(|most| most as u32),
        }),
        ignored: role.ignored,
        unreliable: role.unreliable,
    });
    Model {
        roles: roles.collect(),
        nodes: protocol.nodes.iter().map(|node| node.iter().map(branch).collect()).collect(),
        pinned: protocol.pinned.map(|capacity| capacity as u32),
        droppable: protocol.droppable.iter().map(|&label| Label(label as u32)).collect(),
    }
}

fn branch(choice: &Choice) -> ModelBranch {
    let selector = match choice.pick {
        Pick::Plain => Selector::Plain,
        Pick::All => Selector::All,
        Pick::Any => Selector::Any,
        Pick::Same => Selector::Same,
        Pick::Waiting => Selector::Waiting,
    };
    let among = Statuses(choice.among.into());
    let (peer, label) =
        (Peer { role: RoleId(choice.peer as u32), selector, among }, Label(choice.label as u32));
    let action = match choice.kind {
        Kind::Send => Action::Send(peer, label),
        Kind::Try => Action::Try(peer, label),
        Kind::Receive => Action::Receive(peer, label),
        Kind::Mixed => Action::Mixed(peer),
        Kind::Gone => Action::Gone(peer),
        Kind::No => Action::No(peer),
        Kind::Timeout => Action::Timeout,
    };
    let becomes = choice.becomes.map(|status| Status(status as u8));
    ModelBranch { action, becomes, next: NodeId(choice.next as u32) }
}
