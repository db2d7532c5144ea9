//! The paper's questions about a session: its steps, its types, and whether it is lock-free.

use std::collections::BTreeSet;
use std::sync::Arc;

use partita_term::budget::Budget;
use partita_term::{Communication, Order, Set, Step};

use super::{Typing, Undecided};
use crate::explore::Locks;
use crate::infer::{Inference, Inferred};
use crate::session::Session;

impl Session {
    /// The roles that have not ended; `prt(M)` in the paper.
    pub fn participants(&self) -> BTreeSet<String> {
        self.names().spell(&self.state.active_set())
    }

    /// Every communication that can happen now (the paper's rule Comm-T), with the session after
    /// it. Ordered by sender and label.
    pub fn transitions(&self) -> Vec<(Communication, Session)> {
        let mut found = Vec::new();
        for (sender, receiver) in self.graph().enabled(&self.state) {
            for label in self.graph().choices(&self.state, sender) {
                let step = Step { sender, receiver, label };
                found.push((self.names().communication(step), self.after(step)));
            }
        }
        found
    }

    /// The session after `communication`, or `None` if that communication cannot happen now (by the
    /// paper's rule Comm-T).
    pub fn step(&self, communication: &Communication) -> Option<Session> {
        let step = self.names().find_step(communication)?;
        let enabled = self.graph().receiver_of(&self.state, step.sender) == Some(step.receiver);
        let chosen = self.graph()[self.state.at(step.sender)].after(step.label).is_some();
        (enabled && chosen).then(|| self.after(step))
    }

    /// The peer that `role` is waiting to send to or receive from; `tp(M, p)` in the paper. `None`
    /// if `role` has ended.
    pub fn top_partner(&self, role: &str) -> Option<&str> {
        let partner = self.graph().top_partner(&self.state, self.names().find_role(role)?)?;
        Some(self.names().role(partner))
    }

    fn after(&self, step: Step) -> Self {
        self.in_state(self.graph().after(&self.state, &[step]))
    }

    /// Finds a global type for this session that ignores only roles in `ignore`, or `None` if there
    /// is no such type.
    ///
    /// The set of roles that it ignores is minimal, unless establishing that would take more than a
    /// third of the budget.
    pub fn infer(
        &self,
        ignore: impl IntoIterator<Item = impl AsRef<str>>,
        budget: Budget,
    ) -> Result<Option<Typing>, Undecided> {
        let (allowed, meter) = (self.names().role_set(ignore), &mut self.meter(budget));
        let inferred = Inference::new(self, meter)?.within(&allowed, &allowed, meter)?;
        inferred.map(|inferred| inferred.into_typing(self, budget)).transpose()
    }

    /// One global type for each minimal set of roles that must be ignored, sorted by those sets.
    pub fn minimal_typings(&self, budget: Budget) -> Result<Vec<Typing>, Undecided> {
        let meter = &mut self.meter(budget);
        let found = Inference::new(self, meter)?.minimal(meter)?;
        let mut typings = found
            .into_iter()
            .map(|inferred| inferred.into_typing(self, budget))
            .collect::<Result<Vec<_>, _>>()?;
        typings.order_with(|one, other| one.ignored.cmp(&other.ignored));
        Ok(typings)
    }

    /// The roles that can be left unable ever to act again. In the paper's terms, this is the least
    /// `P` for which the session is `P`-excluded lock-free.
    pub fn lockable(&self, budget: Budget) -> Result<BTreeSet<String>, Undecided> {
        Ok(self.names().spell(&Locks::new(self, &mut self.meter(budget))?.lockable()))
    }

    /// Whether, whatever has happened, each role that has not ended and is not in `ignored` can
    /// still get to act. This is the paper's `P`-excluded lock-freedom.
    pub fn is_lock_free(
        &self,
        ignored: impl IntoIterator<Item = impl AsRef<str>>,
        budget: Budget,
    ) -> Result<bool, Undecided> {
        Ok(Locks::new(self, &mut self.meter(budget))?
            .lockable()
            .is_subset(&self.names().role_set(ignored)))
    }

    /// Whether, whenever no more communication is possible, every role outside `ignored` has ended.
    /// This is the paper's `P`-excluded deadlock-freedom.
    pub fn is_deadlock_free(
        &self,
        ignored: impl IntoIterator<Item = impl AsRef<str>>,
        budget: Budget,
    ) -> Result<bool, Undecided> {
        Ok(Locks::new(self, &mut self.meter(budget))?
            .deadlockable()
            .is_subset(&self.names().role_set(ignored)))
    }
}

impl Inferred {
    fn into_typing(self, session: &Session, budget: Budget) -> Result<Typing, Undecided> {
        assert!(
            self.is_confirmed(session, budget)?,
            "bug in partita: the checker refuses the inferred type of\n{session}"
        );
        Ok(Typing { ignored: session.names().spell(&self.ignored), global_type: self.global_type })
    }
}

impl PartialEq for Session {
    fn eq(&self, other: &Self) -> bool {
        if Arc::ptr_eq(&self.program, &other.program) {
            return self.state == other.state;
        }
        if self.participants() != other.participants() {
            return false;
        }
        let (ours, theirs) = (&*self.program, &*other.program);
        let processes = |session: &Self| -> Vec<_> {
            session.state.active().into_iter().map(|role| session.state.at(role)).collect()
        };
        let mut pending: Vec<_> = processes(self).into_iter().zip(processes(other)).collect();
        let mut seen = Set::default();
        while let Some((left, right)) = pending.pop() {
            if !seen.insert((left, right)) {
                continue;
            }
            let left_labels = ours.graph[left].labels().map(|label| ours.names.label(label));
            let right_labels = theirs.graph[right].labels().map(|label| theirs.names.label(label));
            if ours.spelled_head(left) != theirs.spelled_head(right)
                || !left_labels.eq(right_labels)
            {
                return false;
            }
            pending.extend(ours.graph[left].successors().zip(theirs.graph[right].successors()));
        }
        true
    }
}

impl Eq for Session {}
