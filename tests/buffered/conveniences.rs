//! The traits of `partita::prelude`, and `waiting().contains`.

use std::future::{pending, ready};

use futures::channel::oneshot;
use partita::ErrorKind;
use partita::prelude::*;

use crate::{Now, Outcome, members, variant};

/// A payload that is private to this module, which a trait's impl must not make an error.
struct Secret(u8);

partita::session! {
    pub mod desk;
    unreliable guest;
    role guest[..] = clerk!ask(Secret) . clerk?answer;
    role clerk = Serve;
    Serve = { guest[any]?ask(Secret) . Serve, guest[waiting]!answer . Serve, gone guest[any] . Serve, gone guest[all] };
}

#[test]
fn a_server_can_ask_whether_a_client_still_waits_and_the_error_says_so() -> Outcome {
    use desk::clerk::ServeBranch;
    let desk::Endpoints { clerk, guest: guests } = desk::connect();
    let receive = clerk.recv_only().waits();
    let guest = guests.join().send_ask(Secret(4)).now()?;
    let clerk = variant!(receive.completes()?, ServeBranch::Ask(0, Secret(4), it) => it);
    assert!(clerk.waiting().contains(0) && !clerk.waiting().contains(1));

    drop(guest);
    let clerk = variant!(clerk.recv_only().now()?, ServeBranch::GuestGone(0, it) => it);
    assert!(!clerk.waiting().contains(0));
    let error = clerk.send_answer(0).now().unwrap_err();
    assert_eq!(error.kind(), ErrorKind::InvalidMember);
    assert!(
        error.to_string().ends_with("is gone; ask `waiting().contains(index)` first"),
        "{error}"
    );
    Ok(())
}

partita::session! {
    mod ticks;
    droppable tick, stop, set;
    role clock = Run;
    Run = { user!tick . Run, user?set(u8) . Run, user!stop };
    role user = clock!set(u8);
}

#[test]
fn recv_only_fails_where_it_would_wait_for_ever() -> Outcome {
    let ticks::Endpoints { clock, user } = ticks::connect();
    user.send_set(3).now()?;
    let (value, clock) = clock.recv_only().now()?;
    assert_eq!((value, clock.recv_only().now().unwrap_err().kind()), (3, ErrorKind::Finished));
    Ok(())
}

partita::session! {
    mod poll<Vote: Send + 'static>;
    unreliable voter;
    role chair = First;
    First = voter[all]?{ yes(Vote) . Second, _ . Second };
    Second = voter[all]?{ yes(Vote), _ };
    role voter[3] = chair!yes(Vote) . chair!yes(Vote);
}

#[test]
fn recv_within_gives_up_at_its_deadline_and_present_tells_who_is_left() -> Outcome {
    use poll::chair::{FirstAnswer, FirstBranch, SecondBranch};
    let poll::Endpoints { chair, voter } = poll::connect::<u8>();
    let [_slow, quick, _slower] = members(voter);
    assert_eq!(Vec::from_iter(chair.present()), [0, 1, 2]);
    let (expire, deadline) = oneshot::channel::<()>();
    let mut receive = chair.recv_within(deadline).waits();
    let quick = quick.send_yes(1).now()?;
    receive.still_waits();
    drop(expire);
    let (answers, chair) =
        variant!(receive.completes()?, FirstBranch::Mixed(answers, it) => (answers, it));
    assert!(matches!(
        Vec::from_iter(answers.into_values())[..],
        [FirstAnswer::Gone, FirstAnswer::Yes(1), FirstAnswer::Gone]
    ));
    assert_eq!(Vec::from_iter(chair.present()), [1]);

    // The next receive has a deadline of its own.
    let receive = chair.recv_within(pending::<()>()).waits();
    quick.send_yes(2).now()?;
    variant!(receive.completes()?, SecondBranch::Yes(votes, _) => assert_eq!(votes.len(), 1));
    Ok(())
}

partita::session! {
    mod backup;
    unreliable fast;
    role client = Wait;
    Wait = { fast?answer . sure?answer, sure?answer . { fast?answer, gone fast } };
    role fast = client!answer;
    role sure = client!answer;
}

#[test]
fn recv_within_goes_on_waiting_for_a_reliable_peer() -> Outcome {
    let backup::Endpoints { client, fast, sure } = backup::connect();
    let mut receive = client.recv_within(ready(())).waits();
    fast.send_answer().now()?;
    receive.still_waits();
    sure.send_answer().now()?;
    let client = variant!(receive.completes()?, backup::client::WaitBranch::SureAnswer(it) => it);
    assert_eq!(format!("{:?}", client.recv_within(pending::<()>()).wait()?), "FastGone(..)");
    Ok(())
}
