//! Writes a graph as equations, in the syntax that both macros read.
//!
//! A node gets an equation of its own if it is the root, if several branches lead to it, or if it
//! is a choice that is nested too deep to read. Every other node is written in place. Each cycle
//! has a node of one of the first two kinds, so the text is finite.

use super::{Graph, Head, Label, Map, NodeId, Set, may_be_generated};

/// A long sequence of messages is wrapped onto a new line before it passes this column.
const LINE_WIDTH: usize = 92;
/// A choice with more branches than this is printed with one branch per line.
const MAX_BRANCHES_ON_A_LINE: usize = 4;
/// A choice nested deeper than this gets an equation of its own.
const DEEPEST_CHOICE: usize = 3;

/// The syntax for printing one kind of graph: either a process or a global type.
pub trait Notation {
    type Head: Head;

    fn graph(&self) -> &Graph<Self::Head>;
    /// The text before the labels, such as `q!` or `p -> q: `; `None` for a parallel composition.
    fn head(&self, node: NodeId) -> Option<String>;
    /// The text of one message: its label followed by its payload, as in `add(String)`.
    fn message(&self, node: NodeId, label: Label) -> String;
    /// The user's name for the node.
    fn suggested_name(&self, node: NodeId) -> Option<&str>;

    /// An alternative for when the equation name `name` is already taken, such as `BuyerLoop` for
    /// `Loop`. If this returns `None`, a number is appended to the name instead.
    fn qualified(&self, _name: &str) -> Option<String> {
        None
    }

    /// A one-line summary of the node: its first action, with `…` for whatever follows.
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

/// The equation names used so far. Sharing this lets several roles be printed into one `session!`
/// without two equations getting the same name.
#[derive(Default)]
pub struct Equations {
    taken: Set<String>,
    next_number: Map<String, usize>,
}

impl Equations {
    /// Appends to `out` the equation for `root` and every equation that it refers to, and returns
    /// the name of the root's equation. Nodes that the user did not name are named after `stem`.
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

    /// Reserves and returns an unused equation name: `wanted`, with a number appended if necessary.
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
    /// For each node, how many branches lead to it.
    uses: Vec<u32>,
    root: NodeId,
    stem: &'a str,
    names: Map<NodeId, String>,
    /// The nodes that have been given a name, in the order in which their equations are written.
    order: Vec<NodeId>,
}

impl<N: Notation> Writer<'_, N> {
    /// The name of the node's equation. The first call for a node also queues that equation to be
    /// written.
    fn name(&mut self, node: NodeId) -> String {
        if let Some(name) = self.names.get(&node) {
            return name.clone();
        }
        let usable = |name: &&str| !may_be_generated(name);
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

    /// Writes the term at `node`, which is inside `depth` choices. A sequence is a loop here and
    /// only a choice recurses, so the stack is never deeper than [`DEEPEST_CHOICE`].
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
        let flat = branches.len() <= MAX_BRANCHES_ON_A_LINE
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
    /// How many levels the current line is indented.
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

    /// Writes the separator `joint`, such as `. `, and then `text`. If the two do not fit on the
    /// current line, they start a new line, unless `joint` is empty.
    fn word(&mut self, joint: &str, text: &str, indent: usize) {
        if !joint.is_empty() {
            if self.column + joint.len() + text.len() >= LINE_WIDTH {
                self.start(indent);
            } else {
                self.push(" ");
            }
        }
        self.push(joint);
        self.push(text);
    }
}
