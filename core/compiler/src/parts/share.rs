//! Builds each role's state machine with its calls written out.
//!
//! Every state of a part is copied with all its options, in their order. The part's generated code
//! relies on that: it names an option by its position in the current state, and so fits any copy.

use std::rc::Rc;

use partita_syntax::diagnostic::{Code, Diagnostic, Place, Report};
use partita_syntax::parse::{
    Form, Name, PayloadType, PeerName, Prefix, Term, WrittenBranch, WrittenCall,
};
use partita_term::{NodeId, Order, RoleId, Selector};

use super::links::{Binding, LinkedCall, Links};
use super::locate::in_call;
use super::part::{Share, ShareOption, ShareState};
use crate::resolve::{MAX_STATES, Processes, Scope, too_many};

/// Gives the name of the state that a node is for a role.
pub(super) type NameOf<'n> = &'n dyn Fn(RoleId, NodeId) -> String;

/// What a state of a share is a copy of.
#[derive(Clone, Copy)]
enum Original {
    Own(NodeId),
    /// A state of the share that the call numbered `site` plays. `picked` has a bit for each role
    /// that is bound to `[any]`, and whose member has been picked.
    InPart {
        site: usize,
        state: usize,
        picked: u64,
    },
}

/// One `do`, as one role makes it.
struct CallSite<'l, 'a> {
    call: LinkedCall<'l, 'a>,
    /// For each state of the part, the number of its copy for each value of `picked`.
    copies: Vec<Vec<(u64, usize)>>,
}

struct ShareBuilder<'l, 'a> {
    scope: &'l Scope<'a>,
    processes: &'l Processes<'a>,
    links: &'l Links<'a>,
    name_of: NameOf<'l>,
    errors: &'l mut Report,
    role: RoleId,
    /// The role's states that have been given a number, in that order.
    originals: Vec<Original>,
    /// For each node, the last role that met it, and its number there.
    own_numbers: Vec<Option<(RoleId, usize)>>,
    sites: Vec<CallSite<'l, 'a>>,
    /// How many states the calls of all roles have added, which must stay within the limit.
    size: usize,
}

/// The share of each role. They are incomplete if this reports an error.
pub(super) fn shares<'a>(
    scope: &Scope<'a>,
    processes: &Processes<'a>,
    links: &Links<'a>,
    name_of: NameOf<'_>,
    errors: &mut Report,
) -> Vec<Share<'a>> {
    let mut builder = ShareBuilder {
        scope,
        processes,
        links,
        name_of,
        errors,
        role: RoleId(0),
        originals: Vec::new(),
        own_numbers: vec![None; processes.nodes.len()],
        sites: Vec::new(),
        size: 0,
    };
    let mut shares = Vec::new();
    for role in scope.names.all_roles() {
        builder.role = role;
        builder.originals.clear();
        builder.number(Original::Own(processes.start.at(role)));
        let mut share = Vec::new();
        while let Some(&original) = builder.originals.get(share.len()) {
            let state = match original {
                Original::Own(node) => builder.own_state(node),
                Original::InPart { site, state, picked } => builder.copy_state(site, state, picked),
            };
            builder.size += state.options.len() / 4;
            if builder.size > MAX_STATES {
                let place = state.call.map_or(state.place, |call| call.place);
                builder
                    .errors
                    .add(|| too_many(MAX_STATES, "states, with its calls written out", place));
                return shares;
            }
            share.push(state);
        }
        shares.push(share);
    }
    shares
}

