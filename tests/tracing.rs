//! The events of the feature `tracing`.

use std::fmt::{Debug, Write};
use std::sync::{Arc, Mutex};

use tracing::field::Field;
use tracing::span::{Attributes, Id, Record};
use tracing::{Event, Metadata, Subscriber};

#[derive(Default)]
struct Lines(Mutex<Vec<String>>, Mutex<Vec<Place>>);

/// An event's protocol, session and state, which its line leaves out.
type Place = [String; 3];

impl Subscriber for Lines {
    fn enabled(&self, metadata: &Metadata<'_>) -> bool {
        metadata.target() == "partita"
    }

    fn event(&self, event: &Event<'_>) {
        let mut line = event.metadata().level().to_string();
        let mut place = Place::default();
        event.record(
            &mut |field: &Field, value: &dyn Debug| match ["protocol", "session", "state"]
                .iter()
                .position(|&it| it == field.name())
            {
                Some(at) => place[at] = format!("{value:?}").replace('"', ""),
                None => write!(line, " {field}={value:?}").unwrap(),
            },
        );
        self.1.lock().unwrap().push(place);
        self.0.lock().unwrap().push(line.replace('"', ""));
    }

    fn new_span(&self, _: &Attributes<'_>) -> Id {
        Id::from_u64(1)
    }

