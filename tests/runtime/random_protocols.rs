//! Stubs of random sessions, whose tables are built here as the macro would build them.
//!
//! Each session is a random global type's projection with some moves redirected, and with some
//! roles ignored. In those that are accepted, ignored roles stall, deadlock and send in vain.

use std::cell::Cell;

use fastrand::Rng;
use partita::__private::buffered::{
    self as tables, Capacity, MessageTable, RoleTable, Selector, Size, Tables, Transition,
};
use partita::__private::{Blank, Endpoint, PayloadType, PayloadTypes, Protocol};
use partita_core::module::{Action, Branch, Module, State};
use partita_core::{Call, Compiled, Kind};

use crate::CONFIGS;
use crate::history::{Spy, Typing, erase};

const ROLES: [&str; 4] = ["a", "b", "c", "d"];

fn compile(kind: Kind, source: &str) -> Compiled {
    Call::parse(kind, source.parse().unwrap()).compile(None)
}

fn global_type(random: &mut Rng, depth: usize) -> String {
    if depth == 0 {
        return random.choice(["end", "end", "G"]).unwrap().into();
    }
    let sender = random.usize(..ROLES.len());
    let receiver = (sender + random.usize(1..ROLES.len())) % ROLES.len();
    let (sender, receiver, rest) = (ROLES[sender], ROLES[receiver], global_type(random, depth - 1));
    match random.u8(..4) {
        0 => format!(
            "{sender} -> {receiver}: {{ x . {rest}, y . {receiver} -> {sender}: z . {rest} }}"
        ),
        1 => format!(
            "{sender} -> {receiver}: {{ x . {rest}, y . {} }}",
            global_type(random, depth - 1)
        ),
        _ => format!("{sender} -> {receiver}: {} . {rest}", random.choice(["x", "y"]).unwrap()),
    }
}

fn branches(state: &State) -> &[Branch] {
    match &state.action {
        Action::End | Action::Unknown => &[],
        Action::Send { branches, .. } | Action::Receive { branches, .. } => branches,
    }
}

fn mutated_session(random: &mut Rng, module: &Module) -> String {
    let mut source = String::from("mod m;");
    for role in &module.roles {
        let (name, ignored) = (&role.name, random.bool());
        source += &format!("role {name} = {name}0;");
        source.extend(ignored.then(|| format!("ignore {name};")));
        for (index, state) in role.states.iter().enumerate() {
            let branches = branches(state).iter().map(|branch| {
                let redirected = ignored && random.u8(..3) == 0;
                let next = if redirected { random.usize(..role.states.len()) } else { branch.next };
                format!("{} . {name}{next},", module.messages[branch.message].label)
            });
            let branches: String = branches.collect();
            source += &match state.action {
                Action::End | Action::Unknown => format!("{name}{index} = end;"),
                Action::Send { peer, .. } => {
                    format!("{name}{index} = {}!{{ {branches} }};", module.roles[peer].name)
                }
                Action::Receive { peer, .. } => {
                    format!("{name}{index} = {}?{{ {branches} }};", module.roles[peer].name)
                }
            };
        }
    }
    source
}

fn tables(module: &'static Module) -> &'static Protocol {
    let roles = module.roles.iter().map(|role| {
        let transitions = role.states.iter().enumerate().flat_map(|(from, state)| {
            let sends = matches!(state.action, Action::Send { .. });
            let action = if sends { tables::Action::Send } else { tables::Action::Receive };
            branches(state).iter().map(move |&Branch { message, next, .. }| Transition {
                from,
                action: action(message, Selector::Only),
                next,
                among: &[],
                becomes: None,
                entry: None,
            })
        });
        RoleTable {
            name: &role.name,
            ignored: role.ignored,
            unreliable: false,
            size: Size::One,
            end: role.states.iter().position(|state| branches(state).is_empty()).unwrap(),
            transitions: Vec::from_iter(transitions).leak(),
        }
    });
    let messages = module.messages.iter().map(|sent| MessageTable {
        sender: sent.sender,
        receiver: sent.receiver,
        label: &sent.label,
        droppable: false,
    });
    let (roles, messages) = (Vec::from_iter(roles).leak(), Vec::from_iter(messages).leak());
    let payloads = PayloadTypes {
        indices: vec![0; messages.len()].leak(),
        distinct: const { &[PayloadType::of::<Spy>()] },
    };
    Box::leak(Box::new(Protocol::of(
        Tables { roles, messages, capacity: Capacity::AtLeast(0) },
        payloads,
    )))
}

struct End;

impl partita::Output for End {
    fn open(endpoint: Endpoint) -> Self {
        endpoint.finish();
        Self
    }
}

thread_local!(static RUNNING: Cell<Option<&'static Module>> = const { Cell::new(None) });

fn fill(message: usize, blank: Blank<'_>) {
    blank.fill(Spy::new(&RUNNING.get().unwrap().messages[message].label));
}

#[test]
fn roles_that_are_not_ignored_keep_to_the_type_and_get_no_error() {
    let mut random = Rng::with_seed(1);
    let mut tested = 0;
    while tested < 200 {
        let depth = random.usize(2..6);
        let global =
            compile(Kind::Global, &format!("mod m; G = {};", global_type(&mut random, depth)));
        let Some(projection) = global.module.as_ref().filter(|_| global.accepted()) else {
            continue;
        };
        let source = mutated_session(&mut random, projection);
        let session = compile(Kind::Session, &source);
        if !session.accepted() {
            continue;
        }
        tested += 1;
        let module: &Module = Box::leak(Box::new(session.module.unwrap()));
        let names = |all: bool| -> Vec<_> {
            module.roles.iter().filter(|role| all || role.ignored).map(|role| &*role.name).collect()
        };
        let global_type = session.global_type.unwrap();
        let typing = Typing { roles: &names(true), ignored: &names(false), global_type };
        let protocol = tables(module);
        RUNNING.set(Some(module));
        for config in CONFIGS {
            let (mut endpoints, seed) = (protocol.connect(config), random.u64(..));
            let stubs =
                module.roles.iter().map(|_| erase(endpoints.next_role().stub::<End>(seed, fill)));
            if let Err(fault) = typing.check(seed, stubs.collect()) {
                panic!("{source}\n{config:?}, seed {seed}: {fault}");
            }
        }
    }
}
