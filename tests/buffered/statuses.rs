//! What a role remembers of each member: `as`, selectors with statuses, and `no`.

use partita::prelude::*;
use partita::{ErrorKind, HandleError};

use crate::allocations::usage_of;
use crate::{Now, Outcome, TIGHT, interrupted, members, names, received, sent, variant};

partita::session! {
    #[handle]
    mod jobs;
    unreliable w;
    role boss = Serve;
    Serve = {
        w[any new]!job(u8) as busy . Serve,
        w[any idle]!job(u8) as busy . Serve,
        w[any busy]!nudge . Serve,
        w[any busy]?done(u8) as idle . Serve,
        gone w[any busy] . Serve,
        timeout . Drain,
    };
    Drain = { w[any busy]?done(u8) as idle . Drain, gone w[any busy] . Drain, no w[busy] . Stop };
    Stop = w[all]!stop;
    droppable nudge;
    role w[3] = Work;
    Work = boss?{ job(u8) . Busy, nudge . Work, stop };
    Busy = { try boss!done(u8) . Work, boss?nudge . Busy };
}

use jobs::boss::Status::{Busy, Idle, New};

fn do_job(worker: jobs::w::Work) -> jobs::w::Work {
    let (job, worker) =
        variant!(worker.recv().now().unwrap(), jobs::w::WorkBranch::Job(job, it) => (job, it));
    sent(worker.try_send_done(job))
}

#[test]
fn as_changes_a_status_and_members_come_longest_there_first() -> Outcome {
    let jobs::Endpoints { boss, w } = jobs::connect();
    let [_first, _second, third] = members(w);
    let boss = boss.send_job(2, 20).now()?.send_job(0, 0).now()?.send_nudge(2).now()?;
    assert_eq!([0, 1, 2, 3].map(|it| boss.status(it)), [Some(Busy), Some(New), Some(Busy), None]);
    assert_eq!(format!("{:?}", [New, Busy, Idle].map(|it| boss.members(it))), "[[1], [2, 0], []]");
    assert_eq!(names(boss.waiting_for()), ["w[0]", "w[2]"]);

    let _third = do_job(third);
    let mut boss = variant!(received(boss.recv_or(async {}).now()?), jobs::boss::ServeBranch::Done(2, 20, it) => it);
    // One method serves both `new` and `idle`, and the iterator does not keep the state borrowed.
    if let Some(index) = boss.members(Idle).next() {
        boss = boss.send_job(index, 21).now()?;
    }
    assert_eq!(Vec::from_iter(boss.members(Busy)), [0, 2]);

    let error = boss.send_job(0, 1).now().unwrap_err();
    assert_eq!((error.kind(), error.peer_index()), (ErrorKind::InvalidMember, Some(0)));
    assert!(error.to_string().ends_with("ask `status(index)` first"), "{error}");
    Ok(())
}

#[test]
fn a_member_that_has_gone_keeps_its_status_until_that_is_reported() -> Outcome {
    let jobs::Endpoints { boss, w } = jobs::connect();
    let [first, _second, _third] = members(w);
    drop(first);
    let boss = interrupted(boss.recv_or(async {}).now()?);
    assert_eq!(boss.status(0), Some(New));
    let boss = boss.send_job(0, 1).now()?;
    let boss = variant!(received(boss.recv_or(async {}).now()?), jobs::boss::ServeBranch::WGone(0, it) => it);
    assert_eq!((boss.status(0), boss.members(Busy).len()), (None, 0));
    assert_eq!(Vec::from_iter(boss.present()), [1, 2]);
    assert_eq!(boss.send_job(0, 1).now().unwrap_err().kind(), ErrorKind::InvalidMember);
    Ok(())
}

#[test]
fn no_is_taken_once_nobody_has_the_status_and_the_end_still_knows_them() -> Outcome {
    use jobs::boss::DrainBranch;
    let jobs::Endpoints { boss, w } = jobs::connect();
    let [_first, second, _third] = members(w);
    let drain = boss.send_job(1, 5).now()?.timed_out().recv().waits();
    let _second = do_job(second);
    let boss = variant!(drain.completes()?, DrainBranch::Done(1, 5, it) => it);
    let end = variant!(boss.recv().now()?, DrainBranch::NoWBusy(it) => it).send_stop().now()?;
    assert_eq!((end.status(1), Vec::from_iter(end.members(New))), (Some(Idle), vec![0, 2]));
    Ok(())
}

