//! An imported protocol has exactly the runs that a plain interpreter finds in the Scribble.

use std::collections::BTreeSet;

use fastrand::Rng;
use partita_core::{GlobalNode, GlobalType};

use crate::support::{bodies, run};

const PROTOCOLS: usize = 600;
const LONGEST_RUN: usize = 6;
const ROLES: [&str; 3] = ["A", "B", "C"];

type Roles = [usize; 3];
type Runs = BTreeSet<Vec<String>>;

enum Statement {
    Message { label: u32, sender: usize, receivers: Vec<usize> },
    Choice(usize, Vec<Vec<Statement>>),
    Rec(u32, Vec<Statement>),
    Continue(u32),
    Do(usize, Roles),
}

struct Generator {
    random: Rng,
    labels: u32,
}

impl Generator {
    fn roles(&mut self) -> Roles {
        let mut roles = [0, 1, 2];
        self.random.shuffle(&mut roles);
        roles
    }

    fn message(&mut self, [sender, first, second]: Roles) -> Statement {
        self.labels += 1;
        let receivers = if self.random.u8(..5) == 0 { vec![first, second] } else { vec![first] };
        Statement::Message { label: self.labels, sender, receivers }
    }

    /// Most blocks open with a message, as most that do not are rejected.
    fn block(&mut self, opening: Roles, depth: u32, recs: &[u32]) -> Vec<Statement> {
        let mut block = Vec::from_iter((self.random.u8(..8) > 0).then(|| self.message(opening)));
        for _ in 0..self.random.u8(..3) {
            let roles = if block.is_empty() { opening } else { self.roles() };
            block.push(match self.random.u8(..6) {
                0 | 1 if depth > 0 => Statement::Choice(
                    roles[0],
                    (0..2).map(|_| self.block(roles, depth - 1, recs)).collect(),
                ),
                2 if depth > 0 => {
                    let name = self.random.u32(..2);
                    Statement::Rec(name, self.block(roles, depth - 1, &[recs, &[name]].concat()))
                }
                3 if !recs.is_empty() => Statement::Continue(recs[self.random.usize(..recs.len())]),
                4 => Statement::Do(self.random.usize(1..3), roles),
                _ => self.message(roles),
            });
        }
        block
    }
}

fn spell(block: &[Statement], family: usize) -> String {
    let names =
        |roles: &[usize]| roles.iter().map(|&role| ROLES[role]).collect::<Vec<_>>().join(", ");
    let statements = block.iter().map(|statement| match statement {
        Statement::Message { label, sender, receivers } => {
            format!("l{label}() from {} to {};", ROLES[*sender], names(receivers))
        }
        Statement::Choice(chooser, branches) => {
            let branches: Vec<_> = branches.iter().map(|branch| spell(branch, family)).collect();
            format!("choice at {} {}", ROLES[*chooser], branches.join(" or "))
        }
        Statement::Rec(name, body) => format!("rec X{name} {}", spell(body, family)),
        Statement::Continue(name) => format!("continue X{name};"),
        Statement::Do(protocol, roles) => format!("do p{family}_{protocol}({});", names(roles)),
    });
    format!("{{ {} }}", statements.collect::<Vec<_>>().join(" "))
}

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
                stack.push(Frame { block, roles: frame.roles, recs: frame.recs[..at].to_vec() });
            }
            Statement::Do(protocol, roles) => {
                stack.push(Frame {
                    block: &protocols[*protocol],
                    roles: roles.map(|role| frame.roles[role]),
                    recs: Vec::new(),
                });
            }
        }
    }
    trace.truncate(LONGEST_RUN);
    runs.insert(trace);
}

fn walk(nodes: &[GlobalNode], at: usize, trace: Vec<String>, runs: &mut Runs) {
    match &nodes[at] {
        GlobalNode::Communication { sender, receiver, branches } if trace.len() < LONGEST_RUN => {
            for (label, next) in branches {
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
    let mut generator = Generator { random: Rng::with_seed(1), labels: 0 };
    let families: Vec<Vec<_>> = (0..PROTOCOLS)
        .map(|_| (0..3).map(|_| generator.block([0, 1, 2], 3, &[])).collect())
        .collect();
    let text = |family: usize| -> String {
        let protocol = |(index, body): (usize, &Vec<_>)| {
            let aux = if index > 0 { "aux" } else { "" };
            format!(
                "{aux} protocol p{family}_{index}(role A, role B, role C) {}\n",
                spell(body, family)
            )
        };
        families[family].iter().enumerate().map(protocol).collect()
    };
    let output = run("import", (0..PROTOCOLS).map(text).collect::<String>()).exits(1).out;
    let mut long = 0;
    for body in bodies(&output) {
        let family: usize =
            body.split_once("mod p").unwrap().1.split_once('_').unwrap().0.parse().unwrap();
        let (mut expected, mut found) = (Runs::new(), Runs::new());
        let start = Frame { block: &families[family][0], roles: [0, 1, 2], recs: Vec::new() };
        interpret(&families[family], vec![start], Vec::new(), &mut expected);
        walk(&body.parse::<GlobalType>().unwrap().nodes(), 0, Vec::new(), &mut found);
        assert_eq!(found, expected, "{}\n{body}", text(family));
        long += usize::from(found.iter().any(|run| run.len() == LONGEST_RUN));
    }
    assert!(long > PROTOCOLS / 10, "only {long} protocols with long runs were imported");
}
