//! What the others see when a role leaves early, and how ignored roles are released.

use std::future::pending;

use partita::{ErrorKind, Participant};

use crate::{Now, Outcome, TIGHT, interrupted, members, received, variant};

partita::session! {
    mod reliable;
    role a = sink!one . sink!two;
    role b = sink!three;
    role sink = Take;
    Take = { a?{ one . Take, two . Take }, b?three . Take, gone a . Rest };
    Rest = { b?three . Rest, gone b . client!report };
    role client = sink?report;
}

#[test]
fn a_reliable_role_that_aborts_is_an_error_and_never_gone() -> Outcome {
    let reliable::Endpoints { a, b: _b, sink, client } = reliable::connect();
    drop(a.send_one().now()?);
    let sink = variant!(sink.recv().now()?, reliable::sink::TakeBranch::AOne(sink) => sink);
    let error = sink.recv().now().unwrap_err();
    assert_eq!((error.kind(), error.peer()), (ErrorKind::Aborted, "a"));
    let error = client.recv_report().now().unwrap_err();
    assert_eq!((error.kind(), error.peer()), (ErrorKind::Aborted, "sink"));
    assert_eq!(error.origin(), "a");
    Ok(())
}

#[test]
fn an_error_from_ready_stands_and_has_already_reached_the_peers() {
    let reliable::Endpoints { a, b, mut sink, client: _client } = reliable::connect();
    let waiting = sink.ready().waits();
    drop(b);
    assert_eq!(waiting.completes().unwrap_err().peer(), "b");
    assert_eq!(a.send_one().now().unwrap_err().origin(), "b");
    assert_eq!(sink.waiting_for(), Vec::<Participant>::new());
    assert_eq!(sink.recv().now().unwrap_err().peer(), "b");
}

#[test]
fn a_last_message_to_a_reliable_role_that_aborted_is_not_reported_as_sent() {
    let reliable::Endpoints { b, sink, .. } = reliable::connect();
    drop(sink);
    assert_eq!(b.send_three().now().unwrap_err().kind(), ErrorKind::Aborted);
}

partita::session! {
    mod stream;
    unreliable sensor;
    role sensor = logger?start . Read;
    Read = logger!{ value(u8) . Read, last };
    role logger = sensor!start . Log;
    Log = { sensor?{ value(u8) . Log, last }, gone sensor };
}

#[test]
fn an_unreliable_role_is_gone_after_all_that_it_sent() -> Outcome {
    use stream::logger::LogBranch;
    let stream::Endpoints { sensor, logger } = stream::connect();
    let logger = logger.send_start().now()?;
    drop(sensor.recv_start().now()?.send_value(1).now()?);
    let logger = variant!(logger.recv().now()?, LogBranch::Value(1, logger) => logger);
    variant!(logger.recv().now()?, LogBranch::SensorGone(_) => Ok(()))
}

#[test]
fn a_send_over_a_link_with_an_unreliable_end_does_not_fail() -> Outcome {
    let stream::Endpoints { sensor, logger } = stream::connect();
    drop(sensor);
    let _logger = logger.send_start().now()?;

    let stream::Endpoints { sensor, logger } = stream::connect_with(TIGHT);
    let logger = logger.send_start().now()?;
    let blocked = sensor.recv_start().now()?.send_value(1).now()?.send_value(2).waits();
    drop(logger);
    blocked.completes()?.send_last().now().map(drop)
}

#[test]
fn an_unreliable_role_with_no_option_left_is_told_which_link_it_lost() {
    let stream::Endpoints { sensor, logger } = stream::connect();
    drop(logger);
    let error = sensor.recv_start().now().unwrap_err();
    assert_eq!((error.kind(), error.peer()), (ErrorKind::Aborted, "logger"));
}

partita::session! {
    mod impatient;
    ignore server;
    role client[1..=2] = server!ask . { server?answer, timeout };
    role server = Serve;
    Serve = client[any]?ask . client[same]!answer . Serve;
}

#[test]
fn a_server_outlives_a_client_that_did_not_wait_and_is_released_after_the_last() -> Outcome {
    let impatient::Endpoints { client, server } =
        impatient::connect(impatient::Sizes { client: 2 }).unwrap();
    let [hasty, patient] = members(client);
    hasty.send_ask().now()?.timed_out();
    let server = server.recv_ask().now()?.1.send_answer().now()?;
    let patient = patient.send_ask().now()?;
    let server = server.recv_ask().now()?.1.send_answer().now()?;
    let serving = server.recv_ask().waits();
    received(patient.recv_or(pending::<()>()).now()?);
    assert_eq!(serving.completes().unwrap_err().kind(), ErrorKind::Finished);
    Ok(())
}

