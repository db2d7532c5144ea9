//! This commit against the released partita-nats, which runs in a process of its own.

#[path = "../released_peer/nats_peer.rs"]
#[allow(dead_code, reason = "`main` is for the released build")]
mod peer;
#[path = "../../../tests/interop/support/release.rs"]
mod release;

use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::LazyLock;

use crate::*;

static RELEASED: LazyLock<PathBuf> = LazyLock::new(|| {
    let dependencies = r#"
        partita = { path = "partita", features = ["net"] }
        partita-nats = { path = "partita/nats" }
        async-nats = { version = "0.53", default-features = false }
        tokio = { version = "1", features = ["macros", "rt"] }
    "#;
    let main = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/released_peer/nats_peer.rs");
    release::build("aca41d8", &main, dependencies)
});

/// A role that the released build plays. It is killed when dropped.
struct ReleasedPeer(Child);

impl ReleasedPeer {
    fn start(server: &NatsServer, prefix: &str, role: &str) -> Self {
        let mut command = Command::new(&*RELEASED);
        command.args([server.address("nats"), prefix, role]).stdout(Stdio::piped());
        Self(command.spawn().unwrap())
    }

    async fn result(mut self) -> u64 {
        until(|| self.0.try_wait().unwrap().is_some()).await;
        std::io::read_to_string(self.0.stdout.take().unwrap()).unwrap().trim().parse().unwrap()
    }
}

impl Drop for ReleasedPeer {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

#[test]
#[ignore = "needs the git history"]
fn a_session_runs_either_way_round() {
    let server = plain_server();
    for [ours, theirs] in [["boss", "worker"], ["worker", "boss"]] {
        let released = ReleasedPeer::start(&server, "test", theirs);
        on_tokio(async {
            let nats = Nats::connect(server.address("nats"), ConnectOptions::new(), "test");
            let nats = nats.await.unwrap();
            let results = tokio::join!(peer::play(&nats, ours), released.result());
            assert_eq!(results, (peer::TOTAL, peer::TOTAL));
        });
    }
}

#[test]
#[ignore = "needs the git history"]
fn a_released_member_can_have_a_prefix_of_its_own() {
    let server = plain_server();
    let released = ReleasedPeer::start(&server, "test.0", "worker");
    on_tokio(async {
        let boss = process_on(&server).await.role(peer::boss()).prefix_per_member("worker");
        let playing = async { peer::play_boss(boss.connect().await.unwrap()).await };
        assert_eq!(tokio::join!(playing, released.result()), (peer::TOTAL, peer::TOTAL));
    });
}
