//! The doc comments of generated items.
//!
//! What the user wrote comes first, so that it is the summary in rustdoc's lists, and a generated
//! paragraph follows. Each generated line starts with a space, as those of `///` do, so that rustdoc
//! strips the same indent from both.

use partita_syntax::protocol::{
    Action, CallDef, Method, Peer, Protocol, RoleDef, StateDef, Transition,
};
use proc_macro2::{Delimiter, Group, Punct, Spacing, TokenStream};
use quote::{ToTokens, quote};

use super::context::{Context, merged, status_given};
use crate::Verdict;
use crate::tokens::{Fragment, unraw};

/// A summary names at most this many of a state's labels. The list under it has them all.
const MAX_LABELS_IN_SUMMARY: usize = 8;

pub(super) fn module(protocol: &Protocol, verdict: &Verdict) -> String {
    let roles = code_list(protocol.roles.iter().map(|role| &role.name), "and");
    let mut docs =
        format!(" A protocol for {roles}. [`connect()`](self::connect()) starts a session.\n");
    docs += &parameters(protocol);
    docs += &parts(protocol);
    if !verdict.global_type.is_empty() {
        docs += "\n # Global type\n\n ```text\n";
        verdict.global_type.lines().for_each(|line| docs += &format!(" {line}\n"));
        docs += " ```\n";
    }
    docs + "\n # What is proved\n\n" + &proof(protocol, verdict)
}

/// The "Parameters" section of the module's docs. The generated types are declared without the
/// user's bounds, so this is where a reader finds them.
fn parameters(protocol: &Protocol) -> String {
    let generics = &protocol.generics;
    if generics.parameters.is_empty() {
        return String::new();
    }
    let mut docs =
        "\n # Parameters\n\n Every state takes these, and so does `connect`.\n".to_owned();
    for parameter in &generics.parameters {
        let keyword = if parameter.is_const { "const " } else { "" };
        let colon = if parameter.bounds.is_empty() { "" } else { ": " };
        let bounds = on_one_line(&parameter.bounds);
        docs += &format!("\n - `{keyword}{}{colon}{bounds}`", parameter.name);
    }
    for predicate in &generics.predicates {
        docs += &format!("\n - `where {}`", on_one_line(predicate));
    }
    docs + "\n"
}

/// The "Parts" section of the module's docs.
fn parts(protocol: &Protocol) -> String {
    let mut docs = String::new();
    if protocol.is_part() {
        docs += "\n Other protocols can call this one. The last parameter of each state is its caller, \
                 which is [`Alone`](::partita::Alone) unless you give another.\n";
    }
    if !protocol.uses().is_empty() {
        docs += "\n It calls these. The state before each call says what its endings lead to.\n";
    }
    for used in protocol.uses() {
        let mut part = used.path.to_string().replace([' ', '$'], "");
        if !used.arguments.is_empty() {
            part += &format!(
                "<{}>",
                Vec::from_iter(used.arguments.iter().map(|it| &*it.text)).join(", ")
            );
        }
        docs += &format!(
            "\n - `{}` is `{part}`, with {}.",
            used.name,
            code_list(&used.bindings, "and")
        );
    }
    if docs.is_empty() { docs } else { format!("\n # Parts\n{docs}\n") }
}

/// A phrase for a call, which says what each ending leads to.
pub(super) fn call(context: &Context<'_>, role: &RoleDef, call: &CallDef) -> String {
    let ending = |(name, _, next): &(String, _, usize)| {
        format!("at {} after `{name}`", link(&role.states[*next]))
    };
    let then = match Vec::from_iter(call.endings.iter().map(ending)) {
        endings if endings.is_empty() => "which never ends".to_owned(),
        endings => format!("then is {}", list(endings, "or")),
    };
    format!(
        "plays `{}` in `{}`, {then}",
        unraw(&call.share),
        context.protocol.uses()[call.used].name
    )
}

/// `summary`, with the calls of parts as further options.
fn with_calls<'c>(
    context: &Context<'_>,
    summary: String,
    calls: impl Iterator<Item = &'c CallDef>,
) -> String {
    let mut phrases = Vec::from_iter((!summary.is_empty()).then_some(summary));
    phrases
        .extend(calls.map(|call| format!("begins `{}`", context.protocol.uses()[call.used].name)));
    phrases.join(", or ")
}

fn on_one_line(tokens: &TokenStream) -> String {
    Vec::from_iter(tokens.to_string().split_whitespace()).join(" ").replace(" : ", ": ")
}

