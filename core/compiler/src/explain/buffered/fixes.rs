//! Help that says "this compiles". Each change is made to the model first, and offered only if the
//! checker then accepts it. This file changes attributes and declarations; `process_fixes` edits processes.

use partita_buffered::model::{Action, Model};
use partita_buffered::outcome::Verdict;
use partita_buffered::system::System;
use partita_syntax::diagnostic::{Edit, Help, wording};
use partita_term::budget::Meter;
use partita_term::{LocalHead, Order, RoleSet};

use super::cause::Cause;
use super::replay::{Replay, Sent, Site};
use super::stale::Exchange;
use super::text::Text;
use crate::explain::items::Items;

/// The most places that one suggested fix may change, since a mistake is often repeated. If more
/// are needed, no fix is suggested.
pub(super) const MAX_PLACES: usize = 8;

pub(super) struct Fixer<'a> {
    pub items: Items<'a>,
    pub text: Text<'a>,
    pub model: &'a Model,
    /// The work budget, shared by all the candidate fixes that are checked.
    pub meter: Meter,
}

/// The checker's verdict on a model to which a candidate fix was applied.
pub(super) enum Trial {
    Accepted,
    /// The likely mistake, and if that is a deadlock, the sends that are blocked in it.
    Rejected(Cause, Vec<Site>),
    Undecided,
}

impl Fixer<'_> {
    pub fn trial(&mut self, model: &Model) -> Trial {
        match partita_buffered::check(model, &mut self.meter) {
            Verdict::Accepted { .. } => Trial::Accepted,
            Verdict::Undecided(_) => Trial::Undecided,
            Verdict::Rejected(failure) => {
                match System::new(model, &failure.sizes, failure.room(), &mut self.meter) {
                    Ok(system) => {
                        let mut replay = Replay::new(system, self.text.names());
                        let cause = replay.diagnose(&failure);
                        let circle =
                            if let Cause::Deadlock(circle, _) = &cause { &circle[..] } else { &[] };
                        let blocked = replay.blocked_sends(circle);
                        Trial::Rejected(cause, blocked)
                    }
                    Err(_) => Trial::Undecided,
                }
            }
        }
    }

    pub fn accepts(&mut self, model: &Model) -> bool {
        matches!(partita_buffered::check(model, &mut self.meter), Verdict::Accepted { .. })
    }

    /// Tries to fix the protocol by adding to `ignore` the role that `cause` leaves waiting, and then
    /// each further such role. It is not offered for an unread message, since it would excuse all
    /// that the sender sends.
    pub fn ignore(&mut self, cause: &Cause) -> Option<Help> {
        let victim = |cause: &Cause| match *cause {
            Cause::Abandoned(who) | Cause::Locked(who) => Some(who.role),
            _ => None,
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
                Trial::Rejected(cause, _) if added.count() < MAX_PLACES => role = victim(&cause)?,
                Trial::Rejected(..) | Trial::Undecided => return None,
            }
        }
        added.unite(self.items.ignore);
        Some(self.items.ignore_help(&added))
    }

    /// Suggests plain `#[buffered]` in place of `#[buffered(N)]`, if the protocol is accepted when
    /// the checker chooses the capacity.
    pub fn unpin(&mut self) -> Option<Help> {
        let attribute = self.items.header.attributes.buffered.filter(|it| it.capacity.is_some())?;
        let model = Model { pinned: None, ..self.model.clone() };
        let Verdict::Accepted { min_capacity, .. } =
            partita_buffered::check(&model, &mut self.meter)
        else {
            return None;
        };
        Some(Help::new(
            format!(
                "this compiles with plain `#[buffered]`, which gives each buffer room for at least {min_capacity}"
            ),
            vec![Edit::Replace(attribute.place, "#[buffered]".to_owned())],
        ))
    }

    /// Tries to fix the protocol by listing under `droppable` the label of the unread `message`, and
    /// then that of each further one.
    pub fn droppable(&mut self, mut message: Sent) -> Option<Help> {
        let (mut model, mut added) = (self.model.clone(), Vec::new());
        loop {
            let is_new = !model.is_droppable(message.label) && added.len() < MAX_PLACES;
            if !is_new || self.text.scope.is_global() || !self.may_be_dropped(message) {
                return None;
            }
            model.droppable.push(message.label);
            model.droppable.order();
            added.push(self.text.word(message.site).ident.to_string());
            message = match self.trial(&model) {
                Trial::Accepted => break,
                Trial::Rejected(Cause::Late { message, .. } | Cause::Unread(message), _) => message,
                Trial::Rejected(..) | Trial::Undecided => return None,
            };
        }
        added.order();
        let (item, labels) =
            (format!("droppable {};", added.join(", ")), wording::list(&added, "and"));
        let message =
            format!("if {labels} may be lost without notice, this compiles with `{item}`");
        Some(Help::new(
            message,
            vec![Edit::After(self.items.header.place.last, format!(" {item}"))],
        ))
    }

    /// Whether it can make sense to lose `message`: its receiver has a branch for it, and some race
    /// or failure that can make it stop listening. Otherwise a receive is simply missing. Nor does it
    /// if the message could instead be taken for the answer to a later request.
    fn may_be_dropped(&self, Sent { from, to, label, .. }: Sent) -> bool {
        let (model, mut is_offered, mut has_race) = (self.model, false, false);
        let exchange = Exchange { model, asker: to.role, replier: from.role, reply: label };
        for node in model.reachable(model.role(to.role).start) {
            let branches = model.branches(node);
            has_race |= self.text.processes.graph[node].head == LocalHead::Unknown;
            if branches.iter().any(|it| exchange.is_received_by(it)) {
                is_offered = true;
                let timeout = branches.iter().position(|it| it.action == Action::Timeout);
                if timeout
                    .is_some_and(|branch| exchange.asks_again(Site { node, branch }).is_some())
                {
                    return false;
                }
            }
        }
        is_offered && has_race
    }
}
