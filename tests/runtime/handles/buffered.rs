//! Handles of buffered protocols and of families.

use std::task::Poll;

use partita::{Config, HandleError, Participant};

use crate::simulator::poll_once;

partita::session! {
    #[handle]
    mod queue;
    unreliable worker;
    role boss = Serve;
    role worker[1..] = boss!ready . Idle;
    Serve = {
        worker[any]?{ ready . Serve, done(u32) . Serve },
        worker[waiting]!{ job(String) . Serve, stop . Serve },
        gone worker[any] . Serve,
        gone worker[all],
    };
    Idle = boss?{ job(String) . boss!done(u32) . Idle, stop };
}

#[test]
fn a_boss_serves_a_family() {
    use queue::boss::{Handle, HandleMessage, HandleState};
    let session = queue::connect(queue::Sizes { worker: 2 }).unwrap();
    let mut boss = Handle::from(session.boss);
    let mut workers = Vec::from_iter(session.worker.into_iter().map(queue::worker::Handle::from));
    assert_eq!((boss.sizes().worker, workers[1].index()), (2, 1));
    assert_eq!(format!("{:?}", workers[1]), "worker[1]::Handle(SendReady)");
    assert!(boss.try_recv().unwrap().is_none());

    workers[1].send_ready().wait().unwrap();
    assert!(matches!(boss.recv().wait(), Ok(HandleMessage::Ready(1))));
    assert_eq!(Vec::from_iter(boss.waiting()), [1]);

    // Neither a member that is not waiting nor one that does not exist ends the role.
    for index in [0, 2] {
        let error = boss.send_job(index, "sum".into()).wait().unwrap_err();
        let text = format!("`worker[{index}]` is not a member that `boss` can send to here");
        assert_eq!(error.to_string(), text);
        assert_eq!(error.into_payload().unwrap(), "sum");
    }
    boss.send_job(1, "sum".into()).wait().unwrap();
    assert!(
        matches!(workers[1].recv().wait(), Ok(queue::worker::HandleMessage::Job(job)) if job == "sum")
    );
    let error = workers[1].send_ready().wait().unwrap_err();
    assert_eq!(
        error.to_string(),
        "`worker[1]` cannot `send_ready` at `SendDone`: expected `send_done`"
    );
    workers[1].send_done(6).wait().unwrap();
    assert!(matches!(boss.try_recv(), Ok(Some(HandleMessage::Done(1, 6)))));

    assert!(boss.give_up_on(0));
    assert!(matches!(boss.recv().wait(), Ok(HandleMessage::WorkerGone(0))));
    drop(workers);
    assert!(matches!(boss.recv().wait(), Ok(HandleMessage::WorkerGone(1))));
    assert!(matches!(boss.recv().wait(), Ok(HandleMessage::AllWorkerGone)));
    assert_eq!(boss.state(), HandleState::End);
    queue::boss::End::try_from(boss).unwrap();
}

partita::session! {
    #[handle]
    mod feed;
    unreliable reader;
    role writer = Write;
    role reader[3] = Read;
    Write = reader[all]!{ line(u32) . Write, done };
    Read = writer?{ line(u32) . Read, done };
}

/// A writer whose broadcast of line 2 has reached reader 0, and is stuck at reader 1's full buffer.
fn half_sent() -> (feed::writer::Handle, Vec<feed::reader::Handle>) {
    let session = feed::connect_with(Config::new().capacity(1));
    let mut writer = feed::writer::Handle::from(session.writer);
    let mut readers = Vec::from_iter(session.reader.into_iter().map(feed::reader::Handle::from));
    writer.send_line(1).wait().unwrap();
    assert_eq!(lines(&mut readers[0]), [1]);
    assert_eq!(lines(&mut readers[2]), [1]);
    assert!(poll_once(writer.send_line_each(|index| 20 + index as u32)).is_pending());
    assert_eq!(lines(&mut readers[0]), [20]);
    assert_eq!(lines(&mut readers[2]), []);
    (writer, readers)
}

fn lines(reader: &mut feed::reader::Handle) -> Vec<u32> {
    let line = || match reader.try_recv().unwrap()? {
        feed::reader::HandleMessage::Line(line) => Some(line),
        feed::reader::HandleMessage::Done => panic!("the writer has not finished"),
    };
    std::iter::from_fn(line).collect()
}

