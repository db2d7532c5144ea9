//! The error for a role that never gets stuck itself, but depends on an ignored role that may be
//! left waiting. The default check cannot prove progress for such a role.

use partita_syntax::diagnostic::{Claim, Code, Diagnostic, wording};
use partita_term::{RoleId, RoleSet, Step};

use super::Explainer;
use crate::explore::{Locks, Stall, relevant_part, starvation};

impl Explainer<'_> {
    /// The error for `role`, which is not ignored, but which the inferred global type had to leave
    /// out after `trace`. This finds the ignored role that it waits for there, and a run in which
    /// that ignored role is left waiting.
    pub(super) fn held_up(
        &self,
        role: RoleId,
        trace: &[Step],
        locks: Option<&Locks>,
    ) -> Diagnostic {
        let (graph, role_count) = (self.session.graph(), self.session.role_count());
        let state = graph.after(&self.session.state, trace);
        let (mut chain, mut on_chain, mut next) =
            (Vec::new(), RoleSet::none(role_count), Some(role));
        while let Some(waiter) = next.filter(|&it| !on_chain.contains(it)) {
            chain.push(waiter);
            on_chain.insert(waiter);
            next = graph.top_partner(&state, waiter);
        }
        let link = chain.windows(2).find(|pair| self.ignore.contains(pair[1]));
        let (waiter, peer) = link.map_or((role, None), |pair| (pair[0], Some(pair[1])));
        let trace = relevant_part(trace, RoleSet::of(role_count, [waiter].into_iter().chain(peer)));
        let context = self.context(&trace);
        let name = self.name(waiter);

        let starving =
            starvation(self.session, self.ignore, &mut self.side_meter()).unwrap_or_default();
        let locked = locks
            .map(|locks| locks.stalls(self.ignore, &mut self.side_meter()))
            .unwrap_or_default();
        let candidates = starving
            .iter()
            .map(|stall| (stall, Claim::Starves))
            .chain(locked.iter().map(|stall| (stall, Claim::Locked)));
        // Prefer a run that leaves a role of `chain` waiting at the same action as in `state`,
        // since that action is why inference left it out. Among such runs, prefer one about `peer`
        // itself.
        let unrelated = |&(stall, _): &(&Stall, Claim)| {
            let role = stall.role();
            let same_action =
                graph.after(&self.session.state, &stall.trace).at(role) == state.at(role);
            (!(on_chain.contains(role) && same_action), Some(role) != peer)
        };
        let (Some(peer), Some((stall, claim))) = (peer, candidates.min_by_key(unrelated)) else {
            return Diagnostic::new(Code::HeldUp, context.place(waiter), format!("`{name}` can be left waiting"))
                .label(context.waits(waiter))
                .note(wording::run("how it gets there", &self.scope.names.trace(&trace), &[]))
                .note("the search for the root cause passed the budget; `#[budget(N)]` before the `mod` line raises it");
        };

        let (peer_name, root) = (self.name(peer), self.name(stall.role()));
        let cause = self.root_cause(stall, &self.context(&stall.trace), claim);
        let (fate, at_root) = match claim {
            Claim::Starves => (
                "may be idle for ever",
                format!("`{root}` is idle here for as long as the others loop without it"),
            ),
            _ => ("can be left waiting", cause.message),
        };
        let why = if stall.role() == peer {
            format!("it is ignored, and {fate}")
        } else {
            format!("it is ignored, and depends on `{root}`, which {fate}")
        };
        let message = format!(
            "`{name}` needs `{peer_name}`, but the default check cannot count on it: {why}"
        );
        Diagnostic::new(Code::HeldUp, context.place(waiter), message)
            .label(context.waits(waiter))
            .related(cause.place, at_root)
            .note("once an ignored role might wait for ever, this check treats it as stopped, even in runs that come back to it")
            .note(wording::run(&format!("how `{name}` comes to need `{peer_name}`"), &self.scope.names.trace(&trace), &[]))
            .witness(&format!("how `{root}` is left waiting"), self.witness(stall.role(), claim, &stall.trace, &stall.cycle))
            .help(format!("send `{root}` a message in that run too, so that it is never left waiting before its work is done"))
    }
}
