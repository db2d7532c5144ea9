//! Errors for roles that do not follow their global type, in a basic or a buffered protocol.

use partita_syntax::diagnostic::{Claim, Code, Diagnostic, Edit, Place, Witness, wording};
use partita_syntax::parse::{Family, Header};
use partita_term::{Action, Communication, GlobalHead, Label, NodeId, Peer, RoleId};

use crate::follow::{Breach, Intruder, Misfit, Overtaking, Path};
use crate::resolve::{Processes, ResolvedGlobal, Scope, WrittenEdge};

/// A protocol and its global type, both as they were written, so that errors can point at the source.
pub(crate) struct DepartureExplainer<'a> {
    pub header: &'a Header,
    pub scope: &'a Scope<'a>,
    pub processes: &'a Processes<'a>,
    pub given: &'a ResolvedGlobal<'a>,
}

/// A role in one of its states, and where an error about that should point.
#[derive(Clone, Copy)]
pub(super) struct RoleAt {
    pub role: RoleId,
    pub state: NodeId,
    pub place: Place,
}

impl DepartureExplainer<'_> {
    /// The error for what the check of a buffered protocol found.
    pub fn error(&self, breach: Breach) -> Diagnostic {
        match breach {
            Breach::MissingRole(role) => self.missing_role(role),
            Breach::OtherSize { role } => self.other_size(role),
            Breach::Departs { role, state, path, turn, misfit } => {
                assert!(!self.scope.is_global(), "a projection departs from its own global type");
                let error = self.departs(self.at(role, state), turn, misfit);
                self.departure_at(error, self.name(role), turn, self.trace(&path))
            }
            Breach::LeftOut { role, state, mut path } => {
                // The last branch of the path may only choose whom to send to, which is not a
                // message. Append the first message to that role, so that the trace shows the choice.
                let graph = &self.given.term.graph;
                if let Some(&(node, label)) = path.last()
                    && let (GlobalHead::Route(_), Some(chosen)) =
                        (graph[node].head, graph[node].after(label))
                {
                    path.push((chosen, graph[chosen].branches[0].0));
                }
                let last = path.last().map(|&last| self.given.branch_place(last, self.header));
                let name = self.name(role);
                self.left_out(&[name], &[self.at(role, state)], last, self.trace(&path)).help(
                    format!(
                        "if `{name}` may be left waiting, as a server is, add `ignore {name};`"
                    ),
                )
            }
            Breach::OutOfTurn { role, state, option, overtaking } => {
                self.out_of_turn(role, &self.processes.edges(state)[option], &overtaking)
            }
        }
    }

    /// The error for a role that only the global type has, by its number there.
    pub(super) fn missing_role(&self, role: RoleId) -> Diagnostic {
        let (header, in_type) = (self.header, &self.given.scope.names);
        let (name, place) =
            (in_type.role(role), header.global.as_ref().map_or(header.place, |it| it.1));
        let message = format!("the global type has a role `{name}`, but this session does not");
        let own = self.scope.names.roles.iter().map(String::as_str);
        let help = match wording::nearest(name, own.filter(|own| in_type.find_role(own).is_none()))
        {
            Some(own) => format!("if `{own}` is that role, call it `{name}` throughout"),
            None => format!("declare it with `role {name} = …;`"),
        };
        Diagnostic::new(Code::Departure, place, message).help(help)
    }

    /// Adds to `error` the `turn` of the global type that `role` departs from, and the way there.
    pub(super) fn departure_at(
        &self,
        error: Diagnostic,
        role: &str,
        turn: NodeId,
        trace: Vec<Communication>,
    ) -> Diagnostic {
        self.in_type(error, self.given.place(turn, self.header), "the global type expects this")
            .witness("how it gets there", Witness::new(role, Claim::Departs, trace, Vec::new()))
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

    pub(super) fn departs(&self, at: RoleAt, turn: NodeId, misfit: Misfit) -> Diagnostic {
        let RoleAt { role, state, place } = at;
        let (name, edges) = (self.name(role), self.processes.edges(state));
        let task = self.given.task(self.number_in_type(role), turn);
        let departs = |place: Place, instead: String| {
            let message =
                format!("`{name}` departs from the global type: it should {task}, but {instead}");
            Diagnostic::new(Code::Departure, place, message)
        };
        let on_its_own = "or leave out `: PATH`, so that the session is checked on its own";
        match misfit {
            Misfit::Lacks(..) if edges.is_empty() => departs(place, "it has ended".to_owned())
                .label(format!("`{name}` has ended by then"))
                .help("add the missing steps: `partita project` prints each role's part"),
            Misfit::Lacks(node, label) => self.lacks(at, (node, label), departs),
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
        RoleAt { role, state, place }: RoleAt,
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
        let error = departs(place, format!("it has no `{wanted}`")).label(format!(
            "`{}` can only {} here",
            self.name(role),
            self.task(state)
        ));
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

    /// The error for roles, with these `names`, that are not ignored and still have steps to take
    /// when the global type no longer mentions them. It points at those that are `shown`. The `trace`
    /// leads there for the first of them, and `last` is where it ends in the global type.
    pub(super) fn left_out(
        &self,
        names: &[&str],
        shown: &[RoleAt],
        last: Option<Place>,
        trace: Vec<Communication>,
    ) -> Diagnostic {
        let (first, name, who) = (shown[0], self.name(shown[0].role), wording::list(names, "and"));
        let has_work = |at: &RoleAt| {
            let (name, task) = (self.name(at.role), self.task(at.state));
            format!("`{name}` still has to {task}, which the global type leaves out")
        };
        let mut error = if self.scope.is_global() {
            let message =
                format!("{who} may be left waiting at a step that only another branch has");
            Diagnostic::new(Code::LeftOut, first.place, message)
                .label(format!(
                    "`{name}` waits to {}, whichever branch was chosen",
                    self.task(first.state)
                ))
                .help(format!(
                    "tell `{name}` which branch was chosen, with a different label in each"
                ))
        } else {
            let (are, does) =
                if names.len() == 1 { ("it is", "it does") } else { ("they are", "they do") };
            let message = format!(
                "{who} may be left waiting: {are} not ignored, and the global type does not cover all that {does}"
            );
            Diagnostic::new(Code::LeftOut, first.place, message)
                .label(has_work(&first))
                .help("add the missing messages to the global type")
        };
        for other in &shown[1..] {
            error = error.related(other.place, has_work(other));
        }
        if let Some(last) = last {
            error = self.in_type(
                error,
                last,
                format!("in this branch `{name}` has no more to do, but cannot tell"),
            );
        }
        error.witness(
            &format!("how `{name}` gets there"),
            Witness::new(name, Claim::LeftOut, trace, Vec::new()),
        )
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
        let due = due.map(|due| (path[due], self.given.term.graph.steps(&path[due..=due])[0]));
        let due_message = due.map(|(_, step)| {
            format!("`{}` from `{}`", names.label(step.label), names.role(step.sender))
        });
        let why = match (intruder, &due_message) {
            (Intruder::Early, Some(due)) => format!("it can overtake {due}"),
            (Intruder::Early | Intruder::Stray(_), _) => {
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
        if let Some(&last) = path.last().filter(|_| matches!(intruder, Intruder::Early)) {
            let place = self.given.branch_place(last, self.header);
            error = self.in_type(error, place, format!("but `{rival}` can send this without waiting for `{name}`, so it may arrive first"));
        }
        let witness = Witness::new(name, Claim::OutOfTurn, self.trace(path), Vec::new());
        error = match intruder {
            Intruder::Stray(own) if !path.starts_with(own) => error
                .witness(&format!("how `{name}` gets there"), witness)
                .note(wording::run(&format!("how `{rival}` comes to send it"), &self.trace(own), &[]))
                .note("the check follows each role by itself, so it cannot tell whether one run has both"),
            _ => error.witness("the path of the global type on which it happens", witness),
        };
        if !self.scope.is_global() {
            error = error.help(format!(
                "if the global type does not need `{name}` to offer this here, remove it"
            ));
        }
        match intruder {
            Intruder::Early => error
                .help(format!("give the later `{label}` a label of its own, so that `{name}` leaves it in the buffer until its turn"))
                .help(format!("or have `{rival}` wait for a message from `{name}` before it sends it")),
            Intruder::Stray(_) => error.help(format!("tell `{rival}` when its part is over, so that it sends no more")),
            Intruder::Left => error.help(format!("have one role tell `{name}` first whether to wait for `{rival}`")),
        }
    }

    /// `role` in `state`, placed at its action there, or at its declaration if it has ended.
    fn at(&self, role: RoleId, state: NodeId) -> RoleAt {
        let declared = self.scope.role_spans[role.index()].into();
        RoleAt { role, state, place: self.processes.action(state).map_or(declared, |it| it.place) }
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
        if self.scope.is_global() {
            error.related(place, label)
        } else {
            error.related_in_global(place, label)
        }
    }

    fn trace(&self, path: &Path) -> Vec<Communication> {
        self.given.scope.names.trace(&self.given.term.graph.steps(path))
    }

    fn name(&self, role: RoleId) -> &str {
        self.scope.names.role(role)
    }

    /// Converts a role's id in the session to its id in the global type, which must have the role.
    fn number_in_type(&self, role: RoleId) -> RoleId {
        self.given.scope.names.find_role(self.name(role)).expect("the global type has this role")
    }
}
