//! The names defined in one macro call: its roles, its labels, and what each equation stands for.

use partita_syntax::diagnostic::Report;
use partita_syntax::parse::{
    Definition, Family, Form, Kind, Name, Prefix, Syntax, Term, WrittenAction, WrittenBranch,
};
use partita_term::{Label, Map, Names, NodeId, Order, RoleId, Selector, Statuses};
use proc_macro2::Span;

use super::name_errors::{check_references, check_role_name, index, label_twice, unguarded};
use super::{MAX_FAMILIES, MAX_ROLES, MAX_STATES, too_many};

pub(crate) struct Scope<'a> {
    pub syntax: &'a Syntax,
    /// The names of the roles, labels and statuses. Its `payloads` field is left empty, because
    /// [`Messages`](super::Messages) holds the payloads.
    pub names: Names,
    /// For each role, where it is declared or first mentioned.
    pub role_spans: Vec<Span>,
    /// For each role, its size if it is a family.
    pub families: Vec<Option<Family>>,
    /// For each equation, whether it is reachable from a role, or in a `global!` from the first
    /// equation.
    pub used: Vec<bool>,
    /// For each node, its branches that send or receive a label, in written order and without duplicates.
    pub labels: Vec<Vec<(Label, &'a WrittenBranch)>>,
    equation_index: Map<&'a str, usize>,
    role_index: Map<&'a str, usize>,
    /// For each equation, the node that it stands for once aliases such as `A = B;` are followed.
    targets: Vec<NodeId>,
}

impl<'a> Scope<'a> {
    /// Collects and checks the names in `syntax`. `None` if the call exceeds a size limit.
    pub fn new(syntax: &'a Syntax, errors: &mut Report) -> Option<Self> {
        if let Some(action) = syntax.actions.get(MAX_STATES) {
            errors.add(|| too_many(MAX_STATES, "states", action.place));
            return None;
        }
        let mut scope = Self {
            syntax,
            names: Names::default(),
            role_spans: Vec::new(),
            families: Vec::new(),
            used: vec![false; syntax.equations.len()],
            labels: vec![Vec::new(); syntax.actions.len() + 2],
            equation_index: index(&syntax.equations, "equation", errors),
            role_index: Map::default(),
            targets: Vec::new(),
        };
        index(&syntax.roles, "role", errors);
        check_references(syntax, &scope.equation_index, errors);
        scope.follow_aliases(errors);
        let live = scope.mark_used();
        scope.intern_roles(&live, errors)?;
        scope.find_families(errors)?;
        scope.intern_statuses(&live, errors)?;
        scope.intern_labels(errors);
        Some(scope)
    }

    /// Whether the call is a `global!`, rather than a `session!` that may name one.
    pub fn is_global(&self) -> bool {
        self.syntax.kind == Kind::Global
    }

    pub fn role(&self, name: &Name) -> Option<RoleId> {
        self.role_index.get(name.text.as_str()).map(|&index| RoleId(index as u32))
    }

