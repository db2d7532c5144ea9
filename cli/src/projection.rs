//! The state machines of a protocol's roles, written as the items of a `session!`.
//!
//! A state gets its own named equation if a role starts there, if several options lead to it, if it
//! has a doc comment, or if it would be nested too deep to read. Any other state is written inline,
//! where it is reached. Every loop contains a start state or a state that several options lead to,
//! so the printing terminates.

use indexmap::IndexMap;
use partita_core::internal::{Action, Protocol, RoleDef, Transition};
use proc_macro2::TokenStream;

use crate::names::{Names, camel_case};
use crate::notation::{as_written, named_values};
use crate::wording::{applied, indented};

/// The line width beyond which a sequence of messages is wrapped, and a choice is printed with one
/// branch per line.
const LINE_WIDTH: usize = 80;
/// A choice that would be nested deeper than this gets an equation of its own.
const MAX_CHOICE_DEPTH: usize = 3;

/// Prints the body of a `session!` for `protocol`: the `role` items, and then the equations.
pub fn session_items(protocol: &Protocol) -> String {
    let mut names = Names::without(["end"]);
    let (mut roles, mut equations) = (String::new(), String::new());
    for role in &protocol.roles {
        let mut printer = RolePrinter::new(protocol, role, &mut names);
        let size = role.family.map_or_else(String::new, |family| format!("[{}]", family.size));
        let start = printer.reference(0, 0).unwrap_or_else(|| "end".to_owned());
        roles += &format!("{}role {}{size} = {start};\n", doc_lines(&role.docs), role.name);
        let mut written = 0;
        while let Some((&state, name)) = printer.equations.get_index(written) {
            let heading = doc_lines(&role.states[state].docs) + name;
            equations += &format!("{heading} = {};\n", printer.term(state, 0));
            written += 1;
        }
    }
    format!("{roles}\n{equations}").trim_end().to_owned()
}

/// Prints one role's state machine as equations.
struct RolePrinter<'a> {
    protocol: &'a Protocol,
    role: &'a RoleDef,
    /// The equation names that are taken, by this role or an earlier one.
    names: &'a mut Names,
    /// For each state, the number of options that lead to it.
    ways_in: Vec<usize>,
    /// The states that get an equation of their own, each with the equation's name, in printing
    /// order.
    equations: IndexMap<usize, String>,
}

impl<'a> RolePrinter<'a> {
    fn new(protocol: &'a Protocol, role: &'a RoleDef, names: &'a mut Names) -> Self {
        let mut ways_in = vec![0; role.states.len()];
        role.transitions().for_each(|transition| ways_in[transition.next] += 1);
        Self { protocol, role, names, ways_in, equations: IndexMap::new() }
    }

    /// The name of a state's equation, or `None` if the state is written where it is reached.
    fn reference(&mut self, index: usize, depth: usize) -> Option<String> {
        let state = &self.role.states[index];
        let is_too_deep = depth >= MAX_CHOICE_DEPTH && state.transitions.len() > 1;
        let is_wanted =
            index == 0 || self.ways_in[index] > 1 || !state.docs.is_empty() || is_too_deep;
        if is_wanted && !state.transitions.is_empty() && !self.equations.contains_key(&index) {
            // The state keeps its generated name, unless another role's equation has taken that.
            let mut name = state.name.to_string();
            if !self.names.is_free(&name) {
                name = camel_case(&self.role.name) + name.trim_start_matches("r#");
            }
            self.equations.insert(index, self.names.fresh(&name));
        }
        self.equations.get(&index).cloned()
    }

    /// Prints `state` and all that follows it. This recurses only into the branches of a choice,
    /// and so never deeper than [`MAX_CHOICE_DEPTH`].
    fn term(&mut self, mut state: usize, depth: usize) -> String {
        let mut text = String::new();
        loop {
            let (step, next) = match &self.role.states[state].transitions[..] {
                [] => return text,
                [only] if only.action.message().is_some() && self.docs(only).is_empty() => {
                    let (message, next) = self.branch(only, depth);
                    (self.prefix(only.action) + &message, next)
                }
                transitions => (self.choice(transitions, depth), None),
            };
            let width = text.rsplit('\n').next().map_or(0, str::len) + step.len();
            text += &if text.is_empty() {
                step
            } else if width <= LINE_WIDTH && !step.contains('\n') {
                format!(" . {step}")
            } else {
                format!("\n{}", indented(&format!(". {step}")).trim_end())
            };
            let Some(next) = next else { return text };
            state = next;
        }
    }

    /// Prints all the options of a state. Messages to or from the same peer are grouped, as in
    /// `seller!{ buy, quit }`.
    fn choice(&mut self, transitions: &[Transition], depth: usize) -> String {
        let mut by_prefix = IndexMap::<_, Vec<_>>::new();
        for transition in transitions {
            let (mut text, next) = self.branch(transition, depth + 1);
            if let Some(rest) =
                next.map(|next| self.term(next, depth + 1)).filter(|it| !it.is_empty())
            {
                text.extend([" . ", &rest]);
            }
            by_prefix
                .entry(self.prefix(transition.action))
                .or_default()
                .push(self.docs(transition) + &text);
        }
        let is_one_peer = by_prefix.len() == 1;
        let options = by_prefix.into_iter().map(|(prefix, branches)| match &branches[..] {
            [only] if !only.starts_with(['/', '#']) => prefix + only,
            _ => prefix + &in_braces(&branches),
        });
        let options: Vec<_> = options.collect();
        if is_one_peer { options.concat() } else { in_braces(&options) }
    }

    /// What comes before a label, such as `seller!` or `worker[any]?`.
    fn prefix(&self, action: Action) -> String {
        let (peer, direction) = match action {
            Action::Send(to, _) => (to, '!'),
            Action::Receive(from, _) | Action::Mixed(from) => (from, '?'),
            _ => unreachable!("a global type has only messages"),
        };
        format!("{}{direction}", self.protocol.spell_peer(peer))
    }

    /// Prints one option without its `peer!` or `peer?` prefix, followed by the name of the next
    /// state if that state has an equation. Otherwise the next state is returned, for the caller to
    /// print.
    fn branch(&mut self, transition: &Transition, depth: usize) -> (String, Option<usize>) {
        let text = match transition.action {
            Action::Send(_, message) | Action::Receive(_, message) => {
                let message = &self.protocol.messages[message];
                applied(&message.label, named_values(message, transition))
            }
            Action::Mixed(_) => "_".to_owned(),
            _ => unreachable!("a global type has only messages"),
        };
        match self.reference(transition.next, depth) {
            Some(name) => (format!("{text} . {name}"), None),
            None => (text, Some(transition.next)),
        }
    }

    /// A message's doc comment is written at its sender only, since the receiver inherits it.
    fn docs(&self, transition: &Transition) -> String {
        match transition.action {
            Action::Receive(..) => String::new(),
            _ => doc_lines(&transition.docs),
        }
    }
}

fn doc_lines(docs: &[TokenStream]) -> String {
    docs.iter().map(|doc| as_written(doc) + "\n").collect()
}

/// Puts `alternatives` in braces: all on one line if they fit, and otherwise one per line.
fn in_braces(alternatives: &[String]) -> String {
    match alternatives.join(", ") {
        line if line.len() <= LINE_WIDTH && !line.contains('\n') => format!("{{ {line} }}"),
        _ => format!("{{\n{}}}", indented(&(alternatives.join(",\n") + ","))),
    }
}
