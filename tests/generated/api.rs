//! The names and signatures that a module has.

use std::panic::UnwindSafe;

use crate::Outcome;

partita::session! {
    mod shop;
    ignore seller, carrier;

    role buyer = Browse;
    role seller = Serve;
    role carrier = seller?ship(Vec<String>);
    role idler = end;

    Browse = seller!{ add(String) . Browse, pay(u32, bool) };
    Serve = buyer?{ add(String) . Serve, pay(u32, bool) . carrier!ship(Vec<String>) };
}

#[test]
fn states_are_named_after_equations_or_actions() -> Outcome {
    let shop::Endpoints { buyer, seller, carrier, idler } = shop::connect();
    let _: shop::idler::End = idler;
    let buyer: shop::buyer::Browse = buyer.send_add("tea".into()).wait()?;
    let _: shop::buyer::End = buyer.send_pay(4, true).wait()?;

    let shop::seller::ServeBranch::Add(item, seller) = seller.recv().wait()? else { panic!() };
    let shop::seller::ServeBranch::Pay(4, true, seller) = seller.recv().wait()? else { panic!() };
    let seller: shop::seller::SendShip = seller;
    seller.send_ship(vec![item]).wait()?;
    let (items, _): (_, shop::carrier::End) = carrier.recv_ship().wait()?;
    assert_eq!(items, ["tea"]);
    Ok(())
}

#[test]
fn the_typing_is_in_constants() {
    assert_eq!(shop::IGNORED, ["carrier", "seller"]);
    assert!(shop::GLOBAL_TYPE.contains("buyer -> seller"), "{}", shop::GLOBAL_TYPE);
}

#[test]
fn states_print_their_names() -> Outcome {
    let session = shop::connect();
    assert_eq!(format!("{:?}", session.buyer), "buyer::Browse");
    session.buyer.send_pay(0, false).wait()?;
    assert_eq!(format!("{:?}", session.seller.recv().wait()?), "Pay(..)");
    Ok(())
}

#[test]
fn states_operations_and_errors_cross_threads_and_are_small() {
    const fn portable<T: Send + Sync + Unpin + 'static>() {}
    const fn unwind_safe<T: UnwindSafe>() {}
    portable::<shop::Endpoints>();
    portable::<partita::Operation<shop::seller::ServeBranch>>();
    portable::<partita::Error>();
    unwind_safe::<shop::Endpoints>();
    assert_eq!(size_of::<shop::buyer::Start>(), size_of::<usize>());
    assert_eq!(size_of::<partita::Operation<shop::buyer::End>>(), size_of::<usize>());
}

#[test]
fn a_role_with_nothing_to_do_has_a_stub() -> Outcome {
    let end = shop::idler::stub(shop::connect().idler, 0).wait()?;
    assert_eq!(format!("{end:?}"), "idler::End");
    Ok(())
}

#[test]
#[should_panic(expected = "the capacity is limited to 16,777,216 messages")]
fn the_capacity_has_a_limit() {
    let _ = partita::Config::new().capacity(usize::MAX);
}
