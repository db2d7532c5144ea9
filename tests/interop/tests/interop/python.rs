//! A peer in Python, which knows only what the manual says of the wire format.

use std::net::TcpListener;
use std::path::PathBuf;
use std::process::Command;

use crate::{kept_folder, on_tokio, prepare};

partita::global! {
    #[wire]
    mod tally;
    Tally = client -> server: { add(u32, String) . server -> client: total(u64) . Tally, bye };
}

/// The folder that holds the package cbor2, which is fetched on the first run.
fn python_packages() -> PathBuf {
    let folder = kept_folder("python");
    if !folder.join("cbor2").exists() {
        let mut install = Command::new("python3");
        install.args(["-m", "pip", "install", "cbor2>=5.6,<7", "--target"]).arg(&folder);
        prepare(&mut install, "Python 3 with pip");
    }
    folder
}

async fn keep_tally(mut s: tally::server::Start) -> Result<u64, partita::Error> {
    let mut total = 0;
    while let tally::server::TallyBranch::Add(number, text, next) = s.recv().await? {
        assert_eq!(text, "é".repeat(number as usize));
        total += u64::from(number);
        s = next.send_total(total).await?;
    }
    Ok(total)
}

#[test]
fn a_python_client_completes_a_session() {
    let packages = python_packages();
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = listener.local_addr().unwrap().port().to_string();
    on_tokio(async {
        // The last number makes a message of several frames.
        let client = tokio::process::Command::new("python3")
            .arg(concat!(env!("CARGO_MANIFEST_DIR"), "/peer.py"))
            .args(["127.0.0.1", &port, "1", "300", "100000"])
            .env("PYTHONPATH", packages)
            .kill_on_drop(true)
            .output();
        let server = async {
            let s = tally::server::net().listen(listener).connect().await;
            keep_tally(s.map_err(|error| error.to_string())?).await.map_err(|it| it.to_string())
        };
        let (client, total) = tokio::join!(client, server);
        let client = client.unwrap();
        assert!(client.status.success(), "{}", String::from_utf8_lossy(&client.stderr));
        let printed = String::from_utf8(client.stdout).unwrap();
        assert_eq!(Vec::from_iter(printed.lines()), ["1", "301", "100301"]);
        assert_eq!(total, Ok(100_301));
    });
}
