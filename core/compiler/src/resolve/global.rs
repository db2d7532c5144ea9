//! Builds the graph of a `global!` as the user wrote it, before minimisation.
//!
//! Step `i` of the syntax tree becomes node `i + 1`, as in a session. A choice between several
//! receivers also needs a node for each receiver, and those nodes come after all the others.

use std::rc::Rc;

use partita_syntax::diagnostic::{Code, Diagnostic, Place, Report, wording};
use partita_syntax::parse::{Form, PeerName, Prefix, Syntax, WrittenAction, WrittenBranch};
use partita_term::{
    GlobalHead, Graph, Label, Node, NodeId, Order, RoleId, RoleSet, Selector, components,
};

use super::name_errors::{label_twice, unguarded};
use super::{Messages, Scope, talks_to_itself};
use crate::global::GlobalGraph;

pub(crate) struct ResolvedGlobal<'a> {
    pub scope: Scope<'a>,
    pub term: GlobalGraph,
    pub messages: Messages<'a>,
    /// For each node of the graph `term`, the syntax that it came from.
    pub written: Vec<WrittenChoice<'a>>,
}

/// The syntax that one node of a global type came from.
#[derive(Clone, Default)]
pub(crate) struct WrittenChoice<'a> {
    /// The step as written. The nodes for the receivers of one choice all point to that choice.
    pub term: Option<&'a WrittenAction>,
    /// The node's labels with their syntax, in written order and without duplicates. Empty unless
    /// the node is a communication.
    pub branches: Vec<(Label, &'a WrittenBranch)>,
}

impl<'a> ResolvedGlobal<'a> {
    /// Resolves a parsed `global!`. `None` if the call exceeds a size limit.
    pub fn new(syntax: &'a Syntax, errors: &mut Report) -> Option<Self> {
        let scope = Scope::new(syntax, errors)?;
        let mut builder = Builder::new(&scope);
        for (node, action) in (1..).map(NodeId).zip(&syntax.actions) {
            builder.fill(node, action, errors);
        }
        let Builder { mut graph, written, .. } = builder;
        let parallels: Vec<_> =
            graph.ids().filter(|&id| graph[id].head == GlobalHead::Parallel).collect();
        for component in components(&graph, parallels.iter().copied()) {
            if graph.is_cyclic(&component) {
                errors.add(|| {
                    let equation = syntax
                        .equations
                        .iter()
                        .find(|equation| component.contains(&scope.node(&equation.body)));
                    unguarded(&equation.unwrap_or(&syntax.equations[0]).name)
                });
                component.into_iter().for_each(|id| graph[id] = Node::leaf(GlobalHead::Unknown));
            }
        }
        let root = syntax.equations.first().map_or(scope.unknown(), |root| scope.node(&root.body));
        let mut term = GlobalGraph::new(graph, root, scope.names.roles.len());
        let families =
            scope.names.all_roles().filter(|role| scope.families[role.index()].is_some());
        term.families = RoleSet::of(term.role_count, families);
        let spellings = term.graph.reachable([root]).into_iter().flat_map(|id| {
            let head = term.graph[id].head;
            let messages =
                written[id.index()].branches.iter().filter(|(label, _)| label.0 != Label::MIXED.0);
            messages.filter_map(move |&(label, branch)| Some((head.step(label)?, branch)))
        });
        let messages = Messages::new(spellings.collect(), Vec::new(), &scope.names, errors);
        let global = Self { scope, term, messages, written };
        parallels.into_iter().for_each(|id| global.check_disjoint(id, errors));
        Some(global)
    }

    /// Reports a `||` whose parts share a role.
    fn check_disjoint(&self, parallel: NodeId, errors: &mut Report) {
        let mut earlier = RoleSet::none(self.term.role_count);
        for part in self.term.graph[parallel].successors() {
            let roles = self.term.prt.at(part);
            if let Some(action) =
                self.scope.action(parallel).filter(|_| !roles.is_disjoint(&earlier))
            {
                earlier.intersect(roles);
                return errors.add(|| {
                    let shared = wording::list(self.scope.names.spell::<Vec<_>>(&earlier), "and");
                    Diagnostic::new(Code::SharedRole, action.place, format!("parts of this `||` share {shared}"))
                        .note("a role does one thing at a time, so it can be in one part only, including all that the part leads to")
                        .help("put the shared role's messages in sequence, with `.`")
                });
            }
            earlier.unite(roles);
        }
    }
}

struct Builder<'s, 'a> {
    scope: &'s Scope<'a>,
    graph: Graph<GlobalHead>,
    written: Vec<WrittenChoice<'a>>,
}

impl<'s, 'a> Builder<'s, 'a> {
    /// Starts with a placeholder (`Unknown`) node for each step, which `fill` replaces, and one
    /// more that stands for every term with an error.
    fn new(scope: &'s Scope<'a>) -> Self {
        let mut graph = Graph::new();
        while graph.add(Node::leaf(GlobalHead::Unknown)) != scope.unknown() {}
        Self { scope, written: vec![WrittenChoice::default(); graph.len()], graph }
    }

