//! A global type, or one role's state machine, as boxes and arrows.

use std::collections::HashSet;

use indexmap::IndexMap;
use partita_core::internal::{Protocol, RoleDef, StateKind};
use partita_core::{GlobalNode, GlobalType};

use super::{legend, marked};
use crate::machine::signature;

pub struct Graph {
    pub(super) caption: Vec<String>,
    /// The first is the start.
    pub(super) nodes: Vec<Node>,
}

pub(super) struct Node {
    pub shape: Shape,
    pub text: String,
    /// By the node that it leads to, the lines of text on each arrow.
    pub arrows: IndexMap<usize, Vec<String>>,
}

impl Node {
    /// Branches that lead to the same node share an arrow.
    fn new(shape: Shape, text: &str, branches: impl IntoIterator<Item = (String, usize)>) -> Self {
        let mut arrows: IndexMap<_, Vec<_>> = IndexMap::new();
        branches.into_iter().for_each(|(text, next)| arrows.entry(next).or_default().push(text));
        Self { shape, text: text.to_owned(), arrows }
    }
}

#[derive(Clone, Copy)]
pub(super) enum Shape {
    Step,
    Fork,
    End,
}

impl Graph {
    pub fn of_global_type(name: &str, global_type: &GlobalType, module: &Protocol) -> Self {
        let ignored: HashSet<_> =
            module.roles.iter().filter(|role| role.ignored).map(|role| &role.name).collect();
        let node = |node| match node {
            GlobalNode::End => Node::new(Shape::End, "end", []),
            GlobalNode::Parallel(parts) => {
                let arrows = parts.into_iter().map(|part| (String::new(), part));
                Node::new(Shape::Fork, "in parallel", arrows)
            }
            GlobalNode::Communication { sender, receiver, branches } => {
                let [sender, receiver] =
                    [sender, receiver].map(|role| marked(&role, ignored.contains(&role)));
                Node::new(Shape::Step, &format!("{sender} → {receiver}"), branches)
            }
        };
        let caption = [format!("The global type of {name}")].into_iter().chain(legend(module));
        Self {
            caption: caption.collect(),
            nodes: global_type.nodes().into_iter().map(node).collect(),
        }
    }

    pub fn of_role(name: &str, role: &RoleDef, module: &Protocol) -> Self {
        // The end state is listed last, even if nothing leads there.
        let used = role.transitions().map(|branch| branch.next).max().unwrap_or(0);
        let nodes = role.states[..=used].iter().map(|state| {
            let (shape, action) = match state.kind {
                StateKind::Send { peer } => (Shape::Step, Some((peer, '!'))),
                StateKind::Receive { peer } => (Shape::Step, Some((peer, '?'))),
                StateKind::End | StateKind::Unknown => (Shape::End, None),
                StateKind::General => (Shape::Step, None),
            };
            let arrows = state.transitions.iter().filter_map(|branch| {
                let (peer, direction) = action?;
                let peer = marked(&module.roles[peer].name, module.roles[peer].ignored);
                Some((
                    format!("{peer} {direction} {}", signature(&module.messages[branch.message()])),
                    branch.next,
                ))
            });
            Node::new(shape, state.name.to_string().trim_start_matches("r#"), arrows)
        });
        let title = format!("The role {} of {name}", marked(&role.name, role.ignored));
        let caption = [title, "! sends, ? receives".to_owned()].into_iter().chain(legend(module));
        Self { caption: caption.collect(), nodes: nodes.collect() }
    }
}