#[test]
fn a_handle_finds_the_option_by_the_status_and_survives_a_wrong_one() -> Result<(), HandleError> {
    use jobs::boss::HandleMessage;
    let jobs::Endpoints { boss, w } = jobs::connect();
    let ([first, _second, _third], mut boss) = (members(w), jobs::boss::Handle::from(boss));
    boss.send_job(0, 1).now().unwrap();
    assert!(matches!(
        boss.send_job(0, 2).now(),
        Err(HandleError::InvalidMember { payload: 2, .. })
    ));
    let first = do_job(first);
    assert!(matches!(boss.recv().now()?, HandleMessage::Done(0, 1)));
    assert_eq!(boss.status(0), Some(Idle));
    boss.send_job(0, 3).now().unwrap();
    boss.timed_out()?;
    assert!(boss.try_recv()?.is_none());
    drop(first);
    assert!(matches!(boss.recv().now()?, HandleMessage::WGone(0)));
    assert!(matches!(boss.recv().now()?, HandleMessage::NoWBusy));
    assert_eq!(boss.present().len(), 2);
    Ok(())
}

partita::session! {
    #[handle]
    mod moods;
    role host = Talk;
    Talk = {
        guest[any new]?hi as calm . Talk,
        guest[any calm]?hi as cross . Talk,
        guest[any cross]?hi . Over,
        try guest[any calm]!bye as cross . Talk,
        try guest[any cross]!bye . Over,
        gone guest[all],
    };
    Over = { guest[any]?hi . Over, gone guest[all] };
    role guest[2] = Greet;
    Greet = { try host!hi . Greet, host?bye . Greet, timeout };
    droppable hi, bye;
}

#[test]
fn options_that_lead_to_different_states_are_named_by_their_statuses() -> Outcome {
    use moods::host::{Handle, HandleMessage, HandleState, TalkBranch};
    let moods::Endpoints { host, guest } = moods::connect();
    let [guest, _other] = members(guest);
    let guest = sent(sent(guest.try_send_hi()).try_send_hi());
    let host = variant!(host.recv_only().now()?, TalkBranch::HiIfNew(0, it) => it);
    let mut host = Handle::from(sent(host.try_send_bye_if_calm(0)));
    assert!(matches!(host.try_send_bye_if_calm(0), Err(HandleError::InvalidMember { .. })));
    assert_eq!(host.any_with_room(), Some(0));
    assert!(matches!(host.recv().now(), Ok(HandleMessage::HiIfCross(0))));
    assert_eq!(host.state(), HandleState::Over);
    drop(guest);
    Ok(())
}

partita::session! {
    mod flip;
    role host = Listen;
    Listen = { w[any]?say . Listen, try w[any]!{ up as high . Listen, down as new . Listen }, gone w[all] };
    role w[2] = Talk;
    Talk = { try host!say . Talk, host?{ up . Talk, down . Talk }, timeout };
    droppable up, down;
}

#[test]
fn a_member_whose_status_keeps_changing_keeps_its_turn() -> Outcome {
    let flip::Endpoints { mut host, w } = flip::connect();
    let _w = Vec::from_iter(w.into_iter().map(|w| (0..4).fold(w, |w, _| sent(w.try_send_say()))));
    let mut heard = Vec::new();
    for _ in 0..6 {
        host = sent(sent(host.try_send_up(0)).try_send_down(0));
        host = variant!(host.recv_only().now()?, flip::host::ListenBranch::Say(index, it) => (heard.push(index), it).1);
    }
    assert_eq!(heard, [0, 1, 0, 1, 0, 1]);
    Ok(())
}

partita::session! {
    mod chat;
    unreliable user;
    role room = Relay;
    Relay = {
        user[any new]?join as inside . Relay,
        user[any inside]?{ say(u8) . Push, leave as outside . user[same]!bye . Relay },
        gone user[all],
    };
    Push = user[all inside]!line(usize) . Relay;
    role user[..] = room!join . Chat;
    Chat = { try room!{ say(u8) . Chat, leave . Leaving }, room?line(usize) . Chat };
    Leaving = room?{ line(usize) . Leaving, bye };
}

fn enter(
    users: &partita::Joiner<chat::user::Start>,
    room: chat::room::Relay,
) -> (chat::user::Chat, chat::room::Relay) {
    let user = users.join().send_join().wait().unwrap();
    (user, variant!(room.recv().wait().unwrap(), chat::room::RelayBranch::Join(_, room) => room))
}

#[test]
fn a_push_reaches_the_joined_members_with_a_status_in_the_order_of_their_indices() -> Outcome {
    let chat::Endpoints { room, user: users } = chat::connect();
    let (late, _silent) = (users.join(), users.join());
    let (early, room) = enter(&users, room);
    let late = late.send_join().now()?;
    let room = variant!(room.recv().now()?, chat::room::RelayBranch::Join(0, it) => it);
    assert_eq!(Vec::from_iter(room.members(chat::room::Status::Inside)), [2, 0]);

    let (_early, mut order) = (sent(early.try_send_say(1)), Vec::new());
    let push = variant!(room.recv().now()?, chat::room::RelayBranch::Say(2, 1, it) => it);
    let _room = push.send_line_each(|index| (order.push(index), index + 10).1).now()?;
    assert_eq!((order, late.recv_only().now()?.0), (vec![0, 2], 10));
    Ok(())
}

