//! The simulator does only what the proof covers: stubs of an accepted protocol never fail in it.

use std::cell::{Cell, RefCell};
use std::future::poll_fn;
use std::pin::{Pin, pin};
use std::task::Poll;

use futures::future::join_all;
use partita::__private::buffered::{Endpoint, Size};
use partita::{Config, ErrorKind, Output};
use partita_sim::{Sim, Simulation};

use crate::assert_covered;
use crate::case::Case;
use crate::corpus::runs;
use crate::world::Coverage;

/// A protocol may loop for ever, so a run is stopped after this many polls of its roles.
const POLLS: usize = 200;

struct Ended;

impl Output for Ended {
    const IS_BUFFERED: bool = true;

    fn open_buffered(_: Endpoint) -> Self {
        Self
    }
}

#[test]
fn stubs_neither_fail_nor_hang_in_the_simulator() {
    watchdog::within_deadline(|| {
        let coverage = RefCell::default();
        for (case, seed) in runs(1) {
            let simulation = Simulation::new().seed(seed << 8).runs(2).max_steps(u64::MAX);
            let outcome = simulation.run(|sim| play(case, sim, &coverage));
            outcome.unwrap_or_else(|failure| panic!("{}\n{failure}", case.text));
        }
        assert_covered(
            &coverage.take(),
            &[&["end", "Finished", "Disconnected", "ran to its end"]],
            20,
        );
    });
}

async fn play(case: &Case, sim: Sim, coverage: &RefCell<Coverage>) {
    let cover = |what: &str| *coverage.borrow_mut().entry(what.to_owned()).or_default() += 1;
    let chosen = case.roles.iter().filter_map(|role| match role.size {
        Size::Chosen(least, most) => Some(sim.pick(least..=most.unwrap_or(least + 3))),
        _ => None,
    });
    let mut endpoints =
        case.protocol.connect_sized(&Vec::from_iter(chosen), Config::new()).unwrap();
    let (mut members, polls) = (Vec::new(), Cell::new(0));
    for (number, role) in case.roles.iter().enumerate() {
        if role.size == Size::Joining {
            let joiner = endpoints.joiner(number, |endpoint| endpoint);
            members.extend((0..sim.pick(0..=4)).map(|_| (role, joiner.join())));
        } else {
            members.extend(
                endpoints.family(number, |endpoint| endpoint).into_iter().map(|it| (role, it)),
            );
        }
    }
    let mut all = pin!(join_all(members.into_iter().map(async |(role, endpoint)| {
        let mut stub = endpoint.stub::<Ended>(sim.pick(0..1000), |_, blank| blank.fill(()));
        let outcome = poll_fn(|context| {
            polls.set(polls.get() + 1);
            Pin::new(&mut stub).poll(context)
        });
        let Err(error) = outcome.await else { return cover("end") };
        let is_released = role.ignored && error.kind() == ErrorKind::Finished;
        assert!(role.unreliable || is_released, "{error}");
        cover(&format!("{:?}", error.kind()));
    })));
    poll_fn(|context| match polls.get() {
        POLLS.. => Poll::Ready(()),
        _ => all.as_mut().poll(context).map(|_| cover("ran to its end")),
    })
    .await;
}