    fn fill(&mut self, node: NodeId, action: &'a WrittenAction, errors: &mut Report) {
        let scope = self.scope;
        self.written[node.index()].term = Some(action);
        if let Form::Parallel(parts) = &action.form {
            self.graph[node] = Node::parallel(parts.iter().map(|part| scope.node(part)));
            return;
        }
        let mut branches = scope.labels[node.index()].clone();
        if scope.syntax.is_buffered() {
            let mixed = action.branches.iter().filter(|branch| branch.is_mixed());
            branches.extend(mixed.map(|branch| (Label::MIXED, branch)));
        }
        if matches!(action.form, Form::Choice) {
            return self.fill_communication(node, branches, errors);
        }
        let receiver = |branch: &(Label, &'a WrittenBranch)| &ends(branch.1).1.role.text;
        branches.order_by(receiver);
        let by_receiver =
            Vec::from_iter(branches.chunk_by(|one, other| receiver(one) == receiver(other)));
        if by_receiver.len() == 1 {
            return self.fill_communication(node, branches, errors);
        }
        let mut communications = Vec::new();
        for (position, branches) in (0..).map(Label).zip(by_receiver) {
            let own = self.graph.add(Node::leaf(GlobalHead::Unknown));
            self.written.push(WrittenChoice { term: Some(action), branches: Vec::new() });
            self.fill_communication(own, branches.to_vec(), errors);
            communications.push((position, own));
        }
        // The parser has already checked that all options of this choice have the same sender.
        let senders = communications.iter().map(|&(_, own)| self.graph[own].head.sender());
        if let Some(&[sender, ..]) = senders.collect::<Option<Vec<_>>>().as_deref() {
            if self.has_several_members(sender) {
                errors.add(|| members_pick_receivers(scope.names.role(sender), action.place));
            }
            self.graph[node] = Node { head: GlobalHead::Route(sender), branches: communications };
        }
    }

    /// Makes `node` a communication with the given `branches`, which all have the same sender and
    /// receiver, and reports misuse of `_`.
    fn fill_communication(
        &mut self,
        node: NodeId,
        mut branches: Vec<(Label, &'a WrittenBranch)>,
        errors: &mut Report,
    ) {
        let whole = self.written[node.index()].term.expect("a communication is written").place;
        let mut head = GlobalHead::Unknown;
        let mut checked: Option<&Rc<Prefix>> = None;
        for &(_, branch) in &branches {
            if !checked.is_some_and(|checked| Rc::ptr_eq(checked, &branch.prefix)) {
                head = self.head(branch, whole, errors).unwrap_or(GlobalHead::Unknown);
                checked = Some(&branch.prefix);
            }
        }
        let label_count = branches.partition_point(|(label, _)| label.0 != Label::MIXED.0);
        match branches[label_count..] {
            [(_, first), (_, second), ..] => {
                errors.add(|| label_twice(&second.label, &first.label))
            }
            [(_, mixed)] if label_count == 0 => errors.add(|| lone_underscore(mixed)),
            [] if label_count > 1
                && head.sender().is_some_and(|it| self.has_several_members(it)) =>
            {
                errors.add(|| members_pick_labels(&branches, whole));
            }
            _ => {}
        }
        branches.truncate(label_count + 1);
        let mut edges: Vec<_> = branches
            .iter()
            .map(|&(label, branch)| (label, self.scope.node(&branch.next)))
            .collect();
        if edges.len() > 1 {
            edges.order();
        }
        self.graph[node] = Node { head, branches: edges };
        self.written[node.index()].branches = branches;
    }

    /// Resolves the sender and receiver of `branch`. `None` after an error, and if either role
    /// occurs only in an unused equation.
    fn head(
        &self,
        branch: &WrittenBranch,
        place: Place,
        errors: &mut Report,
    ) -> Option<GlobalHead> {
        let (scope, (sender, receiver)) = (self.scope, ends(branch));
        let is_family = |role: RoleId| scope.families[role.index()].is_some();
        if sender.role.text == receiver.role.text
            && (sender.selector, receiver.selector) == (Selector::Plain, Selector::Plain)
            && !scope.role(&sender.role).is_some_and(is_family)
        {
            errors.add(|| talks_to_itself(&sender.role.text, place));
            return None;
        }
        let mut role = |peer: &PeerName| {
            let role = scope.role(&peer.role)?;
            let is_plain = peer.selector == Selector::Plain && !is_family(role);
            if is_plain { Some(role) } else { Some(scope.peer(peer, errors)?.role) }
        };
        let (sender, receiver) = (role(sender), role(receiver));
        Some(GlobalHead::Comm(sender?, receiver?))
    }

    fn has_several_members(&self, role: RoleId) -> bool {
        self.scope.families[role.index()].is_some_and(|family| family.size.max() != Some(1))
    }
}

/// The sender and the receiver of a branch.
fn ends(branch: &WrittenBranch) -> (&PeerName, &PeerName) {
    match &*branch.prefix {
        Prefix::Comm(sender, receiver) => (sender, receiver),
        _ => unreachable!("the parser allows only `->` in a `global!`"),
    }
}

fn lone_underscore(mixed: &WrittenBranch) -> Diagnostic {
    Diagnostic::new(Code::NothingToWaitFor, mixed.place, "this `_` has no label beside it")
        .help("list every label that a member may send: `_` is taken when they send different ones")
}

fn members_pick_labels(branches: &[(Label, &WrittenBranch)], place: Place) -> Diagnostic {
    let family = &ends(branches[0].1).0.role.text;
    let (one, other) = (&branches[0].1.label.text, &branches[1].1.label.text);
    let message = format!(
        "the members of `{family}` may choose different labels, and there is no branch for that"
    );
    Diagnostic::new(Code::MembersDiffer, place, message)
        .label(format!("one member may send `{one}`, and another `{other}`"))
        .note("each member chooses by itself, and a branch with a label is taken only if all of them send that label")
        .help("add a branch `_ . …`, which is taken when they differ")
        .help("or send one label, and put what each member has chosen in its payload")
}

fn members_pick_receivers(family: &str, place: Place) -> Diagnostic {
    let message = format!("the members of `{family}` may choose different receivers");
    Diagnostic::new(Code::MembersDiffer, place, message)
        .label("each member would make this choice by itself")
        .help("have them all send to one role, which chooses what happens next")
}
