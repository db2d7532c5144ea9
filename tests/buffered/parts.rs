//! Parts: one piece of code, on the tables of whichever protocol calls it.

#[path = "trip.rs"]
mod trip;

use std::future::{pending, ready};

use elsewhere::requests::{Asked, answer, ask, request};
use futures_util::future::{join, join4};
use partita::prelude::*;
use partita::{ErrorKind, Exchanged, session};

use super::{Now, Outcome, TIGHT, members, names, received, sent, variant};

#[test]
fn a_librarys_functions_serve_every_call() {
    for (city, told, is_paid, guests) in trip::JOURNEYS {
        let session = trip::connect_with(trip::Sizes { hotel: 2 }, TIGHT).unwrap();
        let [near, far] = members(session.hotel).map(trip::host);
        let found =
            join4(trip::travel(session.agent, city), trip::fly(session.airline), near, far).now();
        assert_eq!((&*found.0.unwrap(), found.1.unwrap()), (told, is_paid));
        assert_eq!([found.2.unwrap(), found.3.unwrap()], guests);
    }
}

#[test]
fn a_part_runs_alone() -> Outcome {
    let request::Endpoints { asker, answerer } = request::connect::<u8, String>();
    let (asked, answered) =
        join(ask(asker, 7, pending::<()>()), answer(answerer, |it| Some(it.to_string()))).now();
    let Asked::Done(text, end) = asked? else { panic!("there is no deadline") };
    let _: (request::asker::End, request::answerer::End) = (end.resume(), answered?.unwrap());
    assert_eq!(text, "7");
    Ok(())
}

#[test]
fn stubs_play_through_calls() -> Outcome {
    for seed in 0..50 {
        let session = trip::connect(trip::Sizes { hotel: 2 }).unwrap();
        let [near, far] = members(session.hotel).map(|hotel| trip::hotel::stub(hotel, seed));
        let agent = trip::agent::stub(session.agent, seed);
        let ended = join4(agent, trip::airline::stub(session.airline, seed), near, far).now();
        let _ = (ended.0?, ended.1?, ended.2?, ended.3?);

        // A default payload that a stub made for a part has the type that the part's code takes.
        let session = trip::connect(trip::Sizes { hotel: 2 }).unwrap();
        let [near, far] = members(session.hotel).map(trip::host);
        let agent = trip::travel(session.agent, "Oslo");
        let ended = join4(agent, trip::airline::stub(session.airline, seed), near, far).now();
        assert_eq!(ended.0?, "Seat(0, '\\0') [103, 104]");
    }
    Ok(())
}

#[test]
fn errors_name_the_callers_roles_and_members() {
    let session = trip::connect(trip::Sizes { hotel: 1 }).unwrap();
    let error =
        join(trip::travel(session.agent, "Oslo"), trip::fly(session.airline)).now().0.unwrap_err();
    assert_eq!(
        (error.kind(), error.role(), error.peer()),
        (ErrorKind::InvalidMember, "agent", "hotel")
    );

    let session = trip::connect(trip::Sizes { hotel: 2 }).unwrap();
    let [_near, _] = members(session.hotel);
    let error =
        join(trip::travel(session.agent, "Oslo"), trip::fly(session.airline)).now().0.unwrap_err();
    assert_eq!(
        (error.kind(), error.peer(), error.peer_index()),
        (ErrorKind::Aborted, "hotel", Some(1))
    );
}

session! {
    mod desk;
    use request<u8, u8> as add { asker: client[any], answerer: server };
    use request<String, usize> as measure { asker: client[any], answerer: server };
    use request<(), bool> as rate { asker: server, answerer: client[same] };

    role server = Serve;
    Serve = { do measure . Serve, do add . Rate, gone client[all] };
    Rate = { do rate . Serve, client[same]!never_mind . Serve };
    role client[1..] = Choose;
    Choose = { do add . Rated, do measure };
    Rated = { do rate, server?never_mind };
}

#[test]
fn a_call_is_one_option_among_several_and_keeps_to_its_member() -> Outcome {
    use desk::{client::RatedBranch, server::ServeBranch};
    let desk::Endpoints { server, client } = desk::connect(desk::Sizes { client: 3 }).unwrap();
    let [first, second, third] = members(client);
    let mut third = ask(third.do_add(), 30, pending::<()>()).waits();
    let first = ask(first.do_add(), 10, pending::<()>()).waits();
    let second = ask(second.do_measure(), "four".into(), pending::<()>()).waits();

    let call = variant!(server.recv().now()?, ServeBranch::Add(call) => call);
    let answering = answer(call, |number| Some(number + 1)).waits();
    let Some(Ok(Asked::Done(31, end))) = third.poll() else { panic!("it asked first") };
    let rating = ask(answering.completes()?.unwrap().do_rate(), (), pending::<()>()).waits();
    let call = variant!(end.resume().recv().now()?, RatedBranch::Rate(call) => call);
    let rated = answer(call, |()| Some(true)).waits();
    let Asked::Done(true, end) = rating.completes()? else { panic!("it was rated well") };
    rated.completes()?.unwrap();

    let call = variant!(end.resume().recv().now()?, ServeBranch::Add(call) => call);
    let answering = answer(call, |number| Some(number + 1)).waits();
    let Asked::Done(11, end) = first.completes()? else { panic!("it asked next") };
    let server = answering.completes()?.unwrap().send_never_mind().now()?;
    variant!(end.resume().recv().now()?, RatedBranch::NeverMind(_) => ());

    let call = variant!(server.recv().now()?, ServeBranch::Measure(call) => call);
    let answering = answer(call, |text| Some(text.len())).waits();
    assert!(matches!(second.completes()?, Asked::Done(4, _)));
    variant!(answering.completes()?.unwrap().recv().now()?, ServeBranch::AllClientGone(_) => ());
    Ok(())
}

