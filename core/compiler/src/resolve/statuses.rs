//! Numbers the statuses of each family, and checks that a role selects only those that it gives.

use partita_syntax::diagnostic::{Code, Diagnostic, Report};
use partita_syntax::parse::{Name, PeerName};
use partita_term::{Order, RoleId, Status, Statuses};

use super::{Scope, WrittenEdge};

impl Scope<'_> {
    /// Fills in `names.statuses` from the actions that are `live`. `None` if there are too many.
    pub(super) fn intern_statuses(&mut self, live: &[bool], errors: &mut Report) -> Option<()> {
        let mut statuses = vec![Vec::new(); self.families.len()];
        for (family, names) in self.families.iter().zip(&mut statuses) {
            names.extend(family.map(|_| "new".to_owned()));
        }
        for (action, &live) in self.syntax.actions.iter().zip(live) {
            for branch in &action.branches {
                let Some(peer) = branch.prefix.peer().filter(|_| live) else { continue };
                for name in peer.statuses.iter().chain(&branch.becomes) {
                    let Some(role) = self.role(&peer.role) else { break };
                    let names = &mut statuses[role.index()];
                    if !names.is_empty() && !names.contains(&name.text) {
                        names.push(name.text.clone());
                        names[1..].order();
                    }
                    if names.len() > Statuses::MAX {
                        errors.add(|| too_many_statuses(peer, name));
                        return None;
                    }
                }
            }
        }
        self.names.statuses = statuses;
        Some(())
    }

    pub fn status(&self, family: RoleId, name: &Name) -> Option<Status> {
        let position = self.names.statuses[family.index()].iter().position(|it| *it == name.text);
        Some(Status(position? as u8))
    }

    /// The statuses that `peer` is limited to.
    pub fn among(&self, peer: &PeerName) -> Statuses {
        let mut among = Statuses::NONE;
        for name in &peer.statuses {
            if let Some(status) = self.role(&peer.role).and_then(|role| self.status(role, name)) {
                among.insert(status);
            }
        }
        among
    }

    /// Reports each status that one of the `edges` of `role` selects, and none of them gives.
    pub(super) fn check_given(&self, role: RoleId, edges: &[&WrittenEdge], errors: &mut Report) {
        for (family, given) in given_statuses(edges) {
            let mut known = given;
            for edge in
                edges.iter().filter(|it| it.action.peer().is_some_and(|it| it.role == family))
            {
                for name in edge.branch.prefix.peer().map_or(&[][..], |peer| &peer.statuses) {
                    if let Some(status) =
                        self.status(family, name).filter(|&it| !known.contains(it))
                    {
                        known.insert(status);
                        errors.add_once(|| self.never_given(role, family, given, name), name);
                    }
                }
            }
        }
    }

    fn never_given(
        &self,
        role: RoleId,
        family: RoleId,
        given: Statuses,
        name: &Name,
    ) -> Diagnostic {
        let (names, status) = (&self.names, &name.text);
        let (role, members) = (names.role(role), names.role(family));
        let message = format!("`{role}` never gives a member of `{members}` the status `{status}`");
        let error = Diagnostic::new(Code::Status, name.span(), message)
            .note("each role keeps statuses of its own, and every member is `new` at first")
            .did_you_mean(status, [name.span()], given.iter().map(|it| names.status(family, it)));
        if !error.helps.is_empty() {
            return error;
        }
        error.help(format!("write `as {status}` after the message that should give it"))
    }
}

/// Each family for which one of `edges` selects or gives a status, in order, with the statuses that
/// its members can get.
pub(crate) fn given_statuses(edges: &[&WrittenEdge]) -> Vec<(RoleId, Statuses)> {
    let mut families: Vec<(RoleId, Statuses)> = Vec::new();
    for edge in edges {
        let Some(peer) = edge.action.peer() else { continue };
        if edge.becomes.is_some() || !peer.among.is_empty() {
            let at = families.partition_point(|it| it.0 < peer.role);
            if families.get(at).is_none_or(|it| it.0 != peer.role) {
                families.insert(at, (peer.role, Statuses::NONE));
            }
            families[at].1.insert(Status::NEW);
            families[at].1.insert(edge.becomes.unwrap_or(Status::NEW));
        }
    }
    families
}

fn too_many_statuses(peer: &PeerName, excess: &Name) -> Diagnostic {
    let (family, limit) = (&peer.role.text, Statuses::MAX);
    let message = format!("`{family}` may have at most {limit} statuses, `new` included");
    Diagnostic::new(Code::TooLarge, excess.span(), message)
        .help("keep a status only where it changes what may be sent, and the rest in your own data")
}
