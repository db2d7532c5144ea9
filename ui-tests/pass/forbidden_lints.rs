//! Generated code has no `#[allow]` that these would reject, and trips none of them.

#![forbid(warnings, unsafe_code, missing_docs, unused, dead_code, nonstandard_style, deprecated)]
#![forbid(private_interfaces, private_bounds, non_snake_case, non_camel_case_types, unused_imports)]

struct Private;

partita::global! { pub mod whole; lower = Alice -> bob: { Hello(Private) . lower, bye }; }

partita::session! {
    pub mod parts: whole;
    role Alice = talk;
    role bob = listen;
    talk = bob!{ Hello(Private) . talk, bye };
    listen = Alice?{ Hello(Private) . listen, bye };
}

partita::global! { #[handle] pub mod handled<T: Send>; lower = Alice -> bob: { Hello(Private, T) . lower, bye }; }

partita::session! {
    #[handle]
    pub mod buffered;
    unreliable Member;
    role boss = Member[all]!Hello . gather;
    role Member[1..] = boss?Hello . boss!Hi(Private);
    gather = { Member[all]?{ Hi(Private), _ }, timeout . gather };
}

partita::session! {
    #[handle]
    pub mod streams;
    unreliable Member;
    role boss = deal;
    role Member[2] = { boss?Job(Private) . boss!Done(Private), gone boss };
    deal = { try Member[any new]!Job(Private) as Busy . deal, Member[any Busy]?Done(Private) as done . deal, gone Member[all] };
}

fn main() {
    partita::global! { pub mod local; G = a -> b: x; }
    let session = parts::connect();
    assert!(session.Alice.send_Hello(Private).wait().is_ok());
}
