//! States that involve several plain roles.

use crate::{Now, Outcome, names, variant};

partita::session! {
    mod fan_in;
    role a = Produce;
    role b = Produce;
    Produce = sink!{ item(u32) . Produce, last };
    role sink = Both;
    Both = { a?{ item(u32) . Both, last . OnlyB }, b?{ item(u32) . Both, last . OnlyA } };
    OnlyA = a?{ item(u32) . OnlyA, last };
    OnlyB = b?{ item(u32) . OnlyB, last };
}
use fan_in::sink::{Both, BothBranch};

fn next_item(sink: Both) -> (u32, Both) {
    variant!(sink.recv().now().unwrap(), BothBranch::AItem(it, s) | BothBranch::BItem(it, s) => (it, s))
}

#[test]
fn a_race_is_woken_by_either_peer() -> Outcome {
    let fan_in::Endpoints { a, b, sink } = fan_in::connect();
    assert_eq!(names(sink.waiting_for()), ["a", "b"]);
    let race = sink.recv().waits();
    let _b = b.send_item(2).now()?;
    let sink = variant!(race.completes()?, BothBranch::BItem(2, sink) => sink);
    let race = sink.recv().waits();
    a.send_last().now()?;
    variant!(race.completes()?, BothBranch::ALast(_) => Ok(()))
}

#[test]
fn a_message_is_not_passed_over_twice_for_one_peer() -> Outcome {
    let fan_in::Endpoints { mut a, mut b, mut sink } = fan_in::connect();
    for item in 0..6 {
        a = a.send_item(item).now()?;
    }
    (_, sink) = next_item(sink);
    for item in 100..102 {
        b = b.send_item(item).now()?;
    }
    let mut order = Vec::new();
    for _ in 0..7 {
        let item;
        (item, sink) = next_item(sink);
        order.push(item);
    }
    assert_eq!(order, [1, 100, 2, 101, 3, 4, 5]);
    Ok(())
}

partita::session! {
    mod watch;
    unreliable sensor;
    role sensor = logger!last;
    role clock = Tick;
    Tick = logger!{ tick . Tick, stop };
    role logger = Log;
    Log = { clock?{ tick . Log, stop . Rest }, sensor?last . Drain, gone sensor . Drain };
    Drain = clock?{ tick . Drain, stop };
    Rest = { sensor?last, gone sensor };
}

#[test]
fn a_gone_takes_its_turn_in_a_flood_of_messages() -> Outcome {
    use watch::logger::LogBranch;
    let watch::Endpoints { sensor, mut clock, logger } = watch::connect();
    for _ in 0..5 {
        clock = clock.send_tick().now()?;
    }
    drop(sensor);
    let logger = variant!(logger.recv().now()?, LogBranch::ClockTick(logger) => logger);
    variant!(logger.recv().now()?, LogBranch::SensorGone(_) => Ok(()))
}

partita::session! {
    mod again;
    role early = end;
    role late = watcher!stop;
    role watcher = Watch;
    Watch = { gone early . Watch, late?stop };
}

#[test]
fn a_gone_that_can_be_taken_again_and_again_does_not_starve_a_message() -> Outcome {
    use again::watcher::WatchBranch;
    let again::Endpoints { late, mut watcher, .. } = again::connect();
    watcher = variant!(watcher.recv().now()?, WatchBranch::EarlyGone(watcher) => watcher);
    late.send_stop().now()?;
    watcher = variant!(watcher.recv().now()?, WatchBranch::EarlyGone(watcher) => watcher);
    variant!(watcher.recv().now()?, WatchBranch::Stop(_) => Ok(()))
}

partita::session! {
    mod ordered;
    role a = c!second;
    role b = c!first;
    role c = { a?never, b?first . a?second };
}

#[test]
fn a_label_that_is_not_on_offer_stays_where_it_is() -> Outcome {
    let ordered::Endpoints { a, b, c } = ordered::connect();
    a.send_second().now()?;
    assert_eq!(names(c.waiting_for()), ["b"]);
    let race = c.recv().waits();
    b.send_first().now()?;
    let c = variant!(race.completes()?, ordered::c::ANeverOrBFirst::BFirst(c) => c);
    c.recv_second().now().map(drop)
}

partita::session! {
    mod router;
    role front = { cache!get(u8) . db!skip, db!get(u8) . cache!skip };
    role cache = Store;
    role db = Store;
    Store = front?{ get(u8), skip };
}

#[test]
fn a_role_chooses_whom_to_send_to() -> Outcome {
    let router::Endpoints { front, cache, db } = router::connect();
    front.send_get_to_db(7).now()?.send_skip().now()?;
    variant!(db.recv().now()?, router::db::StoreBranch::Get(7, _) => ());
    variant!(cache.recv().now()?, router::cache::StoreBranch::Skip(_) => Ok(()))
}
