//! With three roles no message can overtake another, since any two share a role. An imported
//! protocol then has exactly the runs that come of reading the Scribble from top to bottom.

use std::collections::BTreeSet;

use partita_core::internal::{GlobalBranch, GlobalDefNode};

use super::generate::{ROLES, Roles, Sample, Statement, imported_samples};
use super::global_type;

const PROTOCOLS: usize = 600;
const LONGEST_RUN: usize = 6;

type Runs = BTreeSet<Vec<String>>;

/// Statements still to run. The interpreter keeps a stack of these, so it needs no tail calls.
#[derive(Clone)]
struct Frame<'a> {
    block: &'a [Statement],
    roles: Roles,
    recs: Vec<&'a Statement>,
}

fn interpret<'a>(
    protocols: &'a [Vec<Statement>],
    mut stack: Vec<Frame<'a>>,
    mut trace: Vec<String>,
    runs: &mut Runs,
) {
    while trace.len() < LONGEST_RUN
        && let Some(mut frame) = stack.pop()
    {
        let Some((statement, rest)) = frame.block.split_first() else { continue };
        stack.push(Frame { block: rest, ..frame.clone() });
        match statement {
            Statement::Message { label, sender, receivers } => {
                let [sender, name] = [ROLES[frame.roles[*sender]], &format!("l{label}")];
                trace.extend(
                    receivers
                        .iter()
                        .map(|&receiver| format!("{sender}{}{name}", ROLES[frame.roles[receiver]])),
                );
            }
            Statement::Choice(_, branches) => {
                for block in branches {
                    interpret(
                        protocols,
                        [&stack[..], &[Frame { block, ..frame.clone() }]].concat(),
                        trace.clone(),
                        runs,
                    );
                }
                return;
            }
            Statement::Rec(_, block) => {
                frame.recs.push(statement);
                stack.push(Frame { block, ..frame });
            }
            Statement::Continue(wanted) => {
                let at = frame
                    .recs
                    .iter()
                    .rposition(|rec| matches!(rec, Statement::Rec(name, _) if name == wanted))
                    .unwrap();
                let block = std::slice::from_ref(frame.recs[at]);
                stack.push(Frame {
                    block,
                    roles: frame.roles.clone(),
                    recs: frame.recs[..at].to_vec(),
                });
            }
            Statement::Par(_) => unreachable!("a `par` takes four roles"),
            Statement::Do(protocol, roles) => {
                stack.push(Frame {
                    block: &protocols[*protocol],
                    roles: roles.iter().map(|&role| frame.roles[role]).collect(),
                    recs: Vec::new(),
                });
            }
        }
    }
    trace.truncate(LONGEST_RUN);
    runs.insert(trace);
}

fn walk(nodes: &[GlobalDefNode], at: usize, trace: Vec<String>, runs: &mut Runs) {
    match &nodes[at] {
        GlobalDefNode::Choice { sender, branches } if trace.len() < LONGEST_RUN => {
            for GlobalBranch { receiver, message: label, next } in branches {
                walk(
                    nodes,
                    *next,
                    [&trace[..], &[format!("{sender}{receiver}{label}")]].concat(),
                    runs,
                );
            }
        }
        _ => drop(runs.insert(trace)),
    }
}

#[test]
fn import_never_gives_another_protocol() {
    let (mut long, mut routed) = (0, 0);
    for Sample { protocols, scribble, imported } in imported_samples(PROTOCOLS, 3) {
        let (mut expected, mut found) = (Runs::new(), Runs::new());
        let start = Frame { block: &protocols[0], roles: vec![0, 1, 2], recs: Vec::new() };
        interpret(&protocols, vec![start], Vec::new(), &mut expected);
        walk(&global_type::nodes(&imported), 0, Vec::new(), &mut found);
        assert_eq!(found, expected, "{scribble}\n{imported}");
        routed += usize::from(imported.contains("= {") || imported.contains(". {"));
        long += usize::from(found.iter().any(|run| run.len() == LONGEST_RUN));
    }
    assert!(long > PROTOCOLS / 10, "only {long} protocols with long runs were imported");
    assert!(routed > 10, "only {routed} choices had several receivers");
}
