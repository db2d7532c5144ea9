//! The server configuration that the manual shows, which confines each client to its role.

use async_nats::{Event, ServerError};
use futures_util::StreamExt;
use partita::net::SetupErrorKind;
use tokio::sync::mpsc;

use crate::protocols::{connect, sink, source, upload_all};
use crate::*;

fn guarded_server() -> NatsServer {
    let manual = include_str!("../../../docs/nats.md");
    let config = manual.split_once("```conf").and_then(|(_, rest)| rest.split_once("```"));
    NatsServer::start(None, config.unwrap().0)
}

fn login(user: &str) -> ConnectOptions {
    ConnectOptions::with_user_and_password(user.into(), format!("{user}-secret"))
}

async fn process_of(server: &NatsServer, options: ConnectOptions) -> Nats {
    Nats::new(client_of(server, options).await, "upload").unwrap()
}

#[test]
fn each_client_can_play_its_own_role_and_not_the_other() {
    let server = guarded_server();
    on_tokio(async {
        let (violations, mut violation) = mpsc::unbounded_channel();
        let watched = |user| {
            let violations = violations.clone();
            login(user).event_callback(move |event| {
                if let Event::ServerError(ServerError::Other(text)) = event {
                    let _ = violations.send(text);
                }
                async {}
            })
        };
        let camera = process_of(&server, watched("camera")).await;
        let archive = process_of(&server, watched("archive")).await;
        upload_all(connect(&camera, &archive, NEVER).await, (10, 10), async |_| {}).await;
        assert!(violation.is_empty());

        for (as_source, as_sink) in [(&archive, &archive), (&camera, &camera)] {
            let outcomes = tokio::join!(
                as_source.role(source::net().connect_timeout(BRIEF / 4)).dial("sink").connect(),
                as_sink.role(sink::net().connect_timeout(BRIEF / 4)).connect(),
            );
            assert_eq!(outcomes.0.unwrap_err().kind(), SetupErrorKind::TimedOut);
            assert_eq!(outcomes.1.unwrap_err().kind(), SetupErrorKind::TimedOut);
        }
        assert!(violation.recv().await.unwrap().contains("Permissions Violation"));
    });
}

#[test]
fn a_handshake_cannot_name_another_role_than_its_subject() {
    partita::global! {
        #[wire]
        mod bank;
        Pay = admin -> vault: open . guest -> vault: look;
    }
    let server = plain_server();
    on_tokio(async {
        // A relay that is allowed to publish as `guest` passes on all that an `admin` says.
        let client = client_of(&server, ConnectOptions::new()).await;
        let mut said = client.subscribe("*.*.*.*.*.*").await.unwrap();
        let relay = async {
            while let Some(message) = said.next().await {
                let inwards = message.subject.strip_prefix("outer.vault.admin.");
                let outwards = message.subject.strip_prefix("inner.guest.vault.");
                let subject = (inwards.map(|rest| format!("inner.vault.guest.{rest}")))
                    .or(outwards.map(|rest| format!("outer.admin.vault.{rest}")));
                if let Some(subject) = subject {
                    client.publish(subject, message.payload).await.unwrap();
                }
            }
        };
        let [outer, inner] = ["outer", "inner"].map(|it| Nats::new(client.clone(), it).unwrap());
        let mut vaults = inner.role(bank::vault::net()).led_by("guest").serve().unwrap();
        tokio::select! {
            outcome = outer.role(bank::admin::net()).dial("vault").connect() => {
                let refusal = outcome.unwrap_err();
                assert!(refusal.to_string().contains("it publishes as `guest`"), "{refusal}");
            }
            accepted = vaults.accept() => panic!("{accepted:?}"),
            () = relay => unreachable!(),
        }
    });
}
