//! The names of one call: its roles, its labels, and what each equation stands for.

use proc_macro2::Span;

use super::name_errors::{check_role_name, index, label_twice, unguarded};
use super::{MAX_ROLES, MAX_STATES, too_many};
use crate::diagnostic::Report;
use crate::syntax::{Action, Branch, Form, Kind, Name, Syntax, Term};
use crate::term::{Graph, Head, Label, Map, Names, Node, NodeId, RoleId};

pub(crate) struct Scope<'a> {
    pub syntax: &'a Syntax,
    /// Without payloads, which are known only once the messages are.
    pub names: Names,
    /// By role, where it is declared or first mentioned.
    pub role_spans: Vec<Span>,
    /// By equation, whether a role or the root leads to it.
    pub used: Vec<bool>,
    /// By node, its labels in written order.
    pub labels: Vec<Vec<(Label, &'a Branch)>>,
    equation_index: Map<&'a str, usize>,
    role_index: Map<&'a str, RoleId>,
    /// By equation.
    targets: Vec<NodeId>,
}

impl<'a> Scope<'a> {
    /// `None` if the call passes a limit on size.
    pub fn new(syntax: &'a Syntax, errors: &mut Report) -> Option<Self> {
        if let Some(action) = syntax.actions.get(MAX_STATES) {
            errors.add(|| too_many(MAX_STATES, "states", action.place));
            return None;
        }
        let mut scope = Self {
            syntax,
            names: Names::default(),
            role_spans: Vec::new(),
            used: vec![false; syntax.equations.len()],
            labels: vec![Vec::new(); syntax.actions.len() + 2],
            equation_index: index(&syntax.equations, "equation", errors),
            role_index: Map::default(),
            targets: Vec::new(),
        };
        index(&syntax.roles, "role", errors);
        scope.check_references(errors);
        scope.follow_aliases(errors);
        let live = scope.mark_used();
        scope.intern_roles(&live, errors)?;
        scope.intern_labels(errors);
        Some(scope)
    }

    pub fn role(&self, name: &Name) -> Option<RoleId> {
        self.role_index.get(name.text.as_str()).copied()
    }

