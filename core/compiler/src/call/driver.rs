//! Runs the compiler passes that follow parsing, in order.

use partita_syntax::diagnostic::Report;
use partita_syntax::parse::Syntax;

use super::resolved::ResolvedCall;
use crate::decide::{decide, decide_buffered};
use crate::internal::Analysis;
use crate::naming;

/// Runs the passes, and returns whether the protocol was proved correct. `analysis` is filled in
/// pass by pass, so that it still holds the protocol if a later pass panics. `named` is the
/// `global!` at the `PATH` of `mod NAME: PATH;`.
pub(super) fn run_passes(
    syntax: &Syntax,
    named: Option<&Syntax>,
    analysis: &mut Analysis,
    errors: &mut Report,
) -> bool {
    // Resolve the names, and for a `global!` derive each role's process.
    let Some(call) = ResolvedCall::resolve(syntax, named, errors) else { return false };
    analysis.global_payloads = call.named_payloads();

    // Merge equivalent states, and give each state its Rust names.
    let (session, class_of) = call.minimise();
    analysis.protocol = Some(naming::build(&call.naming_input(&class_of), &mut Vec::new(), errors));
    analysis.session = session.clone().filter(|_| call.is_analysable);
    if !call.is_analysable || call.lacks_its_type() {
        call.offer_buffered_projection(errors);
        return false;
    }

    // Reach a verdict, and then turn it into diagnostics. `session` is `None` for a buffered
    // protocol.
    if let Some(session) = &session {
        let verdict = decide(call.question(session));
        let is_proved = verdict.is_ok();
        call.explain(session, verdict, analysis, errors);
        is_proved
    } else {
        let question = call.buffered_question();
        let verdict = decide_buffered(&question, &call.meter());
        let is_proved = verdict.is_ok();
        call.explain_buffered(&question.model, verdict, analysis, errors);
        is_proved
    }
}
