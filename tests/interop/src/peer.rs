//! One role of a protocol, in a process of its own. The tests build this file against this commit
//! and against each release, so it uses only what the first of them had.
//!
//! `peer keeper` prints its address and serves one session. `peer depositor ADDRESS PLAN` dials it,
//! where the plan is `whole`, `abort` or `sparse`. Each ends by printing what came of its role.

use std::collections::BTreeMap;
use std::net::TcpListener;

use archive::{depositor, keeper};
use partita::Error;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Record {
    serial: u128,
    checked: Option<Option<bool>>,
    cells: BTreeMap<(u8, i64), String>,
    scan: Vec<u8>,
}

/// Postcard would garble this when `limit` is `None`.
#[derive(Debug, Serialize, Deserialize)]
struct Query {
    #[serde(default, skip_serializing_if = "Option::is_none")]
    limit: Option<u32>,
    ids: Vec<u32>,
}

partita::global! {
    #[wire]
    mod archive;
    Fill = depositor -> keeper: {
        file(u32, Record) . Fill,
        search(Query) . Fill,
        close . keeper -> depositor: receipt(u32, Record),
    };
}

const RECORDS: u32 = 2000;

/// The first one is large enough to need many frames.
fn record(number: u32) -> Record {
    Record {
        serial: u128::MAX - u128::from(number),
        checked: [None, Some(None), Some(Some(true))][number as usize % 3],
        cells: [((1, -i64::from(number)), "é".to_owned())].into(),
        scan: vec![200; if number == 0 { 1 << 20 } else { 9 }],
    }
}

fn deposit(mut s: depositor::Start, plan: &str) -> Result<String, Error> {
    match plan {
        "abort" => return Ok(abort_when_told(s)),
        "sparse" => s = s.send_search(Query { limit: None, ids: vec![5, 1, 9] }).wait()?,
        _ => {}
    }
    for number in 0..RECORDS {
        s = s.send_file(number, record(number)).wait()?;
    }
    let (count, first, _end) = s.send_close().wait()?.recv_receipt().wait()?;
    assert_eq!(first, record(0));
    Ok(format!("receipt for {count}"))
}

/// Stays alive until its input is closed, so that the keeper sees the abort and not the exit.
fn abort_when_told(s: depositor::Start) -> String {
    drop(s);
    std::io::stdin().lines().for_each(drop);
    "aborted".to_owned()
}

fn keep(mut s: keeper::Start) -> Result<String, Error> {
    let mut count = 0;
    loop {
        s = match s.recv().wait()? {
            keeper::FillBranch::File(number, filed, s) => {
                assert_eq!((number, filed), (count, record(count)));
                count += 1;
                s
            }
            keeper::FillBranch::Search(query, s) => {
                assert_eq!((query.limit, query.ids), (None, vec![5, 1, 9]));
                s
            }
            keeper::FillBranch::Close(s) => {
                s.send_receipt(count, record(0)).wait()?;
                return Ok(format!("kept {count}"));
            }
        };
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments = Vec::from_iter(std::env::args().skip(1));
    let outcome = match Vec::from_iter(arguments.iter().map(String::as_str))[..] {
        ["keeper"] => {
            let listener = TcpListener::bind("127.0.0.1:0")?;
            println!("{}", listener.local_addr()?);
            keep(keeper::net().listen(listener).connect().wait()?)
        }
        ["depositor", address, plan] => {
            deposit(depositor::net().dial("keeper", address).connect().wait()?, plan)
        }
        _ => Err("expected `keeper`, or `depositor ADDRESS PLAN`")?,
    };
    match outcome {
        Ok(summary) => println!("{summary}"),
        Err(Error::Aborted { peer, .. }) => println!("{peer} aborted"),
        Err(Error::Transport { source, .. }) => println!("{:?}: {source}", source.kind()),
        Err(other) => Err(other)?,
    }
    Ok(())
}