    /// The name in the equation's definition.
    pub fn equation(&self, name: &str) -> Option<&'a Name> {
        self.equation_index.get(name).map(|&index| &self.syntax.equations[index].name)
    }

    pub fn referred_to(&self, term: &Term) -> Option<usize> {
        let Term::Reference(name) = term else { return None };
        self.equation_index.get(name.text.as_str()).copied()
    }

    pub fn node(&self, term: &Term) -> NodeId {
        match term {
            Term::End => NodeId::END,
            Term::Action(index) => NodeId(*index as u32 + 1),
            _ => self.referred_to(term).map_or(self.unknown(), |equation| self.targets[equation]),
        }
    }

    /// The node for every term that has an error.
    pub fn unknown(&self) -> NodeId {
        NodeId(self.syntax.actions.len() as u32 + 1)
    }

    pub fn action(&self, node: NodeId) -> Option<&'a Action> {
        self.syntax.actions.get(node.index().checked_sub(1)?)
    }

    /// The equations in use with their nodes, best name for a node first, whatever the item order.
    pub fn named_nodes(&self) -> Vec<(NodeId, &'a Name)> {
        self.by_preference((0..self.used.len()).filter(|&equation| self.used[equation]).collect())
    }

    pub fn by_preference(&self, mut equations: Vec<usize>) -> Vec<(NodeId, &'a Name)> {
        let all = &self.syntax.equations;
        equations.sort_by_key(|&index| {
            (matches!(all[index].body, Term::Reference(_)), all[index].name.text.as_str())
        });
        equations.into_iter().map(|index| (self.targets[index], &all[index].name)).collect()
    }

    pub fn graph<H: Head>(&self, unknown: H, head: impl Fn(&Form) -> Option<H>) -> Graph<H> {
        let mut graph = Graph::new();
        for (action, labels) in self.syntax.actions.iter().zip(&self.labels[1..]) {
            let mut branches: Vec<_> = match &action.form {
                Form::Parallel(parts) => {
                    (0..).map(Label).zip(parts.iter().map(|part| self.node(part))).collect()
                }
                _ => {
                    labels.iter().map(|&(label, branch)| (label, self.node(&branch.next))).collect()
                }
            };
            if branches.len() > 1 {
                branches.sort_unstable();
            }
            graph.add(Node { head: head(&action.form).unwrap_or(unknown), branches });
        }
        graph.add(Node::leaf(unknown));
        graph
    }

    fn follow_aliases(&mut self, errors: &mut Report) {
        let equations = &self.syntax.equations;
        let mut targets = vec![None; equations.len()];
        let mut followed = vec![false; equations.len()];
        for first in 0..equations.len() {
            let (mut chain, mut at) = (Vec::new(), first);
            let target = loop {
                if let Some(target) = targets[at] {
                    break target;
                }
                if std::mem::replace(&mut followed[at], true) {
                    errors.add(|| unguarded(&equations[at].name));
                    break self.unknown();
                }
                chain.push(at);
                match self.referred_to(&equations[at].body) {
                    Some(next) => at = next,
                    None => break self.node(&equations[at].body),
                }
            };
            chain.into_iter().for_each(|equation| targets[equation] = Some(target));
        }
        self.targets = targets.into_iter().flatten().collect();
    }

    /// Fills in `used`, and returns the same by action.
    fn mark_used(&mut self) -> Vec<bool> {
        let syntax = self.syntax;
        let mut live = vec![false; syntax.actions.len()];
        let mut terms: Vec<_> = syntax.roles.iter().map(|role| &role.body).collect();
        if let (Kind::Global, Some(root)) = (syntax.kind, syntax.equations.first()) {
            self.used[0] = true;
            terms.push(&root.body);
        }
        while let Some(term) = terms.pop() {
            if let Term::Action(index) = *term {
                live[index] = true;
                terms.extend(syntax.actions[index].terms());
            } else if let Some(equation) = self.referred_to(term)
                && !std::mem::replace(&mut self.used[equation], true)
            {
                terms.push(&syntax.equations[equation].body);
            }
        }
        live
    }

    fn intern_roles(&mut self, live: &[bool], errors: &mut Report) -> Option<()> {
        let mut first_mention: Map<&str, &Name> = Map::default();
        let mut mentions: Vec<_> = self.syntax.roles.iter().map(|role| &role.name).collect();
        for (action, &live) in self.syntax.actions.iter().zip(live) {
            // After an error, what seems unused may not be.
            if let (Form::Comm(sender, receiver), true) = (&action.form, live || !errors.is_clean())
            {
                mentions.extend([sender, receiver]);
            }
        }
        for name in mentions {
            first_mention.entry(&name.text).or_insert(name);
            if first_mention.len() > MAX_ROLES {
                errors.add(|| too_many(MAX_ROLES, "roles", name.span()));
                return None;
            }
        }
        let mut roles: Vec<_> = first_mention.into_values().collect();
        roles.sort_unstable_by_key(|&name| &name.text);
        roles.iter().for_each(|name| check_role_name(name, errors));
        self.role_index =
            roles.iter().map(|name| name.text.as_str()).zip((0..).map(RoleId)).collect();
        self.role_spans = roles.iter().map(|name| name.span()).collect();
        self.names.roles = roles.iter().map(|name| name.text.clone()).collect();
        Some(())
    }

    fn intern_labels(&mut self, errors: &mut Report) {
        let mut first_seen: Map<&str, usize> = Map::default();
        // By first sight: the last action that had the label, and its branch there.
        let mut last_use: Vec<(usize, &Branch)> = Vec::new();
        for (index, action) in self.syntax.actions.iter().enumerate() {
            for branch in &action.branches {
                let number = *first_seen.entry(&branch.label.text).or_insert(last_use.len());
                if number == last_use.len() {
                    last_use.push((index, branch));
                } else if last_use[number].0 == index {
                    errors.add(|| label_twice(&branch.label, &last_use[number].1.label));
                    continue;
                }
                last_use[number] = (index, branch);
                self.labels[index + 1].push((Label(number as u32), branch));
            }
        }
        let mut sorted: Vec<_> =
            last_use.iter().map(|(_, branch)| branch.label.text.as_str()).zip(0..).collect();
        sorted.sort_by(|one, other| one.0.cmp(other.0));
        let mut rank = vec![Label(0); sorted.len()];
        for (label, &(_, number)) in (0..).zip(&sorted) {
            rank[number] = Label(label);
        }
        self.labels.iter_mut().flatten().for_each(|(label, _)| *label = rank[label.0 as usize]);
        self.names.labels = sorted.into_iter().map(|(text, _)| text.to_owned()).collect();
    }
}
