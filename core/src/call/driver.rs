//! The passes that follow parsing, in order.

use super::resolved::ResolvedCall;
use crate::decide::{Question, decide};
use crate::diagnostic::Report;
use crate::explain::Explainer;
use crate::internal::Analysis;
use crate::naming;
use crate::syntax::Syntax;

/// Fills in `analysis` pass by pass, so that it still has its protocol if an analysis hits a bug.
/// `named` is the call at the `PATH` of `mod NAME: PATH;`. Returns whether there is a proof.
pub(super) fn run_passes(
    syntax: &Syntax,
    named: Option<&Syntax>,
    analysis: &mut Analysis,
    errors: &mut Report,
) -> bool {
    // Resolve the names, and project a `global!`.
    let Some(call) = ResolvedCall::resolve(syntax, named, errors) else { return false };
    let ResolvedCall { header, processes, ignore, .. } = &call;
    let (scope, messages, given) = (call.scope(), call.messages(), call.given());

    // Minimise, and give each state its Rust names.
    let (session, class_of) = processes.session(scope, messages);
    analysis.protocol =
        Some(naming::build(header, scope, processes, &class_of, messages, ignore, errors));
    let named_messages = call.named().into_iter().flat_map(|named| named.messages.iter());
    analysis.global_payloads = named_messages.map(|message| message.payload().to_vec()).collect();
    analysis.session = call.is_analysable.then(|| session.clone());
    if !call.is_analysable || call.lacks_its_type() {
        return false;
    }

    // Decide.
    let verdict = decide(Question {
        session: &session,
        given: given.map(|given| (&given.term, &given.scope.names)),
        ignore,
        model_check: header.model_check,
        budget: header.budget,
    });

    // Explain.
    let explainer = Explainer { header, scope, processes, session: &session, given, ignore };
    let is_proved = verdict.is_ok();
    match verdict {
        Ok(proof) => {
            analysis.diagnostics = explainer.warnings(&proof.ignored);
            analysis.ignored = scope.names.spell(&proof.ignored).into_iter().collect();
            analysis.global_type = explainer.global_type(proof);
        }
        Err(refusal) => {
            explainer.errors(refusal).into_iter().for_each(|error| errors.add(|| error))
        }
    }
    is_proved
}
