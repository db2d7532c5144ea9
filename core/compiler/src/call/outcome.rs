//! Turns a verdict into errors and warnings, using `explain`, and records it in the `Analysis`.

use partita_buffered::model::Model;
use partita_syntax::diagnostic::{Code, Diagnostic, Edit, Help, Report};

use super::resolved::ResolvedCall;
use crate::decide::{BufferedProof, BufferedRefusal, Proof, Refusal, decide_buffered};
use crate::explain::{BufferedExplainer, DepartureExplainer, Explainer, Items};
use crate::global::Waiting;
use crate::internal::{Analysis, GlobalDef};
use crate::session::Session;

/// Checking that a suggested fix really compiles may use the budget divided by this number.
const SHARE_FOR_HELP: u64 = 3;

impl ResolvedCall<'_> {
    pub fn explain(
        &self,
        session: &Session,
        verdict: Result<Proof, Refusal>,
        analysis: &mut Analysis,
        errors: &mut Report,
    ) {
        let Self { header, processes, ignore, .. } = self;
        let (scope, given) = (self.scope(), self.given());
        let explainer = Explainer { header, scope, processes, session, given, ignore };
        match verdict {
            Ok(proof) => {
                analysis.diagnostics = explainer.items().warnings(&proof.ignored);
                analysis.ignored = scope.names.spell(&proof.ignored);
                analysis.global_type = explainer.global_type(proof);
                analysis.global = analysis.global_type.clone().map(GlobalDef::of_calculus);
            }
            Err(refusal) => {
                let mut faults = explainer.errors(refusal);
                let circle = faults.iter_mut().find(|fault| fault.code == Code::WaitCycle);
                if let (Some(circle), None) = (circle, given) {
                    self.buffered_explainer(&self.model()).offer_buffers(circle);
                }
                faults.into_iter().for_each(|error| errors.add(|| error));
            }
        }
    }

    pub fn explain_buffered(
        &self,
        model: &Model,
        verdict: Result<BufferedProof, BufferedRefusal>,
        analysis: &mut Analysis,
        errors: &mut Report,
    ) {
        let explainer = self.buffered_explainer(model);
        match verdict {
            Ok(BufferedProof { min_capacity, method, left_out }) => {
                let mut ignored = explainer.needed_ignores(min_capacity, method);
                ignored.unite(&left_out);
                analysis.min_capacity = min_capacity as usize;
                analysis.diagnostics = explainer.items.warnings(&ignored);
                analysis.ignored = self.scope().names.spell(&ignored);
                analysis.global = self
                    .given()
                    .map(|given| GlobalDef::new(given.global_type(), given.scope.families.clone()));
            }
            Err(BufferedRefusal::Breaches(breaches)) => {
                let given = self.given().expect("a breach is of a given global type");
                let (header, scope, processes) = (self.header, self.scope(), &self.processes);
                let explainer = DepartureExplainer { header, scope, processes, given };
                breaches.into_iter().for_each(|breach| errors.add(|| explainer.error(breach)));
            }
            Err(BufferedRefusal::FollowingUndecided(undecided)) => {
                errors.add(|| Diagnostic::out_of_budget(undecided, self.header.name.span()));
            }
            Err(BufferedRefusal::Fails(failure)) => errors.add(|| explainer.rejection(failure)),
            Err(BufferedRefusal::Doubt(doubt)) => errors.add(|| explainer.doubt(*doubt)),
        }
    }

    /// Suggests `#[buffered]` for a `global!` in which some role cannot know what to do, if the
    /// protocol is accepted once roles may wait for several peers at a time.
    pub fn offer_buffered_projection(&self, errors: &mut Report) {
        let syntax = self.scope().syntax;
        let first = errors.diagnostics.iter_mut().find(|error| error.code == Code::Unprojectable);
        let Some(error) = first.filter(|_| !syntax.is_buffered()) else { return };
        let retried = Self::of_global(syntax, Waiting::ForSeveralPeers, &mut Report::default());
        let meter = self.meter().share(SHARE_FOR_HELP);
        if retried.is_some_and(|call| {
            call.is_analysable && decide_buffered(&call.buffered_question(), &meter).is_ok()
        }) {
            let message = "on buffers a role can wait for whichever peer is first: this compiles with `#[buffered]` before the `mod` line";
            let edits = vec![Edit::Before(self.header.place.first, "#[buffered] ".to_owned())];
            error.helps.push(Help::new(message.to_owned(), edits));
        }
    }

    pub fn buffered_explainer<'s>(&'s self, model: &'s Model) -> BufferedExplainer<'s> {
        BufferedExplainer {
            items: Items { header: self.header, scope: self.scope(), ignore: &self.ignore },
            processes: &self.processes,
            model,
            follows_a_global_type: self.given().is_some() || self.scope().syntax.is_written_out,
        }
    }
}
