//! The events of the feature `tracing`.

use std::fmt::{Debug, Write};
use std::sync::{Arc, Mutex};

use tracing::field::Field;
use tracing::span::{Attributes, Id, Record};
use tracing::{Event, Metadata, Subscriber};

#[derive(Default)]
struct Lines(Mutex<Vec<String>>);

impl Subscriber for Lines {
    fn enabled(&self, metadata: &Metadata<'_>) -> bool {
        metadata.target() == "partita"
    }

    fn event(&self, event: &Event<'_>) {
        let mut line = event.metadata().level().to_string();
        event.record(&mut |field: &Field, value: &dyn Debug| {
            write!(line, " {field}={value:?}").unwrap();
        });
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
