//! The server configurations that the manual shows, which confine each client to its role.

use async_nats::{Event, ServerError};
use futures_util::StreamExt;
use partita::net::SetupErrorKind;
use tokio::sync::mpsc;

use crate::families::{boss, call_the_roll, worker};
use crate::protocols::{connect, sink, source, upload_all};
use crate::*;

/// A server with the manual's configuration of this number.
fn guarded_server(number: usize) -> NatsServer {
    let config = include_str!("../../../docs/nats.md").split("```conf").nth(number);
    NatsServer::start(None, config.and_then(|rest| rest.split("```").next()).unwrap())
}

fn login(user: &str) -> ConnectOptions {
    ConnectOptions::with_user_and_password(user.into(), format!("{user}-secret"))
}

/// A login that passes on the server's complaints, such as a missing permission.
fn watched(user: &str, complaints: mpsc::UnboundedSender<String>) -> ConnectOptions {
    login(user).event_callback(move |event| {
        if let Event::ServerError(ServerError::Other(text)) = event {
            let _ = complaints.send(text);
        }
        async {}
    })
}

async fn under(server: &NatsServer, options: ConnectOptions, prefix: &str) -> Nats {
    Nats::new(client_of(server, options).await, prefix).unwrap()
}

#[test]
fn each_client_can_play_its_own_role_and_not_the_other() {
    let server = guarded_server(1);
    on_tokio(async {
        let (violations, mut violation) = mpsc::unbounded_channel();
        let camera = under(&server, watched("camera", violations.clone()), "upload").await;
        let archive = under(&server, watched("archive", violations), "upload").await;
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

#[test]
fn members_with_a_prefix_each_dial_in_or_are_dialled() {
    let server = guarded_server(2);
    on_tokio(async {
        let host = under(&server, login("boss"), "jobs").await;
        let members = [
            under(&server, login("worker0"), "jobs.0").await,
            under(&server, login("worker1"), "jobs.1").await,
        ];
        let boss = || host.role(boss::net().size("worker", 2)).prefix_per_member("worker");
        let worker = |index: usize| members[index].role(worker::net().member(index));
        let dialling = (0..2).map(|index| worker(index).dial("boss").connect());
        assert_eq!(call_the_roll(boss().connect(), dialling).await, [0, 1]);
        let dialled = (0..2).map(|index| worker(index).connect());
        assert_eq!(call_the_roll(boss().dial("worker").connect(), dialled).await, [0, 1]);

        let (violations, mut violation) = mpsc::unbounded_channel();
        let impostor = under(&server, watched("worker0", violations), "jobs.1").await;
        let posing = impostor.role(worker::net().member(1).connect_timeout(NEVER)).dial("boss");
        tokio::select! {
            outcome = posing.connect() => panic!("{outcome:?}"),
            () = async {
                while !violation.recv().await.unwrap().contains("Publish to \"jobs.1.boss") {}
            } => {}
        }
    });
}

#[test]
fn a_member_cannot_claim_another_index_than_its_prefix() {
    let server = plain_server();
    on_tokio(async {
        let nats = async |prefix| under(&server, ConnectOptions::new(), prefix).await;
        let host = nats("jobs").await;
        let boss = || host.role(boss::net().size("worker", 2));
        let mut bosses = boss().prefix_per_member("worker").serve().unwrap();
        for (prefix, setup, why) in [
            ("jobs.0", worker::net().member(1), "must be `member(0)`"),
            ("jobs.0", worker::net(), "must be `member(0)`"),
            ("jobs.ann", worker::net().member(1), "cannot choose its index"),
            ("jobs", worker::net().member(1), "a prefix of its own"),
        ] {
            let member = nats(prefix).await;
            tokio::select! {
                outcome = member.role(setup).dial("boss").connect() => {
                    let refusal = outcome.unwrap_err();
                    assert!(refusal.to_string().contains(why), "{refusal}");
                }
                accepted = bosses.accept() => panic!("{accepted:?}"),
            }
        }
        let named = [nats("jobs.ann").await, nats("jobs.bob").await];
        let dialling = named.iter().map(|nats| nats.role(worker::net()).dial("boss").connect());
        assert_eq!(call_the_roll(bosses.accept(), dialling).await, [0, 1]);
        let mistake = boss().prefix_per_member("boss").connect().await.unwrap_err();
        assert!(mistake.to_string().contains("`prefix_per_member` needs"), "{mistake}");
    });
}
