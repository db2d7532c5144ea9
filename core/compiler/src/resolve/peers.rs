//! Looks up the roles and labels that terms and lists name, and checks selectors.

use partita_syntax::diagnostic::{Code, Diagnostic, Edit, Report, wording};
use partita_syntax::parse::{Kind, Name, NameList, PeerName};
use partita_term::{Label, Order, Peer, RoleId, RoleSet, Selector};

use super::Scope;
use super::name_errors::spans_of;

impl Scope<'_> {
    /// The roles listed in `ignore` items.
    pub fn ignored(&self, errors: &mut Report) -> RoleSet {
        self.listed(&self.syntax.ignores, errors)
    }

    /// The roles listed in `unreliable` items.
    pub fn unreliable(&self, errors: &mut Report) -> RoleSet {
        self.listed(&self.syntax.unreliables, errors)
    }

    /// The labels listed in `droppable` items, sorted.
    pub fn droppable(&self, errors: &mut Report) -> Vec<Label> {
        let mut labels = Vec::new();
        for name in self.syntax.droppables.iter().flat_map(|list| &list.names) {
            match self.names.find_label(&name.text) {
                Some(label) => labels.push(label),
                // A syntax error may have hidden the label.
                None if !self.syntax.errors.is_clean() => {}
                None => errors.add(|| {
                    let message = format!("no message has the label `{}`", name.text);
                    let labels = self.names.labels.iter().map(String::as_str);
                    Diagnostic::new(Code::UnknownLabel, name.span(), message)
                        .did_you_mean(&name.text, [name.span()], labels)
                        .note("`droppable` lists the labels of messages that need not be read")
                }),
            }
        }
        labels.order();
        labels.dedup();
        labels
    }

    fn listed(&self, lists: &[NameList], errors: &mut Report) -> RoleSet {
        let names = lists.iter().flat_map(|list| &list.names);
        RoleSet::of(self.names.roles.len(), names.filter_map(|name| self.declared(name, errors)))
    }

    /// The role that a term names. `None`, with an error, if there is no such role, or if it is a
    /// family without a selector or a plain role with one.
    pub fn peer(&self, peer: &PeerName, errors: &mut Report) -> Option<Peer> {
        let role = self.declared(&peer.role, errors)?;
        let family = &self.families[role.index()];
        match (family, peer.selector == Selector::Plain) {
            (None, true) | (Some(_), false) => {
                return Some(Peer { role, selector: peer.selector, among: self.among(peer) });
            }
            (Some(_), true) => errors.add_once(|| self.lacks_selector(peer), peer),
            (None, false) if self.syntax.lost_an_item => {}
            // The likely mistake is in the declaration, so one error covers all the uses.
            (None, false) => errors.add_once(|| self.not_a_family(peer, role), family),
        }
        None
    }

    fn lacks_selector(&self, peer: &PeerName) -> Diagnostic {
        let name = &peer.role.text;
        let message = format!("`{name}` is a family, so this must say which of its members");
        let error = Diagnostic::new(Code::Selector, peer.place, message);
        match self.syntax.kind {
            Kind::Session => error.help(format!(
                "write `{name}[all]` for every member, `{name}[any]` for one of them, \
                 or `{name}[same]` for the one that was last picked"
            )),
            Kind::Global => error.fix(
                format!("write `{name}[all]`"),
                [Edit::After(peer.role.span(), "[all]".to_owned())],
            ),
        }
    }

    fn not_a_family(&self, peer: &PeerName, role: RoleId) -> Diagnostic {
        let (name, declared) = (&peer.role.text, self.role_spans[role.index()]);
        let message = format!("`{name}` is a single role, so it has no members to select from");
        let error = Diagnostic::new(Code::Selector, peer.place, message);
        let error = match self.syntax.kind {
            Kind::Session => error.related(declared, "declared here, without a size").fix(
                format!("to make it a family, declare it as `role {name}[1..] = …;`"),
                [Edit::After(declared, "[1..]".to_owned())],
            ),
            Kind::Global => error.help(format!("to make it a family, add `role {name}[1..];`")),
        };
        error.help("if there is only one, remove the brackets")
    }

    /// The role called `name`. If there is none, the first use of the name gets an error.
    pub fn declared(&self, name: &Name, errors: &mut Report) -> Option<RoleId> {
        if let Some(role) = self.role(name) {
            return Some(role);
        }
        // Report nothing if a syntax error may have hidden the role's declaration. In a `global!`,
        // any term can introduce a role, so any syntax error may have.
        let may_be_lost =
            self.syntax.lost_an_item || (self.is_global() && !self.syntax.errors.is_clean());
        let message = format!("there is no role called `{}`", name.text);
        if !may_be_lost && errors.diagnostics.iter().all(|error| error.message != message) {
            errors.add(|| self.undeclared(name, message));
        }
        None
    }

    fn undeclared(&self, name: &Name, message: String) -> Diagnostic {
        let role = name.text.as_str();
        let roles = self.names.roles.iter().map(String::as_str);
        let error = Diagnostic::new(Code::UndeclaredRole, name.span(), message);
        let error = match self.names.roles.len() {
            0 => error,
            count => error.note(format!(
                "the {} {}",
                wording::plural(count, "only role is", "roles are"),
                wording::list(roles.clone(), "and")
            )),
        };
        let error = error.did_you_mean(role, spans_of(role, self.syntax.role_mentions()), roles);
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
    }
}
