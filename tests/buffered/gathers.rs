//! Sending to all members of a family, and receiving from all.

use std::panic::{AssertUnwindSafe, catch_unwind};

use partita::{Each, ErrorKind};

use crate::{Now, Outcome, TIGHT, members, names, variant};

/// It is not `Clone`, so it can be broadcast only with `_each`.
#[derive(Debug, PartialEq)]
struct Share(usize);

partita::session! {
    mod vote;
    unreliable site;
    role boss = Round;
    Round = site[all]!{ prepare(Share) . Vote, stop(String) };
    Vote = site[all]?{ yes(u8, char, bool) . Round, no(String) . Round, _ . Round };
    role site[1..] = Ask;
    Ask = boss?{ prepare(Share) . Answer, stop(String) };
    Answer = boss!{ yes(u8, char, bool) . Ask, no(String) . Ask };
}
use vote::boss::{VoteAnswer, VoteBranch};
use vote::site::{Answer, AskBranch};

fn prepare(boss: vote::boss::Round) -> vote::boss::Vote {
    boss.send_prepare_each(|index| Share(index * 10)).now().unwrap()
}

fn asked(site: vote::site::Ask) -> Answer {
    let index = site.index();
    let (share, site) = variant!(site.recv().now().unwrap(), AskBranch::Prepare(it, s) => (it, s));
    assert_eq!(share, Share(index * 10));
    site
}

fn three_asked() -> (vote::boss::Vote, [Answer; 3]) {
    let vote::Endpoints { boss, site } = vote::connect(vote::Sizes { site: 3 }).unwrap();
    (prepare(boss), members(site).map(asked))
}

#[test]
fn a_gather_takes_nothing_until_all_have_answered_and_gives_each_value_by_index() -> Outcome {
    let (mut boss, [a, b, c]) = three_asked();
    let (c, _a) = (c.send_yes(3, 'c', true).now()?, a.send_yes(1, 'a', false).now()?);
    drop(boss.ready().waits());
    assert_eq!(names(boss.waiting_for()), ["site[1]"]);
    let gather = boss.recv().waits();
    let _b = b.send_yes(2, 'b', true).now()?;
    let VoteBranch::Yes(numbers, letters, flags, boss) = gather.completes()? else { panic!() };
    assert_eq!(numbers, Each::from_iter([(0, 1), (1, 2), (2, 3)]));
    assert_eq!(String::from_iter(letters.into_values()), "abc");
    assert_eq!((flags[0], flags[2]), (false, true));
    boss.send_stop("bye".into()).now()?;
    assert_eq!(variant!(c.recv().now()?, AskBranch::Stop(word, _) => word), "bye");
    Ok(())
}

#[test]
fn a_mixed_gather_reports_a_going_once_and_later_rounds_are_among_the_survivors() -> Outcome {
    let (boss, [a, b, c]) = three_asked();
    let (a, c) = (a.send_yes(1, 'a', true).now()?, c.send_no("why".into()).now()?);
    drop(b);
    let (answers, boss) = variant!(boss.recv().now()?, VoteBranch::Mixed(it, boss) => (it, boss));
    assert!(matches!(answers[0], VoteAnswer::Yes(1, 'a', true)));
    assert!(matches!(answers[1], VoteAnswer::Gone));
    assert!(matches!(&answers[2], VoteAnswer::No(why) if why == "why"));

    let mut asked_for = Vec::new();
    let share = |index| {
        asked_for.push(index);
        Share(index * 10)
    };
    let boss = boss.send_prepare_each(share).now()?;
    assert_eq!(asked_for, [0, 2]);
    let survivors = [a, c].map(|site| asked(site).send_no(String::new()).now().unwrap());
    let (reasons, boss) = variant!(boss.recv().now()?, VoteBranch::No(it, boss) => (it, boss));
    assert_eq!(Vec::from_iter(reasons.indices()), [0, 2]);

    drop(survivors);
    let (answers, boss) =
        variant!(prepare(boss).recv().now()?, VoteBranch::Mixed(it, s) => (it, s));
    assert_eq!(answers.len(), 2);
    let nobody = variant!(prepare(boss).recv().now()?, VoteBranch::Mixed(it, _) => it);
    assert!(nobody.is_empty());
    Ok(())
}

