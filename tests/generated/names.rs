//! Named values, doc comments and `#[peer_names]`.

use crate::Outcome;

#[test]
fn value_names_may_be_anything_that_generated_code_also_uses() -> Outcome {
    partita::global! {
        mod odd;
        /// Documented.
        G = a -> b: {
            /// Also documented.
            x(r#type: u8, u16, _1: u32, index: char) . G,
            y(start: u8, seed: u8, message: u8),
        };
    }
    let odd::Endpoints { a, b } = odd::connect();
    a.send_x(1, 2, 3, 'x').wait()?.send_y(4, 5, 6).wait()?;
    let odd::b::GBranch::X(1, 2, 3, 'x', b) = b.recv().wait()? else { panic!() };
    assert!(matches!(b.recv().wait()?, odd::b::GBranch::Y(4, 5, 6, _)));
    Ok(())
}

#[test]
fn peer_names_say_where_each_message_goes() -> Outcome {
    partita::global! {
        #[peer_names]
        mod deal;
        G = dealer -> alice: share(u8) . dealer -> bob: share(u8);
    }
    let deal::Endpoints { dealer, alice, bob } = deal::connect();
    dealer.send_share_to_alice(1).wait()?.send_share_to_bob(2).wait()?;
    assert_eq!(alice.recv_share_from_dealer().wait()?.0, 1);
    assert_eq!(bob.recv_share_from_dealer().wait()?.0, 2);
    Ok(())
}
