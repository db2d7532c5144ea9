//! Errors in a global type itself: a role cannot know which branch was chosen, or the type
//! is *unbounded*, meaning that some path never gives a waiting role its turn.

use partita_syntax::diagnostic::{Claim, Code, Diagnostic, Report, Witness, wording};
use partita_syntax::parse::Header;
use partita_term::budget::OutOfBudget;
use partita_term::{Label, NodeId, RoleSet};

use super::Explainer;
use crate::global::{Conflict, Projection, Unbounded};
use crate::resolve::ResolvedGlobal;

/// Adds an error for each reason why the global type cannot be projected (split into one process
/// per role). Returns true if projection succeeded.
pub(crate) fn report_projection(
    global: &ResolvedGlobal,
    header: &Header,
    projection: &Result<Projection, OutOfBudget>,
    errors: &mut Report,
) -> bool {
    let conflicts = match projection {
        Ok(projection) => &projection.conflicts,
        Err(undecided) => {
            errors.add(|| Diagnostic::out_of_budget(*undecided, header.name.span()));
            return false;
        }
    };
    // Several roles may be unaware of the same choice. That is one mistake, so it gets one error.
    // The choice is the point where the two paths of a conflict diverge.
    let mut choices = Vec::new();
    for conflict in conflicts {
        let [one, other] = conflict.turns.each_ref().map(|(path, turn)| {
            let into_turn = global.term.graph[*turn].labels().take(1).map(|label| (*turn, label));
            let is_message = |&(node, label): &(NodeId, Label)| {
                global.term.graph[node].head.step(label).is_some()
            };
            path.iter().copied().chain(into_turn).filter(is_message)
        });
        let fork = one.zip(other).find(|(one, other)| one != other).map(<[_; 2]>::from);
        let choice = fork
            .and_then(|[(node, _), _]| global.written[node.index()].term)
            .map(std::ptr::from_ref);
        if !choices.contains(&choice) {
            choices.push(choice);
            errors.add(|| global.uninformed(conflict, fork, header));
        }
    }
    conflicts.is_empty()
}

impl ResolvedGlobal<'_> {
    /// The error for a role that must act differently on two paths of the global type, but cannot
    /// tell them apart. `fork` holds the two branches at which the paths diverge.
    fn uninformed(
        &self,
        Conflict { role, turns }: &Conflict,
        fork: Option<[(NodeId, Label); 2]>,
        header: &Header,
    ) -> Diagnostic {
        let names = &self.scope.names;
        let name = names.role(*role);
        let [(path, turn), (other_path, other_turn)] = turns;
        let (task, other_task) = (self.task(*role, *turn), self.task(*role, *other_turn));
        let mut fault = Diagnostic::new(
            Code::Unprojectable,
            self.place(*turn, header),
            format!("`{name}` cannot know whether to {task} or to {other_task}"),
        )
        .label(format!("`{name}` must {task} in this branch"))
        .related(
            self.place(*other_turn, header),
            format!("`{name}` must {other_task} in this branch"),
        );
        if let Some([(choice, label), (other_choice, other_label)]) = fork {
            let chooser = self.chooser(choice);
            let spell = |node: NodeId, label: Label| match self.term.graph[node].head.step(label) {
                Some(step) if choice != other_choice => {
                    format!("`{}` for `{}`", names.label(label), names.role(step.receiver))
                }
                _ => format!("`{}`", names.label(label)),
            };
            let (one, other) = (spell(choice, label), spell(other_choice, other_label));
            fault = if self.term.graph[choice].head.sender() == Some(*role) {
                fault
                    .note(format!("a member of `{name}` knows only its own label, and not whether the others chose the same"))
                    .help(format!("have the receiver tell `{name}[all]` first, with a different label in each branch"))
            } else {
                // When a family sends, only the receiver knows what all the members chose, so it
                // should tell the role.
                let step =
                    self.term.graph[choice].head.step(label).expect("paths part at a message");
                let teller = if self.term.families.contains(step.sender) {
                    step.receiver
                } else {
                    step.sender
                };
                let teller = self.peer(teller);
                let label = if label == Label::MIXED { other_label } else { label };
                let example = format!("{teller} -> {}: {}", self.peer(*role), names.label(label));
                fault
                    .note(format!("it depends on whether `{chooser}` chose {one} or {other}, and nothing that `{name}` has received tells it"))
                    .help(format!("have one role tell `{name}` first, with a different label in each branch, as in `{example}`"))
            };
        }
        let [steps, other_steps] = [path, other_path].map(|path| self.term.graph.steps(path));
        let mut witness = Witness::spelt(names, name, Claim::Uninformed, &steps, &[]);
        witness.other_trace = names.trace(&other_steps);
        let heading = format!("the other way, which looks the same to `{name}`");
        let other_way = wording::run(&heading, &witness.other_trace, &[]);
        fault.witness("one way", witness).note(other_way)
    }
}

impl Explainer<'_> {
    pub(super) fn unbounded(&self, global: &ResolvedGlobal, roles: &RoleSet) -> Vec<Diagnostic> {
        // The fault is in the global type, so a `session!` that merely names that type gets only
        // one error.
        let most = if self.scope.is_global() { Report::MAX } else { 1 };
        global
            .term
            .explain_unbounded(roles, most)
            .iter()
            .map(|found| self.bypassed(global, found))
            .collect()
    }

    fn bypassed(&self, global: &ResolvedGlobal, found: &Unbounded) -> Diagnostic {
        let names = &global.scope.names;
        let (name, chooser, label) =
            (names.role(found.role), global.chooser(found.turn.0), names.label(found.turn.1));
        let (message, turn, help) = if found.cycle.is_empty() {
            (
                format!(
                    "`{name}` has a part in one branch but not in another, so the global type is unbounded"
                ),
                format!("if `{chooser}` chooses `{label}`, `{name}` never hears of it"),
                format!(
                    "give `{name}` a message in that branch too, such as `{chooser} -> {name}: {label}`"
                ),
            )
        } else {
            (
                format!(
                    "a loop can go on for ever while `{name}` waits for its turn, so the global type is unbounded"
                ),
                format!("`{chooser}` may choose `{label}` every time"),
                format!(
                    "give `{name}` a part in every round of the loop, such as a message that says to keep waiting"
                ),
            )
        };
        let waits = format!("`{name}` waits to {}", global.task(found.role, found.missed));
        let (missed, turn_place) =
            (global.place(found.missed, self.header), global.branch_place(found.turn, self.header));
        let mut fault = match &self.header.global {
            None => Diagnostic::new(Code::Unbounded, missed, message)
                .label(waits)
                .related(turn_place, turn),
            Some((_, path)) => {
                let mut fault = Diagnostic::new(Code::Unbounded, *path, message)
                    .related_in_global(missed, waits)
                    .related_in_global(turn_place, turn);
                let header = global.scope.syntax.header.as_ref();
                fault.follows_from_global = header.is_some_and(|it| !it.attributes.model_check);
                fault
            }
        };
        fault = fault.witness(
            &format!("a path without `{name}`"),
            Witness::spelt(names, name, Claim::Bypassed, &found.trace, &found.cycle),
        );
        if !found.others.is_empty() {
            fault = fault.note(format!(
                "the same goes for {}",
                wording::list(found.others.iter().map(|&role| names.role(role)), "and")
            ));
        }
        fault.help(help)
    }
}