#[test]
fn a_quorum_can_be_awaited_and_the_rest_given_up_on() -> Outcome {
    let (mut boss, [a, _slow, c]) = three_asked();
    boss.ready_count(0).now()?;
    let mut quorum = boss.ready_count(2).waits();
    let _a = a.send_yes(1, 'a', true).now()?;
    quorum.still_waits();
    let _c = c.send_no(String::new()).now()?;
    quorum.completes()?;
    drop(boss.ready_count(3).waits());
    assert_eq!(names(boss.give_up()), ["site[1]"]);
    // No more can answer now.
    boss.ready_count(3).now()?;
    let answers = variant!(boss.recv().now()?, VoteBranch::Mixed(it, _) => it);
    assert!(matches!(answers[1], VoteAnswer::Gone));
    Ok(())
}

#[test]
fn a_member_that_is_gone_is_no_answer() -> Outcome {
    let (mut boss, [a, _b, _c]) = three_asked();
    drop(a);
    drop(boss.ready_count(1).waits());
    Ok(())
}

#[test]
fn a_panic_while_payloads_are_made_sends_none_of_them() {
    let vote::Endpoints { boss, site } = vote::connect(vote::Sizes { site: 2 }).unwrap();
    let share = |index| if index == 0 { Share(0) } else { std::panic::resume_unwind(Box::new(())) };
    assert!(catch_unwind(AssertUnwindSafe(|| boss.send_prepare_each(share))).is_err());
    for site in site {
        assert_eq!(site.recv().now().unwrap_err().kind(), ErrorKind::Aborted);
    }
}

partita::session! {
    mod news;
    role paper = reader[all]!morning . reader[all]!evening(u8);
    role reader[3] = paper?morning . paper?evening(u8);
}

#[test]
fn a_broadcast_goes_out_in_the_order_of_the_indices_waiting_for_room() -> Outcome {
    let news::Endpoints { paper, reader } = news::connect_with(TIGHT);
    let [first, slow, last] = members(reader);
    let evening = paper.send_morning().now()?.send_evening(7);
    let (first, last) = (first.recv_morning().now()?, last.recv_morning().now()?);
    let sending = evening.waits();
    assert_eq!(first.recv_evening().now()?.0, 7);
    let last = last.recv_evening().waits();
    let _slow = slow.recv_morning().now()?;
    sending.completes()?;
    assert_eq!(last.completes()?.0, 7);
    Ok(())
}

partita::session! {
    mod deal;
    role party[2..] = party[all]!share(usize, usize) . party[all]?share(usize, usize);
}

#[test]
fn members_talk_to_every_other_member() -> Outcome {
    let parties = deal::connect(deal::Sizes { party: 4 }).unwrap().party;
    let deal = |party: deal::party::Start| {
        let me = party.index();
        party.send_share_each(|other| (me, other)).now()
    };
    for party in parties.into_iter().map(deal).collect::<Result<Vec<_>, _>>()? {
        let me = party.index();
        let (dealers, receivers, end) = party.recv_share().now()?;
        assert_eq!(dealers, (0..4).filter(|&other| other != me).map(|it| (it, it)).collect());
        assert_eq!(Vec::from_iter(receivers.into_values()), [end.index(); 3]);
    }
    assert_eq!(deal::connect(deal::Sizes { party: 5000 }).unwrap_err().max, 4096);
    Ok(())
}

#[test]
fn a_gather_fails_as_soon_as_a_reliable_member_has_aborted() -> Outcome {
    let [a, _silent, c] = members(deal::connect(deal::Sizes { party: 3 }).unwrap().party);
    let gather = a.send_share(0, 0).now()?.recv_share().waits();
    drop(c);
    let error = gather.completes().unwrap_err();
    assert_eq!(error.to_string(), "`party[0]` cannot go on: `party[2]` left before its end");
    Ok(())
}

partita::session! {
    mod busy;
    role boss = Serve;
    Serve = { worker[all]?{ tick . Serve, done . admin?hello }, admin?hello . Rest };
    Rest = worker[all]?{ tick . Rest, done };
    role worker[2] = boss!tick . boss!tick . boss!tick . boss!done;
    role admin = boss!hello;
}

#[test]
fn a_gather_takes_its_turn_in_a_race() -> Outcome {
    use busy::boss::ServeBranch;
    let busy::Endpoints { boss, worker, admin } = busy::connect();
    for worker in worker {
        worker.send_tick().now()?.send_tick().now()?.send_tick().now()?.send_done().now()?;
    }
    admin.send_hello().now()?;
    let boss = variant!(boss.recv().now()?, ServeBranch::WorkerTick(boss) => boss);
    variant!(boss.recv().now()?, ServeBranch::AdminHello(_) => Ok(()))
}