session! {
    #[part]
    mod vote<T: Send + Clone + 'static>;
    unreliable voter;
    role chair = voter[all]!motion(T) as asked . Count;
    Count = voter[all asked]?{ yes as keen . end carried, no(T) . end lost, _ . end lost };
    role voter[1..] = chair?motion(T) . chair!{ yes, no(T) };
}

session! {
    #[part]
    mod sitting;
    use vote<u8> as first { chair: speaker, voter: member };
    role speaker = member[all]!attend as attending . do first { carried . end passed, lost . end fell };
    role member[2..] = speaker?attend . do first;
}

// Its names sort so that no role, message or status has the number that it has in a part.
session! {
    mod house;
    use sitting as morning { speaker: whip, member: backbench };
    role aide[1..] = whip!hello;
    role backbench[2..=3] = whip?arrive . do morning;
    role whip = aide[all]?hello . backbench[all]!arrive as awake . do morning;
}

#[test]
fn a_nested_part_finds_its_family_its_statuses_and_its_messages() -> Outcome {
    use vote::chair::{CountAnswer, CountBranch, Status};
    for is_unanimous in [true, false] {
        let house::Endpoints { aide, backbench, whip } =
            house::connect(house::Sizes { aide: 1, backbench: 3 }).unwrap();
        let [aide] = members(aide);
        aide.send_hello().now()?;
        let whip = whip.recv_hello().now()?.send_arrive().now()?;
        assert_eq!(whip.status(2), Some(house::whip::Status::Awake));
        let speaker = whip.do_morning();
        assert_eq!(speaker.status(2), None, "the caller's statuses are not the part's");
        let speaker = speaker.send_attend().now()?;
        assert_eq!(speaker.members(sitting::speaker::Status::Attending).count(), 3);
        let mut chair = speaker.do_first().send_motion(9).now()?;
        assert_eq!((chair.sizes().voter, chair.status(1)), (3, Some(Status::Asked)));
        assert_eq!(names(chair.waiting_for()), ["backbench[0]", "backbench[1]", "backbench[2]"]);
        assert!(
            chair.give_up().is_empty() && !chair.give_up_on(0),
            "the caller has made nobody unreliable"
        );

        for member in backbench {
            let voter = member.recv_arrive().now()?.do_morning().recv_attend().now()?.do_first();
            let (motion, voter) = voter.recv_motion().now()?;
            let agrees = is_unanimous || voter.index() != 1;
            let end =
                if agrees { voter.send_yes().now()? } else { voter.send_no(motion + 1).now()? };
            let _: house::backbench::End = end.resume().resume();
        }
        match chair.recv().now()? {
            CountBranch::Yes(end) if is_unanimous => {
                let whip: house::whip::End = end.resume().resume();
                assert_eq!(whip.sizes().backbench, 3);
            }
            CountBranch::Mixed(answers, _) if !is_unanimous => {
                assert!(matches!(
                    (&answers[0], &answers[1]),
                    (CountAnswer::Yes, CountAnswer::No(10))
                ));
            }
            other => panic!("{other:?}"),
        }
    }
    Ok(())
}

session! {
    #[part]
    mod feed;
    droppable value;
    role source = Pour;
    Pour = { try sink!value(u8) . Pour, sink?enough };
    role sink = source?value(u8) . source!enough;
}

session! {
    mod plant;
    use feed as heat { source: sensor, sink: display };
    role sensor = display!hello . do heat;
    role display = sensor?hello . do heat;
}

#[test]
fn a_part_keeps_its_tries_and_its_droppable_labels() -> Outcome {
    let plant::Endpoints { sensor, display } = plant::connect();
    let source = sensor.send_hello().now()?.do_heat();
    let source = sent(sent(source.try_send_value(1)).try_send_value(2));
    let (value, sink) = display.recv_hello().now()?.do_heat().recv_value().now()?;
    let _: plant::display::End = sink.send_enough().now()?.resume();
    let source = variant!(source.send_value_or_recv(3).now()?, Exchanged::Sent(next) => next);
    let _: plant::sensor::End = received(source.recv_or(ready(())).now()?).resume();
    assert_eq!(value, 1);
    Ok(())
}

session! {
    #[part]
    mod greet;
    unreliable guest;
    role host = Wait;
    Wait = { guest?hello . end met, gone guest . end missed };
    role guest = host!hello;
}

#[test]
fn a_call_that_has_picked_nobody_gives_up_on_nobody() -> Outcome {
    session! {
        mod door;
        unreliable visitor;
        use greet as open { host: porter, guest: visitor[any] };
        role porter = do open . Rest;
        Rest = { do open . Rest, gone visitor[all] };
        role visitor[2] = do open;
    }
    let door::Endpoints { porter, visitor } = door::connect();
    let [_idle, late] = members(visitor);
    let mut host = porter.do_open();
    assert!(host.give_up().is_empty());
    let waiting = host.recv_within(ready(())).waits();
    late.do_open().send_hello().now()?;
    variant!(waiting.completes()?, greet::host::WaitBranch::Hello(_) => ());
    Ok(())
}

#[cfg(feature = "inspect")]
#[test]
fn inspect_names_a_state_by_its_calls() -> Outcome {
    session! {
        mod inspected;
        use sitting as today { speaker: lead, member: rest };
        role lead = do today;
        role rest[2] = do today;
    }
    let session = inspected::connect();
    let _count = session.lead.do_today().send_attend().now()?.do_first().send_motion(1).now()?;
    let report = partita::inspect().to_string();
    assert!(
        report.contains("today.first.Count") && report.contains("today.RecvAttend"),
        "{report}"
    );
    Ok(())
}
