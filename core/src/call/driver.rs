//! The passes that follow parsing, in order.

use super::Compiled;
use super::protocol::Protocol;
use crate::decide::{Question, decide};
use crate::diagnostic::Report;
use crate::explain::Explainer;
use crate::module;
use crate::syntax::Syntax;

/// Fills in `compiled` pass by pass, so that it still has its module if an analysis hits a bug.
/// `named` is the call at the `PATH` of `mod NAME: PATH;`. Returns whether there is a proof.
pub(super) fn run_passes(
    syntax: &Syntax,
    named: Option<&Syntax>,
    compiled: &mut Compiled,
    errors: &mut Report,
) -> bool {
    // Resolve the names, and project a `global!`.
    let Some(protocol) = Protocol::resolve(syntax, named, errors) else { return false };
    let Protocol { header, processes, ignore, .. } = &protocol;
    let (scope, messages, given) = (protocol.scope(), protocol.messages(), protocol.given());

    // Minimise, and give each state its Rust names.
    let (session, class_of) = processes.session(scope, messages);
    compiled.module =
        Some(module::build(header, scope, processes, &class_of, messages, ignore, errors));
    let named_messages = protocol.named().into_iter().flat_map(|named| named.messages.iter());
    compiled.global_payloads = named_messages.map(|message| message.payload().to_vec()).collect();
    compiled.session = protocol.is_analysable.then(|| session.clone());
    if !protocol.is_analysable || protocol.lacks_its_type() {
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
            compiled.diagnostics = explainer.warnings(&proof.ignored);
            compiled.ignored = scope.names.spell(&proof.ignored).into_iter().collect();
            compiled.global_type = explainer.global_type(proof);
        }
        Err(refusal) => {
            explainer.errors(refusal).into_iter().for_each(|error| errors.add(|| error))
        }
    }
    is_proved
}
