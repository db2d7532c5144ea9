//! One role of a buffered protocol, in a process of its own. The tests build this file against this
//! commit and against the first release with families, so it uses only what that had.
//!
//! `pool boss` prints its address and hands out jobs. `pool worker ADDRESS PLAN` joins it, where
//! the plan is `whole` or `crash`. Each ends by printing what came of its role.

use std::net::TcpListener;

use jobs::{boss, worker};
use partita::Error;

partita::session! {
    #[wire]
    mod jobs;
    unreliable worker;
    ignore worker;
    role boss = Serve;
    Serve = {
        worker[any]?{ ready . worker[same]!{ job(u32) . Serve, stop . Serve }, chunk(Vec<u8>) . Serve },
        gone worker[any],
        gone worker[all],
    };
    role worker[..] = Ask;
    Ask = boss!ready . boss?{ job(u32) . Stream, stop };
    Stream = boss!{ chunk(Vec<u8>) . Stream, ready . boss?{ job(u32) . Stream, stop } };
}

/// Each job asks for this many chunks. Most are empty or tiny, and together they are several times
/// what a link lets a sender run ahead by.
const CHUNKS: u32 = 30_000;

fn chunk(number: u32) -> Vec<u8> {
    vec![number as u8; if number.is_multiple_of(1000) { 100_000 } else { number as usize % 3 }]
}

fn lead(mut s: boss::Start) -> Result<String, Error> {
    let (mut jobs, mut chunks) = (0, 0);
    loop {
        s = match s.recv().wait()? {
            boss::ServeBranch::Ready(_, s) if jobs == 2 => s.send_stop().wait()?,
            boss::ServeBranch::Ready(_, s) => {
                jobs += 1;
                s.send_job(CHUNKS).wait()?
            }
            boss::ServeBranch::Chunk(_, bytes, s) => {
                assert_eq!(bytes, chunk(chunks % CHUNKS));
                chunks += 1;
                s
            }
            boss::ServeBranch::WorkerGone(..) | boss::ServeBranch::AllWorkerGone(_) => {
                return Ok(format!("{jobs} jobs, {chunks} chunks"));
            }
        };
    }
}

fn work(s: worker::Start, plan: &str) -> Result<String, Error> {
    let mut waiting = s.send_ready().wait()?;
    while let worker::JobOrStop::Job(count, mut s) = waiting.recv().wait()? {
        if plan == "crash" {
            std::process::exit(0);
        }
        for number in 0..count {
            s = s.send_chunk(chunk(number)).wait()?;
        }
        waiting = s.send_ready().wait()?;
    }
    Ok("stopped".to_owned())
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments = Vec::from_iter(std::env::args().skip(1));
    let summary = match Vec::from_iter(arguments.iter().map(String::as_str))[..] {
        ["boss"] => {
            let listener = TcpListener::bind("127.0.0.1:0")?;
            println!("{}", listener.local_addr()?);
            lead(boss::net().listen(listener).connect().wait()?)?
        }
        ["worker", address, plan] => {
            work(worker::net().dial("boss", address).connect().wait()?, plan)?
        }
        _ => Err("expected `boss`, or `worker ADDRESS PLAN`")?,
    };
    println!("{summary}");
    Ok(())
}
