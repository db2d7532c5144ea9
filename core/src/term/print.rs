//! Writes a graph as equations, in the syntax that both macros read.

use super::{Graph, Head, Label, Map, NodeId, Set};

const WIDTH: usize = 92;
/// A choice nested deeper than this gets an equation of its own.
const DEEPEST_CHOICE: usize = 3;

/// How one kind of term is spelled.
pub(crate) trait Notation {
    type Head: Head;

    fn graph(&self) -> &Graph<Self::Head>;
    /// The text before the labels, such as `q!` or `p -> q: `; `None` for a parallel composition.
    fn head(&self, node: NodeId) -> Option<String>;
    /// A label with its payload.
    fn message(&self, node: NodeId, label: Label) -> String;
    /// The user's name for the node.
    fn suggested_name(&self, node: NodeId) -> Option<&str>;

    /// A better way out than a number when a suggested name is taken.
    fn qualified(&self, _name: &str) -> Option<String> {
        None
    }

    /// The node's own action, with `…` for whatever follows.
    fn outline(&self, node: NodeId) -> String {
        if node.is_end() {
            return "end".to_owned();
        }
        let Some(head) = self.head(node) else { return "(… || …)".to_owned() };
        let branch = |&(label, next): &(Label, NodeId)| {
            self.message(node, label) + if next.is_end() { "" } else { " . …" }
        };
        match self.graph()[node].branches.as_slice() {
            [only] => head + &branch(only),
            branches => format!(
                "{head}{{ {} }}",
                branches.iter().map(branch).collect::<Vec<_>>().join(", ")
            ),
        }
    }
}

/// Names already given out, so that several terms can share one macro call.
#[derive(Default)]
pub(crate) struct Equations {
    taken: Set<String>,
    next_number: Map<String, usize>,
}

impl Equations {
    /// Appends the equations for `root`, its own first, and returns its name. `stem` names the
    /// nodes for which the user has no name.
    pub fn write(
        &mut self,
        out: &mut String,
        notation: &impl Notation,
        root: NodeId,
        stem: &str,
    ) -> String {
        let graph = notation.graph();
        let nodes = graph.reachable([root]);
        let mut uses = vec![0_u32; graph.len()];
        for &node in &nodes {
            graph[node].branches.iter().for_each(|(_, next)| uses[next.index()] += 1);
        }
        let mut writer = Writer {
            notation,
            equations: self,
            uses,
            root,
            stem,
            names: Map::default(),
            order: Vec::new(),
        };
        let root_name = writer.name(root);
        let mut written = 0;
        while let Some(&node) = writer.order.get(written) {
            let mut lines = Lines { out, column: 0, indent: 0 };
            lines.push(&format!("{} = ", writer.names[&node]));
            writer.term(&mut lines, node, 0);
            out.push_str(";\n");
            written += 1;
        }
        root_name
    }

    fn fresh(&mut self, wanted: &str) -> String {
        let mut name = wanted.to_owned();
        while !self.taken.insert(name.clone()) {
            let number = self.next_number.entry(wanted.to_owned()).or_insert(0);
            *number += 1;
            let joint = if wanted.ends_with(|last: char| last.is_ascii_digit()) { "_" } else { "" };
            name = format!("{wanted}{joint}{number}");
        }
        name
    }
}

struct Writer<'a, N> {
    notation: &'a N,
    equations: &'a mut Equations,
    uses: Vec<u32>,
    root: NodeId,
    stem: &'a str,
    names: Map<NodeId, String>,
    order: Vec<NodeId>,
}

impl<N: Notation> Writer<'_, N> {
    fn name(&mut self, node: NodeId) -> String {
        if let Some(name) = self.names.get(&node) {
            return name.clone();
        }
        // Generated code has its own use for these, and the printed term must compile.
        let usable = |name: &&str| !matches!(*name, "Start" | "End") && !name.ends_with("Branch");
        let wanted = self.notation.suggested_name(node).filter(usable).unwrap_or(self.stem);
        let name = match self.notation.qualified(wanted) {
            Some(qualified) if wanted != self.stem && self.equations.taken.contains(wanted) => {
                self.equations.fresh(&qualified)
            }
            _ => self.equations.fresh(wanted),
        };
        self.names.insert(node, name.clone());
        self.order.push(node);
        name
    }

    fn needs_name(&self, node: NodeId, depth: usize) -> bool {
        let branches = &self.notation.graph()[node].branches;
        let last_message = matches!(branches.as_slice(), [(_, next)] if next.is_end());
        let shared = self.uses[node.index()] > 1 && !last_message;
        !node.is_end()
            && (node == self.root || shared || (depth >= DEEPEST_CHOICE && branches.len() > 1))
    }

    /// Recurses only into choices, and so no deeper than [`DEEPEST_CHOICE`].
    fn term(&mut self, lines: &mut Lines, mut node: NodeId, depth: usize) {
        let notation = self.notation;
        if node.is_end() {
            return lines.push("end");
        }
        let (mut joint, indent) = ("", lines.indent + 1);
        loop {
            let branches = &notation.graph()[node].branches;
            let Some(head) = notation.head(node) else {
                lines.word(joint, "(", indent);
                for (index, &(_, part)) in branches.iter().enumerate() {
                    lines.word(if index == 0 { "" } else { "|| " }, &self.name(part), indent);
                }
                return lines.push(")");
            };
            let &[(label, next)] = branches.as_slice() else {
                lines.word(joint, &(head + "{"), indent);
                return self.choice(lines, node, depth);
            };
            lines.word(joint, &(head + &notation.message(node, label)), indent);
            if next.is_end() {
                return;
            }
            if self.needs_name(next, depth) {
                return lines.word(". ", &self.name(next), indent);
            }
            (node, joint) = (next, ". ");
        }
    }

    fn choice(&mut self, lines: &mut Lines, node: NodeId, depth: usize) {
        let notation = self.notation;
        let branches = &notation.graph()[node].branches;
        let indent = lines.indent;
        let flat = branches.len() <= 4
            && branches.iter().all(|&(_, next)| next.is_end() || self.needs_name(next, depth + 1));
        for (index, &(label, next)) in branches.iter().enumerate() {
            if flat {
                lines.push(if index == 0 { " " } else { ", " });
            } else {
                lines.start(indent + 1);
            }
            lines.push(&notation.message(node, label));
            if self.needs_name(next, depth + 1) {
                lines.push(&format!(" . {}", self.name(next)));
            } else if !next.is_end() {
                lines.push(" . ");
                self.term(lines, next, depth + 1);
            }
            if !flat {
                lines.push(",");
            }
        }
        if flat {
            lines.push(" ");
        } else {
            lines.start(indent);
        }
        lines.push("}");
    }
}

struct Lines<'a> {
    out: &'a mut String,
    column: usize,
    /// Of the current line.
    indent: usize,
}

impl Lines<'_> {
    fn push(&mut self, text: &str) {
        self.out.push_str(text);
        self.column += text.len();
    }

    fn start(&mut self, indent: usize) {
        self.out.push('\n');
        (self.column, self.indent) = (0, indent);
        self.push(&"    ".repeat(indent));
    }

    /// Writes `joint` and `text`, on a new line if there is a joint to break at and no room.
    fn word(&mut self, joint: &str, text: &str, indent: usize) {
        if !joint.is_empty() {
            if self.column + joint.len() + text.len() >= WIDTH {
                self.start(indent);
            } else {
                self.push(" ");
            }
        }
        self.push(joint);
        self.push(text);
    }
}