    pub fn equation(&self, name: &str) -> Option<&'a Definition> {
        self.equation_index.get(name).map(|&index| &self.syntax.equations[index])
    }

    /// The index of the equation that `term` names, if it is a name and there is such an equation.
    pub fn referred_to(&self, term: &Term) -> Option<usize> {
        let Term::Reference(name) = term else { return None };
        self.equation_index.get(name.text.as_str()).copied()
    }

    pub fn node(&self, term: &Term) -> NodeId {
        match term {
            Term::End => NodeId::END,
            Term::Action(index) => NodeId(*index as u32 + 1),
            Term::Reference(_) | Term::Broken => {
                self.referred_to(term).map_or(self.unknown(), |equation| self.targets[equation])
            }
        }
    }

    /// The placeholder node that stands for every term with an error.
    pub fn unknown(&self) -> NodeId {
        NodeId(self.syntax.actions.len() as u32 + 1)
    }

    pub fn action(&self, node: NodeId) -> Option<&'a WrittenAction> {
        self.syntax.actions.get(node.index().checked_sub(1)?)
    }

    /// The node and name of each equation that is in use, sorted as by `by_preference`.
    pub fn named_nodes(&self) -> Vec<(NodeId, &'a Name)> {
        self.by_preference((0..self.used.len()).filter(|&equation| self.used[equation]).collect())
    }

    /// Sorts `equations` by how good their name is for a state, and returns each one's node and
    /// name. An equation with a body of its own comes before an alias such as `A = B;`. Ties are
    /// sorted alphabetically, so that the order of the items has no effect on any generated name.
    pub fn by_preference(&self, mut equations: Vec<usize>) -> Vec<(NodeId, &'a Name)> {
        let all = &self.syntax.equations;
        equations.order_by(|&index| {
            (matches!(all[index].body, Term::Reference(_)), all[index].name.text.as_str())
        });
        equations.into_iter().map(|index| (self.targets[index], &all[index].name)).collect()
    }

    /// Fills in `targets`, and reports each cycle of aliases, such as `A = B; B = A;`.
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

    /// Marks the reachable equations in `used`, and returns for each action whether it is
    /// reachable.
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

    /// Numbers the roles in alphabetical order. `None` if there are too many.
    fn intern_roles(&mut self, live: &[bool], errors: &mut Report) -> Option<()> {
        let mut mentions: Vec<_> = self.syntax.roles.iter().map(|role| &role.name).collect();
        for (action, &live) in self.syntax.actions.iter().zip(live) {
            // After an error, an action that seems unused may not be, so its roles count too.
            if self.is_global() && (live || !errors.is_clean()) {
                for prefix in action.prefixes() {
                    if let Prefix::Comm(sender, receiver) = prefix {
                        mentions.extend([&sender.role, &receiver.role]);
                    }
                }
            }
        }
        let mut roles = Vec::new();
        for name in mentions {
            if self.role_index.insert(&name.text, 0).is_none() {
                roles.push(name);
            }
            if roles.len() > MAX_ROLES {
                errors.add(|| too_many(MAX_ROLES, "roles", name.span()));
                return None;
            }
        }
        roles.order_by(|&name| &name.text);
        for (index, name) in roles.into_iter().enumerate() {
            check_role_name(name, errors);
            self.role_index.insert(&name.text, index);
            self.role_spans.push(name.span());
            self.names.roles.push(name.text.clone());
        }
        Some(())
    }

    /// Records in `families` the size of each role that is a family. `None` if there are too many
    /// families.
    fn find_families(&mut self, errors: &mut Report) -> Option<()> {
        self.families = vec![None; self.names.roles.len()];
        let mut declared = self.syntax.roles.iter().filter_map(|role| role.family);
        if let Some(excess) = declared.nth(MAX_FAMILIES) {
            errors.add(|| too_many(MAX_FAMILIES, "families", excess.place));
            return None;
        }
        // If a role is defined twice, the first definition wins, hence the reverse order.
        for definition in self.syntax.roles.iter().rev() {
            let role = self.role(&definition.name)?;
            self.families[role.index()] = definition.family;
        }
        Some(())
    }

    /// Numbers the labels in alphabetical order, fills in `labels`, and reports duplicates.
    fn intern_labels(&mut self, errors: &mut Report) {
        let mut first_seen: Map<&str, usize> = Map::default();
        // Labels are first numbered in the order they are met. For each label, this holds the last
        // action and branch that used it, so that a duplicate within a choice is found without a
        // search.
        let mut last_use: Vec<(usize, &WrittenBranch)> = Vec::new();
        for (index, action) in self.syntax.actions.iter().enumerate() {
            let mut options: Map<_, &WrittenBranch> = Map::default();
            for branch in &action.branches {
                if !branch.is_message() {
                    continue;
                }
                let number = *first_seen.entry(&branch.label.text).or_insert(last_use.len());
                if number == last_use.len() {
                    last_use.push((index, branch));
                }
                let first = if matches!(action.form, Form::Options) {
                    // In a list of options, a label may occur once for each peer, selector and direction.
                    *options.entry((number, self.addressee(&branch.prefix))).or_insert(branch)
                } else if last_use[number].0 == index {
                    last_use[number].1
                } else {
                    branch
                };
                if !std::ptr::eq(first, branch) {
                    errors.add(|| label_twice(&branch.label, &first.label));
                    continue;
                }
                last_use[number] = (index, branch);
                self.labels[index + 1].push((Label(number as u32), branch));
            }
        }
        let mut sorted: Vec<_> =
            last_use.iter().map(|(_, branch)| branch.label.text.as_str()).zip(0..).collect();
        sorted.order_with(|one, other| one.0.cmp(other.0));
        let mut rank = vec![Label(0); sorted.len()];
        for (label, &(_, number)) in (0..).zip(&sorted) {
            rank[number] = Label(label);
        }
        self.labels.iter_mut().flatten().for_each(|(label, _)| *label = rank[label.0 as usize]);
        self.names.labels = sorted.into_iter().map(|(text, _)| text.to_owned()).collect();
    }

    /// What tells two options with the same label apart: whether the option is a receive, its peer, its
    /// selector and its statuses.
    fn addressee(&self, prefix: &'a Prefix) -> Option<(bool, &'a str, Selector, Statuses)> {
        let peer = if let Prefix::Comm(_, receiver) = prefix { receiver } else { prefix.peer()? };
        Some((
            matches!(prefix, Prefix::Receive(_)),
            &peer.role.text,
            peer.selector,
            self.among(peer),
        ))
    }
}
