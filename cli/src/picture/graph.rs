//! A global type, or one role's state machine, as boxes and arrows.

use std::collections::HashSet;

use partita_core::module::{Action, Module, Role};
use partita_core::{GlobalNode, GlobalType};

use super::{legend, marked};
use crate::machine::{branches, signature};

pub struct Graph {
    pub(super) caption: Vec<String>,
    /// The first is the start.
    pub(super) nodes: Vec<Node>,
}

pub(super) struct Node {
    pub shape: Shape,
    pub text: String,
    /// The text of each arrow, and the node that it leads to.
    pub arrows: Vec<(String, usize)>,
}

#[derive(Clone, Copy)]
pub(super) enum Shape {
    Step,
    Fork,
    End,
}

impl Graph {
    pub fn of_global_type(name: &str, global_type: &GlobalType, module: &Module) -> Self {
        let ignored: HashSet<_> =
            module.roles.iter().filter(|role| role.ignored).map(|role| &role.name).collect();
        let node = |node| match node {
            GlobalNode::End => {
                Node { shape: Shape::End, text: "end".to_owned(), arrows: Vec::new() }
            }
            GlobalNode::Parallel(parts) => {
                let arrows = parts.into_iter().map(|part| (String::new(), part)).collect();
                Node { shape: Shape::Fork, text: "in parallel".to_owned(), arrows }
            }
            GlobalNode::Communication { sender, receiver, branches } => {
                let [sender, receiver] =
                    [sender, receiver].map(|role| marked(&role, ignored.contains(&role)));
                Node {
                    shape: Shape::Step,
                    text: format!("{sender} → {receiver}"),
                    arrows: branches,
                }
            }
        };
        let caption = [format!("The global type of {name}")].into_iter().chain(legend(module));
        Self {
            caption: caption.collect(),
            nodes: global_type.nodes().into_iter().map(node).collect(),
        }
    }

    pub fn of_role(name: &str, role: &Role, module: &Module) -> Self {
        // The end state is listed last, even if nothing leads there.
        let used =
            role.states.iter().flat_map(branches).map(|branch| branch.next).max().unwrap_or(0);
        let nodes = role.states[..=used].iter().map(|state| {
            let (shape, action) = match state.action {
                Action::Send { peer, .. } => (Shape::Step, Some((peer, '!'))),
                Action::Receive { peer, .. } => (Shape::Step, Some((peer, '?'))),
                Action::End | Action::Unknown => (Shape::End, None),
            };
            let arrows = branches(state).iter().filter_map(|branch| {
                let (peer, direction) = action?;
                let peer = marked(&module.roles[peer].name, module.roles[peer].ignored);
                Some((
                    format!("{peer} {direction} {}", signature(&module.messages[branch.message])),
                    branch.next,
                ))
            });
            let text = state.name.to_string().trim_start_matches("r#").to_owned();
            Node { shape, text, arrows: arrows.collect() }
        });
        let title = format!(
            "The role {} of {name} (! sends, ? receives)",
            marked(&role.name, role.ignored)
        );
        Self {
            caption: [title].into_iter().chain(legend(module)).collect(),
            nodes: nodes.collect(),
        }
    }
}
