//! A global type, or the state machines of roles, as boxes and arrows.

use indexmap::{IndexMap, IndexSet};
use partita_core::internal::{GlobalBranch, GlobalDef, GlobalDefNode, Protocol, RoleDef, StateDef};

use super::namer::Namer;
use crate::wording::abridged_list;

pub struct Graph {
    /// The lines of text under the picture.
    pub(super) caption: Vec<String>,
    /// The separate drawings that make up the picture. There is at least one.
    pub(super) panels: Vec<Panel>,
}

/// One connected drawing. Where a graph has several, each is framed and has a title.
pub(super) struct Panel {
    pub title: Option<String>,
    /// The panel's nodes. The first is the start node.
    pub nodes: Vec<Node>,
}

pub(super) struct Node {
    pub shape: Shape,
    pub text: String,
    /// For each node of the panel that this one leads to, the lines of text on the arrow.
    pub arrows: IndexMap<usize, Vec<String>>,
}

impl Node {
    /// Builds a node from `(arrow text, target node)` pairs. Branches with the same target share an
    /// arrow.
    fn new(shape: Shape, text: &str, branches: impl IntoIterator<Item = (String, usize)>) -> Self {
        let mut arrows: IndexMap<_, Vec<_>> = IndexMap::new();
        branches.into_iter().for_each(|(text, next)| arrows.entry(next).or_default().push(text));
        Self { shape, text: text.to_owned(), arrows }
    }
}

#[derive(Clone, Copy)]
pub(super) enum Shape {
    Step,
    /// The node at which the parallel parts of a `||` begin.
    Fork,
    End,
}

impl Graph {
    pub fn of_global_type(name: &str, global: &GlobalDef, protocol: &Protocol) -> Self {
        let namer = Namer(protocol);
        let node = |node| match node {
            GlobalDefNode::End => Node::new(Shape::End, "end", []),
            GlobalDefNode::Parallel(parts) => {
                let arrows = parts.into_iter().map(|part| (String::new(), part));
                Node::new(Shape::Fork, "in parallel", arrows)
            }
            GlobalDefNode::Choice { sender, branches } => choice(namer, &sender, &branches),
        };
        let families = protocol.roles.iter().filter(|role| role.family.is_some());
        let families = abridged_list(families.map(|role| namer.declared(role)));
        let with = if families.is_empty() { families } else { format!(", with {families}") };
        let title = format!("The global type of {name}{with}");
        Self {
            caption: [title].into_iter().chain(namer.legend()).collect(),
            panels: vec![Panel {
                title: None,
                nodes: global.nodes().into_iter().map(node).collect(),
            }],
        }
    }

    pub fn of_role(name: &str, role: &RoleDef, protocol: &Protocol) -> Self {
        let namer = Namer(protocol);
        let title = format!("The role {} of {name}", namer.declared(role));
        Self::of_machines(title, namer, vec![Panel { title: None, nodes: machine(namer, role) }])
    }

    /// The machines of all the roles, side by side.
    pub fn of_all_roles(name: &str, protocol: &Protocol) -> Self {
        let namer = Namer(protocol);
        let panel = |role| Panel { title: Some(namer.declared(role)), nodes: machine(namer, role) };
        Self::of_machines(
            format!("The roles of {name}"),
            namer,
            protocol.roles.iter().map(panel).collect(),
        )
    }

    fn of_machines(title: String, namer: Namer, panels: Vec<Panel>) -> Self {
        let caption = [title, "! sends, ? receives".to_owned()].into_iter().chain(namer.legend());
        Self { caption: caption.collect(), panels }
    }

    /// Each panel, with the number of its first node. Nodes are numbered consecutively across all
    /// panels, so that their ids are unique.
    pub(super) fn numbered_panels(&self) -> impl Iterator<Item = (usize, &Panel)> {
        self.panels.iter().scan(0, |count, panel| {
            let first = std::mem::replace(count, *count + panel.nodes.len());
            Some((first, panel))
        })
    }
}

/// The node for a choice by `sender`, with an arrow per branch. If the branches have different
/// receivers, each arrow also names its receiver.
fn choice(namer: Namer, sender: &str, branches: &[GlobalBranch]) -> Node {
    let receivers: IndexSet<_> = branches.iter().map(|it| namer.marked(&it.receiver)).collect();
    let arrow = |GlobalBranch { receiver, message, next }: &GlobalBranch| {
        let message = if message == "_" { "anything else" } else { message };
        match receivers.len() {
            1 => (message.to_owned(), *next),
            _ => (format!("to {}: {message}", namer.marked(receiver)), *next),
        }
    };
    let text =
        format!("{} → {}", namer.marked(sender), Vec::from_iter(receivers.clone()).join(" or "));
    Node::new(Shape::Step, &text, branches.iter().map(arrow))
}

fn machine(namer: Namer, role: &RoleDef) -> Vec<Node> {
    let arrows = |state: &StateDef| {
        let mut arrows =
            Vec::from_iter(state.transitions.iter().map(|it| (namer.option(it), it.next)));
        for call in &state.calls {
            let name = &namer.0.uses()[call.used].name;
            arrows.extend(
                call.endings
                    .iter()
                    .map(|(ending, _, next)| (format!("do {name}: {ending}"), *next)),
            );
        }
        arrows
    };
    // The end state is always last in `role.states`, even if nothing leads to it. Draw it only if
    // some transition does.
    let last_reached = role.states.iter().flat_map(arrows).map(|(_, next)| next).max().unwrap_or(0);
    let node = |state: &StateDef| {
        let is_end = state.transitions.is_empty() && state.calls.is_empty();
        let shape = if is_end { Shape::End } else { Shape::Step };
        Node::new(shape, state.name.to_string().trim_start_matches("r#"), arrows(state))
    };
    role.states[..=last_reached].iter().map(node).collect()
}
