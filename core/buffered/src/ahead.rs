//! What a role may still do with each family, from each of its states on.

use partita_term::RoleId;
use partita_term::budget::{Meter, OutOfBudget};

use crate::model::{Action, Model, Peer, Selector};

/// Which kinds of option a role may still take with one family, from some node on. Flags about a
/// member that no such option reads are cleared, so that more states become equal.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Ahead {
    /// The role may still take some option that involves the family.
    pub talks: bool,
    /// The role may use `[same]` before it next picks a member.
    pub names: bool,
    /// The role may still send to `[waiting]`: a member that it has heard from and not answered.
    pub answers: bool,
    /// Whether the role may later find out which member of the family has finished or crashed. That
    /// is so if, from its current state, it can reach `gone worker[any]` or any `worker[all]?…`.
    pub notices: bool,
    /// The role may still send to `[all]` of the family.
    pub broadcasts: bool,
    /// The role may still pick a member that is already gone, and then send to it.
    pub picks_the_gone: bool,
}

/// Indexed by family and then by node. A plain role's row is empty.
pub fn look_ahead(model: &Model, meter: &mut Meter) -> Result<Vec<Vec<Ahead>>, OutOfBudget> {
    let mut before = vec![Vec::new(); model.nodes.len()];
    for (node, branches) in model.nodes.iter().enumerate() {
        branches.iter().for_each(|branch| before[branch.next.index()].push(node));
    }
    let mut rows = vec![Vec::new(); model.roles.len()];
    for (role, declared) in model.roles.iter().enumerate() {
        if declared.size.is_some() {
            rows[role] = for_family(model, RoleId(role as u32), &before, meter)?;
        }
    }
    Ok(rows)
}

/// For each node, which kinds of option with `family` can still follow it. The flags are propagated
/// to each node's predecessors (`before`) until nothing changes.
fn for_family(
    model: &Model,
    family: RoleId,
    before: &[Vec<usize>],
    meter: &mut Meter,
) -> Result<Vec<Ahead>, OutOfBudget> {
    let mut ahead = vec![Ahead::default(); model.nodes.len()];
    let mut stale = Vec::from_iter(0..model.nodes.len());
    while let Some(node) = stale.pop() {
        meter.visits(1 + model.nodes[node].len())?;
        let mut here = ahead[node];
        for branch in &model.nodes[node] {
            let next = ahead[branch.next.index()];
            let selector =
                branch.action.peer().filter(|it| it.role == family).map(|it| it.selector);
            here.talks |= next.talks || selector.is_some();
            here.names |= selector == Some(Selector::Same)
                || next.names && !selector.is_some_and(Selector::picks);
            here.answers |= next.answers || selector == Some(Selector::Waiting);
            here.notices |= next.notices;
            here.broadcasts |= next.broadcasts;
            here.picks_the_gone |= next.picks_the_gone;
            match branch.action {
                _ if selector.is_none() => {}
                Action::Send(Peer { selector, .. }, _) | Action::Try(Peer { selector, .. }, _) => {
                    here.broadcasts |= selector == Selector::All;
                    here.picks_the_gone |= selector == Selector::Any;
                }
                Action::Receive(..) | Action::Mixed(_) => {
                    here.notices |= selector == Some(Selector::All);
                }
                Action::Gone(Peer { selector, .. }) => {
                    here.notices |= selector == Selector::Any;
                    here.picks_the_gone |= selector == Selector::Any && next.names;
                }
                Action::Timeout | Action::No(_) => {}
            }
        }
        if here != ahead[node] {
            ahead[node] = here;
            stale.extend(&before[node]);
        }
    }
    Ok(ahead)
}
