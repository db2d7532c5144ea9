//! Starts this test binary again, to play one role in a process of its own.

#![cfg(unix)]

use std::io::{self, BufRead, BufReader, Lines};
use std::net::{SocketAddr, TcpListener};
use std::os::fd::{AsFd, OwnedFd};
use std::process::{self, ChildStdout, Command, Stdio};

use socket2::{Domain, Socket, Type};

const PART: &str = "PARTITA_TEST_PART";
/// Sets a child's own lines apart from the test harness's.
const MARK: &str = "child says: ";

/// A port that is taken, but refuses connections until a child listens on it.
pub struct Port(Socket);

impl Port {
    pub fn reserve() -> (Self, SocketAddr) {
        let socket = Socket::new(Domain::IPV4, Type::STREAM, None).unwrap();
        socket.bind(&SocketAddr::from(([127, 0, 0, 1], 0)).into()).unwrap();
        let address = socket.local_addr().unwrap().as_socket().unwrap();
        (Self(socket), address)
    }

    pub fn listen(self) -> TcpListener {
        self.0.listen(128).unwrap();
        self.0.into()
    }

    /// The port that this process was started with.
    pub fn inherited() -> Self {
        Self(io::stdin().as_fd().try_clone_to_owned().unwrap().into())
    }
}

/// It is killed when dropped.
pub struct Child {
    process: process::Child,
    lines: Lines<BufReader<ChildStdout>>,
}

impl Child {
    /// `part` is the words that [`crate::processes::play`] is called with.
    pub fn start(part: &str, port: Option<Port>) -> Self {
        let mut process = Command::new(std::env::current_exe().unwrap())
            .args(["--exact", "child::entry", "--ignored", "--nocapture"])
            .env(PART, part)
            .stdin(port.map_or(Stdio::null(), |port| OwnedFd::from(port.0).into()))
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let lines = BufReader::new(process.stdout.take().unwrap()).lines();
        let mut child = Self { process, lines };
        assert_eq!(child.hear(), "started");
        child
    }

    pub fn hear(&mut self) -> String {
        let own = |line: io::Result<String>| Some(line.ok()?.split_once(MARK)?.1.to_owned());
        self.lines.find_map(own).expect("the child has more to say")
    }

    /// Its last words, once it has exited.
    pub fn outcome(mut self) -> String {
        let outcome = self.hear();
        assert!(self.process.wait().unwrap().success());
        outcome
    }

    /// Stops the process, and waits until it has stopped.
    pub fn stop(&self) {
        let id = self.process.id();
        let command =
            format!("kill -STOP {id}; while ps -o stat= -p {id} | grep -qv T; do :; done");
        assert!(Command::new("sh").args(["-c", &command]).status().unwrap().success());
    }
}

impl Drop for Child {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

pub fn say(words: &str) {
    println!("{MARK}{words}");
}

#[test]
#[ignore = "not a test, but where the child processes of other tests begin"]
fn entry() {
    let Ok(part) = std::env::var(PART) else { return };
    say("started");
    crate::on_tokio(async move {
        say(&crate::processes::play(&part.split(' ').collect::<Vec<_>>()).await);
        // Nothing gets a chance to finish in the background.
        process::exit(0);
    });
}