fn proof(protocol: &Protocol, verdict: &Verdict) -> String {
    let mut docs = match &verdict.ignored[..] {
        [] => " Every role is lock-free: it is never left waiting for ever.".to_owned(),
        ignored => format!(
            " Ignored, and so possibly left waiting: {}. Any other role is lock-free: it is never \
             left waiting for ever.",
            code_list(ignored, "and")
        ),
    };
    let Method::Buffered { pinned_capacity } = protocol.method else { return docs };
    docs += " No group of roles can deadlock.\n\n This holds";
    docs += &match pinned_capacity {
        Some(capacity) => format!(" with buffers of exactly {capacity}"),
        None => format!(" with buffers of any capacity from {} up", verdict.min_capacity),
    };
    for role in &protocol.roles {
        if let Some(family) = &role.family {
            docs += &format!(", for every size that `{}[{}]` allows", role.name, family.size);
        }
    }
    let unreliable = Vec::from_iter(protocol.roles.iter().filter(|role| role.unreliable));
    if unreliable.is_empty() {
        return docs + ".";
    }
    let unreliable = code_list(unreliable.iter().map(|role| &role.name), "or");
    docs + &format!(
        ", and even if {unreliable} crashes or is cut off at any moment. A role that has failed in \
         that way counts as ignored."
    )
}

pub(super) fn role(role: &RoleDef) -> Fragment {
    let who = if role.family.is_some() { "each member of " } else { "" };
    let start = link(&role.states[0]);
    let mut docs = format!(" The states of {who}`{}`, which begins at {start}.", role.name);
    if role.ignored {
        docs += " It is ignored: it may be left waiting.";
    }
    if role.unreliable {
        docs += " It is unreliable: it may crash or be cut off.";
    }
    attributes(&role.docs, &docs)
}

/// An import for a role's module, so that a link in the user's doc comments finds there the items
/// that are in scope at the macro call.
pub(super) fn link_targets(role: &RoleDef) -> Option<TokenStream> {
    let has_docs = role.states.iter().any(|state| !state.docs.is_empty())
        || role.transitions().any(|transition| !transition.docs.is_empty())
        || role.states.iter().any(|state| state.calls.iter().any(|call| !call.docs.is_empty()));
    has_docs.then(|| {
        quote!(
            #[cfg(doc)]
            use super::super::*;
        )
    })
}

/// The doc text for a state's struct: what the role does in the state, and where each option leads.
pub(super) fn state(context: &Context<'_>, role: &RoleDef, state: &StateDef) -> String {
    let name = &role.name;
    let next = |transition: &Transition| link(&role.states[transition.next]);
    match (&state.transitions[..], &state.calls[..]) {
        ([], []) => match &state.ending {
            Some(ending) => format!(" `{name}` has come to the ending `{ending}`."),
            None => format!(" `{name}` has finished."),
        },
        ([], [only]) => format!(" `{name}` {}.", call(context, role, only)),
        ([only], []) => {
            let does = whole_deed(context, only);
            format!(" `{name}` {does}, then is at {}.", next(only))
        }
        (transitions, calls) => {
            let summary = with_calls(context, summary(context, transitions), calls.iter());
            let mut docs = format!(" `{name}` {summary}.\n");
            for transition in transitions {
                let does = whole_deed(context, transition);
                docs += &format!("\n - It {does}, then is at {}.", next(transition));
            }
            for option in calls {
                docs += &format!("\n - It {}.", call(context, role, option));
            }
            docs
        }
    }
}

/// A phrase that sums up a state's options, such as "receives `add` or `pay` from `buyer`, or stops
/// waiting".
fn summary(context: &Context<'_>, transitions: &[Transition]) -> String {
    // Messages that go the same way between the same two are listed together.
    let way = |it: &Transition| it.action.message().map(|_| it.action.map(|peer| peer, |_| ()));
    let is_alike = |a: &Transition, b: &Transition| way(a).is_some() && way(a) == way(b);
    let of_group = |group: &[Transition]| {
        let labels = group.iter().filter_map(|transition| transition.action.message());
        let labels =
            labels.map(|message| format!("`{}`", context.protocol.messages[message].label));
        let mut labels: Vec<_> = labels.take(MAX_LABELS_IN_SUMMARY).collect();
        if group.len() > MAX_LABELS_IN_SUMMARY {
            labels.pop();
            labels.push(format!("one of {} more", group.len() - labels.len()));
        }
        deed(context, group[0].action, &list(labels, "or"))
    };
    Vec::from_iter(transitions.chunk_by(is_alike).map(of_group)).join(", or ")
}

/// A phrase for one transition, with its payload and its `as`.
fn whole_deed(context: &Context<'_>, transition: &Transition) -> String {
    deed(context, transition.action, &signature(context, transition))
        + &new_status(context, transition)
}

fn new_status(context: &Context<'_>, transition: &Transition) -> String {
    let status = status_given(context.protocol, transition);
    status.map(|status| format!(", which gives the status `{status}`")).unwrap_or_default()
}

