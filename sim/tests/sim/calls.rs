//! The simulator and `inspect` see through calls of parts.

use partita::prelude::*;
use partita_sim::Simulation;

use crate::{assert_says, simulate};

partita::session! {
    #[part]
    mod request;
    unreliable answerer;
    role asker = answerer!ask . Await;
    Await = { answerer?answer . end done, gone answerer . end failed };
    role answerer = asker?ask . asker!answer . end done;
}

partita::session! {
    mod trip;
    unreliable airline;
    use request as flight { asker: agent, answerer: airline };
    role agent = Plan;
    Plan = { do flight, airline!skip };
    role airline = Idle;
    Idle = { do flight, agent?skip };
}

async fn answer(s: trip::airline::Start) -> Result<(), partita::Error> {
    if let trip::airline::IdleBranch::Flight(s) = s.recv().await? {
        s.recv_ask().await?.send_answer().await?;
    }
    Ok(())
}

#[test]
fn a_run_is_told_with_the_labels_of_the_call() {
    let failure = simulate(Simulation::new(), |_| async {
        let trip::Endpoints { agent, airline } = trip::connect();
        tokio::spawn(answer(airline));
        let waiting = agent.do_flight().send_ask().await.unwrap();
        let reply = waiting
            .recv_within(tokio::time::sleep(std::time::Duration::from_secs(1)))
            .await
            .unwrap();
        assert!(matches!(reply, request::asker::AwaitBranch::Answer(_)));
    });
    assert_says(
        &failure.unwrap_err(),
        &["agent sends `flight.ask` to airline", "agent finds that airline is gone"],
    );
}

#[test]
fn the_options_that_begin_a_call_count_as_taken() {
    for has_stubs in [false, true] {
        let report = simulate(Simulation::new().runs(200), move |sim| async move {
            let trip::Endpoints { agent, airline } = trip::connect();
            if has_stubs {
                let _ = tokio::join!(
                    trip::agent::stub(agent, sim.pick(0..99)),
                    trip::airline::stub(airline, 0)
                );
            } else {
                tokio::spawn(answer(airline));
                let _end = agent.do_flight().send_ask().await.unwrap().recv().await.unwrap();
            }
        });
        let untaken = Vec::from_iter(report.unwrap().untaken.into_iter().map(|it| it.option));
        assert_eq!(untaken, if has_stubs { &[][..] } else { &["airline!skip", "agent?skip"] });
    }
}

#[test]
fn inspect_shows_a_role_inside_a_call() {
    partita::session! {
        mod seen_trip;
        use request as flight { asker: agent, answerer: airline };
        role agent = Plan;
        Plan = { do flight, airline!skip };
        role airline = { do flight, agent?skip };
    }
    let agent_line = || {
        let mut roles = partita::inspect().roles.into_iter();
        roles.find(|it| it.protocol == "seen_trip" && it.role == "agent").unwrap().to_string()
    };
    let seen_trip::Endpoints { agent, airline: _airline } = seen_trip::connect();
    let asker = agent.do_flight();
    assert_eq!(agent_line(), "agent at flight.SendAsk is in its own code");
    let mut reply = std::pin::pin!(asker.send_ask().wait().unwrap().recv());
    assert!(
        reply
            .as_mut()
            .poll(&mut std::task::Context::from_waker(std::task::Waker::noop()))
            .is_pending()
    );
    assert_eq!(agent_line(), "agent at flight.Await waits to hear from airline");
}
