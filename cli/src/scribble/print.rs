//! The graph of an imported protocol as the equations of a `global!`.

use std::collections::HashMap;

use super::expand::{Branch, Node};
use super::flow::Flow;
use super::syntax::Protocol;
use super::types::Items;
use crate::names::{Names, camel_case, identifier};
use crate::report::Report;
use crate::wording::{applied, indented};

/// A choice nested deeper than this gets an equation of its own.
const DEEPEST_CHOICE: usize = 3;
const EMPTY_LABEL: &str = "msg";
const NOT_FOR_ROLES: [&str; 5] = ["self", "Self", "super", "crate", "Endpoints"];

pub struct Printer<'a> {
    nodes: &'a [Node<'a>],
    roles: Vec<String>,
    /// By node and branch, the label with its payload.
    messages: Vec<Vec<String>>,
    uses: Vec<usize>,
    names: Names,
    equations: indexmap::IndexMap<usize, String>,
}

impl<'a> Printer<'a> {
    pub fn equations(
        flow: &Flow,
        protocol: &Protocol,
        nodes: &'a [Node],
        items: &mut Items,
    ) -> Result<String, Report> {
        let mut uses = vec![0; nodes.len()];
        nodes
            .iter()
            .flat_map(|node| &node.branches)
            .filter_map(|branch| branch.next)
            .for_each(|next| uses[next] += 1);
        let mut role_names = Names::without(
            protocol.roles.iter().map(|role| &role.text).map(String::as_str).chain(NOT_FOR_ROLES),
        );
        let roles = protocol.roles.iter().map(|role| match identifier(&role.text, 'r') {
            name if NOT_FOR_ROLES.contains(&name.as_str()) => role_names.fresh(&(name + "_")),
            name if name.starts_with("__") => role_names.fresh(&format!("r{name}")),
            name if name == role.text => name,
            name => role_names.fresh(&name),
        });
        let mut printer = Self {
            nodes,
            roles: roles.collect(),
            messages: messages(flow, protocol, nodes, items)?,
            uses,
            names: Names::without(["Start", "End"]),
            equations: indexmap::IndexMap::new(),
        };
        let root = printer.equation_name(&protocol.name.text);
        if nodes.is_empty() {
            return Ok(format!("{root} = end;"));
        }
        printer.equations.insert(0, root);
        let mut equations = Vec::new();
        while let Some((&node, name)) = printer.equations.get_index(equations.len()) {
            let name = name.clone();
            equations.push(format!("{name} = {};", printer.term(node, 0)));
        }
        Ok(equations.join("\n"))
    }

    /// An enum is called after its equation, with `Branch` added, so no equation may end in that.
    fn equation_name(&mut self, wanted: &str) -> String {
        let wanted = camel_case(wanted);
        self.names.fresh(&if wanted.ends_with("Branch") { wanted + "Step" } else { wanted })
    }

    /// The name of a node that has, or needs, its own equation.
    fn reference(&mut self, index: usize, depth: usize) -> Option<String> {
        let node = &self.nodes[index];
        let is_too_deep = depth >= DEEPEST_CHOICE && node.branches.len() > 1;
        if !self.equations.contains_key(&index)
            && (node.name.is_some() || self.uses[index] > 1 || is_too_deep)
        {
            let first_label = self.messages[index][0].split('(').next().unwrap_or_default();
            let wanted = node.name.map_or_else(|| format!("At_{first_label}"), str::to_owned);
            let name = self.equation_name(&wanted);
            self.equations.insert(index, name);
        }
        self.equations.get(&index).cloned()
    }

    /// Recurses only into choices, and so no deeper than [`DEEPEST_CHOICE`].
    fn term(&mut self, mut index: usize, depth: usize) -> String {
        let mut text = String::new();
        loop {
            let Node { sender, receiver, branches, .. } = &self.nodes[index];
            let mut step = format!("{} -> {}: ", self.roles[*sender], self.roles[*receiver]);
            let mut next = None;
            if let [only] = branches.as_slice() {
                step += &self.messages[index][0];
                next = self.continue_with(only, depth, &mut step);
            } else {
                let mut inside = String::new();
                for (position, branch) in branches.iter().enumerate() {
                    inside += &self.messages[index][position];
                    if let Some(next) = self.continue_with(branch, depth + 1, &mut inside) {
                        inside.extend([" . ", &self.term(next, depth + 1)]);
                    }
                    inside += ",\n";
                }
                step += &format!("{{\n{}}}", indented(&inside));
            }
            text += &if text.is_empty() {
                step
            } else {
                format!("\n{}", indented(&format!(". {step}")).trim_end())
            };
            let Some(next) = next else { return text };
            index = next;
        }
    }

    /// Writes the name of what follows a branch, or else gives the node to write there.
    fn continue_with(&mut self, branch: &Branch, depth: usize, text: &mut String) -> Option<usize> {
        let Some(name) = self.reference(branch.next?, depth) else { return branch.next };
        text.extend([" . ", &name]);
        None
    }
}

/// By node and branch, the label with its payload, in Rust.
fn messages(
    flow: &Flow,
    protocol: &Protocol,
    nodes: &[Node],
    items: &mut Items,
) -> Result<Vec<Vec<String>>, Report> {
    let document = flow.document;
    let written = nodes
        .iter()
        .flat_map(|node| &node.branches)
        .map(|branch| document.local(&branch.signature.label));
    let mut names = Names::without(written);
    // An empty label is named once for each payload, since that is all that tells two of them apart.
    let mut invented = HashMap::new();
    let mut first_uses = HashMap::new();
    let mut message = |node: &Node, branch: &Branch| {
        let written = document.local(&branch.signature.label);
        let is_declared = document.types.get(written).is_some_and(|declared| declared.is_signature);
        let payload = branch
            .signature
            .payload
            .clone()
            .unwrap_or_else(|| Vec::from_iter(is_declared.then(|| written.to_owned())));
        let payload = payload
            .iter()
            .map(|name| items.rust_type(name, document, flow.source))
            .collect::<Result<Vec<_>, _>>()?;
        let label = match identifier(written, 'm') {
            _ if written.is_empty() => invented
                .entry((String::new(), payload.clone()))
                .or_insert_with(|| names.fresh(EMPTY_LABEL))
                .clone(),
            label if label == written => label,
            label => invented
                .entry((written.to_owned(), Vec::new()))
                .or_insert_with(|| names.fresh(&label))
                .clone(),
        };
        let (message, range) =
            (applied(&label, &payload), &document.statements[branch.statement].range);
        let (first, first_range) = first_uses
            .entry((node.sender, node.receiver, label))
            .or_insert_with(|| (message.clone(), range));
        if *first == message {
            return Ok(message);
        }
        let [sender, receiver] =
            [node.sender, node.receiver].map(|role| &protocol.roles[role].text);
        Err(Report::error(format!("`{written}` from `{sender}` to `{receiver}` has two payloads"))
            .at(flow.source.at(range.clone()), format!("`{message}` here"))
            .at(flow.source.at((*first_range).clone()), format!("`{first}` here"))
            .note("in Partita a label has one payload between one sender and one receiver")
            .help("give one of the two messages another label"))
    };
    nodes
        .iter()
        .map(|node| node.branches.iter().map(|branch| message(node, branch)).collect())
        .collect()
}
