//! The note about a label that a role offers to receive, and that its peer never sends.
//!
//! That is not an error, since a role may be written to work with other peers too. But it can also
//! be a typo, or a label `timeout` where the `timeout` option was meant.

use partita_syntax::diagnostic::{Code, Diagnostic, Report};
use partita_term::{RoleId, Set};

use crate::resolve::{Processes, Scope, WrittenEdge};

pub(crate) fn never_sent(scope: &Scope, processes: &Processes) -> Vec<Diagnostic> {
    let names = &scope.names;
    let edges = Vec::from_iter(names.all_roles().flat_map(|role| edges_of(processes, role)));
    let sends = edges.iter().filter(|(_, edge)| edge.action.is_send());
    // The messages that need no note: those that some role sends, and those already reported below.
    let mut known: Set<_> = sends.filter_map(|(role, edge)| edge.action.step(*role)).collect();
    let notes = edges.iter().filter_map(|(role, edge)| {
        let step = edge.action.step(*role).filter(|&step| known.insert(step))?;
        let (from, to, label) = (names.role(step.sender), names.role(step.receiver), names.label(step.label));
        let message = format!("`{to}` offers `{label}`, which `{from}` never sends to it");
        let note = Diagnostic::new(Code::NeverSent, edge.branch.place, message).label("this branch is never taken");
        Some(match label {
            "timeout" => note.help(format!(
                "here `timeout` is just a label; to stop waiting, make it an option of its own, as in `{{ {from}?…, timeout . P }}`"
            )),
            "gone" => note.help(format!(
                "here `gone` is just a label; to go on without `{from}`, write `{{ {from}?…, gone {from} . P }}`"
            )),
            _ => note,
        })
    });
    notes.take(Report::MAX).collect()
}

/// The options of every state that `role` can reach.
fn edges_of<'a>(processes: &Processes<'a>, role: RoleId) -> Vec<(RoleId, WrittenEdge<'a>)> {
    let start = processes.start.at(role);
    let (mut seen, mut todo, mut found) = (Set::from_iter([start]), vec![start], Vec::new());
    while let Some(node) = todo.pop() {
        for &edge in processes.edges(node) {
            found.push((role, edge));
            todo.extend(seen.insert(edge.next).then_some(edge.next));
        }
    }
    found
}