    fn record(&self, _: &Id, _: &Record<'_>) {}
    fn record_follows_from(&self, _: &Id, _: &Id) {}
    fn enter(&self, _: &Id) {}
    fn exit(&self, _: &Id) {}
}

/// Sends one message and aborts.
macro_rules! assert_traced {
    ($caller:expr, $callee:expr) => {
        let lines = Arc::new(Lines::default());
        tracing::subscriber::with_default(lines.clone(), || {
            let caller = $caller.send_ask("a secret".into()).wait().unwrap();
            drop($callee.recv_ask().wait().unwrap());
            caller.recv_reply().wait().unwrap_err();
        });
        assert_eq!(*lines.0.lock().unwrap(), EVENTS);
        let places = lines.1.lock().unwrap();
        let states =
            Vec::from_iter(places.iter().map(|[protocol, _, state]| format!("{protocol} {state}")));
        assert_eq!(states, ["call G", "call G", "call RecvReply"]);
    };
}

const EVENTS: [&str; 3] = [
    "TRACE message=sent role=caller peer=callee label=ask",
    "TRACE message=received role=callee peer=caller label=ask",
    "DEBUG message=failed role=caller peer=callee error=`caller` cannot go on: `callee` left before its end",
];

#[test]
fn in_one_process() {
    partita::global! { mod call; G = caller -> callee: ask(String) . callee -> caller: reply; }
    let call::Endpoints { caller, callee } = call::connect();
    assert_traced!(caller, callee);
}

#[cfg(feature = "net")]
#[test]
fn over_a_link() {
    use partita::net::Link;

    partita::global! { #[wire] mod call; G = caller -> callee: ask(String) . callee -> caller: reply; }
    let (near, far) = tokio::io::duplex(1024);
    let (caller, callee) = futures::executor::block_on(futures::future::try_join(
        call::caller::net().link("callee", Link::stream(near)).connect(),
        call::callee::net().link("caller", Link::stream(far)).connect(),
    ))
    .unwrap();
    assert_traced!(caller, callee);
}

#[cfg(feature = "net")]
#[tokio::test]
async fn what_a_listener_turns_down() {
    use futures::StreamExt;
    use partita::net::Link;

    partita::global! { #[wire] mod call; G = caller -> callee: ask; }
    partita::global! { #[wire] mod stale; G = caller -> callee: tell; }
    let lines = Arc::new(Lines::default());
    let _subscribed = tracing::subscriber::set_default(lines.clone());

    let [(_silent, first), (near, second)] = [(); 2].map(|()| tokio::io::duplex(1024));
    let second = Link::stream(second).with_address(([127, 0, 0, 1], 9).into());
    let arrivals =
        [Err(std::io::Error::other("no descriptors")), Ok(Link::stream(first)), Ok(second)];
    let arrivals = futures::stream::iter(arrivals).map(|link| link.map(|link| async { Ok(link) }));
    let callee = call::callee::net().listen_with(arrivals).max_pending(1).connect();
    let caller = stale::caller::net().link("callee", Link::stream(near)).connect();
    assert!(matches!(tokio::join!(caller, callee), (Err(_), Err(_))));

    let expected = [
        "WARN message=accept failed reason=no descriptors",
        "WARN message=evicted reason=the oldest connection",
        "WARN message=refused address=127.0.0.1:9 reason=`caller` and `callee` were built from",
    ];
    let lines = lines.0.lock().unwrap();
    assert_eq!(lines.len(), expected.len(), "{lines:?}");
    assert!(lines.iter().zip(expected).all(|(line, start)| line.starts_with(start)), "{lines:?}");
}

#[test]
fn in_a_buffered_protocol_with_members_named() -> Result<(), partita::Error> {
    partita::session! {
        mod poll;
        unreliable voter;
        role chair = voter[all]!ask . voter[all]?{ yes, _ };
        role voter[3] = chair?ask . chair!yes;
    }
    let poll::Endpoints { chair, voter: mut voters } = poll::connect();
    let lines = Arc::new(Lines::default());
    tracing::subscriber::with_default(lines.clone(), || {
        drop(voters.pop());
        let mut chair = chair.send_ask().wait()?;
        voters.remove(0).recv_ask().wait()?.send_yes().wait()?;
        chair.give_up();
        chair.recv().wait().map(drop)
    })?;
    let events = [
        "TRACE message=sent role=chair peer=voter peer_index=0 label=ask",
        "TRACE message=sent role=chair peer=voter peer_index=1 label=ask",
        "TRACE message=dropped role=chair peer=voter peer_index=2 label=ask",
        "TRACE message=received role=voter role_index=0 peer=chair label=ask",
        "TRACE message=sent role=voter role_index=0 peer=chair label=yes",
        "TRACE message=gave up role=chair peer=voter peer_index=1",
        "TRACE message=received role=chair peer=voter peer_index=0 label=yes",
        "TRACE message=gone role=chair peer=voter peer_index=1",
        "TRACE message=gone role=chair peer=voter peer_index=2",
    ];
    assert_eq!(*lines.0.lock().unwrap(), events);
    let states = Vec::from_iter(lines.1.lock().unwrap().iter().map(|[.., state]| state.clone()));
    let expected = [&["SendAsk"; 3][..], &["RecvAsk", "SendYes"], &["RecvYesOrMixed"; 4]];
    assert_eq!(states, expected.concat());
    Ok(())
}

#[test]
fn two_sessions_can_be_told_apart() -> Result<(), partita::Error> {
    partita::global! { mod basic; G = a -> b: go; }
    partita::session! { #[buffered] mod buffered; role a = b!go; role b = a?go; }
    let lines = Arc::new(Lines::default());
    tracing::subscriber::with_default(lines.clone(), || {
        for _ in 0..2 {
            let (one, other) = (basic::connect(), buffered::connect());
            one.a.send_go().wait()?;
            one.b.recv_go().wait()?;
            other.a.send_go().wait()?;
            other.b.recv_go().wait()?;
        }
        Ok::<(), partita::Error>(())
    })?;
    let mut sessions =
        Vec::from_iter(lines.1.lock().unwrap().iter().map(|[_, session, _]| session.clone()));
    assert!(
        sessions.len() == 8 && sessions.chunks(2).all(|pair| pair[0] == pair[1]),
        "{sessions:?}"
    );
    sessions.sort();
    sessions.dedup();
    assert_eq!(sessions.len(), 4);
    Ok(())
}