#[test]
fn members_with_statuses_come_and_go_in_constant_memory() {
    let chat::Endpoints { room, user: users } = chat::connect();
    let visit = |room, number: usize| {
        let (user, room) = enter(&users, room);
        if number.is_multiple_of(2) {
            return room;
        }
        let _user = sent(user.try_send_leave());
        variant!(room.recv().wait().unwrap(), chat::room::RelayBranch::Leave(_, it) => it)
            .send_bye()
            .wait()
            .unwrap()
    };
    let warm = (0..50).fold(room, visit);
    let (usage, room) = usage_of(|| (0..2000).fold(warm, visit));
    assert!(usage.live_bytes < 1000, "it grew by {} bytes", usage.live_bytes);
    assert!(room.members(chat::room::Status::Inside).len() <= 1);
}

partita::session! {
    mod panel;
    unreliable judge;
    role chair = Seat;
    Seat = { judge[any new]?here . Decide, timeout . Ask };
    Decide = judge[same]!sit as seated . Seat;
    Ask = judge[all seated]!ask . Count;
    Count = judge[all seated]?{ mark(u8) as heard, _ as heard };
    droppable here;
    role judge[..] = chair!here . { chair?sit . chair?ask . chair!mark(u8), gone chair };
}

#[test]
fn a_gather_takes_only_the_members_with_a_status_even_one_that_went_before_it_got_it() -> Outcome {
    use panel::chair::{CountAnswer, CountBranch, Status};
    let panel::Endpoints { chair, judge: judges } = panel::connect_with(TIGHT);
    let count = chair.timed_out().send_ask().now()?.recv().now()?;
    variant!(count, CountBranch::Mixed(answers, _) => assert!(answers.is_empty()));
    drop(judges);

    let panel::Endpoints { chair, judge: judges } = panel::connect();
    let (_silent, voter) = (judges.join(), judges.join().send_here().now()?);
    let chair = received(chair.recv_or(async {}).now()?).1.send_sit().now()?;
    drop(judges.join().send_here().now()?);
    let mut decide = received(chair.recv_or(async {}).now()?).1;
    // This makes the role look at its inbox, where it finds the member gone.
    decide.give_up_on(99);
    let mut count = decide.send_sit().now()?.timed_out().send_ask().now()?;
    assert_eq!(names(count.waiting_for()), ["judge[1]"]);

    let one_answer = count.ready_count(1).waits();
    let voter = variant!(voter.recv().now()?, panel::judge::SitOrChairGone::Sit(it) => it);
    voter.recv_ask().now()?.send_mark(9).now()?;
    one_answer.completes()?;
    let (answers, end) =
        variant!(count.recv().now()?, CountBranch::Mixed(answers, end) => (answers, end));
    assert!(matches!(
        Vec::from_iter(answers)[..],
        [(1, CountAnswer::Mark(9)), (2, CountAnswer::Gone)]
    ));
    assert_eq!([0, 1, 2].map(|it| end.status(it)), [Some(Status::New), Some(Status::Heard), None]);
    Ok(())
}

partita::session! {
    mod spin;
    role host = w[all]!go . Wait;
    Wait = { w[any new]?hi as seen . Wait, no w[new] . Wait, gone w[all] };
    role w[2] = host?go . host!hi;
}

#[test]
fn a_no_that_loops_does_not_starve_another_option() -> Outcome {
    use spin::host::WaitBranch;
    let spin::Endpoints { host, w } = spin::connect();
    let mut host = host.send_go().now()?;
    w.into_iter().try_for_each(|w| w.recv_go().now()?.send_hi().now().map(drop))?;
    for _ in 0..4 {
        match host.recv().now()? {
            WaitBranch::Hi(_, next) | WaitBranch::NoWNew(next) => host = next,
            WaitBranch::AllWGone(_) => return Ok(()),
        }
    }
    panic!("`gone` was passed over twice")
}

#[test]
fn stubs_keep_to_the_statuses() {
    for seed in 0..50 {
        let jobs::Endpoints { boss, w } = jobs::connect_with(TIGHT);
        let workers = futures::future::try_join_all(w.into_iter().map(|w| jobs::w::stub(w, seed)));
        let all = futures::future::join(jobs::boss::stub(boss, seed), workers);
        assert!(matches!(all.now(), (Ok(_), Ok(_))), "seed {seed}");
    }
}