impl<'l, 'a> ShareBuilder<'l, 'a> {
    /// The number of the copy of `original`. An ending of a part is no state of its own, but stands
    /// for what follows it. Nor is a call that leaves nothing to choose.
    fn number(&mut self, original: Original) -> usize {
        match original {
            Original::Own(node) => {
                if let Some((_, number)) =
                    self.own_numbers[node.index()].filter(|it| it.0 == self.role)
                {
                    return number;
                }
                let term = self
                    .processes
                    .action(node)
                    .filter(|term| term.branches.is_empty() && term.calls.len() == 1);
                let calls = term
                    .and_then(|term| self.links.calls(self.scope, self.role, term, self.errors));
                let number = match calls
                    .and_then(|mut calls| calls.pop())
                    .filter(|call| call.picks.is_none())
                {
                    Some(call) => {
                        let site = self.add_site(call);
                        self.number(Original::InPart { site, state: 0, picked: 0 })
                    }
                    None => self.add(original),
                };
                self.own_numbers[node.index()] = Some((self.role, number));
                number
            }
            Original::InPart { site, state, picked } => {
                let CallSite { call, copies } = &self.sites[site];
                if let Some(ending) = call.share()[state].ending {
                    return self.number(Original::Own(call.after(ending)));
                }
                if let Some(&(_, number)) = copies[state].iter().find(|copy| copy.0 == picked) {
                    return number;
                }
                self.size += copies[state].len();
                let number = self.add(original);
                self.sites[site].copies[state].push((picked, number));
                number
            }
        }
    }

    fn add(&mut self, original: Original) -> usize {
        self.originals.push(original);
        self.originals.len() - 1
    }

    fn add_site(&mut self, call: LinkedCall<'l, 'a>) -> usize {
        self.size += call.share().len();
        self.sites.push(CallSite { copies: vec![Vec::new(); call.share().len()], call });
        self.sites.len() - 1
    }

