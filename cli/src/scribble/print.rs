//! Prints the global type of an imported protocol as the equations of a `global!`.

use indexmap::IndexMap;

use super::exchange::Alternative;
use super::labels::Spellings;
use super::order::TypeNode;
use super::syntax::ProtocolText;
use crate::names::{Names, camel_case, identifier};
use crate::wording::indented;

/// A choice that would be nested deeper than this gets an equation of its own.
const MAX_CHOICE_DEPTH: usize = 3;

/// The macro does not allow these as the names of roles.
const NOT_FOR_ROLES: [&str; 5] = ["self", "Self", "super", "crate", "Endpoints"];

pub fn equations(protocol: &ProtocolText, nodes: &[TypeNode], spellings: &Spellings) -> String {
    let mut ways_in = vec![0; nodes.len()];
    for next in nodes.iter().flat_map(TypeNode::branches).filter_map(|branch| branch.next) {
        ways_in[next] += 1;
    }
    let mut printer = GlobalPrinter {
        nodes,
        roles: role_names(protocol),
        spellings,
        ways_in,
        names: Names::without(["Start", "End"]),
        equations: IndexMap::new(),
    };
    let root = printer.equation_name(&protocol.name.text);
    if nodes.is_empty() {
        return format!("{root} = end;");
    }
    printer.equations.insert(0, root);
    let mut equations = Vec::new();
    while let Some((&node, name)) = printer.equations.get_index(equations.len()) {
        let name = name.clone();
        equations.push(format!("{name} = {};", printer.term(node, 0)));
    }
    equations.join("\n")
}

/// The Rust name of each role.
fn role_names(protocol: &ProtocolText) -> Vec<String> {
    let written = protocol.roles.iter().map(|role| role.text.as_str());
    let mut names = Names::without(written.clone().chain(NOT_FOR_ROLES));
    let rename = |written| match identifier(written, 'r') {
        name if NOT_FOR_ROLES.contains(&name.as_str()) => names.fresh(&(name + "_")),
        name if name.starts_with("__") => names.fresh(&format!("r{name}")),
        name if name == written => name,
        name => names.fresh(&name),
    };
    written.map(rename).collect()
}

struct GlobalPrinter<'a> {
    nodes: &'a [TypeNode<'a>],
    roles: Vec<String>,
    spellings: &'a Spellings<'a>,
    /// For each node, the number of branches that lead to it.
    ways_in: Vec<usize>,
    names: Names,
    /// The nodes that get an equation of their own, each with the equation's name, in printing
    /// order.
    equations: IndexMap<usize, String>,
}

impl GlobalPrinter<'_> {
    /// The macro names a state's enum by adding `Branch` to the name of its equation. An equation
    /// whose own name ended in `Branch` could collide with that.
    fn equation_name(&mut self, wanted: &str) -> String {
        let wanted = camel_case(wanted);
        self.names.fresh(&if wanted.ends_with("Branch") { wanted + "Step" } else { wanted })
    }

    /// The name of a node's equation, or `None` if the node is better written where it is used.
    fn reference(&mut self, index: usize, depth: usize) -> Option<String> {
        let is_deep = depth >= MAX_CHOICE_DEPTH;
        let needs_equation = self.ways_in[index] > 1
            || match &self.nodes[index] {
                TypeNode::Exchange { name, branches } => {
                    name.is_some() || is_deep && branches.len() > 1
                }
                TypeNode::Parallel(_) => is_deep,
            };
        (needs_equation || self.equations.contains_key(&index)).then(|| self.add_equation(index))
    }

    /// Gives a node an equation, unless it has one, and returns its name.
    fn add_equation(&mut self, index: usize) -> String {
        if !self.equations.contains_key(&index) {
            let wanted = match &self.nodes[index] {
                TypeNode::Exchange { name: Some(name), .. } => (*name).to_owned(),
                TypeNode::Exchange { name: None, branches } => {
                    let first = &self.spellings[&branches[0].message];
                    format!("At_{}", first.split('(').next().unwrap_or_default())
                }
                TypeNode::Parallel(_) => "SideBySide".to_owned(),
            };
            let name = self.equation_name(&wanted);
            self.equations.insert(index, name);
        }
        self.equations[&index].clone()
    }

    /// Prints the node `index` and all that follows it, one message per line. This recurses only
    /// into the branches of a choice, and so never deeper than [`MAX_CHOICE_DEPTH`].
    fn term(&mut self, mut index: usize, depth: usize) -> String {
        let mut text = String::new();
        loop {
            let (step, next) = match &self.nodes[index] {
                TypeNode::Exchange { branches, .. } => self.exchange(branches, depth),
                TypeNode::Parallel(parts) => {
                    let parts: Vec<_> = parts.iter().map(|&part| self.part(part)).collect();
                    (format!("({})", parts.join(" || ")), None)
                }
            };
            text += &if text.is_empty() {
                step
            } else {
                format!("\n{}", indented(&format!(". {step}")).trim_end())
            };
            let Some(next) = next else { return text };
            index = next;
        }
    }

    /// Prints one operand of a `||`. A single message is written inline; anything longer gets an
    /// equation, and is referred to by name.
    fn part(&mut self, index: usize) -> String {
        match self.nodes[index].branches() {
            only @ [Alternative { next: None, .. }] => self.exchange(only, 0).0,
            _ => self.add_equation(index),
        }
    }

    /// Prints a message, or a choice of messages. For a single message whose next node has no
    /// equation, also returns that node for the caller to print.
    fn exchange(&mut self, branches: &[Alternative], depth: usize) -> (String, Option<usize>) {
        if let [only] = branches {
            let (message, next) = self.branch(only, depth);
            return (self.arrow(only) + &message, next);
        }
        let mut by_receiver = IndexMap::<_, Vec<_>>::new();
        for branch in branches {
            let (mut text, next) = self.branch(branch, depth + 1);
            if let Some(next) = next {
                text.extend([" . ", &self.term(next, depth + 1)]);
            }
            by_receiver.entry(self.arrow(branch)).or_default().push(text);
        }
        let options = by_receiver.into_iter().map(|(arrow, branches)| arrow + &one_of(branches));
        (one_of(options.collect()), None)
    }

    fn arrow(&self, Alternative { message, .. }: &Alternative) -> String {
        format!("{} -> {}: ", self.roles[message.sender], self.roles[message.receiver])
    }

    /// A branch's message, followed by the name of the next node if that has an equation. Otherwise
    /// the next node is returned, for the caller to write.
    fn branch(&mut self, branch: &Alternative, depth: usize) -> (String, Option<usize>) {
        let message = &self.spellings[&branch.message];
        match branch.next.and_then(|next| self.reference(next, depth)) {
            Some(name) => (format!("{message} . {name}"), None),
            None => (message.clone(), branch.next),
        }
    }
}

/// Puts `alternatives` in braces, one per line. A single alternative needs no braces.
fn one_of(mut alternatives: Vec<String>) -> String {
    match alternatives.len() {
        1 => alternatives.remove(0),
        _ => format!("{{\n{}}}", indented(&(alternatives.join(",\n") + ","))),
    }
}