#[test]
fn a_half_sent_broadcast_is_completed_by_the_next_call() {
    let (mut writer, mut readers) = half_sent();
    // This one is cancelled before it commits, so it never happens.
    assert!(poll_once(writer.send_done()).is_pending());
    assert_eq!(writer.state(), feed::writer::HandleState::Write);
    let mut writer = feed::writer::Write::try_from(writer).unwrap_err();

    assert_eq!(lines(&mut readers[1]), [1]);
    assert!(poll_once(writer.send_line(3)).is_pending());
    assert_eq!(Vec::from_iter(readers.iter_mut().map(lines)), [[3], [21], [22]]);
    writer.flush().wait().unwrap();
    assert_eq!(Vec::from_iter(readers.iter_mut().map(lines)), [vec![], vec![3], vec![3]]);
}

#[test]
fn giving_up_on_who_holds_up_a_cancelled_broadcast_lets_it_finish() {
    let (mut writer, mut readers) = half_sent();
    assert_eq!(writer.waiting_for(), [Participant::member("reader", 1)]);
    assert_eq!(writer.give_up(), [Participant::member("reader", 1)]);
    assert!(matches!(poll_once(writer.flush()), Poll::Ready(Ok(()))));
    assert_eq!(lines(&mut readers[2]), [22]);
}

#[test]
fn a_gather_gives_every_answer_and_a_cancelled_one_takes_none() {
    partita::session! {
        #[handle]
        mod vote<T: Send>;
        unreliable voter;
        role chair = voter[all]?{ vote(T, u8) . Again, _ . Again };
        role voter[2] = chair!vote(T, u8) . chair!vote(T, u8);
        Again = voter[all]?{ vote(T, u8), _ };
    }
    use vote::chair::{AgainAnswer, HandleMessage};
    let vote::Endpoints { chair, mut voter } = vote::connect::<char>();
    let mut chair = vote::chair::Handle::from(chair);
    let second = voter.pop().unwrap().send_vote('b', 2).wait().unwrap();
    assert!(poll_once(chair.recv()).is_pending());
    chair.ready_count(1).wait().unwrap();
    let first = voter.pop().unwrap().send_vote('a', 1).wait().unwrap();
    let HandleMessage::Vote(names, numbers) = chair.recv().wait().unwrap() else { panic!() };
    assert_eq!((names[0], names[1], numbers[0], numbers[1]), ('a', 'b', 1, 2));

    first.send_vote('c', 3).wait().unwrap();
    drop(second);
    let HandleMessage::AgainMixed(answers) = chair.recv().wait().unwrap() else { panic!() };
    assert!(matches!((&answers[0], &answers[1]), (AgainAnswer::Vote('c', 3), AgainAnswer::Gone)));
    assert!(matches!(chair.ready_count(1).wait(), Err(HandleError::OutOfTurn { .. })));
}

#[test]
fn after_a_cancelled_receive_the_role_can_still_time_out() {
    partita::session! {
        #[handle]
        mod ask;
        role client = server!ask . { server?answer(u8), timeout . Late };
        role server = client?ask . client!answer(u8);
        Late = server?answer(u8);
    }
    let ask::Endpoints { client, server } = ask::connect();
    let mut client = ask::client::Handle::from(client);
    assert!(matches!(client.timed_out(), Err(HandleError::OutOfTurn { .. })));
    client.send_ask().wait().unwrap();
    assert!(poll_once(client.recv_answer()).is_pending());
    client.timed_out().unwrap();
    assert_eq!(client.state(), ask::client::HandleState::Late);

    server.recv_ask().wait().unwrap().send_answer(9).wait().unwrap();
    assert_eq!(ask::client::Late::try_from(client).unwrap().recv_answer().wait().unwrap().0, 9);
}

#[test]
fn names_say_the_selector_where_one_label_has_several() {
    partita::session! {
        #[handle]
        mod hush;
        role boss = w[any]!stop . w[all]!stop . w[all]!bye;
        role w[2] = Wait;
        Wait = boss?{ stop . Wait, bye };
    }
    let hush::Endpoints { boss, w: _members } = hush::connect();
    let mut boss = hush::boss::Handle::from(boss);
    assert!(matches!(boss.send_stop_to_all_w().wait(), Err(HandleError::OutOfTurn { .. })));
    boss.send_stop_to_any_w(1).wait().unwrap();
    boss.send_stop_to_all_w().wait().unwrap();
    boss.send_bye().wait().unwrap();
}