partita::session! {
    mod ticker;
    ignore clock, idler;
    role clock = Tick;
    Tick = app!tick . Tick;
    role idler = Idle;
    Idle = { app?poke . Idle, timeout . Idle };
    role user = app!quit;
    role app = Run;
    Run = { clock?tick . Run, user?quit };
}

#[test]
fn an_ignored_role_that_only_sends_or_times_out_is_released_when_its_peers_have_left() -> Outcome {
    let ticker::Endpoints { clock, idler, user, app } = ticker::connect_with(TIGHT);
    user.send_quit().now()?;
    let ticking = clock.send_tick().now()?.send_tick().waits();
    let idler = interrupted(idler.recv_or(async {}).now()?).timed_out();
    let idling = idler.recv_or(pending::<()>()).waits();
    variant!(app.recv().now()?, ticker::app::RunBranch::UserQuit(_) => ());
    let error = ticking.completes().unwrap_err();
    assert_eq!((error.kind(), error.peer()), (ErrorKind::Finished, "app"));
    assert_eq!(idling.completes().unwrap_err().kind(), ErrorKind::Finished);
    Ok(())
}

partita::session! {
    mod tidy;
    ignore server;
    role client = server!ask . { server?answer, timeout };
    role server = client?ask . client!answer . { gone client };
}

#[test]
fn an_ignored_role_is_not_released_while_a_gone_lies_ahead() -> Outcome {
    let tidy::Endpoints { client, server } = tidy::connect();
    client.send_ask().now()?.timed_out();
    server.recv_ask().now()?.send_answer().now()?.recv().now().map(drop)
}

partita::session! {
    #[allow(needless_ignore)]
    mod unreached;
    ignore server;
    role client = end;
    role server = Idle;
    Idle = { client?ask . { gone client }, timeout . Idle };
}

#[test]
fn a_gone_that_lies_behind_a_message_that_cannot_come_does_not_delay_the_release() {
    let server = unreached::connect().server;
    assert_eq!(server.recv_or(pending::<()>()).now().unwrap_err().kind(), ErrorKind::Finished);
}

partita::session! {
    mod chain;
    ignore server;
    role client = server!ask;
    role server = Serve;
    Serve = { client?ask . Serve, supervisor?never };
    role supervisor = { gone client };
    role auditor = { gone server };
}

#[test]
fn a_role_that_was_released_is_gone_for_its_peers() -> Outcome {
    let chain::Endpoints { client, server, supervisor, auditor } = chain::connect();
    let auditing = auditor.recv().waits();
    client.send_ask().now()?;
    let server = variant!(server.recv().now()?, chain::server::ServeBranch::ClientAsk(it) => it);
    let serving = server.recv().waits();
    drop(supervisor.recv().now()?);
    assert_eq!(serving.completes().unwrap_err().kind(), ErrorKind::Finished);
    auditing.completes().map(drop)
}

partita::session! {
    #[allow(needless_ignore)]
    mod rounds;
    ignore boss;
    unreliable worker;
    role boss = Round;
    Round = worker[all]!task . Gather;
    Gather = worker[all]?{ result . Round, _ . Round };
    role worker[1..] = Work;
    Work = boss?task . boss!result . Work;
}

#[test]
fn an_ignored_role_does_not_go_round_for_ever_with_nobody_left() -> Outcome {
    let rounds::Endpoints { boss, worker } = rounds::connect(rounds::Sizes { worker: 2 }).unwrap();
    drop(worker);
    let gathered = boss.send_task().now()?.recv().now()?;
    let (answers, boss) = variant!(gathered, rounds::boss::GatherBranch::Mixed(it, s) => (it, s));
    assert_eq!(answers.len(), 2);
    assert_eq!(boss.send_task().now().unwrap_err().kind(), ErrorKind::Finished);
    Ok(())
}

partita::session! {
    #[allow(all_ignored)]
    mod stray;
    ignore talker, listener;
    role talker = listener!noise;
    role listener = Listen;
    Listen = { talker?news . Listen, timeout . Listen, gone talker };
}

