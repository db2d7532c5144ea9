//! Roles that are projected from a buffered `global!`, or held to one.

use crate::{Now, Outcome, members, variant};

partita::global! {
    mod balanced;
    Serve = client -> front: ask(u32) . {
        front -> fast: ask(u32) . fast -> client: answer(u32) . Serve,
        front -> slow: ask(u32) . slow -> client: answer(u32) . Serve,
    };
}

#[test]
fn a_role_hears_from_whichever_peer_was_chosen() -> Outcome {
    let balanced::Endpoints { client, front, slow, fast: _fast } = balanced::connect();
    let client = client.send_ask(20).now()?;
    let (question, front) = front.recv_ask().now()?;
    let _front = front.send_ask_to_slow(question).now()?;
    let (question, slow) = slow.recv_ask().now()?;
    let _slow = slow.send_answer(question + 1).now()?;
    variant!(client.recv().now()?, balanced::client::FastAnswerOrSlowAnswer::SlowAnswer(21, _) => ());
    Ok(())
}

partita::global! {
    mod commit;
    role site[1..];
    Vote = site[all] -> chair: { yes . chair -> site[all]: commit(u64), no . Abort, _ . Abort };
    Abort = chair -> site[all]: abort;
}

partita::session! {
    mod three_sites: commit;
    role chair = site[all]?{ yes . site[all]!commit(u64), no . Abort, _ . Abort };
    role site[3] = chair!{ yes . chair?{ commit(u64), abort }, no . chair?abort };
    Abort = site[all]!abort;
}

#[test]
fn a_member_that_said_yes_can_still_be_told_to_abort() -> Outcome {
    let commit::Endpoints { chair, site } = commit::connect(commit::Sizes { site: 2 }).unwrap();
    let [willing, unwilling] = members(site);
    let (willing, unwilling) = (willing.send_yes().now()?, unwilling.send_no().now()?);
    let chair = variant!(chair.recv().now()?, commit::chair::VoteBranch::Mixed(_, chair) => chair);
    chair.send_abort().now()?;
    variant!(willing.recv().now()?, commit::site::CommitOrAbort::Abort(_) => ());
    unwilling.recv_abort().now()?;
    Ok(())
}

#[test]
fn the_global_type_is_printed_with_its_families_and_receivers() {
    assert!(commit::GLOBAL_TYPE.starts_with("role site[1..];\nVote = site[all] -> chair: {"));
    assert_eq!(three_sites::GLOBAL_TYPE, commit::GLOBAL_TYPE);
    assert!(
        balanced::GLOBAL_TYPE.contains("front -> slow: ask(u32) . slow -> client: answer(u32)")
    );
}
