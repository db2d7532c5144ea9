//! Not waiting for ever: `recv_or`, `recv_timeout`, `timed_out` and `give_up`.

use std::future::{pending, ready};
use std::time::{Duration, Instant};

use futures::channel::oneshot;
use partita::{ErrorKind, Raced};

use crate::{Now, Outcome, TIGHT, interrupted, members, names, received, variant};

partita::session! {
    mod request;
    role client = server!ask . Wait;
    Wait = { server?answer(u32) . server!thanks, timeout . server!cancel . Late };
    Late = server?{ answer(u32), cancelled };
    role server = client?ask . Work;
    Work = { client!answer(u32) . client?{ thanks, cancel }, client?cancel . client!cancelled };
}

fn asked() -> (request::client::Wait, request::server::Work) {
    let request::Endpoints { client, server } = request::connect();
    (client.send_ask().now().unwrap(), server.recv_ask().now().unwrap())
}

#[test]
fn recv_or_gives_the_other_output_with_the_state_and_loses_nothing() -> Outcome {
    let (client, server) = asked();
    let (alarm, rung) = oneshot::channel();
    let race = client.recv_or(rung).waits();
    alarm.send("late").unwrap();
    let client = variant!(race.completes()?, Raced::Other(Ok("late"), client) => client);
    let race = client.recv_or(pending::<()>()).waits();
    let _server = server.send_answer(42).now()?;
    assert_eq!(received(race.completes()?).0, 42);
    Ok(())
}

#[test]
fn a_message_that_is_there_wins_every_time() -> Outcome {
    // Often enough for the role to use up its turn, and have to yield in the middle of a race.
    let (mut client, server) = asked();
    for _ in 0..127 {
        client = interrupted(client.recv_or(ready(())).now()?);
    }
    let _server = server.send_answer(42).now()?;
    assert_eq!(received(client.recv_or(ready(())).now()?).0, 42);
    Ok(())
}

#[test]
fn an_answer_that_comes_after_the_timeout_is_still_delivered() -> Outcome {
    let (client, server) = asked();
    let (timeout, start) = (Duration::from_millis(20), Instant::now());
    let client = interrupted(client.recv_timeout(timeout)?);
    assert!(start.elapsed() >= timeout);
    let client = client.timed_out().send_cancel().now()?;
    let _server = server.send_answer(42).now()?;
    variant!(client.recv().now()?, request::client::LateBranch::Answer(42, _) => Ok(()))
}

#[test]
fn a_thread_can_wait_for_either() -> Outcome {
    let (client, server) = asked();
    let client = interrupted(client.recv_or(ready(())).wait()?);
    let answering = std::thread::spawn(|| server.send_answer(42).wait());
    assert_eq!(received(client.recv_timeout(Duration::from_secs(120))?).0, 42);
    answering.join().unwrap().map(drop)
}

#[tokio::test(start_paused = true)]
async fn one_deadline_can_serve_several_races() -> Outcome {
    let (client, _server) = asked();
    let mut deadline = std::pin::pin!(tokio::time::sleep(Duration::from_secs(60)));
    let client = interrupted(client.recv_or(&mut deadline).await?);
    let _client = interrupted(client.recv_or(&mut deadline).await?);
    Ok(())
}

partita::session! {
    mod optional;
    role quiet = end;
    role listener = { quiet?news, timeout };
    role watcher = { gone listener };
}

#[test]
fn a_race_does_not_fail_because_nothing_can_come() -> Outcome {
    let optional::Endpoints { listener, watcher, .. } = optional::connect();
    let mut listener = interrupted(listener.recv_timeout(Duration::ZERO)?);
    drop(listener.ready().waits());
    let watching = watcher.recv().waits();
    // The timeout leads to the end, and so finishes the role although its `End` is still held.
    let _end = interrupted(listener.recv_or(ready(())).now()?).timed_out();
    watching.completes().map(drop)
}

partita::session! {
    mod failover;
    unreliable primary;
    ignore backup;
    role client = primary!ask . Wait;
    Wait = { primary?answer, gone primary . backup!ask . backup?answer };
    role primary = client?ask . client!answer;
    role backup = client?ask . client!answer;
}

#[test]
fn giving_up_makes_a_slow_peer_gone_for_good() -> Outcome {
    let failover::Endpoints { client, primary, backup: _backup } = failover::connect();
    let mut client = client.send_ask().now()?;
    assert!(!client.ready().wait_timeout(Duration::ZERO)?);
    assert_eq!(names(client.give_up()), ["primary"]);
    // It still reads what was sent before, and its answer is dropped without an error.
    primary.recv_ask().now()?.send_answer().now()?;
    variant!(client.recv().now()?, failover::client::WaitBranch::PrimaryGone(_) => Ok(()))
}

#[test]
fn giving_up_spares_a_peer_that_has_just_answered() -> Outcome {
    let failover::Endpoints { client, primary, backup: _backup } = failover::connect();
    let mut client = client.send_ask().now()?;
    primary.recv_ask().now()?.send_answer().now()?;
    assert_eq!(names(client.give_up()), [""; 0]);
    variant!(client.recv().now()?, failover::client::WaitBranch::Answer(_) => Ok(()))
}

partita::session! {
    mod feed;
    unreliable reader;
    role writer = Write;
    Write = reader[all]!{ line(u8) . Write, done };
    role reader[1..] = Read;
    Read = writer?{ line(u8) . Read, done };
}

#[test]
fn a_sender_can_give_up_on_those_whose_buffers_are_full() -> Outcome {
    use feed::reader::ReadBranch::Line;
    let feed::Endpoints { writer, reader } =
        feed::connect_with(feed::Sizes { reader: 2 }, TIGHT).unwrap();
    let [slow, quick] = members(reader);
    let mut writer = writer.send_line(1).now()?;
    assert_eq!(names(writer.waiting_for()), ["reader[0]", "reader[1]"]);
    let quick = variant!(quick.recv().now()?, Line(1, quick) => quick);
    drop(writer.ready().waits());
    assert_eq!(names(writer.give_up()), ["reader[0]"]);
    writer.ready().now()?;
    let _writer = writer.send_line(2).now()?;
    variant!(quick.recv().now()?, Line(2, _) => ());

    let slow = variant!(slow.recv().now()?, Line(1, slow) => slow);
    let error = slow.recv().now().unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Disconnected);
    assert_eq!(error.to_string(), "`reader[0]` cannot go on: its link to `writer` is broken");
    Ok(())
}

partita::session! {
    mod collect;
    unreliable source;
    role source[1..] = Produce;
    Produce = sink!{ item(u8) . Produce, last };
    role sink = Take;
    Take = { source[any]?{ item(u8) . Take, last . Take }, gone source[any] . Take, gone source[all] };
}

#[test]
fn giving_up_on_one_member_releases_it_and_keeps_what_it_sent() -> Outcome {
    use collect::sink::TakeBranch;
    let collect::Endpoints { source, mut sink } =
        collect::connect_with(collect::Sizes { source: 2 }, TIGHT).unwrap();
    let [_other, flooder] = members(source);
    let blocked = flooder.send_item(1).now()?.send_item(2).waits();
    assert!(sink.give_up_on(1));
    assert!(!sink.give_up_on(1) && !sink.give_up_on(2));
    let _flooder = blocked.completes()?;
    sink = variant!(sink.recv().now()?, TakeBranch::Item(1, 1, sink) => sink);
    sink = variant!(sink.recv().now()?, TakeBranch::SourceGone(1, sink) => sink);
    assert_eq!(names(sink.waiting_for()), ["source[0]"]);
    Ok(())
}
