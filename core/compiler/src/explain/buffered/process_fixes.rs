//! Suggests edits to a process for the most common mistakes: a missing `gone` option, an answer
//! that comes after its timeout, and a send that should be a `try`.
//!
//! Each candidate edit is applied to a copy of the model, and
//! suggested only if the checker accepts the result.

use std::rc::Rc;

use partita_buffered::model::{Action, Model, ModelBranch, Selector};
use partita_syntax::diagnostic::{Edit, Help, Place, wording};
use partita_syntax::parse::Term;
use partita_term::{NodeId, Order, RoleId};

use super::cause::Cause;
use super::fixes::{Fixer, MAX_PLACES, Trial};
use super::replay::{Sent, Site};

/// A state of `role` that lacks `action`, an option for when a peer is gone.
#[derive(Clone, Copy)]
pub(super) struct Gap {
    pub role: RoleId,
    pub node: NodeId,
    pub action: Action,
}

impl Fixer<'_> {
    /// Tries to fix the protocol by adding a `gone` or `_` option at `gap`, and then at each
    /// further state that the checker finds to lack one. Returns help only if the result is
    /// accepted.
    pub fn add_gone(&mut self, gap: Gap) -> Option<Help> {
        let (mut model, mut next_gap, mut added) = (self.model.clone(), Some(gap), Vec::new());
        while let Some(gap) = next_gap {
            if added.len() == MAX_PLACES
                || added.iter().any(|(old, _): &(Gap, _)| old.node == gap.node)
            {
                return None;
            }
            let option;
            (option, next_gap) = self.fill(&model, gap)?;
            model.nodes[gap.node.index()].push(option);
            added.push((gap, option));
        }
        Some(self.describe(&added))
    }

    /// Finds an option to add at `gap` that makes the protocol correct. Failing that, returns an
    /// option after which the next error is another missing option, along with that new gap.
    fn fill(&mut self, model: &Model, gap: Gap) -> Option<(ModelBranch, Option<Gap>)> {
        let action = gap.action;
        let mut partial = None;
        for next in self.continuations(gap) {
            let (mut changed, option) =
                (model.clone(), ModelBranch { action, becomes: None, next });
            changed.nodes[gap.node.index()].push(option);
            match self.trial(&changed) {
                Trial::Accepted => return Some((option, None)),
                Trial::Rejected(Cause::NoGone { waiter, node, option: action, .. }, _) => {
                    partial.get_or_insert((option, Some(Gap { role: waiter.role, node, action })));
                }
                Trial::Rejected(..) | Trial::Undecided => {}
            }
        }
        partial
    }

    /// The nodes at which a role might continue after losing a peer: its end, where one of its
    /// other options leads, or its start. Staying at the same node would often be accepted too, but
    /// would only busy-loop.
    fn continuations(&self, gap: Gap) -> Vec<NodeId> {
        let start = self.model.role(gap.role).start;
        let selects = |action: Action, wanted: fn(Selector) -> bool| {
            action.peer().is_some_and(|peer| wanted(peer.selector))
        };
        let mut all =
            self.model.reachable(start).into_iter().flat_map(|it| self.model.branches(it));
        let uses_same = all.any(|it| selects(it.action, |selector| selector == Selector::Same));
        // The new option picks no family member, so it must not lead to where `[same]` expects one.
        let beside = self.model.branches(gap.node).iter();
        let beside = beside.filter(|it| !(uses_same && selects(it.action, Selector::picks)));
        let mut nodes = vec![NodeId::END];
        for node in beside.map(|branch| branch.next).chain([start]) {
            if node != gap.node && !nodes.contains(&node) {
                nodes.push(node);
            }
        }
        nodes
    }

    /// Writes the help for the options in `added`. It includes source edits only if every new
    /// option ends the role or continues at a named equation.
    fn describe(&self, added: &[(Gap, ModelBranch)]) -> Help {
        const CAVEAT: &str =
            "; that is only one way to go on that compiles, so choose what should really happen";
        let spell = |&(gap, option): &(Gap, ModelBranch)| {
            Some(
                self.text.new_option(option.action)
                    + &self.text.continuation(gap.role, option.next)?,
            )
        };
        let (gap, first) = added[0];
        let bare = self.text.new_option(first.action);
        let elsewhere = match added.len() - 1 {
            0 => String::new(),
            more => {
                let states = wording::plural(more, "state that lacks", "states that lack");
                format!(", and one like it in {more} more {states} one")
            }
        };
        let Some(options) = added.iter().map(spell).collect::<Option<Vec<_>>>() else {
            let beside = self.model.branches(gap.node).iter().position(|it| it.next == first.next);
            let option = match (spell(&added[0]), beside) {
                (Some(option), _) => format!("`{option}` here"),
                (None, Some(branch)) => {
                    let label = &self.text.word(Site { node: gap.node, branch }).text;
                    format!("`{bare}` here, going on as after `{label}`")
                }
                (None, None) => format!("`{bare}` here, going back to the start"),
            };
            let message = format!("it is enough to add the option {option}{elsewhere}{CAVEAT}");
            return Help::new(message, Vec::new());
        };
        let mut message =
            format!("this compiles with the option `{}` added here{elsewhere}", options[0]);
        if first.next.is_end() {
            let role = self.text.names().role(gap.role);
            message +=
                &format!("; `{role}` then ends, unless you write `{bare} . P` to go on with `P`");
        } else {
            message += CAVEAT;
        }
        // Nested states can end at the same token, and then the inner state's edit must come first.
        let mut each = Vec::from_iter(added.iter().zip(&options));
        each.order_by(|((gap, _), _)| self.text.extent(gap.node));
        let edits = each
            .into_iter()
            .flat_map(|((gap, it), text)| self.text.add_option(gap.node, it.action, text));
        Help::new(message, edits.collect())
    }

    /// Tries to fix a deadlock by putting `try` before the `blocked` sends, and then before those of
    /// each further deadlock. That can help only in a state that also receives.
    pub fn add_try(&mut self, mut blocked: Vec<Site>) -> Option<Help> {
        let (mut model, mut edits, mut options) = (self.model.clone(), Vec::new(), Vec::new());
        loop {
            let count = edits.len();
            for site in blocked {
                let (written, edges) =
                    (self.text.written(site), self.text.processes.edges(site.node));
                let Action::Send(to, _) = model.branches(site.node)[site.branch].action else {
                    continue;
                };
                if to.selector == Selector::All || !edges.iter().any(|it| it.action.is_incoming()) {
                    continue;
                }
                // One `try` covers all the labels in the braces after it.
                for (branch, edge) in model.nodes[site.node.index()].iter_mut().zip(edges) {
                    if let Action::Send(to, label) = edge.action
                        && Rc::ptr_eq(&edge.branch.prefix, &written.prefix)
                    {
                        branch.action = Action::Try(to, label);
                    }
                }
                edits.push(Edit::Before(written.prefix.peer()?.place.first, "try ".to_owned()));
                options.push(self.text.names().option(edges[site.branch].action));
            }
            if edits.len() == count || edits.len() > MAX_PLACES {
                return None;
            }
            match self.trial(&model) {
                Trial::Accepted => break,
                Trial::Rejected(Cause::Deadlock(..), sends) => blocked = sends,
                Trial::Rejected(..) | Trial::Undecided => return None,
            }
        }
        let message = format!(
            "with `try` a role goes on receiving while it waits for room: this compiles with `try` before {}",
            wording::list(options, "and")
        );
        Some(Help::new(message, edits))
    }

    /// Tries to fix a late message by making its receiver wait for that sender once more after the
    /// timeout. The extra receive goes after any sends that directly follow the timeout, if that is
    /// accepted, so that they are not delayed.
    pub fn read_after_timeout(&mut self, message: Sent, timeout: Site) -> Option<Help> {
        let next_send = |&site: &Site| {
            let node = self.model.branches(site.node)[site.branch].next;
            let is_in_line = matches!(self.text.written(site).next, Term::Action(_));
            let is_one_send =
                matches!(self.model.branches(node), [ModelBranch { action: Action::Send(..), .. }]);
            (is_in_line && is_one_send).then_some(Site { node, branch: 0 })
        };
        let last_send = std::iter::successors(Some(timeout), next_send).last();
        let later = last_send.filter(|&site| site != timeout);
        later.into_iter().chain([timeout]).find_map(|site| self.read_after(site, message, timeout))
    }

    fn read_after(&mut self, site: Site, message: Sent, timeout: Site) -> Option<Help> {
        let after = self.model.branches(site.node)[site.branch].next;
        let from_the_sender = |&(_, branch): &(usize, &ModelBranch)| {
            branch.action.is_incoming()
                && !matches!(branch.action, Action::No(_))
                && branch.action.peer().is_some_and(|it| it.role == message.from.role)
        };
        let branches = self.model.branches(timeout.node).iter().enumerate();
        let awaited: Vec<_> = branches.filter(from_the_sender).collect();
        let mut model = self.model.clone();
        model.nodes[site.node.index()][site.branch].next = NodeId(model.nodes.len() as u32);
        model
            .nodes
            .push(awaited.iter().map(|(_, it)| ModelBranch { next: after, ..**it }).collect());

        let spell = |branch| self.text.respell(Site { node: timeout.node, branch });
        let (gone, labels): (Vec<_>, Vec<_>) =
            awaited.iter().copied().partition(|(_, it)| matches!(it.action, Action::Gone(_)));
        let (peer, written) = (self.text.peer(labels.first()?.1.action), self.text.written(site));
        if labels.iter().any(|(_, it)| it.action.peer() != labels[0].1.action.peer()) {
            return None;
        }
        let (wait, edit, place_in_words);
        let word = &written.label.text;
        if let [(only, _)] = awaited[..] {
            wait = format!("{peer}?{}", spell(only));
            edit = Edit::After(
                written.becomes.as_ref().map_or(written.place.last, |it| it.span()),
                format!(" . {wait}"),
            );
            place_in_words = format!("added right after `{word}`");
        } else {
            // Each branch of the new receive must repeat the continuation, so the continuation
            // needs a name.
            let then = self.text.continuation(message.to.role, after)?;
            let each = |it: &[(usize, _)]| {
                Vec::from_iter(it.iter().map(|it| spell(it.0) + &then)).join(", ")
            };
            let receive = match labels.len() {
                1 => format!("{peer}?{}", each(&labels)),
                _ => format!("{peer}?{{ {} }}", each(&labels)),
            };
            wait =
                if gone.is_empty() { receive } else { format!("{{ {receive}, {} }}", each(&gone)) };
            let place = Place { first: written.place.first, last: written.last };
            edit = Edit::Replace(place, format!("{} . {wait}", self.text.respell(site)));
            place_in_words = format!("as all that follows `{word}`");
        }
        let role = self.text.names().role(message.to.role);
        let branch = if site == timeout { "" } else { " in the `timeout` branch" };
        let message = format!(
            "if `{role}` can act on the timeout first and collect the message afterwards, this compiles with `. {wait}` {place_in_words}{branch}"
        );
        self.accepts(&model).then(|| Help::new(message, vec![edit]))
    }
}