/// A paragraph on the other options that share the method or variant of `first`.
pub(super) fn also_for(
    context: &Context<'_>,
    state: &StateDef,
    first: &Transition,
) -> Option<String> {
    first.action.peer().filter(|peer| !peer.among.is_empty())?;
    let others = Vec::from_iter(merged(state, first)[1..].iter().map(|it| whole_deed(context, it)));
    (!others.is_empty()).then(|| format!(" It is also for when the role {}.", others.join(", or ")))
}

/// A phrase for one action, such as "sends `pay` to `seller`". `what` is the text for the message,
/// if the action has one.
fn deed(context: &Context<'_>, action: Action, what: &str) -> String {
    match action {
        Action::Send(to, _) => format!("sends {what} to {}", peer(context, to)),
        Action::Try(to, _) => format!("sends {what} to {} if there is room", peer(context, to)),
        Action::Receive(from, _) => format!("receives {what} from {}", peer(context, from)),
        Action::Mixed(from) => {
            format!("finds that {} did not all send the same label", peer(context, from))
        }
        Action::Gone(gone) => format!("finds that {} is gone", peer(context, gone)),
        Action::No(among) => format!("finds `{}`", context.protocol.spell_no(among)),
        Action::Timeout => "stops waiting".to_owned(),
    }
}

pub(super) fn choice(role: &RoleDef, state: &StateDef) -> String {
    format!(" What `{}` received at {}: the payload, then the next state.", role.name, link(state))
}

/// The docs of the variant that stands for an incoming transition.
pub(super) fn variant(context: &Context<'_>, transition: &Transition) -> TokenStream {
    let text = match transition.action {
        Action::Receive(from, _) => {
            format!("{} sent {}", peer(context, from), signature(context, transition))
        }
        Action::Mixed(from) => {
            format!("{} did not all send the same label", peer(context, from))
        }
        Action::Gone(gone) => format!("{} is gone", peer(context, gone)),
        Action::No(among) => format!("`{}`", context.protocol.spell_no(among)),
        Action::Send(..) | Action::Try(..) | Action::Timeout => {
            return method(context, transition).into_token_stream();
        }
    };
    after_written(&transition.docs, &(text + &new_status(context, transition))).into_token_stream()
}

/// The docs of a method that takes just this transition.
pub(super) fn method(context: &Context<'_>, transition: &Transition) -> Fragment {
    let mut text = whole_deed(context, transition);
    text[..1].make_ascii_uppercase();
    after_written(&transition.docs, &text)
}

/// The docs of a method that takes whichever incoming transition of `state` can be taken.
pub(super) fn receive_any(context: &Context<'_>, state: &StateDef) -> Fragment {
    let summary = summary(context, &Vec::from_iter(state.incoming().cloned()));
    let mut text = with_calls(context, summary, state.calls.iter().filter(|call| call.is_incoming));
    text[..1].make_ascii_uppercase();
    after_written(&[], &text)
}

fn after_written(written: &[TokenStream], sentence: &str) -> Fragment {
    attributes(written, &format!(" {sentence}."))
}

/// The user's doc comment, and then `text` as a paragraph of its own.
pub(super) fn attributes(written: &[TokenStream], text: &str) -> Fragment {
    let generated = Group::new(Delimiter::Bracket, quote!(doc = #text));
    let mut docs = Fragment::default();
    if !written.is_empty() {
        docs = quote!(#(#written)* #[doc = ""]).into();
    }
    docs.with([Punct::new('#', Spacing::Alone).into(), generated.into()])
}

/// The message of a transition as the user would write it: `book(order: u64)`.
fn signature(context: &Context<'_>, transition: &Transition) -> String {
    let Some(message) = transition.action.message() else { return String::new() };
    let message = &context.protocol.messages[message];
    let mut text = format!("`{}", message.label);
    for (position, payload) in message.payload.iter().enumerate() {
        text += if position == 0 { "(" } else { ", " };
        if let Some(Some(name)) = transition.value_names.get(position) {
            text += &format!("{}: ", unraw(name));
        }
        text += &payload.text;
    }
    text + if message.payload.is_empty() { "`" } else { ")`" }
}

fn peer(context: &Context<'_>, peer: Peer) -> String {
    format!("`{}`", context.protocol.spell_peer(peer))
}

/// A link to a state that works within the role's module.
pub(super) fn link(state: &StateDef) -> String {
    let name = unraw(&state.name);
    format!("[`{name}`](struct@self::{name})")
}

fn code_list<'a>(names: impl IntoIterator<Item = &'a String>, conjunction: &str) -> String {
    let names: Vec<_> = names.into_iter().map(|name| format!("`{name}`")).collect();
    if names.is_empty() { "no role".into() } else { list(names, conjunction) }
}

/// "a, b or c", for the conjunction "or".
fn list(mut items: Vec<String>, conjunction: &str) -> String {
    let last = items.pop().unwrap_or_default();
    if items.is_empty() { last } else { format!("{} {conjunction} {last}", items.join(", ")) }
}
