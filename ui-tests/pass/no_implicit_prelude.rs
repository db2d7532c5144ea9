//! Generated code needs nothing from any prelude.

#![no_implicit_prelude]
#![deny(warnings)]

type Cents = u32;

::partita::global! { pub mod whole; G = a -> b: { pay(u32, bool) . G, stop . b -> a: total(u32) }; }

::partita::session! {
    pub mod parts: whole;
    role a = A;
    role b = B;
    A = b!{ pay(Cents, bool) . A, stop . b?total(u32) };
    B = a?{ pay(u32, bool) . B, stop . a!total(Cents) };
}

::partita::session! { mod inferred; role a = b!x(u32); role b = a?x(Cents); }

::partita::global! {
    #[handle]
    pub mod generic<T: ::core::marker::Send, const N: usize>;
    /// Documented.
    G = a -> b: { batch(items: [T; N]) . G, stop };
}

::partita::session! {
    #[handle]
    pub mod buffered<T: ::core::marker::Send>;
    unreliable w;
    role boss = w[all]!ask(T, u8) . Gather;
    role w[1..] = boss?ask(T, u8) . boss!answer(T, u8);
    Gather = { w[all]?{ answer(T, u8), _ }, timeout . Gather };
}

#[allow(dead_code, non_upper_case_globals)]
const status: u8 = 0;

::partita::session! {
    #[handle]
    pub mod streams<T: ::core::marker::Send>;
    role boss = Deal;
    role w[2] = Work;
    Deal = {
        try w[any new]!job(T) as busy . Deal,
        try w[any idle]!job(T) as busy . Deal,
        w[any busy]?done(T, u8) as idle . Deal,
        no w[busy] . w[all]!stop,
    };
    Work = boss?{ job(T) . Busy, stop };
    Busy = { try boss!done(T, u8) . Work, gone boss };
}

fn main() {
    let parts::Endpoints { a, b } = parts::connect();
    let a = a.send_pay(4, true).wait().unwrap().send_stop().wait().unwrap();
    parts::b::stub(b, 0).wait().unwrap();
    ::core::assert_eq!(a.recv_total().wait().unwrap().0, 0);
}
