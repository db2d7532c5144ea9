//! The names of one call: its roles, its labels, and what each equation stands for.

use proc_macro2::Span;

use super::{MOST_ROLES, MOST_STATES, too_many};
use crate::diagnostic::{Code, Diagnostic, Report, wording};
use crate::module::can_name_an_item;
use crate::syntax::{Action, Branch, Definition, Form, Kind, Name, Syntax, Term};
use crate::term::{Graph, Head, Label, Map, Names, Node, NodeId, Role, RoleSet};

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
    role_index: Map<&'a str, Role>,
    /// By equation.
    targets: Vec<NodeId>,
}

impl<'a> Scope<'a> {
    /// `None` if the call passes a limit on size.
    pub fn new(syntax: &'a Syntax, errors: &mut Report) -> Option<Self> {
        if let Some(action) = syntax.actions.get(MOST_STATES) {
            errors.add(|| too_many(MOST_STATES, "states", action.place));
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

    pub fn role(&self, name: &Name) -> Option<Role> {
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

    /// The roles under `ignore`.
    pub fn ignored(&self, errors: &mut Report) -> RoleSet {
        let listed = self.syntax.ignores.iter().flat_map(|ignore| &ignore.roles);
        let known = listed.filter_map(|name| {
            let role = self.role(name);
            if role.is_none() {
                self.undeclared(name, errors);
            }
            role
        });
        RoleSet::of(self.names.roles.len(), known)
    }

    pub fn undeclared(&self, name: &Name, errors: &mut Report) {
        let role = name.text.as_str();
        // A broken item may have declared it, and in a `global!` so may any broken term.
        let may_be_lost = self.syntax.lost_an_item
            || (self.syntax.kind == Kind::Global && !self.syntax.errors.is_clean());
        if may_be_lost || errors.diagnostics.iter().any(|error| error.message == no_role(role)) {
            return;
        }
        errors.add(|| {
            let roles = self.names.roles.iter().map(String::as_str);
            let error = Diagnostic::new(Code::UndeclaredRole, name.span(), no_role(role));
            let error = match self.names.roles.len() {
                0 => error,
                count => error.note(format!(
                    "the {} {}",
                    wording::plural(count, "only role is", "roles are"),
                    wording::list(roles.clone(), "and")
                )),
            };
            let error = error.did_you_mean(role, name.span(), roles);
            match self.syntax.kind {
                _ if !error.helps.is_empty() => error,
                Kind::Session if self.equation(role).is_some() => {
                    error.help(format!("to make the equation a role, write `role {role} = …;`"))
                }
                Kind::Session => error.help(format!("declare it with `role {role} = …;`")),
                Kind::Global => {
                    error.help("the roles of a `global!` are those that its messages mention")
                }
            }
        });
    }

    fn check_references(&self, errors: &mut Report) {
        let syntax = self.syntax;
        let bodies =
            syntax.roles.iter().chain(&syntax.equations).map(|definition| &definition.body);
        let mut reported = Vec::new();
        for term in bodies.chain(syntax.actions.iter().flat_map(Action::terms)) {
            let Term::Reference(name) = term else { continue };
            if syntax.lost_an_item
                || self.referred_to(term).is_some()
                || reported.contains(&&name.text)
            {
                continue;
            }
            errors.add(|| {
                reported.push(&name.text);
                let candidates = syntax
                    .equations
                    .iter()
                    .map(|equation| equation.name.text.as_str())
                    .chain(["end"]);
                let error = Diagnostic::new(
                    Code::UndefinedName,
                    name.span(),
                    format!("there is no equation called `{}`", name.text),
                );
                match error.did_you_mean(&name.text, name.span(), candidates) {
                    error if error.helps.is_empty() => {
                        error.help(format!("define it with `{} = …;`", name.text))
                    }
                    error => error,
                }
            });
        }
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
            if first_mention.len() > MOST_ROLES {
                errors.add(|| too_many(MOST_ROLES, "roles", name.span()));
                return None;
            }
        }
        let mut roles: Vec<_> = first_mention.into_values().collect();
        roles.sort_unstable_by_key(|&name| &name.text);
        for name in roles.iter().filter(|name| !can_name_an_item(&name.text)) {
            errors.add(|| {
                reserved(
                    name,
                    "a role",
                    "each role becomes a module, and Rust allows no module of that name",
                )
            });
        }
        self.role_index =
            roles.iter().map(|name| name.text.as_str()).zip((0..).map(Role)).collect();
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

fn index<'a>(
    definitions: &'a [Definition],
    what: &str,
    errors: &mut Report,
) -> Map<&'a str, usize> {
    let mut index = Map::default();
    for (position, Definition { name, .. }) in definitions.iter().enumerate() {
        let first = *index.entry(name.text.as_str()).or_insert(position);
        if first != position {
            errors.add(|| {
                Diagnostic::new(
                    Code::DuplicateName,
                    name.span(),
                    format!("the {what} `{}` is defined twice", name.text),
                )
                .related(definitions[first].name.span(), "first defined here")
                .help("remove or rename one of them")
            });
        } else if what == "equation" && name.text == "end" {
            errors.add(|| reserved(name, "an equation", "`end` always means that nothing follows"));
        } else if what == "equation" && !can_name_an_item(&name.text) {
            errors.add(|| {
                reserved(
                    name,
                    "an equation",
                    "each equation becomes a struct, and Rust allows no struct of that name",
                )
            });
        }
    }
    index
}

fn no_role(name: &str) -> String {
    format!("there is no role called `{name}`")
}

fn reserved(name: &Name, what: &str, why: &str) -> Diagnostic {
    Diagnostic::new(
        Code::ReservedName,
        name.span(),
        format!("{what} cannot be called `{}`", name.text),
    )
    .note(why)
    .help("choose another name")
}

pub(super) fn unguarded(name: &Name) -> Diagnostic {
    Diagnostic::new(
        Code::Unguarded,
        name.span(),
        format!("`{}` leads back to itself without any message", name.text),
    )
    .help("a loop must send or receive something each time round")
}

fn label_twice(label: &Name, first: &Name) -> Diagnostic {
    Diagnostic::new(
        Code::DuplicateLabel,
        label.span(),
        format!("this choice has the label `{}` twice", label.text),
    )
    .related(first.span(), "first used here")
    .help("the label is how the receiver tells branches apart: rename or remove one")
}