    fn own_state(&mut self, node: NodeId) -> ShareState<'a> {
        let name = (self.name_of)(self.role, node);
        let Some(term) = self.processes.action(node) else {
            let place = self.scope.role_spans[self.role.index()].into();
            return ShareState {
                name,
                options: Vec::new(),
                is_choice: false,
                ending: Some("end"),
                place,
                call: None,
            };
        };
        let (mut edges, mut options) = (self.processes.edges(node).to_vec(), Vec::new());
        edges.order_by(|edge| edge.action);
        for edge in edges {
            let next = self.number(Original::Own(edge.next));
            let peer = edge.branch.prefix.peer().map_or(edge.branch.place, |peer| peer.place);
            options.push(ShareOption {
                branch: Some(edge.branch.clone()),
                written_at: [edge.branch.place, peer],
                call: None,
                next,
                entry: None,
            });
        }
        for call in self.links.calls(self.scope, self.role, term, self.errors).unwrap_or_default() {
            if self.size > MAX_STATES {
                break;
            }
            let (first, picked) = (&call.share()[0].options, call.picks.map_or(0, |it| it.bit));
            let site = self.add_site(call);
            let entry = self.number(Original::InPart { site, state: 0, picked });
            for option in first {
                let option = self.copy_option(site, option, 0, picked != 0);
                options.push(ShareOption { entry: Some(entry), ..option });
            }
        }
        if !term.calls.is_empty() {
            self.check_gathers(&options);
        }
        let ending = if let Form::Ending(name) = &term.form { Some(&*name.text) } else { None };
        let is_choice = matches!(term.form, Form::Choice) && term.calls.is_empty();
        ShareState { name, options, is_choice, ending, place: term.place, call: None }
    }

    fn copy_state(&mut self, site: usize, state: usize, picked: u64) -> ShareState<'a> {
        let call = &self.sites[site].call;
        let name = call.used.qualify(&call.share()[state].name);
        let (original, call) = (&call.share()[state], Some(call.written));
        let mut options = Vec::with_capacity(original.options.len());
        for option in &original.options {
            let entry =
                option.entry.map(|state| self.number(Original::InPart { site, state, picked }));
            options.push(ShareOption { entry, ..self.copy_option(site, option, picked, false) });
        }
        ShareState {
            name,
            options,
            is_choice: original.is_choice,
            ending: None,
            place: original.place,
            call,
        }
    }

    /// `has_index` is whether the program has said which member a send to `[any]` is for.
    fn copy_option(
        &mut self,
        site: usize,
        option: &ShareOption<'a>,
        mut picked: u64,
        has_index: bool,
    ) -> ShareOption<'a> {
        let LinkedCall { written: call, used, .. } = self.sites[site].call;
        let set_apart =
            |name: &Name| Name { text: used.qualify(&name.text), ident: call.name.ident.clone() };
        let status = |name: &Name| if name.text == "new" { name.clone() } else { set_apart(name) };
        let (original, written_at) = (option.branch(), option.written_at);
        let mut prefix = Rc::clone(&original.prefix);
        if let Some(peer) = original.prefix.peer() {
            let binding = used.binding(peer);
            let (mut selector, mut statuses) = (peer.selector, Vec::new());
            for name in &peer.statuses {
                statuses.push(status(name));
            }
            if picked & binding.bit != binding.bit {
                (selector, statuses) = (Selector::Any, binding.peer.statuses.clone());
                picked |= binding.bit;
                if !has_index && matches!(*prefix, Prefix::Send(_) | Prefix::Try(_)) {
                    self.errors.add_once(
                        || picks_too_late(call, binding, peer, written_at[1]),
                        binding.peer,
                    );
                }
            } else if binding.peer.selector != Selector::Plain {
                selector = Selector::Same;
            }
            let role = binding.peer.role.clone();
            prefix = Rc::new(prefix.with_peer(PeerName {
                role,
                selector,
                statuses,
                place: in_call(Some(call), written_at[1]),
            }));
        }
        // The caller never names these types, and the part has compared its spellings of them.
        let mut payload = Vec::new();
        for PayloadType { tokens, text, .. } in original.payload.as_deref().unwrap_or_default() {
            let (tokens, text) = (tokens.clone(), used.with_arguments(text));
            payload.push(PayloadType { tokens, text, identity: String::new() });
        }
        let branch = Some(WrittenBranch {
            prefix,
            label: if original.is_message() {
                set_apart(&original.label)
            } else {
                original.label.clone()
            },
            payload: Some(payload),
            value_names: Vec::new(),
            becomes: original.becomes.as_ref().map(status),
            docs: Vec::new(),
            place: in_call(Some(call), written_at[0]),
            next: Term::End,
            ..*original
        });
        let next = self.number(Original::InPart { site, state: option.next, picked });
        ShareOption { branch, written_at, call: Some(call), next, entry: None }
    }

    /// Refuses a `_` that would have to take the labels both of a call and of another option. The
    /// code on either side knows only its own.
    fn check_gathers(&mut self, options: &[ShareOption<'a>]) {
        let sender = |option: &ShareOption| match &*option.branch().prefix {
            Prefix::Receive(peer) => self.scope.role(&peer.role),
            _ => None,
        };
        let call = |option: &ShareOption| option.call.map(std::ptr::from_ref);
        for mixed in options.iter().filter(|option| option.branch().is_mixed()) {
            let other =
                options.iter().find(|it| sender(it) == sender(mixed) && call(it) != call(mixed));
            if let Some(call) = other.and_then(|other| other.call.or(mixed.call)) {
                let message =
                    "this call and another option gather from one family, and one of them has `_`";
                let help = "send the family a message first that says which of the two is to come";
                self.errors
                    .add_once(|| Diagnostic::new(Code::Call, call.place, message).help(help), call);
            }
        }
    }
}

fn picks_too_late(
    call: &WrittenCall,
    binding: &Binding,
    receiver: &PeerName,
    send: Place,
) -> Diagnostic {
    let (name, family) = (&call.name.text, &binding.peer.role.text);
    let message = format!(
        "`{name}` may send to `{}` before a member of `{family}` has been picked",
        receiver.role.text
    );
    Diagnostic::new(Code::Binding, binding.peer.place, message)
        .related(call.place, "in this call")
        .related(send, "the send, in the part")
        .note(format!("`do_{name}(index)` picks only if the share begins with sends to that role, without `try`, and nothing else"))
        .help(format!("pick the member with a message before the call, and bind `{family}[same]`"))
}
