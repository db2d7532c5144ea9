//! Decides whether a protocol is accepted. Every check that acceptance depends on is called from
//! [`decide`], or for a buffered protocol from [`decide_buffered`].
//!
//! Nothing here sees tokens or writes error messages. A refusal carries what the analysis found,
//! and `explain` turns that into diagnostics, so a bug there can spoil a message but not a verdict.

use partita_buffered::model::Model;
use partita_buffered::outcome::{Doubt, Failure, Method, Verdict};
use partita_term::budget::{Budget, Meter, OutOfBudget};
use partita_term::{Names, RoleSet};

use crate::explore::Locks;
use crate::follow;
use crate::follow::{Breach, Given};
use crate::global::{GlobalGraph, GlobalType};
use crate::infer::Inference;
use crate::session::Session;
use crate::typing::Walk;

/// A protocol, and what is to be proved of it.
#[derive(Clone, Copy)]
pub(crate) struct Question<'a> {
    pub session: &'a Session,
    /// The global type that the session must follow, with the names that its indices stand for.
    pub given: Option<(&'a GlobalGraph, &'a Names)>,
    /// The roles under `ignore`, which may be left waiting.
    pub ignore: &'a RoleSet,
    /// Whether the call has `#[model_check]`.
    pub model_check: bool,
    pub budget: Budget,
}

/// What is known of an accepted protocol.
pub(crate) struct Proof {
    /// The roles that the proof allows to be left waiting: a subset of those listed under `ignore`.
    pub ignored: RoleSet,
    /// The global type that inference found, if the proof needed one and none was given.
    pub inferred: Option<GlobalType>,
}

/// Why a protocol is not accepted.
pub(crate) enum Refusal<'a> {
    Undecided(OutOfBudget),
    /// No global type fits the session unless roles outside `ignore` are ignored too. Holds the
    /// search that showed this and its remaining budget, for explaining the error.
    Untypable(Box<Inference<'a>>, Meter),
    /// Some role not listed under `ignore` can be left unable ever to act again. The set holds the
    /// roles that `ignore` would have to list.
    Lockable(Box<Locks<'a>>, RoleSet),
    /// The session does not do what the user's global type says.
    Departs(Box<Walk>),
    /// The user's global type has paths on which these roles are left waiting.
    Unbounded(Box<Walk>, RoleSet),
    /// The user's global type stops mentioning a role that still has work to do and is not listed
    /// under `ignore`.
    LeftOut(Box<Walk>),
}

impl From<OutOfBudget> for Refusal<'_> {
    fn from(undecided: OutOfBudget) -> Self {
        Self::Undecided(undecided)
    }
}

pub(crate) fn decide(question: Question<'_>) -> Result<Proof, Refusal<'_>> {
    let nobody = || RoleSet::none(question.session.role_count());
    let ignored = match (question.model_check, question.given) {
        (false, None) => return infer_a_type(question),
        (false, Some(given)) => follows(question, given)?,
        (true, None) => lock_free(question, nobody())?,
        (true, Some(given)) => lock_free(question, follows(question, given)?)?,
    };
    Ok(Proof { ignored, inferred: None })
}

/// Infers a global type for the session. Inference is not trusted, so the type checker must confirm
/// the type that it finds.
fn infer_a_type(question: Question<'_>) -> Result<Proof, Refusal<'_>> {
    let Question { session, ignore, budget, .. } = question;
    let mut meter = session.meter(budget);
    let mut inference = Inference::new(session, &mut meter)?;
    let Some(inferred) = inference.within(ignore, ignore, &mut meter)? else {
        return Err(Refusal::Untypable(Box::new(inference), meter));
    };
    assert!(
        inferred.is_confirmed(session, budget)? && inferred.ignored.is_subset(ignore),
        "the checker refuses the inferred global type"
    );
    Ok(Proof { ignored: inferred.ignored, inferred: Some(inferred.global_type) })
}

/// Checks the session against the user's global type, and returns the roles that the type stops
/// mentioning before they have ended. The type must also be bounded (leave no role waiting), except
/// under `#[model_check]`, which checks for waiting roles separately.
fn follows<'a>(
    Question { session, ignore, model_check, budget, .. }: Question<'a>,
    (global, names): (&GlobalGraph, &Names),
) -> Result<RoleSet, Refusal<'a>> {
    let meter = &mut session.meter(budget);
    let unbounded = if model_check { None } else { Some(global.unbounded(meter)?) };
    let walk = Box::new(Walk::new(global, names, session, meter)?);
    if !walk.departures.is_empty() {
        Err(Refusal::Departs(walk))
    } else if let Some(roles) = unbounded.filter(|roles| !roles.is_empty()) {
        Err(Refusal::Unbounded(walk, roles))
    } else if !walk.ignored.is_subset(ignore) {
        Err(Refusal::LeftOut(walk))
    } else {
        Ok(walk.ignored)
    }
}

/// Adds to `ignored` the roles that can be left unable ever to act again. Refuses the protocol
/// unless all of `ignored` is then listed under `ignore`.
fn lock_free(question: Question<'_>, mut ignored: RoleSet) -> Result<RoleSet, Refusal<'_>> {
    let locks = Locks::new(question.session, &mut question.session.meter(question.budget))?;
    ignored.unite(&locks.lockable());
    if ignored.is_subset(question.ignore) {
        Ok(ignored)
    } else {
        Err(Refusal::Lockable(Box::new(locks), ignored))
    }
}

/// A buffered protocol to check: the input of `decide_buffered`.
pub(crate) struct BufferedQuestion<'a> {
    pub model: Model,
    /// The names that the numbers of `model` stand for.
    pub names: &'a Names,
    /// The global type that the protocol must follow, if the user gave one.
    pub given: Option<Given<'a>>,
}

pub(crate) struct BufferedProof {
    pub min_capacity: u32,
    pub method: Method,
    /// The ignored roles that may still have work to do after the global type stops mentioning
    /// them.
    pub left_out: RoleSet,
}

pub(crate) enum BufferedRefusal {
    /// The protocol does not follow the user's global type.
    Breaches(Vec<Breach>),
    /// The budget ran out while checking whether the protocol follows the user's global type.
    FollowingUndecided(OutOfBudget),
    /// Some execution of the protocol goes wrong.
    Fails(Failure),
    Doubt(Box<Doubt>),
}

/// Decides whether a buffered protocol is accepted. It must follow its global type, if it has one,
/// and no execution may go wrong. Each of these two checks gets the whole of `budget`.
pub(crate) fn decide_buffered(
    BufferedQuestion { model, names, given }: &BufferedQuestion,
    budget: &Meter,
) -> Result<BufferedProof, BufferedRefusal> {
    let left_out = match given {
        None => RoleSet::none(model.roles.len()),
        Some(given) => follow::check(given, (model, names), &mut budget.share(1))
            .map_err(BufferedRefusal::FollowingUndecided)?
            .map_err(BufferedRefusal::Breaches)?,
    };
    match partita_buffered::check(model, &mut budget.share(1)) {
        Verdict::Accepted { min_capacity, method } => {
            Ok(BufferedProof { min_capacity, method, left_out })
        }
        Verdict::Rejected(failure) => Err(BufferedRefusal::Fails(failure)),
        Verdict::Undecided(doubt) => Err(BufferedRefusal::Doubt(Box::new(doubt))),
    }
}
