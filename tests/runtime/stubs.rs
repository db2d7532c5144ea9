//! Generated stubs keep to the global type, whatever their seeds.

#![allow(non_camel_case_types)]

use partita::Config;

use crate::CONFIGS;
use crate::history::{Spy, Stub, Typing, erase};

/// A payload type per label, so that its `Default` can tell which label was chosen.
macro_rules! spies {
    ($($label:ident)*) => {$(
        struct $label(#[expect(dead_code, reason = "it is held for its drop")] Spy);

        impl Default for $label {
            fn default() -> Self {
                Self(Spy::new(stringify!($label)))
            }
        }
    )*};
}
spies!(x y z);

/// Tests a module whose roles are listed, and that must show at least `$runs` different runs.
macro_rules! keeps_to_its_type {
    ($protocol:ident, [$($role:ident),*], $runs:expr) => {
        #[test]
        fn $protocol() {
            let typing = Typing {
                roles: &[$(stringify!($role)),*],
                ignored: $protocol::IGNORED,
                global_type: $protocol::GLOBAL_TYPE.parse().unwrap(),
            };
            over_many_seeds(&typing, $runs, |config, seed| {
                let session = $protocol::connect_with(config);
                vec![$(erase($protocol::$role::stub(session.$role, seed))),*]
            });
        }
    };
}

fn over_many_seeds(typing: &Typing<'_>, least_runs: usize, stubs: fn(Config, u64) -> Vec<Stub>) {
    let mut runs = Vec::new();
    for seed in 0..60 {
        let config = CONFIGS[seed as usize % CONFIGS.len()];
        let histories = typing.check(seed, stubs(config, seed));
        let mut first = histories.unwrap_or_else(|fault| panic!("seed {seed}: {fault}")).remove(0);
        first.truncate(12);
        if !runs.contains(&first) {
            runs.push(first);
        }
    }
    assert!(runs.len() >= least_runs, "the seeds gave only {} different runs", runs.len());
}

partita::session! {
    mod social;
    ignore u;
    role p = P; role q = Q; role u = U;
    P = q?z(z) . u!z(z) . u?{ x(x) . P, y(y) . q!z(z) };
    Q = p!z(z) . u?{ x(x) . Q, y(y) . p?z(z) };
    U = p?z(z) . p!{ x(x) . q!x(x) . U, y(y) . q!y(y) . U };
}
keeps_to_its_type!(social, [p, q, u], 3);

partita::session! {
    mod shop;
    ignore s, c;
    role b = B; role s = S; role c = s?z(z);
    B = s!{ x(x) . B, y(y) };
    S = b?{ x(x) . S, y(y) . c!z(z) };
}
keeps_to_its_type!(shop, [b, s, c], 4);

partita::global! { mod present; G = c -> a: z(z) . c -> b: z(z); }
partita::session! {
    mod privacy: present;
    ignore a, b;
    role a = c?z(z) . P; role b = c?z(z) . Q; role c = a!z(z) . b!z(z);
    P = b!{ x(x) . b?x(x) . P, y(y) };
    Q = a?{ x(x) . a!x(x) . Q, y(y) };
}
keeps_to_its_type!(privacy, [a, b, c], 4);

partita::session! {
    mod order_matters;
    ignore r;
    role r = s!x(x) . b?y(y); role s = r?x(x);
    role a = b!{ x(x), z(z) }; role b = a?{ x(x) . r!y(y), z(z) };
}
keeps_to_its_type!(order_matters, [a, b, r, s], 2);

partita::session! {
    mod spare_inputs;
    role p = q!{ x(x), z(z) };
    role q = p?{ y(y) . p?y(y), z(z), x(x) };
}
keeps_to_its_type!(spare_inputs, [p, q], 2);

partita::global! {
    mod side_by_side;
    G = a -> c: z(z) . (Left || Right);
    Left = a -> b: { x(x) . Left, y(y) . b -> a: z(z) . Left };
    Right = c -> d: { x(x) . Right, y(y) };
}
keeps_to_its_type!(side_by_side, [a, b, c, d], 20);

partita::global! {
    mod ring;
    G = a -> b: { x(x) . b -> c: x(x) . c -> a: { x(x) . G, z(z) . G }, y(y) . b -> c: y(y) };
}
keeps_to_its_type!(ring, [a, b, c], 6);

partita::global! {
    mod vote;
    G = a -> l: { x(x) . Second, y(y) . Second };
    Second = b -> l: { x(x) . Verdict, y(y) . Verdict };
    Verdict = l -> a: { x(x) . l -> b: x(x), y(y) . l -> b: y(y), z(z) . l -> b: z(z) . G };
}
keeps_to_its_type!(vote, [l, a, b], 15);

fn shop_histories(stub_seed: u64, schedule: u64, global_type: &str) -> Result<String, String> {
    let shop::Endpoints { b, s, c } = shop::connect();
    let stubs = vec![
        erase(shop::b::stub(b, stub_seed)),
        erase(shop::s::stub(s, 0)),
        erase(shop::c::stub(c, 0)),
    ];
    let typing = Typing {
        roles: &["b", "s", "c"],
        ignored: &["s", "c"],
        global_type: global_type.parse().unwrap(),
    };
    typing.check(schedule, stubs).map(|histories| format!("{histories:?}"))
}

#[test]
fn a_seed_gives_one_run_under_any_schedule() {
    for seed in 0..10 {
        let run = |schedule| shop_histories(seed, schedule, shop::GLOBAL_TYPE).unwrap();
        assert!((1..5).all(|schedule| run(schedule) == run(0)));
    }
}

#[test]
fn the_check_rejects_a_type_that_the_stubs_do_not_have() {
    for wrong in ["G = b -> s: { x . b -> s: y, y };", "G = b -> s: { x . G, y . s -> b: z };"] {
        assert!((0..20).any(|seed| shop_histories(seed, 0, wrong).is_err()), "{wrong}");
    }
}
