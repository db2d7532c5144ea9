//! Each party in a process of its own. The roles' code is the same as in one process.
//!
//! This process is the coordinator, and starts itself again for each signer. A signer prints the
//! address that it listens on, and then reads a line with everyone's.
//!
//! The links are plain TCP, which would give the key away on a real network: see the README.

use std::io::{BufRead, BufReader, Write, stdin};
use std::net::TcpListener;
use std::process::{Child, Command, Stdio};

use crate::coordinator::{self, Signed};
use crate::options::Options;
use crate::protocol::frost;
use crate::{Outcome, signer};

const ANY_LOOPBACK_PORT: &str = "127.0.0.1:0";

pub async fn be_coordinator(options: &Options) -> Outcome<Signed> {
    let listener = TcpListener::bind(ANY_LOOPBACK_PORT)?;
    let mut children = (0..options.signers).map(Process::start).collect::<Outcome<Vec<_>>>()?;
    let mut addresses = vec![listener.local_addr()?.to_string()];
    for Process(child) in &mut children {
        let first_line = child.stdout.take().and_then(|it| BufReader::new(it).lines().next());
        addresses.push(first_line.ok_or("a signer has failed to listen")??);
    }
    for Process(child) in &mut children {
        writeln!(child.stdin.take().expect("it is piped"), "{}", addresses.join(" "))?;
    }

    let setup = frost::coordinator::net().size("signer", children.len());
    let s = setup.send_timeout(options.patience()).listen(listener).connect().await?;
    let message = options.message.as_bytes();
    coordinator::run(s, options.threshold.into(), message, options.patience()).await
}

pub async fn be_signer(options: &Options, index: usize) -> Outcome {
    let listener = TcpListener::bind(ANY_LOOPBACK_PORT)?;
    println!("{}", listener.local_addr()?);
    let addresses = stdin().lines().next().ok_or("the coordinator has gone")??;
    let (coordinator, signers) = addresses.split_once(' ').ok_or("expected addresses")?;

    // The coordinator tells each signer the session and its size. Signers dial those before them.
    let setup = frost::signer::net().member(index).listen(listener);
    let setup = setup.dial("coordinator", coordinator).dial_members("signer", signers.split(' '));
    let s = setup.connect().await?;
    signer::run(s, options.threshold, options.patience(), options.fault(index)).await
}

/// A signer's process. Dropping this kills it, as one that has stalled would never exit.
struct Process(Child);

impl Process {
    fn start(index: u16) -> Outcome<Self> {
        let mut command = Command::new(std::env::current_exe()?);
        command.arg(format!("--be-signer={index}")).args(std::env::args_os().skip(1));
        let child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
        println!("signer {index} is process {}", child.id());
        Ok(Self(child))
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        _ = self.0.kill();
        _ = self.0.wait();
    }
}
