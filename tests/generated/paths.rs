//! `mod NAME: PATH` finds its `global!` by any ordinary path.

use elsewhere::Item;

use crate::Outcome;

/// Declares a session against a global type of one message, and passes `value` through it.
macro_rules! round_trip {
    ($($path:ident)::+, $payload:ty, $value:expr) => {{
        partita::session! { mod parts: $($path)::+; role a = b!hi($payload); role b = a?hi($payload); }
        let parts::Endpoints { a, b } = parts::connect();
        a.send_hi($value).wait()?;
        assert_eq!(b.recv_hi().wait()?.0, $value);
    }};
}

partita::session! { mod early: late; role a = b!hi(bool); role b = a?hi(bool); }
partita::global! { mod late; Hello = a -> b: hi(bool); }

mod one {
    type Payload = i8;
    partita::global! { pub mod hello; Hello = a -> b: hi(Payload); }
}

mod two {
    type Payload = i16;
    partita::global! { pub mod hello; Hello = a -> b: hi(Payload); }
    partita::session! { pub mod upward: super::one::hello; role a = b!hi(i8); role b = a?hi(i8); }
}

#[test]
fn within_a_crate() -> Outcome {
    use one::hello as renamed;
    round_trip!(late, bool, true);
    round_trip!(self::one::hello, i8, 1);
    round_trip!(crate::paths::two::hello, i16, 2);
    round_trip!(renamed, i8, 3);
    assert_eq!(early::GLOBAL_TYPE, late::GLOBAL_TYPE);
    assert_eq!(two::upward::GLOBAL_TYPE, one::hello::GLOBAL_TYPE);
    Ok(())
}

#[test]
fn across_crates() -> Outcome {
    partita::session! {
        mod shop: ::elsewhere::cart;
        role buyer = Browse;
        role seller = Serve;
        Browse = seller!{ add(Item) . Browse, pay(u32) };
        Serve = buyer?{ add(Item) . Serve, pay(u32) };
    }
    let shop::Endpoints { buyer, seller } = shop::connect();
    let _buyer = buyer.send_add(Item("tea")).wait()?;
    assert!(matches!(seller.recv().wait()?, shop::seller::ServeBranch::Add(Item("tea"), _)));

    round_trip!(elsewhere::left::hello, u8, 1);
    round_trip!(elsewhere::right::hello, char, 'x');
    Ok(())
}

#[test]
fn another_crate_s_module_runs_here() -> Outcome {
    use elsewhere::cart;
    let cart::Endpoints { buyer, seller } = cart::connect();
    buyer.send_pay(4).wait()?;
    assert!(matches!(seller.recv().wait()?, cart::seller::CartBranch::Pay(4, _)));

    let cart::Endpoints { buyer, seller } = cart::connect();
    cart::buyer::stub(buyer, 0).wait()?;
    cart::seller::stub(seller, 0).wait()?;

    let session = elsewhere::partly_private::connect();
    session.a.send_open(1).wait()?;
    assert_eq!(format!("{:?}", session.b.recv().wait()?), "Open(..)");
    Ok(())
}

#[test]
fn a_global_may_name_its_crate_in_its_visibility_and_payloads() {
    assert_eq!(restricted::user::GLOBAL_TYPE, "G = a -> b: x(crate::Item);");
}

mod restricted {
    partita::global! { pub(in crate::paths) mod given; G = a -> b: x(crate::Item); }
    partita::session! { pub mod user: given; role a = b!x(crate::Item); role b = a?x(crate::Item); }
}

#[test]
fn a_path_may_start_with_the_name_of_one_of_its_roles() {
    macro_rules! against {
        ($name:ident, $path:path) => {
            partita::session! { mod $name: $path; role a = server!x; role server = a?x; }
        };
    }
    partita::global! { mod server; G = a -> server: x; }
    partita::session! { mod direct: server; role a = r#server!x; role r#server = a?x; }
    against!(by_macro, server);
    assert_eq!([direct::GLOBAL_TYPE, by_macro::GLOBAL_TYPE], [server::GLOBAL_TYPE; 2]);
}

#[test]
fn a_path_that_a_macro_supplies_draws_no_warning() {
    macro_rules! against {
        ($path:path) => {
            partita::session! { mod given: $path; role a = b!hi(bool); role b = a?hi(bool); }
            partita::session! { mod own: $crate::paths::late; role a = b!hi(bool); role b = a?hi(bool); }
        };
    }
    against!(late);
    assert_eq!([given::GLOBAL_TYPE, own::GLOBAL_TYPE], [late::GLOBAL_TYPE; 2]);
}

#[test]
fn a_deprecated_global_without_payloads_draws_no_warning() {
    partita::global! { #[deprecated] mod old; G = a -> b: x; }
    #[deprecated]
    #[allow(deprecated)]
    mod retired {
        partita::global! { pub mod inner; G = a -> b: x; }
    }
    #[forbid(deprecated)]
    {
        partita::session! { mod first: old; role a = b!x; role b = a?x; }
        partita::session! { mod second: retired::inner; role a = b!x; role b = a?x; }
        assert_eq!([first::GLOBAL_TYPE, second::GLOBAL_TYPE], ["G = a -> b: x;"; 2]);
    }
}
