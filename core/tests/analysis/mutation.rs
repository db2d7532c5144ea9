//! Damaged macro calls give a result or a located error, and a module that is safe to emit.

use std::collections::HashSet;

use partita_core::Kind;
use partita_core::internal::{self, Protocol, StateKind};
use partita_core::module::{Action, Module};
use proc_macro2::{Group, Ident, TokenStream, TokenTree};
use proptest::collection::vec;

use crate::support::{call, for_all, range};

const CART: &str = "pub mod cart; Cart = buyer -> seller: { add(String) . Cart, pay(u32) };";

const CALLS: [(Kind, &str); 11] = [
    (Kind::Global, CART),
    (
        Kind::Global,
        "#[model_check] #[budget(5_000)] pub(crate) mod g; ignore c;
         G = a -> b: { l . b -> c: go . c -> d: go . (X || Y), r(&'static str, [u8; 4]) . b -> c: stop . c -> d: stop };
         X = a -> b: { more . X, end }; Y = Z; Z = (c -> d: r#type . 0);",
    ),
    (
        Kind::Session,
        "/// Shop.
         pub mod shop: super::cart; ignore seller, carrier;
         role buyer = Browse; role seller = Serve; role carrier = seller?ship(Vec<String>);
         Browse = seller!{ add(String) . Browse, pay(u32) };
         Serve = buyer?{ add(String) . Serve, pay(u32) . carrier!ship(Vec<String>) };",
    ),
    (
        Kind::Session,
        "#[allow(unused_equation, dead_code)] mod social; ignore u; role p = P; role q = Q; role u = U;
         P = q?hello . u!req . u?{ dnd . P, grtd . q!hello };
         Q = p!hello . u?{ dnd . Q, grtd . p?hello };
         U = p?req . p!{ dnd . q!dnd . U, grtd . q!grtd . U };",
    ),
    (
        Kind::Session,
        "#[wire] mod names; role type = Start; role é = (type?{ self . End, Self2 . ÉBranch, _x, continue });
         Start = é!{ self . End, _x }; End = end; ÉBranch = type!crate(fn(u8) -> u8);",
    ),
    (
        Kind::Session,
        "#[budget(20_000)] mod queue; unreliable worker; role boss = Serve; role worker[1..=2] = boss!ready . Idle;
         Serve = { worker[any]?{ ready . Serve, done(u8) . Serve }, worker[waiting]!{ job(id: u8) . Serve, stop . Serve },
                   gone worker[any] . Serve, gone worker[all] };
         Idle = boss?{ job(u8) . boss!done(u8) . Idle, stop };",
    ),
    (
        Kind::Session,
        "#[budget(20_000)] #[buffered(2)] #[peer_names] mod vote; ignore guest; role guest[2] = clerk!hi . clerk?hi;
         role site[2] = site[all]!{ yes(u8) . Vote, no . Vote }; Vote = site[all]?{ yes(u8), no, _ };
         role clerk = Desk; Desk = { guest[any]?hi . guest[same]!hi . Desk, gone guest[all], timeout . Desk };",
    ),
    (
        Kind::Session,
        "#[budget(2_000)] mod jobs; droppable stop, job; role boss = Deal; role w[1..=2] = Work;
         Deal = { try w[any new | idle]!{ job(u8) as busy . Deal, stop as out . Deal }, w[any busy]?done as idle . Deal,
                  gone w[any busy] . Deal, gone w[any out] . Deal, no w[new | idle | busy] . w[all out]!stop as new };
         Work = boss?{ job(u8) . boss!done . Work, stop };",
    ),
    (
        Kind::Session,
        "#[budget(2_000)] #[buffered(1)] mod gossip; role n[2] = Run;
         Run = { try n[any]!ask as asked . Run, n[any new]?ask . Reply, n[any asked]?{ ask . Reply, no as new . Run }, n[any new]?no . Run };
         Reply = { try n[same]!no . Run, timeout . Run };",
    ),
    (
        Kind::Session,
        "#[handle] pub mod transfer<T: Into<Vec<u8>> + Send, const N: usize> where T: Clone, [T; N]: Send;
         /** Sends. */ role from = Give; role to = Take;
         /** Gives. */ Give = to!{ /** One part. */ part(items: [T; N], last: bool) . Give, done };
         Take = /** Takes. */ from?{ part([T; N], bool) . Take, done };",
    ),
    (
        Kind::Global,
        "#[budget(20_000)] mod route; role w[2];
         G = a -> w[all]: go(u8) . w[all] -> a: done . { a -> b: get . a -> c: skip, a -> c: get . a -> b: skip };",
    ),
];

/// Changes one list of tokens: the outermost, or one inside the group that `path` leads into.
fn mutate(tokens: TokenStream, [kind, at, other, path]: [usize; 4]) -> TokenStream {
    let mut tokens = Vec::from_iter(tokens);
    if tokens.is_empty() {
        return TokenStream::new();
    }
    let groups: Vec<_> =
        (0..tokens.len()).filter(|&index| matches!(tokens[index], TokenTree::Group(_))).collect();
    let inner = groups.get(path / 2 % groups.len().max(1)).filter(|_| path % 2 == 1);
    let (one, two) = (at % tokens.len(), other % tokens.len());
    match (inner.map(|&index| (index, &tokens[index])), kind % 10) {
        (Some((index, TokenTree::Group(group))), _) => {
            tokens[index] =
                Group::new(group.delimiter(), mutate(group.stream(), [kind, at, other, path / 7]))
                    .into();
        }
        (_, 0 | 1) => drop(tokens.remove(one)),
        (_, 2) => tokens.swap(one, two),
        (_, 3) => tokens.swap(one, one.saturating_sub(1)),
        (_, 4) => tokens.insert(one, tokens[one].clone()),
        (_, 5) => tokens.insert(one, tokens[two].clone()),
        (_, 6) => tokens.truncate(one),
        // A word for another word keeps the grammar, and so reaches the later passes.
        _ => {
            let words: Vec<_> = (0..tokens.len())
                .filter(|&index| matches!(tokens[index], TokenTree::Ident(_)))
                .collect();
            if !words.is_empty() {
                tokens[words[at % words.len()]] = tokens[words[other % words.len()]].clone();
            }
        }
    }
    tokens.into_iter().collect()
}

fn assert_safe_to_emit(module: &Module, accepted: bool) {
    let mut role_names = HashSet::new();
    for (index, role) in module.roles.iter().enumerate() {
        assert!(role_names.insert(role.ident.to_string()));
        let mut names = Vec::new();
        for state in &role.states {
            names.extend(state.aliases.iter().chain([&state.name]));
            let (sender, receiver, branches) = match &state.action {
                Action::Send { peer, branches } => (index, *peer, branches),
                Action::Receive { peer, branches, choice } => {
                    assert_eq!(choice.is_some(), branches.len() > 1);
                    names.extend(
                        choice
                            .iter()
                            .flat_map(|choice| choice.aliases.iter().chain([&choice.name])),
                    );
                    assert_eq!(
                        HashSet::<_>::from_iter(branches.iter().map(|branch| &branch.variant))
                            .len(),
                        branches.len()
                    );
                    (*peer, index, branches)
                }
                Action::End => continue,
                Action::Unknown => {
                    assert!(!accepted);
                    continue;
                }
            };
            assert!(sender != receiver && !branches.is_empty());
            for branch in branches {
                let message = &module.messages[branch.message];
                assert!(
                    (message.sender, message.receiver) == (sender, receiver)
                        && branch.next < role.states.len()
                );
                assert!(
                    message
                        .respellings
                        .iter()
                        .all(|payload| payload.len() == message.payload.len())
                );
            }
        }
        let distinct: HashSet<_> = names.iter().map(ToString::to_string).collect();
        assert!(
            distinct.len() == names.len() && distinct.contains("Start") && distinct.contains("End"),
            "{names:?}"
        );
    }
}

/// The same for the whole language.
fn assert_protocol_is_safe_to_emit(protocol: &Protocol, accepted: bool) {
    assert_distinct(protocol.roles.iter().map(|role| &role.ident));
    for (index, role) in protocol.roles.iter().enumerate() {
        assert!(role.transitions().map(|it| it.number).eq(0..role.transitions().count()));
        let mut types = Vec::from_iter(role.status_enums.iter().map(|it| &it.name));
        role.status_enums.iter().for_each(|it| assert_distinct(it.variants.iter().map(|it| &it.0)));
        for state in &role.states {
            assert!(state.kind != StateKind::Unknown || !accepted);
            let is_leaf = matches!(state.kind, StateKind::End | StateKind::Unknown);
            assert_eq!(is_leaf, state.transitions.is_empty());
            types.extend(state.aliases.iter().chain([&state.name]));
            types.extend(state.choice.iter().flat_map(|it| it.aliases.iter().chain([&it.name])));
            let is_own = |transition: &&internal::Transition| transition.merged_into.is_none();
            assert_distinct(state.incoming().filter(is_own).map(|transition| &transition.variant));
            let chosen =
                state.transitions.iter().filter(is_own).filter(|it| !it.action.is_incoming());
            assert_distinct(chosen.flat_map(|it| {
                it.each_method.iter().chain(&it.or_recv_method).chain([&it.method])
            }));
            for transition in &state.transitions {
                assert!(transition.next < role.states.len());
                types.extend(transition.answers.iter().map(|answers| &answers.name));
                assert_distinct(transition.value_names.iter().flatten());
                let Some(peer) = transition.action.peer() else { continue };
                assert_eq!(
                    peer.selector != internal::Selector::Plain,
                    protocol.roles[peer.role.index()].family.is_some()
                );
                assert!(peer.role.index() != index || peer.selector != internal::Selector::Plain);
                let Some(message) = transition.action.message() else { continue };
                let message = &protocol.messages[message];
                let is_received = transition.action.is_incoming();
                let ends = if is_received {
                    (peer.role.index(), index)
                } else {
                    (index, peer.role.index())
                };
                assert_eq!((message.sender, message.receiver), ends);
                assert_eq!(transition.value_names.len(), message.payload.len());
            }
        }
        assert_distinct(types.into_iter());
    }
}

fn assert_distinct<'a>(mut names: impl Iterator<Item = &'a Ident>) {
    let mut seen = HashSet::new();
    assert_eq!(names.find(|name| !seen.insert(name.to_string())), None);
}

#[test]
fn the_calls_to_damage_are_valid() {
    for (kind, text) in CALLS {
        let compiled = call(kind, text).compile(Some(&call(Kind::Global, CART)));
        assert!(compiled.accepted(), "{:?}", compiled.diagnostics);
    }
}

#[test]
fn damaged_calls_give_a_result_or_a_located_error() {
    let cases = || (0..CALLS.len(), vec([0..1000_usize, 0..1000, 0..1000, 0..1000], 1..4));
    for_all(8000, 70, cases, |(index, mutations)| {
        let (kind, text) = CALLS[index];
        let text = mutations.into_iter().fold(text.parse().unwrap(), mutate).to_string();
        // Marks that have come to touch may now open a comment or a literal.
        let Some(tokens) = text.parse::<TokenStream>().ok().filter(|tokens| !tokens.is_empty())
        else {
            return false;
        };
        let damaged = partita_core::Call::parse(kind, tokens);
        let compiled = damaged.compile(Some(&call(Kind::Global, CART)));
        let protocol = damaged.analyse(Some(&call(Kind::Global, CART))).protocol;
        assert!(protocol.is_some() || !compiled.accepted(), "{text}");
        protocol.iter().for_each(|it| assert_protocol_is_safe_to_emit(it, compiled.accepted()));
        let is_plain = |it: Protocol| !it.method.is_buffered() && it.generics.parameters.is_empty();
        assert_eq!(compiled.module.is_some(), protocol.is_some_and(is_plain), "{text}");
        compiled.module.iter().for_each(|module| assert_safe_to_emit(module, compiled.accepted()));
        for diagnostic in &compiled.diagnostics {
            let at = range(diagnostic.place);
            assert!(
                !at.is_empty() && at.end <= text.len() && !diagnostic.message.is_empty(),
                "{diagnostic:?} in {text}"
            );
            assert!(diagnostic.helps.iter().all(|help| !help.message.contains("bug")), "{text}");
        }
        if kind == Kind::Global {
            let user = call(Kind::Session, CALLS[2].1).compile(Some(&damaged));
            user.module.iter().for_each(|module| assert_safe_to_emit(module, user.accepted()));
            let protocol = call(Kind::Session, CALLS[2].1).analyse(Some(&damaged)).protocol;
            assert_protocol_is_safe_to_emit(&protocol.unwrap(), user.accepted());
            assert!(
                !user.diagnostics.iter().any(|error| error.follows_from_global)
                    || !compiled.accepted(),
                "{text}"
            );
        }
        !compiled.accepted()
    });
}
