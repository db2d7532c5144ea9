//! A role that gathers is woken by the answers that can change what it does, and not by the rest.

use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::task::{Context, Poll, Wake, Waker};

use survey::guest::{self, AnswerBranch};
use survey::host::{self, OpenBranch};

// A host that has been cut off from its boss is sent `late`, which it does not offer.
partita::session! {
    mod survey;
    unreliable host;
    role boss = host!go;
    role host = Open;
    Open = { boss?go . guest[all]!ask . Gather, gone boss . guest[all]!hurry . Gather };
    Gather = guest[all]?{ yes, _ };
    role guest[3] = Answer;
    Answer = { host?ask . host!yes . Stay, host?hurry . host!late . Stay, gone host };
    Stay = { gone host };
}

#[derive(Default)]
struct Woken(AtomicBool);

impl Wake for Woken {
    fn wake(self: Arc<Self>) {
        self.0.store(true, SeqCst);
    }
}

/// Has the guests answer one by one, polling the host whenever it is woken. Gives whether each
/// answer woke it, up to the one that ends the gather, and whether the gather succeeded.
fn wakes(host: host::Gather, guests: Vec<guest::Start>) -> (Vec<bool>, bool) {
    let (woken, mut wakes) = (Arc::<Woken>::default(), Vec::new());
    let waker = Waker::from(woken.clone());
    let (mut gather, context) = (pin!(host.recv()), &mut Context::from_waker(&waker));
    assert!(gather.as_mut().poll(context).is_pending());
    // Guests that have answered are kept, since one that left would wake the host too.
    let mut staying = Vec::new();
    for guest in guests {
        staying.push(match guest.recv().wait().unwrap() {
            AnswerBranch::Ask(s) => s.send_yes().wait().unwrap(),
            AnswerBranch::Hurry(s) => s.send_late().wait().unwrap(),
            AnswerBranch::HostGone(_) => panic!("the host is still gathering"),
        });
        wakes.push(woken.0.swap(false, SeqCst));
        if wakes.last() == Some(&true)
            && let Poll::Ready(outcome) = gather.as_mut().poll(context)
        {
            return (wakes, outcome.is_ok());
        }
    }
    panic!("the host was left waiting: {wakes:?}");
}

#[test]
fn a_label_that_has_come_before_wakes_it_only_as_the_last_answer() {
    let survey::Endpoints { boss, host, guest } = survey::connect();
    boss.send_go().wait().unwrap();
    let OpenBranch::Go(host) = host.recv().wait().unwrap() else { panic!("the boss said go") };
    assert_eq!(wakes(host.send_ask().wait().unwrap(), guest), (vec![true, false, true], true));
}

#[test]
fn a_label_that_spoils_the_gather_wakes_it_at_once() {
    let survey::Endpoints { boss, host, guest } = survey::connect();
    drop(boss);
    let OpenBranch::BossGone(host) = host.recv().wait().unwrap() else {
        panic!("the boss is gone")
    };
    assert_eq!(wakes(host.send_hurry().wait().unwrap(), guest), (vec![true], false));
}
