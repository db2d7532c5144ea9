//! The description of the protocol that the runtime follows. The runtime's `common/packed.rs` reads
//! what this file writes.

use partita_syntax::protocol::{
    Action, Method, RoleDef, Selector, Size, StateKind, Statuses, Transition,
};
use proc_macro2::TokenStream;
use quote::quote;

use crate::context::Context;
use crate::tokens::array_of;

/// An expression for the runtime's `PackedTables`.
pub(super) fn packed(context: &Context<'_>) -> TokenStream {
    let protocol = context.protocol.as_run();
    let is_pinned = matches!(protocol.method, Method::Buffered { pinned_capacity: Some(_) });
    let mut numbers = vec![is_pinned.into(), context.verdict.min_capacity, protocol.messages.len()];
    let (mut names, mut droppable) = (String::new(), Vec::new());
    for (number, message) in protocol.messages.iter().enumerate() {
        droppable.extend(message.droppable.then_some(number));
        names = names + &message.label + " ";
        numbers.extend_from_slice(&[message.sender, message.receiver]);
    }
    pack_list(&mut numbers, &droppable);
    numbers.push(protocol.roles.len());
    for role in &protocol.roles {
        names = names + &role.name + " ";
        pack_role(&mut numbers, role);
    }
    if cfg!(feature = "names") {
        names = names + ";" + context.protocol.name.to_string().trim_start_matches("r#");
        let written_out =
            context.protocol.composition.as_ref().map_or(&[][..], |it| &it.state_names);
        for (number, role) in protocol.roles.iter().enumerate() {
            let own = || Vec::from_iter(role.states.iter().map(|state| state.name.to_string()));
            let states = written_out.get(number).cloned().unwrap_or_else(own);
            names = names + ";" + &states.join(" ") + "," + &role.statuses.join(" ");
        }
    }
    let numbers = array_of(&numbers);
    quote!(::partita::__private::PackedTables(#names, &#numbers))
}

fn pack_list(numbers: &mut Vec<usize>, list: &[usize]) {
    numbers.push(list.len());
    numbers.extend_from_slice(list);
}

fn pack_role(numbers: &mut Vec<usize>, role: &RoleDef) {
    let (kind, bounds) = match role.family.map(|family| family.size) {
        None => (0, vec![]),
        Some(Size::Exactly(size)) => (1, vec![size]),
        Some(Size::AtLeast(min)) => (2, vec![min]),
        Some(Size::Between(min, max)) => (3, vec![min, max]),
        Some(Size::Joining) => (4, vec![]),
    };
    numbers.push(usize::from(role.ignored) | usize::from(role.unreliable) << 1 | kind << 2);
    let end = role.states.iter().position(|state| state.kind == StateKind::End);
    numbers.push(end.expect("every role has an end state"));
    numbers.extend_from_slice(&bounds);
    numbers.push(role.states.len());
    for state in &role.states {
        numbers.push(state.transitions.len());
        for transition in &state.transitions {
            pack_transition(numbers, transition);
        }
    }
}

fn pack_transition(numbers: &mut Vec<usize>, transition: &Transition) {
    if let Some(entry) = transition.entry {
        numbers.extend([7, entry]);
    }
    let (kind, subject) = match transition.action {
        Action::Send(_, message) => (0, message),
        Action::Receive(_, message) => (1, message),
        Action::Mixed(peer) => (2, peer.role.index()),
        Action::Gone(peer) => (3, peer.role.index()),
        Action::Timeout => (4, 0),
        Action::Try(_, message) => (5, message),
        Action::No(peer) => (6, peer.role.index()),
    };
    let peer = transition.action.peer();
    let (selector, among) =
        peer.map_or((Selector::Plain, Statuses::NONE), |it| (it.selector, it.among));
    let selector = match selector {
        Selector::Plain => 0,
        Selector::All => 1,
        Selector::Any => 2,
        Selector::Same => 3,
        Selector::Waiting => 4,
    };
    let has_statuses = !among.is_empty() || transition.becomes.is_some();
    numbers.push(kind | selector << 3 | usize::from(has_statuses) << 6 | subject << 7);
    numbers.push(transition.next);
    if has_statuses {
        pack_list(numbers, &Vec::from_iter(among.iter().map(|status| usize::from(status.0))));
        numbers.push(transition.becomes.map_or(0, |status| usize::from(status.0) + 1));
    }
}
