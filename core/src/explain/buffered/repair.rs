//! Help that says "this compiles". Each change is made to the model first, and offered only if the
//! checker then accepts it.

use super::cause::Cause;
use super::story::{Sent, Site, Story};
use super::text::Text;
use crate::budget::Meter;
use crate::buffered::model::{Action, Branch, Model, Selector};
use crate::buffered::outcome::Verdict;
use crate::buffered::system::System;
use crate::diagnostic::{Edit, Help, Place, wording};
use crate::explain::items::Items;
use crate::syntax::Size;
use crate::term::{NodeId, RoleId, RoleSet};

/// One mistake is often made in several places. A repair follows it to this many.
const MAX_PLACES: usize = 8;

pub(super) struct Repairs<'a> {
    pub items: Items<'a>,
    pub text: Text<'a>,
    pub model: &'a Model,
    /// For all the changes that are tried, together.
    pub meter: Meter,
}

/// What the checker makes of a changed model.
enum Trial {
    Accepted,
    Rejected(Cause),
    Undecided,
}

/// A state that lacks an option for when a peer is gone.
#[derive(Clone, Copy)]
struct Gap {
    role: RoleId,
    node: NodeId,
    peer: RoleId,
}

impl Repairs<'_> {
    fn trial(&mut self, model: &Model) -> Trial {
        match crate::buffered::check(model, &mut self.meter) {
            Verdict::Accepted { .. } => Trial::Accepted,
            Verdict::Undecided(_) => Trial::Undecided,
            Verdict::Rejected(failure) => {
                match System::new(model, &failure.sizes, failure.room(), &mut self.meter) {
                    Ok(system) => {
                        Trial::Rejected(Story::new(system, self.text.names()).diagnose(&failure))
                    }
                    Err(_) => Trial::Undecided,
                }
            }
        }
    }

    fn accepts(&mut self, model: &Model) -> bool {
        matches!(crate::buffered::check(model, &mut self.meter), Verdict::Accepted { .. })
    }

    /// Adds a `gone` option, or a `_`, to `node` of `role`, and to each state that then turns out
    /// to lack one as well.
    pub fn add_gone(&mut self, role: RoleId, node: NodeId, peer: RoleId) -> Option<Help> {
        let (mut model, mut gap) = (self.model.clone(), Gap { role, node, peer });
        let (mut edits, mut options, mut mended) = (Vec::new(), Vec::new(), Vec::new());
        while mended.len() < MAX_PLACES {
            let action = model.option_for_losing(gap.node, gap.peer)?;
            mended.push(gap.node);
            let mut best = None;
            for (next, continuation) in self.continuations(gap, action) {
                let mut changed = model.clone();
                changed.nodes[gap.node.index()].push(Branch { action, next });
                match self.trial(&changed) {
                    Trial::Accepted => {
                        best = Some((changed, continuation, None));
                        break;
                    }
                    Trial::Rejected(Cause::NoGone { waiter, node, peer })
                        if !mended.contains(&node) =>
                    {
                        let further = Gap { role: waiter.role, node, peer: peer.role };
                        best.get_or_insert((changed, continuation, Some(further)));
                    }
                    Trial::Rejected(_) | Trial::Undecided => {}
                }
            }
            let (changed, continuation, further) = best?;
            let option = self.text.new_option(action) + &continuation;
            edits.push((
                self.text.extent(gap.node),
                self.text.add_option(gap.node, action, &option),
            ));
            options.push((option, continuation.is_empty()));
            let Some(further) = further else {
                let (option, ends) = &options[0];
                let mut message = format!("this compiles with the option `{option}` added here");
                if let more @ 1.. = options.len() - 1 {
                    let states = wording::plural(more, "state that lacks", "states that lack");
                    message += &format!(", and one like it in {more} more {states} one");
                }
                if *ends {
                    let role = self.text.names().role(role);
                    message += &format!(
                        "; `{role}` then ends, unless you write `{option} . P` to go on with `P`"
                    );
                }
                // Nested states can end at the same token, and then the inner one must close first.
                edits.sort_by_key(|(extent, _)| *extent);
                return Some(Help {
                    message,
                    edits: edits.into_iter().flat_map(|it| it.1).collect(),
                });
            };
            (model, gap) = (changed, further);
        }
        None
    }

    /// Where a role might go after losing a peer: to its end, back to its start, or where one of
    /// its other options leads. Staying put would be accepted too, but only spins.
    fn continuations(&self, gap: Gap, action: Action) -> Vec<(NodeId, String)> {
        let start = self.model.role(gap.role).start;
        let uses_same = self.model.reachable(start).into_iter().any(|node| {
            let mut peers = self.model.branches(node).iter().filter_map(|it| it.action.peer());
            peers.any(|peer| peer.selector == Selector::Same)
        });
        // A `[same]` further on would have nobody to name, unless the pick was made before.
        let skips_a_pick =
            uses_same && action.peer().is_some_and(|it| it.selector == Selector::All);
        let beside = self.model.branches(gap.node).iter().filter(|it| {
            !skips_a_pick
                && !it.action.peer().is_some_and(|peer| uses_same && peer.selector.picks())
        });
        let mut nodes = vec![NodeId::END];
        for node in beside.map(|branch| branch.next).chain([start]) {
            if node != gap.node && !nodes.contains(&node) {
                nodes.push(node);
            }
        }
        let named = |node| Some((node, self.text.continuation(gap.role, node)?));
        nodes.into_iter().filter_map(named).collect()
    }

    /// Has the role wait once more after its timeout, for whatever it waited for from that sender.
    pub fn read_after_timeout(&mut self, message: Sent, timeout: Site) -> Option<Help> {
        let branches = self.model.branches(timeout.node);
        let after = branches[timeout.branch].next;
        let from_the_sender = |&(_, branch): &(usize, &Branch)| {
            branch.action.is_incoming()
                && branch.action.peer().is_some_and(|it| it.role == message.from.role)
        };
        let awaited: Vec<_> = branches.iter().enumerate().filter(from_the_sender).collect();
        let mut model = self.model.clone();
        model.nodes[timeout.node.index()][timeout.branch].next = NodeId(model.nodes.len() as u32);
        model.nodes.push(
            awaited.iter().map(|(_, it)| Branch { action: it.action, next: after }).collect(),
        );

        let spell = |branch| self.text.respell(Site { node: timeout.node, branch });
        let (gone, labels): (Vec<_>, Vec<_>) =
            awaited.iter().copied().partition(|(_, it)| matches!(it.action, Action::Gone(_)));
        let (peer, written) =
            (self.text.peer(labels.first()?.1.action), self.text.written(timeout));
        let (wait, edit);
        if let [(only, _)] = awaited[..] {
            wait = format!("{peer}?{}", spell(only));
            edit = Edit::After(written.place.last, format!(" . {wait}"));
        } else {
            // Each branch has to repeat what follows, so that must have a name.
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
            edit = Edit::Replace(
                Place { first: written.place.first, last: written.last },
                format!("timeout . {wait}"),
            );
        }
        let role = self.text.names().role(message.to.role);
        let message = format!(
            "if `{role}` can do its own work first and collect the message afterwards, this compiles with `timeout . {wait}`"
        );
        self.accepts(&model).then(|| Help { message, edits: vec![edit] })
    }

    /// Ignores the role that `cause` is about, and each further one that then needs it.
    pub fn ignore(&mut self, cause: &Cause) -> Option<Help> {
        let victim = |cause: &Cause| match *cause {
            Cause::Late { message, .. } | Cause::Unread(message) => Some(message.from.role),
            Cause::Abandoned(who) | Cause::Locked(who) => Some(who.role),
            Cause::NoGone { .. }
            | Cause::Unexpected(_)
            | Cause::Disagreement(..)
            | Cause::Deadlock(..) => None,
        };
        let (mut model, mut role) = (self.model.clone(), victim(cause)?);
        let mut added = RoleSet::none(model.roles.len());
        loop {
            // Ignoring every role is never good advice.
            let promised = model.roles.iter().filter(|it| !it.ignored).count();
            if std::mem::replace(&mut model.roles[role.index()].ignored, true) || promised == 1 {
                return None;
            }
            added.insert(role);
            match self.trial(&model) {
                Trial::Accepted => break,
                Trial::Rejected(cause) if added.count() < MAX_PLACES => role = victim(&cause)?,
                Trial::Rejected(_) | Trial::Undecided => return None,
            }
        }
        let who = self.items.list(&added);
        let condition = match cause {
            Cause::Late { .. } | Cause::Unread(_) => format!(
                "what {who} {} may go unread",
                wording::plural(added.count(), "sends", "send")
            ),
            _ => format!("{who} may be left waiting, as a server is"),
        };
        added.unite(self.items.ignore);
        let message =
            format!("if {condition}, this compiles with `{}`", self.items.ignore_item(&added));
        Some(Help { message, edits: self.items.set_ignore(&added) })
    }

    /// Lets the checker choose the capacity, in place of `#[buffered(N)]`.
    pub fn unpin(&mut self) -> Option<Help> {
        let attribute = self.items.header.buffered.filter(|it| it.capacity.is_some())?;
        let model = Model { pinned: None, ..self.model.clone() };
        let Verdict::Accepted { min_capacity } = crate::buffered::check(&model, &mut self.meter)
        else {
            return None;
        };
        Some(Help {
            message: format!(
                "this compiles with plain `#[buffered]`, which gives each buffer room for at least {min_capacity}"
            ),
            edits: vec![Edit::Replace(attribute.place, "#[buffered]".to_owned())],
        })
    }

    pub fn pin(&mut self, capacity: u32) -> Option<Help> {
        let (header, attribute) = (self.items.header, format!("#[buffered({capacity})]"));
        let message = format!(
            "if buffers of exactly that size will do, this compiles with `{attribute}` before the `mod` line"
        );
        let edit = match header.buffered {
            Some(old) => Edit::Replace(old.place, attribute),
            None => Edit::Before(header.place.first, attribute + " "),
        };
        let model = Model { pinned: Some(capacity), ..self.model.clone() };
        (!header.wire && self.accepts(&model)).then(|| Help { message, edits: vec![edit] })
    }

    /// Gives a family an upper bound. One whose members join would become another kind of family.
    pub fn bound(&mut self, family: RoleId, most: u32) -> Option<Help> {
        let declared =
            self.text.scope.families[family.index()].filter(|it| it.size != Size::Joining)?;
        let mut model = self.model.clone();
        let size = model.roles[family.index()].size.as_mut().filter(|size| size.least <= most)?;
        size.most = Some(most);
        let brackets = if size.least == most {
            format!("[{most}]")
        } else {
            format!("[{}..={most}]", size.least)
        };
        let name = self.text.names().role(family);
        let message =
            format!("if that many are enough, this compiles with `role {name}{brackets}`");
        (most >= 2 && self.accepts(&model))
            .then(|| Help { message, edits: vec![Edit::Replace(declared.place, brackets)] })
    }
}
