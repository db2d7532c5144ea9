//! Decides a call whose text is sound, and says why not.

mod advice;
mod departures;
mod global_faults;
mod held_up;
mod scene;
mod stalls;
mod warnings;

pub(crate) use global_faults::report_projection;

use crate::budget::{Meter, Undecided};
use crate::diagnostic::{Code, Diagnostic, Place, Report};
use crate::explore::{Locks, starvation};
use crate::global::GlobalType;
use crate::infer::Inference;
use crate::resolve::{Processes, ResolvedGlobal, Scope};
use crate::session::Session;
use crate::syntax::{Header, Kind};
use crate::term::RoleSet;
use crate::typing::Walk;

pub(crate) struct Judge<'a> {
    pub header: &'a Header,
    pub scope: &'a Scope<'a>,
    /// The same trees as `session`, but as written, so that a trace leads to the right tokens.
    pub processes: &'a Processes<'a>,
    pub session: &'a Session,
    /// The roles under `ignore`.
    pub ignore: &'a RoleSet,
}

/// The type, if there is one, and the roles that have to be ignored.
type Proof = (Option<GlobalType>, RoleSet);

enum Refusal {
    /// Never empty.
    Faults(Vec<Diagnostic>),
    Undecided(Undecided),
}

impl From<Undecided> for Refusal {
    fn from(undecided: Undecided) -> Self {
        Self::Undecided(undecided)
    }
}

impl Judge<'_> {
    pub fn by_inference(&self, errors: &mut Report) -> Option<Proof> {
        self.report(if self.header.model_check { self.explore() } else { self.infer() }, errors)
    }

    pub fn against(&self, global: &ResolvedGlobal, errors: &mut Report) -> Option<Proof> {
        self.report(self.check(global), errors)
    }

    fn report(&self, outcome: Result<Proof, Refusal>, errors: &mut Report) -> Option<Proof> {
        let faults = match outcome {
            Ok(proof) => return Some(proof),
            Err(Refusal::Undecided(undecided)) => vec![undecided.at(self.header.name.span())],
            Err(Refusal::Faults(faults)) if !faults.is_empty() => faults,
            // A refusal must never pass for acceptance just because nothing explains it.
            Err(Refusal::Faults(_)) => vec![self.bug("the protocol was refused without a reason")],
        };
        faults.into_iter().for_each(|fault| errors.add(|| fault));
        None
    }

    fn bug(&self, what: &str) -> Diagnostic {
        Diagnostic::internal(self.header.name.span(), what)
    }

    fn meter(&self) -> Meter {
        self.session.meter(self.header.budget)
    }

    /// For work that the verdict does not depend on.
    fn side_meter(&self) -> Meter {
        let mut meter = self.meter();
        meter.keep_a_third();
        meter
    }

    fn everyone(&self) -> RoleSet {
        RoleSet::of(self.session.state.role_count(), self.scope.names.all_roles())
    }

    fn promised(&self) -> RoleSet {
        self.everyone().minus(self.ignore)
    }

    fn infer(&self) -> Result<Proof, Refusal> {
        let meter = &mut self.meter();
        let mut inference = Inference::new(self.session, meter)?;
        if let Some(inferred) = inference.within(self.ignore, self.ignore, meter)? {
            if !inferred.is_confirmed(self.session, self.header.budget)?
                || !inferred.ignored.is_subset(self.ignore)
            {
                return Err(Refusal::Faults(vec![
                    self.bug("the checker refuses the inferred global type"),
                ]));
            }
            return Ok((Some(inferred.global_type), inferred.ignored));
        }
        meter.top_up_to_a_third();
        let locks = Locks::new(self.session, meter).ok();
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
        if faults.is_empty() {
            faults.extend(
                inference
                    .first_wrongly_dropped(self.ignore)
                    .map(|(role, trace)| self.held_up(role, &trace, locks.as_ref())),
            );
        }
        if lockable.is_some_and(|lockable| lockable.is_subset(self.ignore)) {
            self.advise_model_check(&mut faults, None);
        }
        if let Ok(Some(inferred)) =
            inference.within(&self.everyone(), self.ignore, &mut self.side_meter())
        {
            self.advise_ignore(&mut faults, &inferred.ignored);
        }
        Err(Refusal::Faults(faults))
    }

    fn explore(&self) -> Result<Proof, Refusal> {
        let lockable = self.lock_free_but_for(RoleSet::none(self.session.state.role_count()))?;
        // A type is only a bonus here, and is shown when it says as much as exploration did.
        let meter = &mut self.side_meter();
        let inferred = Inference::new(self.session, meter)
            .and_then(|mut inference| inference.within(&lockable, &lockable, meter));
        let confirmed = inferred
            .ok()
            .flatten()
            .filter(|inferred| inferred.is_confirmed(self.session, self.header.budget) == Ok(true));
        Ok((confirmed.map(|inferred| inferred.global_type), lockable))
    }

    /// Adds the lockable roles to `ignored`, which is within `ignore`, if they are too.
    fn lock_free_but_for(&self, mut ignored: RoleSet) -> Result<RoleSet, Refusal> {
        let locks = Locks::new(self.session, &mut self.meter())?;
        ignored.unite(&locks.lockable());
        if ignored.is_subset(self.ignore) {
            return Ok(ignored);
        }
        let mut faults = self.lock_faults(&locks);
        self.advise_ignore(&mut faults, &ignored);
        Err(Refusal::Faults(faults))
    }

    fn check(&self, global: &ResolvedGlobal) -> Result<Proof, Refusal> {
        let meter = &mut self.meter();
        let unbounded = if self.header.model_check {
            RoleSet::none(global.term.role_count)
        } else {
            global.term.unbounded(meter)?
        };
        let walk = Walk::new(&global.term, &global.scope.names, self.session, meter)?;
        if !walk.departures.is_empty() {
            return Err(Refusal::Faults(self.departures(global, &walk)));
        }
        if unbounded.is_empty() && walk.ignored.is_subset(self.ignore) {
            let ignored = if self.header.model_check {
                self.lock_free_but_for(walk.ignored)?
            } else {
                walk.ignored
            };
            return Ok((Some(global.global_type()), ignored));
        }
        let explored = || {
            let mut ignored = Locks::new(self.session, &mut self.side_meter()).ok()?.lockable();
            ignored.unite(&walk.ignored);
            Some(ignored)
        };
        let mut faults;
        if unbounded.is_empty() {
            faults = self.left_out(global, &walk);
            if let Some(needed) =
                if self.header.model_check { explored() } else { Some(walk.ignored.clone()) }
            {
                self.advise_ignore(&mut faults, &needed);
            }
        } else {
            faults = self.unbounded(global, &unbounded);
            if let Some(needed) = explored() {
                self.advise_model_check(
                    &mut faults,
                    Some(&needed).filter(|needed| !needed.is_subset(self.ignore)),
                );
            }
        }
        Err(Refusal::Faults(faults))
    }

    /// Whether the global type is this very call, rather than one that it names.
    fn is_global(&self) -> bool {
        self.scope.syntax.kind == Kind::Global
    }
}

impl Undecided {
    /// This as an error about the protocol at `place`.
    pub fn at(self, place: impl Into<Place>) -> Diagnostic {
        Diagnostic::new(Code::Undecided, place, self.to_string())
            .note("the protocol may well be correct: the analysis stopped before it could tell")
            .help(format!(
                "raise the limit with `#[budget({})]` before the `mod` line",
                self.states.saturating_mul(10)
            ))
    }
}
