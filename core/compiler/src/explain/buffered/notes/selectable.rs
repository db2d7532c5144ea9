//! Works out, for each state of a role, which statuses the members of one family can have there.
//!
//! It follows the role's own state machine, since only its steps change a status. The member last
//! picked is kept apart from the others, so that `w[any]?ask . w[same]!answer` is seen to leave
//! nobody waiting. The sets may be too large, but never too small.

use partita_buffered::model::{Action, Model, ModelBranch, Peer, Selector, Status};
use partita_term::RoleId;

use crate::explain::buffered::replay::Site;

/// Waiting for an answer is followed as if it were a status, the only one besides `new`.
const WAITING: Status = Status(1);

/// The statuses that members can have, with a bit for each.
#[derive(Clone, Copy, PartialEq)]
struct Possible {
    same: u64,
    others: u64,
}

/// The sends by which `role` selects members of `family` that there can never be: by `[waiting]` if
/// `is_waiting`, and otherwise by status.
pub(super) fn sends_to_nobody(
    model: &Model,
    role: RoleId,
    family: RoleId,
    is_waiting: bool,
) -> Vec<Site> {
    let start = model.role(role).start;
    let effect = |branch: &ModelBranch| {
        let peer = branch.action.peer().filter(|peer| peer.role == family)?;
        Some(if is_waiting {
            Effect::on_waiting(branch, peer)
        } else {
            Effect::on_statuses(branch, peer)
        })
    };
    let mut at = vec![None; model.nodes.len()];
    at[start.index()] = Some(Possible { same: 0, others: bit(Status::NEW) });
    let mut todo = vec![start];
    while let Some(node) = todo.pop() {
        let before = at[node.index()].expect("it has been reached");
        for branch in model.branches(node) {
            let Some(after) = effect(branch).map_or(Some(before), |it| it.apply(before)) else {
                continue;
            };
            let old = at[branch.next.index()];
            let Possible { same, others } = old.unwrap_or(after);
            let joined = Some(Possible { same: same | after.same, others: others | after.others });
            if joined != old {
                at[branch.next.index()] = joined;
                todo.push(branch.next);
            }
        }
    }
    let mut sites = Vec::new();
    for node in model.reachable(start) {
        let Some(Possible { same, others }) = at[node.index()] else { continue };
        for (index, branch) in model.branches(node).iter().enumerate() {
            if branch.action.is_send()
                && effect(branch).is_some_and(|it| it.selected & (same | others) == 0)
            {
                sites.push(Site { node, branch: index });
            }
        }
    }
    sites
}

/// What one option does to the members of the family.
struct Effect {
    selector: Selector,
    selected: u64,
    /// The statuses that the selected members can have afterwards; `None` if each keeps its own.
    becomes: Option<u64>,
}

impl Effect {
    fn on_statuses(branch: &ModelBranch, Peer { selector, among, .. }: Peer) -> Self {
        let is_no = matches!(branch.action, Action::No(_));
        let becomes = if is_no { Some(0) } else { branch.becomes.map(bit) };
        Self { selector, selected: if among.is_empty() { u64::MAX } else { among.0 }, becomes }
    }

    fn on_waiting(branch: &ModelBranch, Peer { selector, among, .. }: Peer) -> Self {
        let becomes = match branch.action {
            Action::Receive(..) | Action::Mixed(_) => Some(bit(WAITING)),
            // A send to all with some status leaves the others waiting.
            _ if selector == Selector::All && !among.is_empty() => None,
            _ => Some(bit(Status::NEW)),
        };
        let selected = if selector == Selector::Waiting { bit(WAITING) } else { u64::MAX };
        Self { selector, selected, becomes }
    }

    /// `None` if the option needs a member, and there is none for it.
    fn apply(&self, Possible { same, others }: Possible) -> Option<Possible> {
        let change = |set: u64| match self.becomes {
            Some(becomes) if set & self.selected != 0 => (set & !self.selected) | becomes,
            _ => set,
        };
        let picked = (same | others) & self.selected;
        match self.selector {
            Selector::Plain | Selector::Same => Some(Possible { same: change(same), others }),
            Selector::All => Some(Possible { same: change(same), others: change(others) }),
            Selector::Any | Selector::Waiting if picked == 0 => None,
            Selector::Any | Selector::Waiting => {
                let can_be_another = others & self.selected != 0;
                let others = if can_be_another { others | same } else { others };
                Some(Possible { same: change(picked), others })
            }
        }
    }
}

fn bit(status: Status) -> u64 {
    1 << status.0
}
