//! Errors for a session that does not fit its global type.

use partita_syntax::diagnostic::{Claim, Code, Diagnostic, Report, Witness, wording};
use partita_syntax::parse::Header;
use partita_term::budget::cost;
use partita_term::{GlobalHead, LocalHead, NodeId, RoleId, RoleSet};

use super::Explainer;
use super::scene::Scene;
use crate::explore::relevant_part;
use crate::resolve::{ResolvedGlobal, Scope};
use crate::typing::{Departure, Walk};

/// One error offers to correct at most this many misspelt labels.
const MAX_RESPELT_LABELS: usize = 3;
/// The error for roles that the global type leaves waiting points at the first such role, and at up
/// to this many others.
const MAX_OTHERS_SHOWN: usize = 3;

impl Explainer<'_> {
    /// One error for each action in the source that differs from the global type, however many runs
    /// lead to it.
    pub(super) fn departures(&self, global: &ResolvedGlobal, walk: &Walk) -> Vec<Diagnostic> {
        let (mut faults, mut blamed) = (Vec::new(), Vec::new());
        let meter = &mut self.side_meter();
        for &Departure { pair, role } in &walk.departures {
            let (node, trace) = (walk.pairs[pair.index()].0, walk.unfolded.trace(pair));
            let name = global.scope.names.role(role);
            let scene = self.scene(&trace);
            let own = self.scope.names.find_role(name);
            let culprit = (role, own.map(|own| scene.node(own)));
            if !blamed.contains(&culprit) {
                blamed.push(culprit);
                let mut fault = match own {
                    Some(own) => self.departs(global, node, role, own, &scene),
                    None => missing_role(self.header, self.scope, global, name),
                };
                if let Some(action) = global.scope.action(node) {
                    fault = fault.related_in_global(action.place, "the global type expects this");
                }
                let witness = Witness::spelt(&self.scope.names, name, Claim::Departs, &trace, &[]);
                faults.push(fault.witness("how it gets there", witness));
            }
            if faults.len() == Report::MAX
                || meter.visits(cost::SPELL_STEP * trace.len() + self.session.role_count()).is_err()
            {
                break;
            }
        }
        faults
    }

    /// The error for a role that does not do what the type says at `node`. `role` is its number in
    /// the type, and `own` its number in the session.
    fn departs(
        &self,
        global: &ResolvedGlobal,
        node: NodeId,
        role: RoleId,
        own: RoleId,
        scene: &Scene,
    ) -> Diagnostic {
        let name = self.name(own);
        let expected: Vec<_> = global.scope.labels[node.index()]
            .iter()
            .map(|(_, branch)| branch.label.text.as_str())
            .collect();
        let (sends, peer) = match global.term.graph[node].head {
            GlobalHead::Comm(sender, receiver) if sender == role => (true, receiver),
            GlobalHead::Comm(sender, _) => (false, sender),
            GlobalHead::Route(_) | GlobalHead::End | GlobalHead::Parallel | GlobalHead::Unknown => {
                unreachable!("a session departs only at a communication")
            }
        };
        let peer = global.scope.names.role(peer);
        let labels = wording::list(&expected, "or");
        let task = if sends {
            format!("send {labels} to `{peer}`")
        } else {
            format!("receive {labels} from `{peer}`")
        };
        let does = match scene.head(own) {
            LocalHead::End => "has ended".to_owned(),
            LocalHead::Send(_) | LocalHead::Receive(_) | LocalHead::Unknown => {
                format!("is about to {}", scene.task(own))
            }
        };
        let fault = Diagnostic::new(
            Code::Departure,
            scene.place(own),
            format!("`{name}` departs from the global type: it should {task}, but it {does}"),
        )
        .label(if scene.head(own) == LocalHead::End {
            format!("`{name}` ends here")
        } else {
            format!("`{name}` should {task} here")
        });
        let own_peer = self.scope.names.find_role(peer);
        if Some(scene.head(own))
            != own_peer.map(if sends { LocalHead::Send } else { LocalHead::Receive })
        {
            let choice = if let [only] = expected[..] { only } else { "{ … }" };
            return fault.help(format!(
                "write `{peer}{}{choice}` at this point, or change the global type",
                if sends { '!' } else { '?' }
            ));
        }
        let written: Vec<_> = scene.branches(own).iter().map(|(_, branch)| &branch.label).collect();
        let extra: Vec<_> =
            written.iter().filter(|label| !expected.contains(&label.text.as_str())).collect();
        let missing: Vec<_> = expected
            .iter()
            .copied()
            .filter(|&label| written.iter().all(|written| written.text != label))
            .collect();
        let fault = extra.iter().take(MAX_RESPELT_LABELS).fold(fault, |fault, label| {
            fault.did_you_mean(&label.text, [label.span()], missing.iter().copied())
        });
        match (sends, missing.is_empty()) {
            _ if !fault.helps.is_empty() => fault,
            (true, true) => {
                let extra = wording::list(extra.iter().map(|label| &label.text), "and");
                fault.help(format!("a sender has exactly the labels of the global type: remove {extra} here, or add to the type"))
            }
            (true, false) => fault.help(format!(
                "a sender has exactly the labels of the global type, so this needs {}",
                wording::list(missing, "and")
            )),
            (false, _) => fault.help(format!(
                "a receiver offers every label of the global type: add {}",
                wording::list(missing, "and")
            )),
        }
    }

    /// The error for roles that are not ignored, and still have steps to take when the global type
    /// no longer mentions them. They share one error, because one change fixes them all.
    pub(super) fn left_out(&self, global: &ResolvedGlobal, walk: &Walk) -> Vec<Diagnostic> {
        let roles = walk.ignored.minus(self.ignore);
        let mut unplaced = roles.clone();
        let mut drops = walk
            .unfolded
            .drops()
            .flat_map(|(edge, dropped)| dropped.iter().map(move |&role| (edge, role)))
            .filter(|&(_, role)| unplaced.remove(role));
        let Some((edge, role)) = drops.next() else { return Vec::new() };
        let has_work = |scene: &Scene, role| {
            format!(
                "`{}` still has to {}, which the global type leaves out",
                self.name(role),
                scene.task(role)
            )
        };
        let trace = walk.unfolded.trace_through(edge);
        let scene = self.scene(&trace);
        let (they, are, does) =
            if roles.count() == 1 { ("it", "is", "does") } else { ("they", "are", "do") };
        let message = format!(
            "{} may be left waiting: {they} {are} not ignored, and the global type does not cover all that {they} {does}",
            self.list(roles.iter())
        );
        let mut fault = Diagnostic::new(Code::LeftOut, scene.place(role), message)
            .label(has_work(&scene, role));
        for (edge, other) in drops.take(MAX_OTHERS_SHOWN) {
            let trace = relevant_part(
                &walk.unfolded.trace_through(edge),
                RoleSet::of(self.session.role_count(), [other]),
            );
            let scene = self.scene(&trace);
            fault = fault.related(scene.place(other), has_work(&scene, other));
        }
        let help = if self.is_global() {
            fault.message = format!(
                "{} may be left waiting at a step that only another branch has",
                self.list(roles.iter())
            );
            fault.label = format!("{}, whichever branch was chosen", scene.waits(role));
            let last = edge.and_then(|(pair, _)| global.scope.action(walk.pairs[pair.index()].0));
            fault = last.into_iter().fold(fault, |fault, action| {
                fault.related(
                    action.place,
                    format!(
                        "in this branch `{}` has no more to do, but cannot tell",
                        self.name(role)
                    ),
                )
            });
            format!(
                "tell `{}` which branch was chosen, with a different label in each",
                self.name(role)
            )
        } else {
            "add the missing messages to the global type".to_owned()
        };
        vec![
            fault
                .witness(
                    &format!("how `{}` gets there", self.name(role)),
                    self.witness(role, Claim::LeftOut, &trace, &[]),
                )
                .help(help),
        ]
    }
}

/// The error for when the global type has a role called `name` and the session does not.
pub(super) fn missing_role(
    header: &Header,
    scope: &Scope,
    global: &ResolvedGlobal,
    name: &str,
) -> Diagnostic {
    let place = header.global.as_ref().map_or(header.place, |(_, place)| *place);
    let fault = Diagnostic::new(
        Code::Departure,
        place,
        format!("the global type has a role `{name}`, but this session does not"),
    );
    let strangers = scope
        .names
        .roles
        .iter()
        .map(String::as_str)
        .filter(|own| global.scope.names.find_role(own).is_none());
    match wording::nearest(name, strangers) {
        Some(own) => fault.help(format!("if `{own}` is that role, call it `{name}` throughout")),
        None => fault.help(format!("declare it with `role {name} = …;`")),
    }
}
