//! Turns a verdict into errors, help and warnings at the user's own tokens.
//!
//! The analyses work on minimised state machines, which no longer refer to the source text. What
//! they find is a run, and the same run can be replayed on the machines as written, where each node
//! leads back to its tokens. Nothing here can make a protocol accepted: that is settled in
//! `decide`.

mod advice;
mod buffered;
mod context;
mod departures;
mod global_faults;
mod global_words;
mod held_up;
mod ill_typed;
mod items;
mod stalls;
mod warnings;

pub(crate) use buffered::BufferedExplainer;
pub(crate) use departures::DepartureExplainer;
pub(crate) use global_faults::report_projection;
pub(crate) use items::Items;
use partita_syntax::diagnostic::Diagnostic;
use partita_syntax::parse::Header;
use partita_term::RoleSet;
use partita_term::budget::Meter;

use crate::decide::{Proof, Refusal};
use crate::explore::{Locks, starvation};
use crate::global::GlobalType;
use crate::infer::Inference;
use crate::resolve::{Processes, ResolvedGlobal, Scope};
use crate::session::Session;
use crate::typing::Walk;

/// Builds the diagnostics for a basic (unbuffered) protocol. It holds the macro call both as it was
/// analysed and as it was written.
pub(crate) struct Explainer<'a> {
    pub header: &'a Header,
    pub scope: &'a Scope<'a>,
    /// The same processes as `session`, but not minimised, so that a trace leads to the right
    /// tokens.
    pub processes: &'a Processes<'a>,
    pub session: &'a Session,
    /// The global type that the session must follow, if there is one.
    pub given: Option<&'a ResolvedGlobal<'a>>,
    /// The roles under `ignore`.
    pub ignore: &'a RoleSet,
}

impl Explainer<'_> {
    /// The errors for a refused protocol.
    pub fn errors(&self, refusal: Refusal) -> Vec<Diagnostic> {
        let given = || self.given.expect("this refusal is about a given global type");
        match refusal {
            Refusal::Undecided(undecided) => {
                vec![Diagnostic::out_of_budget(undecided, self.header.name.span())]
            }
            Refusal::Untypable(inference, meter) => self.untypable(*inference, meter),
            Refusal::Lockable(locks, needed) => {
                let mut faults = self.lock_faults(&locks);
                self.advise_ignore(&mut faults, &needed);
                faults
            }
            Refusal::Departs(walk) => self.departures(given(), &walk),
            Refusal::Unbounded(walk, roles) => {
                let mut faults = self.unbounded(given(), &roles);
                if let Some(needed) = self.ignored_under_model_check(&walk) {
                    let longer_list = Some(&needed).filter(|needed| !needed.is_subset(self.ignore));
                    self.advise_model_check(&mut faults, longer_list);
                }
                faults
            }
            Refusal::LeftOut(walk) => {
                let mut faults = self.left_out(given(), &walk);
                if !self.header.attributes.model_check {
                    self.advise_ignore(&mut faults, &walk.ignored);
                } else if let Some(needed) = self.ignored_under_model_check(&walk) {
                    self.advise_ignore(&mut faults, &needed);
                }
                faults
            }
        }
    }

    /// The global type to show for an accepted protocol. `#[model_check]` does not produce a type,
    /// so in that case one is shown only if it can be inferred cheaply, without ignoring more roles
    /// than the proof does.
    pub fn global_type(&self, proof: Proof) -> Option<GlobalType> {
        self.given.map(ResolvedGlobal::global_type).or(proof.inferred).or_else(|| {
            let (meter, ignored) = (&mut self.side_meter(), &proof.ignored);
            let mut inference = Inference::new(self.session, meter).ok()?;
            let inferred = inference.within(ignored, ignored, meter).ok()??;
            let is_confirmed =
                inferred.is_confirmed(self.session, self.header.attributes.budget).ok()?;
            assert!(is_confirmed, "the checker refuses the inferred global type");
            Some(inferred.global_type)
        })
    }

    /// The errors for a session for which no global type can be inferred. It looks for the simplest
    /// reason: a role can get stuck for good, or else it can starve while others loop, or else it
    /// depends on an ignored role that can.
    fn untypable(&self, mut inference: Inference, mut meter: Meter) -> Vec<Diagnostic> {
        meter.top_up_to_a_third();
        let locks = Locks::new(self.session, &mut meter).ok();
        let lockable = locks.as_ref().map(Locks::lockable);
        let mut faults = locks.as_ref().map(|locks| self.lock_faults(locks)).unwrap_or_default();
        let unexplained = lockable
            .as_ref()
            .map_or_else(|| self.promised(), |lockable| self.promised().minus(lockable));
        if !unexplained.is_empty() {
            let starving =
                starvation(self.session, &unexplained, &mut self.side_meter()).unwrap_or_default();
            faults.extend(self.starvation_faults(starving));
        }
        if faults.is_empty()
            && let Some((role, trace)) = inference.first_wrongly_dropped(self.ignore)
        {
            faults.push(self.held_up(role, &trace, locks.as_ref()));
        }
        if lockable.is_some_and(|lockable| lockable.is_subset(self.ignore)) {
            self.advise_model_check(&mut faults, None);
        }
        if let Ok(Some(inferred)) =
            inference.within(&self.everyone(), self.ignore, &mut self.side_meter())
        {
            self.advise_ignore(&mut faults, &inferred.ignored);
        }
        faults
    }

    /// The roles that `ignore` must list for `#[model_check]` to accept the session with its
    /// declared global type. `None` if finding that out exceeds the budget.
    fn ignored_under_model_check(&self, walk: &Walk) -> Option<RoleSet> {
        let mut ignored = Locks::new(self.session, &mut self.side_meter()).ok()?.lockable();
        ignored.unite(&walk.ignored);
        Some(ignored)
    }

    /// A fresh third of the budget, for one search that the verdict does not depend on.
    fn side_meter(&self) -> Meter {
        let mut meter = self.session.meter(self.header.attributes.budget);
        meter.keep_a_third();
        meter
    }

    pub fn items(&self) -> Items<'_> {
        Items { header: self.header, scope: self.scope, ignore: self.ignore }
    }

    fn everyone(&self) -> RoleSet {
        RoleSet::of(self.session.role_count(), self.scope.names.all_roles())
    }

    /// The roles that must never be left waiting: those not under `ignore`.
    fn promised(&self) -> RoleSet {
        self.everyone().minus(self.ignore)
    }
}