/// The label is no fault, as the listener has its timeout. But it keeps `gone` from being taken.
#[test]
fn an_ignored_role_is_released_although_a_message_is_left_that_it_can_never_read() -> Outcome {
    let stray::Endpoints { talker, listener } = stray::connect();
    talker.send_noise().now()?;
    let error = listener.recv_or(async {}).now().unwrap_err();
    assert_eq!((error.kind(), error.peer()), (ErrorKind::Finished, "talker"));
    Ok(())
}

partita::session! {
    #[allow(all_ignored)]
    mod census;
    ignore clerk, citizen;
    unreliable citizen;
    role citizen[2] = clerk!form;
    role clerk = Count;
    Count = { citizen[all]?form, timeout . Count };
}

#[test]
fn an_ignored_role_is_released_from_a_gather_that_can_never_be_complete() -> Outcome {
    let census::Endpoints { citizen, clerk } = census::connect();
    let [answers, crashes] = members(citizen);
    answers.send_form().now()?;
    drop(crashes);
    assert_eq!(clerk.recv_or(async {}).now().unwrap_err().kind(), ErrorKind::Finished);
    Ok(())
}

partita::session! {
    mod helpdesk;
    ignore desk;
    role caller[1] = desk!ask . desk?answer;
    role desk = caller[any]?ask . Answer;
    Answer = caller[waiting]!answer . Answer;
    role auditor = { gone desk };
}

#[test]
fn an_ignored_role_with_nobody_to_answer_has_finished_whatever_its_program_does() -> Outcome {
    let programs: [fn(helpdesk::desk::Answer); 3] = [
        drop,
        |mut desk| assert_eq!(desk.ready().now().unwrap_err().kind(), ErrorKind::Finished),
        |desk| assert_eq!(desk.send_answer(0).now().unwrap_err().kind(), ErrorKind::Finished),
    ];
    for program in programs {
        let helpdesk::Endpoints { caller, desk, auditor } = helpdesk::connect();
        let [caller] = members(caller);
        let _caller = caller.send_ask().now()?;
        let (index, desk) = desk.recv_ask().now()?;
        program(desk.send_answer(index).now()?);
        drop(auditor.recv().now()?);
    }
    Ok(())
}

#[test]
fn an_ignored_role_that_is_dropped_while_someone_waits_has_aborted() -> Outcome {
    let helpdesk::Endpoints { caller, desk, auditor } = helpdesk::connect();
    let [caller] = members(caller);
    let _caller = caller.send_ask().now()?;
    drop(desk.recv_ask().now()?);
    assert_eq!(auditor.recv().now().unwrap_err().kind(), ErrorKind::Aborted);
    Ok(())
}

partita::session! {
    mod mourner;
    ignore server;
    role client = server!ask . { server?answer, timeout };
    role job = server!done;
    role server = client?ask . client!answer . job?done;
}

#[test]
fn an_ignored_role_is_not_released_on_its_way_to_learn_of_an_abort() -> Outcome {
    let mourner::Endpoints { client, job, server } = mourner::connect();
    client.send_ask().now()?.timed_out();
    drop(job);
    let error = server.recv_ask().now()?.send_answer().now()?.recv_done().now().unwrap_err();
    assert_eq!((error.kind(), error.peer()), (ErrorKind::Aborted, "job"));
    Ok(())
}

partita::session! {
    mod foreman;
    ignore server, job;
    role client = server!ask . { server?answer, timeout };
    role job[2] = server!begin . { server!done, server!skip };
    role server = client?ask . job[any]?begin . client!answer . { job[same]?done, timeout };
}

#[test]
fn an_ignored_role_is_kept_for_an_abort_of_the_same_member_and_of_no_other() -> Outcome {
    for picked_aborts in [true, false] {
        let foreman::Endpoints { client, job, server } = foreman::connect();
        let [picked, other] = members(job);
        client.send_ask().now()?.timed_out();
        let picked = picked.send_begin().now()?;
        let (_, server) = server.recv_ask().now()?.recv_begin().now()?;
        if picked_aborts {
            drop(picked);
            other.send_begin().now()?.send_skip().now()?;
            let error = server.send_answer().now()?.recv_or(async {}).now().unwrap_err();
            assert_eq!((error.kind(), error.peer_index()), (ErrorKind::Aborted, Some(0)));
        } else {
            picked.send_skip().now()?;
            drop(other);
            assert_eq!(server.send_answer().now().unwrap_err().kind(), ErrorKind::Finished);
        }
    }
    Ok(())
}
