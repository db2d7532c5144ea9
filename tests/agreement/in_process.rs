//! Sessions in one process, where the seed decides everything.

use std::cell::RefCell;

use fastrand::Rng;
use partita::__private::buffered::{Capacity, Size};
use partita::Config;

use crate::corpus::runs;
use crate::driver::play;
use crate::model::Model;
use crate::scheduler::{Scheduler, Task, pause};
use crate::world::World;
use crate::{FAULTS, OPTIONS, STATUSES, STREAMS, assert_covered};

const SESSIONS: &[&str] = &[
    "join",
    "at MIN_CAPACITY",
    "above MIN_CAPACITY",
    "MIN_CAPACITY above 1",
    "pinned capacity",
    "ran to its end",
    "was still going",
];

#[test]
fn the_runtime_makes_the_moves_of_the_proof() {
    let coverage = RefCell::default();
    for (case, seed) in runs(8) {
        let (mut world, mut random) = World::new(case, seed, &coverage);
        let (asked, capacity) = capacities(&world, &mut random);
        world.model = Some(RefCell::new(Model::new(case, capacity)));
        run(&world, asked, 120, random);
        world.with_model(|model| assert_eq!(model.deadlocked(), [], "a deadlock"));
    }
    assert_covered(
        &coverage.take(),
        &[OPTIONS, STREAMS, STATUSES, FAULTS, SESSIONS, &["cancelled send"]],
        5,
    );
}

#[test]
fn stubs_keep_the_promise() {
    let coverage = RefCell::default();
    for (case, seed) in runs(6) {
        let (mut world, mut random) = World::new(case, seed, &coverage);
        world.has_stubs = true;
        run(&world, capacities(&world, &mut random).0, 50, random);
    }
    assert_covered(&coverage.take(), &[FAULTS, SESSIONS, &["stub"]], 5);
}

/// A capacity to ask for, and the one that the session should then have.
fn capacities(world: &World<'_>, random: &mut Rng) -> (usize, usize) {
    let (Capacity::AtLeast(least) | Capacity::Exactly(least)) = world.case.capacity;
    let asked = random.choice([0, least, least + 1, least + 3]).unwrap();
    if let Capacity::Exactly(_) = world.case.capacity {
        world.cover("pinned capacity");
        return (asked, least);
    }
    if least > 1 {
        world.cover("MIN_CAPACITY above 1");
    }
    world.cover(if asked > least { "above MIN_CAPACITY" } else { "at MIN_CAPACITY" });
    (asked, asked.max(least))
}

/// Runs a session until it is over, or for as many steps as `most`.
fn run(world: &World<'_>, capacity: usize, most: usize, mut random: Rng) {
    let mut scheduler = Scheduler::new(random.fork(), tasks(world, capacity, &mut random));
    let steps_between_probes = random.choice([1, 4, most]).unwrap();
    for step in 1..=most {
        if scheduler.is_finished() {
            break;
        }
        assert!(scheduler.step(), "the session hangs: no role has been woken");
        if step % steps_between_probes == 0 {
            scheduler.probe_sleepers(|| world.progress.get());
        }
    }
    world.ledger.borrow().audit();
    world.cover(if scheduler.is_finished() { "ran to its end" } else { "was still going" });
}

fn tasks<'a>(world: &'a World<'_>, capacity: usize, random: &mut Rng) -> Vec<Task<'a>> {
    let roles = || world.case.roles.iter().zip(&world.sizes);
    let chosen = roles().filter(|(role, _)| matches!(role.size, Size::Chosen(..)));
    let chosen = Vec::from_iter(chosen.map(|(_, &size)| size));
    let config = Config::new().capacity(capacity);
    let mut endpoints = world.case.protocol.connect_sized(&chosen, config).unwrap();
    let mut tasks = Vec::<Task<'a>>::new();
    for (role, (table, &size)) in roles().enumerate() {
        if table.size != Size::Joining {
            for endpoint in endpoints.family(role, |endpoint| endpoint) {
                tasks.push(Box::pin(play(world, role, endpoint, random.fork())));
            }
            continue;
        }
        // Each member has a clone of the joiner until it joins, and one more clone is never used.
        let joiner = endpoints.joiner(role, |endpoint| endpoint);
        world.with_model(|model| model.joiners[role] = size + 1);
        for clone in 0..=size {
            let (joiner, mut random) = (joiner.clone(), random.fork());
            tasks.push(Box::pin(async move {
                pause(random.usize(..=8 * clone)).await;
                let member = (clone < size).then(|| play(world, role, joiner.join(), random));
                drop(joiner);
                world.with_model(|model| model.joiners[role] -= 1);
                if let Some(member) = member {
                    world.cover("join");
                    member.await;
                }
            }));
        }
    }
    tasks
}
