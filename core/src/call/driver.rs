//! The passes that follow parsing, in order.

use super::resolved::ResolvedCall;
use crate::buffered::{self, model::Model, outcome::Verdict};
use crate::decide::{Question, decide};
use crate::diagnostic::{Code, Diagnostic, Report};
use crate::explain::{BufferedExplainer, Explainer, Items};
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
    let ResolvedCall { header, processes, ignore, unreliable, .. } = &call;
    let (scope, messages, given) = (call.scope(), call.messages(), call.given());

    // Minimise, and give each state its Rust names. Only the paper's calculus has a `Session`.
    let method = call.method();
    let (session, class_of) = if method.is_buffered() {
        (None, processes.classes())
    } else {
        let (session, class_of) = processes.session(scope, messages);
        (Some(session), class_of)
    };
    let input = naming::Input {
        header,
        method,
        scope,
        processes,
        class_of: &class_of,
        messages,
        ignored: ignore,
        unreliable,
    };
    analysis.protocol = Some(naming::build(&input, errors));
    let named_messages = call.named().into_iter().flat_map(|named| named.messages.iter());
    analysis.global_payloads = named_messages.map(|message| message.payload().to_vec()).collect();
    analysis.session = session.clone().filter(|_| call.is_analysable);
    if !call.is_analysable || call.lacks_its_type() {
        return false;
    }

    // Decide.
    let Some(session) = session else {
        return run_buffered(&call, analysis, errors);
    };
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
            analysis.diagnostics = explainer.items().warnings(&proof.ignored);
            analysis.ignored = scope.names.spell(&proof.ignored).into_iter().collect();
            analysis.global_type = explainer.global_type(proof);
        }
        Err(refusal) => {
            let mut faults = explainer.errors(refusal);
            let circle = faults.iter_mut().find(|fault| fault.code == Code::WaitCycle);
            if let (Some(circle), None) = (circle, given) {
                buffered_explainer(&call, &call.model()).offer_buffers(circle);
            }
            faults.into_iter().for_each(|error| errors.add(|| error));
        }
    }
    is_proved
}

/// Decides and explains a buffered protocol. Returns whether there is a proof.
fn run_buffered(call: &ResolvedCall, analysis: &mut Analysis, errors: &mut Report) -> bool {
    if call.given().is_some() {
        let message = "undecided: a buffered protocol is not checked against a global type";
        errors.add(|| Diagnostic::new(Code::Undecided, call.header.name.span(), message));
        return false;
    }
    let model = call.model();
    let verdict = buffered::check(&model, &mut call.header.budget.meter(model.roles.len()));
    let explainer = buffered_explainer(call, &model);
    match verdict {
        Verdict::Accepted { min_capacity } => {
            let ignored = explainer.needed_ignores(min_capacity);
            analysis.min_capacity = min_capacity as usize;
            analysis.diagnostics = explainer.items.warnings(&ignored);
            analysis.ignored = call.scope().names.spell(&ignored).into_iter().collect();
            return true;
        }
        Verdict::Rejected(failure) => errors.add(|| explainer.rejection(failure)),
        Verdict::Undecided(doubt) => errors.add(|| explainer.doubt(doubt)),
    }
    false
}

fn buffered_explainer<'a>(call: &'a ResolvedCall, model: &'a Model) -> BufferedExplainer<'a> {
    BufferedExplainer {
        items: Items { header: call.header, scope: call.scope(), ignore: &call.ignore },
        processes: &call.processes,
        model,
        follows_a_global_type: call.given().is_some(),
    }
}
