//! Protocols with type and const parameters.

use std::fmt::Display;
use std::rc::Rc;

use crate::Outcome;

partita::global! {
    pub mod relay<T: Send + 'static>;
    Relay = a -> b: { one(T) . Relay, many(Vec<T>, u8) . Relay, stop . b -> a: last(Option<T>) };
}

fn pass_on<T: Send + 'static>(value: T) -> Result<T, partita::Error> {
    let relay::Endpoints { a, b } = relay::connect::<T>();
    let a = a.send_many(vec![value], 1).wait()?.send_stop().wait()?;
    let relay::b::RelayBranch::Many(mut values, 1, b) = b.recv().wait()? else { panic!() };
    let relay::b::RelayBranch::Stop(b) = b.recv().wait()? else { panic!() };
    b.send_last(values.pop()).wait()?;
    Ok(a.recv_last().wait()?.0.unwrap())
}

#[test]
fn one_protocol_runs_with_types_of_every_size() -> Outcome {
    for _ in 0..2 {
        assert_eq!(pass_on(7_u8)?, 7);
        assert_eq!(pass_on(String::from("seven"))?, "seven");
        assert_eq!(pass_on([7_u64; 40])?, [7; 40]);
        pass_on(())?;
    }
    Ok(())
}

#[test]
fn threads_that_first_use_different_arguments_at_once_each_get_their_own() {
    std::thread::scope(|scope| {
        scope.spawn(|| assert_eq!(pass_on(1_i8).unwrap(), 1));
        scope.spawn(|| assert_eq!(pass_on(2_i64).unwrap(), 2));
        scope.spawn(|| assert_eq!(pass_on([3_i128; 9]).unwrap(), [3; 9]));
    });
}

#[test]
fn states_ask_nothing_of_the_arguments() {
    const fn portable<T: Send + Sync + Unpin + std::fmt::Debug>() {}
    struct Bare(#[expect(dead_code)] std::cell::Cell<u8>);
    portable::<relay::Endpoints<Bare>>();
    assert_eq!(size_of::<relay::a::Start<[u8; 99]>>(), size_of::<usize>());
    assert_eq!(format!("{:?}", relay::connect::<Bare>()), "Endpoints { a: a::Relay, b: b::Relay }");
}

#[test]
fn a_stub_sends_the_default_of_the_argument() -> Outcome {
    #[derive(Debug, PartialEq)]
    struct Seven(u8);
    impl Default for Seven {
        fn default() -> Self {
            Self(7)
        }
    }
    partita::global! { mod gift<T: Send>; G = a -> b: x(T, Box<T>); }
    let gift::Endpoints { a, b } = gift::connect::<Seven>();
    gift::a::stub(a, 0).wait()?;
    let (plain, boxed, _) = b.recv_x().wait()?;
    assert_eq!((plain, *boxed), (Seven(7), Seven(7)));
    Ok(())
}

#[test]
fn with_local_traits_associated_types_constants_and_a_where_clause() -> Outcome {
    trait Service {
        type Request: Send;
        type Reply;
    }
    // Not `Send` itself: only its associated types travel.
    struct Length(#[expect(dead_code)] Rc<()>);
    impl Service for Length {
        type Request = String;
        type Reply = usize;
    }
    partita::session! {
        mod call<S: Service, const N: usize> where S::Reply: Send + Copy;
        role client = server!ask(S::Request) . server?{ answers([S::Reply; N]), none };
        role server = client?ask(S::Request) . client!{ answers([S::Reply; N]), none };
    }
    let call::Endpoints { client, server } = call::connect::<Length, 2>();
    let client = client.send_ask("four".into()).wait()?;
    let (request, server) = server.recv_ask().wait()?;
    server.send_answers([request.len(); 2]).wait()?;
    assert!(matches!(client.recv().wait()?, call::client::AnswersOrNone::Answers([4, 4], _)));
    Ok(())
}

#[test]
fn with_an_unsized_or_unused_parameter() -> Outcome {
    partita::global! {
        mod show<T: ?Sized + Send, Unused, U, const FLAG: bool> where U: ?Sized;
        G = a -> b: { it(Box<T>), nothing };
    }
    let show::Endpoints { a, b } = show::connect::<dyn Display + Send, Rc<u8>, str, true>();
    a.send_it(Box::new(5)).wait()?;
    let show::b::GBranch::It(it, _) = b.recv().wait()? else { panic!() };
    assert_eq!(it.to_string(), "5");
    Ok(())
}

#[test]
fn parameters_may_be_named_like_states_and_like_what_generated_code_uses() -> Outcome {
    partita::session! {
        mod clash<T: Send, Output: Send, Result: Send, Start: Send, const N: usize>;
        role a = T;
        role b = N;
        T = b!{ x(T, Output) . T, y([Result; N], Start) };
        N = a?{ x(T, Output) . N, y([Result; N], Start) };
    }
    let clash::Endpoints { a, b } = clash::connect::<u8, u16, u32, char, 1>();
    a.send_x(1, 2).wait()?.send_y([3], 'x').wait()?;
    let clash::b::NBranch::X(1, 2, b) = b.recv().wait()? else { panic!() };
    assert!(matches!(b.recv().wait()?, clash::b::NBranch::Y([3], 'x', _)));
    Ok(())
}

/// Declares a session against `relay` whose payloads are of the type `$item`.
macro_rules! parts {
    ($item:ty; $($line:tt)*) => {
        partita::session! {
            mod $($line)*;
            role a = A;
            role b = B;
            A = b!{ one($item) . A, many(Vec<$item>, u8) . A, stop . b?last(Option<$item>) };
            B = a?{ one($item) . B, many(Vec<$item>, u8) . B, stop . a!last(Option<$item>) };
        }
    };
}

#[test]
fn a_path_takes_arguments_or_finds_them() -> Outcome {
    parts!(u8; given: relay<u8>);
    parts!(u8; inferred: relay);
    parts!(T; same_name<T: Send>: relay);
    parts!(U; other_name<U: Send>: relay);
    parts!(Box<U>; passed_on<U>: relay<Box<U>> where U: Send);

    macro_rules! passes {
        ($module:ident, $value:expr) => {
            let $module::Endpoints { a, b } = $module::connect();
            let _a = a.send_one($value).wait()?;
            assert!(matches!(b.recv().wait()?, $module::b::BBranch::One(it, _) if it == $value));
        };
    }
    passes!(given, 1);
    passes!(inferred, 2);
    passes!(same_name, 'x');
    passes!(other_name, "y");
    passes!(passed_on, Box::new(true));
    Ok(())
}
