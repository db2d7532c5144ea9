//! Generated code means the same wherever it stands and whatever stands beside it.

use crate::Outcome;

// Nothing of these is used, which must not draw a warning.
partita::global! { mod unused_global; G = a -> b: { x(u8) . G, y }; }
partita::global! { pub mod unused_public; G = a -> b: { x(u8) . G, y }; }
partita::session! { mod unused_session: unused_global; role a = A; role b = B; A = b!{ x(u8) . A, y }; B = a?{ x(u8) . B, y }; }

partita::global! { #[handle] pub mod unused_handles<T: Send>; G = a -> b: { x(T) . G, y . b -> a: z }; }
partita::session! {
    #[handle]
    mod unused_buffered_handles;
    unreliable w;
    role a = w[all]!x(u8) . { w[all]?{ y, _ }, timeout . w[all]?{ y, _ } };
    role w[1..] = a?x(u8) . a!y;
}

partita::global! { #[cfg(any())] mod absent; G = a -> b: x(NoSuchType); }
partita::session! { #[cfg(any())] mod absent_too: absent; role a = b!x(NoSuchType); role b = a?x(NoSuchType); }
partita::global! { #[deprecated] mod old; G = a -> b: x(u8); }
partita::session! { #[allow(deprecated)] mod allowed: old; role a = b!x(u8); role b = a?x(u8); }
partita::session! { #[deprecated] mod old_too: old; role a = b!x(u8); role b = a?x(u8); }

#[test]
fn inside_a_function_with_its_own_types() -> Outcome {
    use std::time::Duration as Span;
    struct Local(u8);
    partita::global! { pub mod whole; G = a -> b: { x(Local, Span), y }; }
    partita::session! { mod parts: whole; role a = b!{ x(Local, Span), y }; role b = a?{ x(Local, Span), y }; }

    let parts::Endpoints { a, b } = parts::connect();
    a.send_x(Local(1), Span::ZERO).wait()?;
    assert!(matches!(b.recv().wait()?, parts::b::XOrY::X(Local(1), Span::ZERO, _)));
    Ok(())
}

#[allow(dead_code, non_camel_case_types, non_upper_case_globals, unused_macros)]
mod crowded {

    pub(super) struct Result(pub(super) u8);
    pub(super) struct Error(pub(super) u8);
    #[derive(::core::default::Default)]
    pub(super) struct Start(pub(super) u8);
    struct End;
    struct Option;
    struct Ok;
    struct Some;
    struct Endpoints;
    struct Operation;
    struct Expected;
    struct SamePayload;
    struct T;
    struct str;
    struct u64;
    struct usize;
    struct b;
    trait Default {}
    trait Send {}
    trait Debug {}
    mod core {}
    mod std {}
    mod check {}
    mod diagnostic {}
    mod partita {}
    const payload: u8 = 0;
    const endpoint: u8 = 0;
    const config: u8 = 0;
    macro_rules! compile_error {
        () => {};
    }
    type Alias = SamePayload;

    ::partita::session! {
        #[handle]
        pub mod handled;
        role a = w[any]!one(Result, Error) . w[all]!two(Start) . w[all]?{ three(Option), _ };
        role w[2] = Wait;
        Wait = a?{ one(Result, Error) . Wait, two(Start) . a!three(Option) };
    }

    ::partita::session! {
        pub mod names;
        role a = b!one(Result, Error) . b?{ two(Start), three(End, Option, T, b, Expected, SamePayload) };
        role b = a?one(Result, Error) . a!{ two(Start), three(End, Option, T, b, Expected, Alias) };
    }
}

#[test]
fn beside_items_named_like_the_generated_ones() -> Outcome {
    let crowded::names::Endpoints { a, b } = crowded::names::connect();
    let _a = a.send_one(crowded::Result(1), crowded::Error(2)).wait()?;
    let (crowded::Result(one), crowded::Error(two), b) = b.recv_one().wait()?;
    b.send_two(crowded::Start(3)).wait()?;
    assert_eq!((one, two), (1, 2));
    Ok(())
}

#[test]
fn with_keywords_raw_names_and_any_letter_case() -> Outcome {
    partita::session! {
        mod Odd;
        role r#type = lower;
        role Größe = r#type?{ continue . r#type!self, move, end, InfoBC(u8) };
        lower = Größe!{ continue . Größe?self, move, end, InfoBC(u8) };
    }
    let session = Odd::connect();
    let sender: Odd::r#type::lower = session.r#type;
    let sender = sender.send_continue().wait()?;
    Odd::Größe::stub(session.Größe, 0).wait()?;
    sender.recv_self().wait()?;

    let session = Odd::connect();
    session.r#type.send_InfoBC(3).wait()?;
    assert!(format!("{:?}", session.Größe.recv().wait()?).starts_with("Info"));
    Ok(())
}

#[test]
fn with_roles_and_states_named_like_the_language_s_own() -> Outcome {
    partita::session! {
        mod core;
        role str = u64;
        role partita = Result;
        u64 = partita!{ some(u64) . Default, none };
        Default = partita?ok(&'static str);
        Result = str?{ some(u64) . Option, none };
        Option = str!ok(&'static str);
    }
    let session = core::connect();
    let waiting = session.str.send_some(1).wait()?;
    core::partita::stub(session.partita, 0).wait()?;
    assert_eq!(waiting.recv_ok().wait()?.0, "");
    Ok(())
}

#[test]
fn written_by_another_macro() -> Outcome {
    macro_rules! echo {
        ($(#[$attribute:meta])* $visibility:vis $name:ident, $label:ident, $payload:ty) => {
            partita::global! { $(#[$attribute])* $visibility mod $name; G = a -> b: $label($payload); }
        };
    }
    echo!(#[doc = "Bytes."] pub bytes, say, Vec<u8>);
    echo!(
        #[cfg(any())]
        nothing,
        say,
        NoSuchType
    );
    let session = bytes::connect();
    session.a.send_say(vec![1]).wait()?;
    assert_eq!(session.b.recv_say().wait()?.0, [1]);
    Ok(())
}

#[cfg(feature = "net")]
#[test]
fn wire_beside_the_names_that_it_uses() {
    #[derive(serde::Serialize, serde::Deserialize)]
    struct Codec;
    type Wire = u8;
    partita::global! { #[wire] pub mod net; Setup = a -> net: { x(Codec, Wire) . Setup, y }; }

    assert_eq!(net::net::net().serve().unwrap_err().role(), "net");
}
