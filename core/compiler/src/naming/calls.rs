//! The names for the calls of parts in one state.

use partita_syntax::diagnostic::{Code, Diagnostic, Report};
use partita_syntax::idents::{generated, upper_camel};

use super::machine::Machine;
use super::methods::variant;
use super::types::{TypeNames, ending_type};
use crate::internal::{CallDef, Transition};

/// `receive` is the name of the state's method that receives.
pub(super) fn calls(
    machine: &Machine,
    state: usize,
    transitions: &[Transition],
    receive: &str,
    type_names: &mut TypeNames,
    errors: &mut Report,
) -> Vec<CallDef> {
    let mut calls: Vec<CallDef> = Vec::new();
    for call in machine.calls(state) {
        let (name, span) = (&call.written.name.text, call.written.name.span());
        let (camel, peers) = (upper_camel(name), call.first_peers());
        let mut variant = variant(camel.clone());
        let is_taken =
            transitions.iter().any(|it| it.action.is_incoming() && it.variant == variant)
                || calls.iter().any(|it| it.is_incoming && it.variant == variant);
        if call.is_incoming && is_taken {
            let message =
                format!("`do {name}` and another option would both be the variant `{variant}`");
            let error = Diagnostic::new(Code::NameCollision, span, message)
                .help("give the part another name after `as`");
            errors.add_once(|| error, &call.written.name.text);
            variant += &format!("_{}", calls.len());
        }
        let first = calls.last().map_or(transitions.len(), |last| last.options.end);
        let ending = |&(name, next): &(&str, _)| {
            let next = machine.state_of(next).expect("a state's successors are numbered");
            (name.to_owned(), generated(&ending_type(name), span), next)
        };
        calls.push(CallDef {
            used: call.position,
            share: call.module(),
            caller: type_names.fresh(camel + "Caller", span),
            method: generated(
                &if call.is_incoming { receive.to_owned() } else { format!("do_{name}") },
                span,
            ),
            is_incoming: call.is_incoming,
            variant: generated(&variant, span),
            picks: call.takes_an_index(),
            options: first..first + peers.len(),
            peers: peers.into_iter().flatten().collect(),
            endings: call.endings.iter().map(ending).collect(),
            docs: call.docs().to_vec(),
        });
    }
    calls
}
