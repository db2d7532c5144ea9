//! Prints the proof (derivation) that a session has a global type, as in Figure 1 of the paper. It
//! starts from the conclusion, and shows a loop as a reference to an earlier line.

use std::collections::BTreeSet;
use std::fmt;

use partita_term::{GlobalHead, Label, NodeId, Notation, RoleSet, State, Step, components};

use crate::global::GlobalType;
use crate::internal::GlobalDef;
use crate::session::Session;
use crate::typing::Walk;

/// Indentation stops growing at this depth, so that the output stays linear in the size of the
/// derivation. Deeper branches can still be told apart by their headings.
const DEEPEST_INDENT: usize = 16;

/// The proof that a session follows a global type: a derivation of `G ⊢_P M` by the paper's rules
/// End, Comm and Weak, and Par for `||`.
///
/// It prints one judgement a line, each above its premises. A judgement that is already derived
/// is a reference to its number.
pub struct Derivation {
    global: GlobalType,
    session: Session,
    walk: Walk,
}

/// A line of the proof that is still to be printed: the one for the node that `edge` leads to.
struct Goal {
    edge: Option<(NodeId, Label)>,
    indent: usize,
    /// Whether this is one of several branches under the same parent, and so needs a heading.
    is_one_of_several: bool,
}

impl Derivation {
    pub(super) fn new(global: GlobalType, session: Session, walk: Walk) -> Self {
        Self { global, session, walk }
    }

    /// The roles that the proof ignores: the `P` of its conclusion `G ⊢_P M`.
    pub fn ignored(&self) -> BTreeSet<String> {
        self.session.names().spell(&self.walk.ignored)
    }

    /// For each node of the proof, the roles that it ignores: those that rule Weak drops anywhere
    /// after that node.
    fn ignored_by_pair(&self) -> Vec<RoleSet> {
        let unfolded = &self.walk.unfolded;
        let none = RoleSet::none(self.session.role_count());
        let mut ignored = vec![none.clone(); unfolded.graph.len()];
        for component in components(&unfolded.graph, unfolded.graph.ids()) {
            let mut roles = none.clone();
            for &pair in &component {
                for &(label, next) in &unfolded.graph[pair].branches {
                    roles.unite(&ignored[next.index()]);
                    roles.extend(unfolded.dropped_on(Some((pair, label))).iter().copied());
                }
            }
            component.iter().for_each(|pair| ignored[pair.index()] = roles.clone());
        }
        ignored
    }

    /// `outline` is that of the global type.
    fn judgement(&self, outline: &str, ignored: &RoleSet, state: &State) -> String {
        let names = self.session.names();
        let process = |role| {
            format!(
                "{}[{}]",
                names.role(role),
                brief(&self.session.program.as_role(role), state.at(role))
            )
        };
        let processes: Vec<_> = state.active().into_iter().map(process).collect();
        let session = if processes.is_empty() { "0".to_owned() } else { processes.join(" ‖ ") };
        let ignored: Vec<_> = ignored.iter().map(|role| names.role(role)).collect();
        format!("{outline}  ⊢{{{}}}  {session}", ignored.join(", "))
    }

    fn step(&self, edge: Option<(NodeId, Label)>) -> Option<Step> {
        edge.and_then(|(pair, label)| self.walk.unfolded.graph[pair].head.step(label))
    }
}

/// The user's name for a node, or else its first action.
fn brief(notation: &impl Notation, node: NodeId) -> String {
    notation.suggested_name(node).map_or_else(|| notation.outline(node), str::to_owned)
}

impl fmt::Display for Derivation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Walk { unfolded, pairs, .. } = &self.walk;
        let (global, ignored) =
            (GlobalDef::of_calculus(self.global.clone()), self.ignored_by_pair());
        let mut number_of = vec![None; unfolded.graph.len()];
        let mut lines = 0;
        let mut goals = vec![Goal { edge: None, indent: 0, is_one_of_several: false }];
        while let Some(Goal { edge, mut indent, is_one_of_several }) = goals.pop() {
            let margin = |indent: usize| "  ".repeat(indent.min(DEEPEST_INDENT));
            if let Some((parent, label)) = edge.filter(|_| is_one_of_several) {
                let heading = match self.step(edge) {
                    Some(step) => self.session.names().label(step.label).to_owned(),
                    None => format!("part {}", label.0 + 1),
                };
                writeln!(
                    f,
                    "{}{heading} of ({}):",
                    margin(indent),
                    number_of[parent.index()].unwrap_or(0)
                )?;
                indent += 1;
            }
            let margin = margin(indent);
            let pair = unfolded.target(edge);
            let (node, state) = &pairs[pair.index()];
            let (outline, dropped) = (&global.outline(*node), unfolded.dropped_on(edge));
            if !dropped.is_empty() {
                let before = match (edge, self.step(edge)) {
                    (Some((parent, _)), Some(step)) => {
                        self.session.graph().after(&pairs[parent.index()].1, &[step])
                    }
                    _ => self.session.state.clone(),
                };
                let mut roles = ignored[pair.index()].clone();
                dropped.iter().for_each(|&role| roles.insert(role));
                lines += 1;
                writeln!(
                    f,
                    "{margin}({lines}) Weak  {}",
                    self.judgement(outline, &roles, &before)
                )?;
            }
            if let Some(number) = number_of[pair.index()].filter(|_| !pair.is_end()) {
                writeln!(f, "{margin}back to ({number})")?;
                continue;
            }
            lines += 1;
            number_of[pair.index()] = Some(lines);
            let premises = &unfolded.graph[pair];
            let rule = match premises.head {
                GlobalHead::Comm(..) => "Comm",
                GlobalHead::Parallel => "Par ",
                GlobalHead::Route(_) => {
                    unreachable!("a buffered type is not part of the paper's calculus")
                }
                GlobalHead::End | GlobalHead::Unknown => "End ",
            };
            writeln!(
                f,
                "{margin}({lines}) {rule}  {}",
                self.judgement(outline, &ignored[pair.index()], state)
            )?;
            let is_one_of_several = premises.branches.len() > 1;
            let indent = indent + usize::from(is_one_of_several);
            let goal = |&(label, _): &(Label, NodeId)| Goal {
                edge: Some((pair, label)),
                indent,
                is_one_of_several,
            };
            goals.extend(premises.branches.iter().rev().map(goal));
        }
        Ok(())
    }
}

impl fmt::Debug for Derivation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
