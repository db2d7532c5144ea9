//! Errors for roles of a buffered protocol that do not follow their global type.

use partita_syntax::diagnostic::{Claim, Code, Diagnostic, Edit, Place, Witness, wording};
use partita_syntax::parse::{Family, Header, Kind};
use partita_term::{Action, GlobalHead, Label, NodeId, Peer, RoleId};

use super::departures::missing_role;
use crate::follow::{Breach, Intruder, Misfit, Overtaking, Path};
use crate::resolve::{Processes, ResolvedGlobal, Scope, WrittenEdge};

/// Builds the errors for a buffered protocol that does not follow its global type. It holds both as
/// they were written, so that errors can point at the source.
pub(crate) struct BreachExplainer<'a> {
    pub header: &'a Header,
    pub scope: &'a Scope<'a>,
    pub processes: &'a Processes<'a>,
    pub given: &'a ResolvedGlobal<'a>,
}

impl BreachExplainer<'_> {
    pub fn error(&self, breach: Breach) -> Diagnostic {
        match breach {
            Breach::MissingRole(role) => {
                missing_role(self.header, self.scope, self.given, self.given.scope.names.role(role))
            }
            Breach::OtherSize { role } => self.other_size(role),
            Breach::Departs { role, state, path, turn, misfit } => {
                assert!(!self.is_global(), "a projection departs from its own global type");
                let error = self.departs(role, state, turn, misfit);
                let error = self.in_type(
                    error,
                    self.given.place(turn, self.header),
                    "the global type expects this",
                );
                self.with_path(error, "how it gets there", role, Claim::Departs, &path)
            }
            Breach::LeftOut { role, state, path } => self.left_out(role, state, path),
            Breach::OutOfTurn { role, state, option, overtaking } => {
                self.out_of_turn(role, &self.processes.edges(state)[option], &overtaking)
            }
        }
    }

    fn other_size(&self, role: RoleId) -> Diagnostic {
        let (name, in_type) = (self.name(role), self.number_in_type(role).index());
        let (own, allowed) =
            (self.scope.families[role.index()], self.given.scope.families[in_type]);
        let is = |family: Option<Family>| {
            family.map_or("a single role".to_owned(), |it| format!("a family of `[{}]`", it.size))
        };
        let place = |family: Option<Family>, name: proc_macro2::Span| {
            family.map_or(name.into(), |it| it.place)
        };
        let message =
            format!("`{name}` is {} here, but {} in the global type", is(own), is(allowed));
        let error = Diagnostic::new(
            Code::Departure,
            place(own, self.scope.role_spans[role.index()]),
            message,
        );
        let error = self.in_type(
            error,
            place(allowed, self.given.scope.role_spans[in_type]),
            "declared here",
        );
        match (own, allowed) {
            (Some(own), Some(allowed)) => error.fix(
                format!("write `[{}]`, or a range within it", allowed.size),
                [Edit::Replace(own.place, format!("[{}]", allowed.size))],
            ),
            _ => error.help("make it a family in both, or in neither"),
        }
    }

    fn departs(&self, role: RoleId, state: NodeId, turn: NodeId, misfit: Misfit) -> Diagnostic {
        let (name, edges) = (self.name(role), self.processes.edges(state));
        let task = self.given.task(self.number_in_type(role), turn);
        let departs = |place: Place, instead: String| {
            let message =
                format!("`{name}` departs from the global type: it should {task}, but {instead}");
            Diagnostic::new(Code::Departure, place, message)
        };
        let on_its_own = "or leave out `: PATH`, so that the session is checked on its own";
        match misfit {
            Misfit::Lacks(..) if edges.is_empty() => {
                departs(self.place(role, state), "it has ended".to_owned())
                    .label(format!("`{name}` has ended by then"))
                    .help("add the missing steps: `partita project` prints each role's part")
            }
            Misfit::Lacks(node, label) => self.lacks(role, state, (node, label), departs),
            Misfit::Extra(option) => {
                let edge = &edges[option];
                let why = match edge.action {
                    action if action.peer().is_some_and(|peer| !peer.among.is_empty()) => {
                        "a global type has no statuses"
                    }
                    Action::Try(..) | Action::No(_) => "a global type has no `try` or `no`",
                    Action::Send(..) => {
                        "a role sends only what the global type has it send, and only when it is its turn"
                    }
                    Action::Receive(..) | Action::Mixed(_) => {
                        "a role may offer more messages than the global type has, but only from other roles or with `[all]`, and only where it receives"
                    }
                    Action::Gone(_) | Action::Timeout => {
                        "a global type cannot say what follows a `gone` or a `timeout`"
                    }
                };
                departs(edge.branch.place, format!("it may also {}", self.describe(edge)))
                    .label("the global type does not have this here")
                    .note(why)
                    .help(format!("remove this option, {on_its_own}"))
            }
            Misfit::Unreliable(option) => {
                let instead = "it may take `_` because a role has failed".to_owned();
                let mut error = departs(edges[option].branch.place, instead)
                    .note("in a global type `_` means only that the members sent different labels");
                for item in self.scope.syntax.unreliables.iter().take(1) {
                    error = error.related(item.place, "this lets a role fail");
                }
                error.help(format!("remove `unreliable`, {on_its_own}"))
            }
        }
    }

    fn lacks(
        &self,
        role: RoleId,
        state: NodeId,
        (node, label): (NodeId, Label),
        departs: impl Fn(Place, String) -> Diagnostic,
    ) -> Diagnostic {
        let step = self.given.term.graph[node].head.step(label).expect("a role lacks a message");
        let (edges, label) = (self.processes.edges(state), self.given.scope.names.label(label));
        // When a family talks to itself, a member is both sender and receiver. If it can only
        // receive in this state, the missing step is the receive.
        let sends = step.sender == self.number_in_type(role)
            && (step.sender != step.receiver
                || !edges.iter().all(|edge| edge.action.is_incoming()));
        let (peer, sign) = if sends { (step.receiver, '!') } else { (step.sender, '?') };
        let wanted = format!("{}{sign}{label}", self.given.peer(peer));
        let error = departs(self.place(role, state), format!("it has no `{wanted}`"))
            .label(format!("`{}` can only {} here", self.name(role), self.task(state)));
        let is_unknown = |edge: &&WrittenEdge| {
            self.given.scope.names.find_label(&edge.branch.label.text).is_none()
        };
        let misspelt = edges
            .iter()
            .filter(is_unknown)
            .map(|edge| &edge.branch.label)
            .find(|own| wording::nearest(&own.text, [label]).is_some());
        match misspelt {
            Some(own) => error.did_you_mean(&own.text, [own.span()], [label]),
            None => {
                error.help(format!("write `{wanted}` at this point, or change the global type"))
            }
        }
    }

    fn left_out(&self, role: RoleId, state: NodeId, mut path: Path) -> Diagnostic {
        // The last branch of the path may only choose which role to send to, which is not a message
        // and would not be printed. Append the first message to that role, so the trace shows the
        // choice.
        let graph = &self.given.term.graph;
        if let Some(&(node, label)) = path.last()
            && let (GlobalHead::Route(_), Some(chosen)) =
                (graph[node].head, graph[node].after(label))
        {
            path.push((chosen, graph[chosen].branches[0].0));
        }
        let (name, task) = (self.name(role), self.task(state));
        let waits = self.processes.edges(state).iter().all(|edge| edge.action.is_incoming());
        let error =
            |message: String| Diagnostic::new(Code::LeftOut, self.place(role, state), message);
        let mut error = if self.is_global() {
            let fate = if waits { "may be left waiting at a step" } else { "may send a message" };
            error(format!("`{name}` {fate} that only another branch has"))
                .label(format!("`{name}` is to {task}, whichever branch was chosen"))
                .help(format!(
                    "tell `{name}` which branch was chosen, with a different label in each"
                ))
        } else {
            error(format!(
                "`{name}` is not ignored, and the global type does not cover all that it does"
            ))
            .label(format!("`{name}` still has to {task}, which the global type leaves out"))
            .help("add the missing messages to the global type")
        };
        if let Some(&last) = path.last() {
            let place = self.given.branch_place(last, self.header);
            error = self.in_type(error, place, format!("after this `{name}` has no more to do"));
        }
        self.with_path(error, &format!("how `{name}` gets there"), role, Claim::LeftOut, &path)
            .help(format!("if `{name}` may be left waiting, as a server is, add `ignore {name};`"))
    }

    /// The error for a message that `role` can receive earlier than the global type allows. `taken`
    /// is the option that it would take by mistake.
    fn out_of_turn(
        &self,
        role: RoleId,
        taken: &WrittenEdge,
        overtaking: &Overtaking,
    ) -> Diagnostic {
        let Overtaking { path, due, intruder } = overtaking;
        let (name, names) = (self.name(role), &self.given.scope.names);
        let rival = self.name(taken.action.peer().expect("a message has a sender").role);
        let label = &taken.branch.label.text;
        let due = due.map(|due| (path[due], self.given.steps(&path[due..=due])[0]));
        let due_message = due.map(|(_, step)| {
            format!("`{}` from `{}`", names.label(step.label), names.role(step.sender))
        });
        let why = match (intruder, &due_message) {
            (Intruder::Early, Some(due)) => format!("it can overtake {due}"),
            (Intruder::Early | Intruder::Stray, _) => {
                format!("`{rival}` may send it when its own part is over")
            }
            (Intruder::Left, _) => "it is also taken when the members have ended".to_owned(),
        };
        let message = format!("`{name}` can take `{label}` from `{rival}` out of turn: {why}");
        let mut error = Diagnostic::new(Code::OutOfTurn, taken.branch.place, message)
            .label(format!("`{name}` would then go on from here, and the others would not"));
        if let Some((branch, _)) = due {
            let place = self.given.branch_place(branch, self.header);
            error = self.in_type(error, place, format!("`{name}` should receive this next"));
        }
        if let Some(&last) = path.last().filter(|_| *intruder == Intruder::Early) {
            let place = self.given.branch_place(last, self.header);
            error = self.in_type(error, place, format!("but `{rival}` can send this without waiting for `{name}`, so it may arrive first"));
        }
        error = self.with_path(
            error,
            "the path of the global type on which it happens",
            role,
            Claim::OutOfTurn,
            path,
        );
        if !self.is_global() {
            error = error.help(format!(
                "if the global type does not need `{name}` to offer this here, remove it"
            ));
        }
        match intruder {
            Intruder::Early => error
                .help(format!("give the later `{label}` a label of its own, so that `{name}` leaves it in the buffer until its turn"))
                .help(format!("or have `{rival}` wait for a message from `{name}` before it sends it")),
            Intruder::Stray => error.help(format!("tell `{rival}` when its part is over, so that it sends no more")),
            Intruder::Left => error.help(format!("have one role tell `{name}` first whether to wait for `{rival}`")),
        }
    }

    /// The source location of `role`'s action in `state`, or of its declaration if it has ended.
    fn place(&self, role: RoleId, state: NodeId) -> Place {
        let declared = self.scope.role_spans[role.index()].into();
        self.processes.action(state).map_or(declared, |action| action.place)
    }

    /// Describes what a role can do in `state`, as in "send `a` to `q` or time out".
    fn task(&self, state: NodeId) -> String {
        let options = self.processes.edges(state).iter().map(|edge| self.describe(edge));
        wording::bare_list(options.collect(), "or")
    }

    fn describe(&self, edge: &WrittenEdge) -> String {
        let label = &edge.branch.label.text;
        let peer = |peer: Peer| self.scope.names.peer(peer);
        match edge.action {
            Action::Send(to, _) | Action::Try(to, _) => format!("send `{label}` to `{}`", peer(to)),
            Action::Receive(from, _) => format!("receive `{label}` from `{}`", peer(from)),
            Action::Mixed(family) => format!("receive mixed labels from `{}`", peer(family)),
            Action::Gone(_) | Action::No(_) => {
                format!("take `{}`", self.scope.names.option(edge.action))
            }
            Action::Timeout => "time out".to_owned(),
        }
    }

    /// Adds to `error` a label that points into the global type. Unless this macro call is the
    /// `global!` itself, that location is in another macro call.
    fn in_type(&self, error: Diagnostic, place: Place, label: impl Into<String>) -> Diagnostic {
        if self.is_global() {
            error.related(place, label)
        } else {
            error.related_in_global(place, label)
        }
    }

    fn with_path(
        &self,
        error: Diagnostic,
        heading: &str,
        role: RoleId,
        claim: Claim,
        path: &Path,
    ) -> Diagnostic {
        let steps = self.given.steps(path);
        error.witness(
            heading,
            Witness::spelt(&self.given.scope.names, self.name(role), claim, &steps, &[]),
        )
    }

    fn name(&self, role: RoleId) -> &str {
        self.scope.names.role(role)
    }

    /// Converts a role's id in the session to its id in the global type, which must have the role.
    fn number_in_type(&self, role: RoleId) -> RoleId {
        self.given.scope.names.find_role(self.name(role)).expect("the global type has this role")
    }

    fn is_global(&self) -> bool {
        self.scope.syntax.kind == Kind::Global
    }
}
