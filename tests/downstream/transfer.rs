//! A crate that runs the generic protocol of the library `elsewhere` with payload types of its own.

use std::fmt::Debug;
use std::net::TcpListener;
use std::sync::mpsc;
use std::thread;

use elsewhere::shipping::transfer::receiver::{self, StreamBranch};
use elsewhere::shipping::{Refusal, send_all, transfer};
use partita::Error;
use partita::net::{Setup, SetupError, SetupErrorKind};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Reading {
    sensor: String,
    celsius: f32,
}

fn readings() -> Vec<Reading> {
    (0..7_u8).map(|n| Reading { sensor: format!("s{n}"), celsius: n.into() }).collect()
}

/// Gives the items, and how many batches they came in.
fn receive_all<T: Send + 'static, const N: usize>(
    start: receiver::Start<T, N>,
) -> Result<(Vec<T>, usize), Error> {
    let (_name, count, offered) = start.recv_offer().wait()?;
    let mut stream = offered.send_accept().wait()?;
    let (mut items, mut batches) = (Vec::with_capacity(count), 0);
    loop {
        stream = match stream.recv().wait()? {
            StreamBranch::Batch(batch, next) => {
                items.extend(batch);
                batches += 1;
                next
            }
            StreamBranch::Single(item, next) => {
                items.push(item);
                next
            }
            StreamBranch::Done(_end) => return Ok((items, batches)),
        };
    }
}

fn in_one_process<T: Send + 'static, const N: usize>(items: Vec<T>) -> (Vec<T>, usize) {
    let transfer::Endpoints { sender, receiver } = transfer::connect::<T, N>();
    // All of it fits in the buffers, but the sender waits for the receiver's answer.
    let sending = thread::spawn(|| send_all(sender, items));
    let received = receive_all(receiver).unwrap();
    assert_eq!(sending.join().unwrap().unwrap(), None);
    received
}

/// Connects the two over loopback. Each side gives up by itself after a timeout.
fn link<S: Send + 'static, R>(
    sender: Setup<S>,
    receiver: Setup<R>,
    play_receiver: impl FnOnce(R) + Send + 'static,
) -> Result<(S, thread::JoinHandle<()>), SetupError>
where
    R: Send + 'static,
{
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap();
    let receiving = thread::spawn(move || {
        if let Ok(start) = receiver.listen(listener).connect().wait() {
            play_receiver(start);
        }
    });
    Ok((sender.dial("receiver", address).connect().wait()?, receiving))
}

fn over_the_network<T, const N: usize>(items: Vec<T>) -> (Vec<T>, usize)
where
    T: Send + Serialize + DeserializeOwned + 'static,
{
    let (report, reported) = mpsc::channel();
    let receive = move |start| report.send(receive_all(start).unwrap()).unwrap();
    let (sender, receiving) =
        link(transfer::sender::net::<T, N>(), receiver::net::<T, N>(), receive).unwrap();
    assert_eq!(send_all(sender, items).unwrap(), None);
    receiving.join().unwrap();
    reported.recv().unwrap()
}

#[test]
fn two_payload_types_in_one_process() {
    assert_eq!(in_one_process::<_, 3>(readings()), (readings(), 2));
    assert_eq!(in_one_process::<u8, 2>(vec![1, 2, 3, 4, 5, 6]), (vec![1, 2, 3, 4, 5, 6], 3));
}

#[test]
fn two_payload_types_over_the_network() {
    assert_eq!(over_the_network::<_, 3>(readings()), (readings(), 2));
    assert_eq!(over_the_network::<u8, 2>(vec![1, 2, 3, 4, 5]), (vec![1, 2, 3, 4, 5], 2));
}

#[test]
fn in_one_process_an_argument_need_not_be_a_serde_type() {
    let jobs: Vec<Box<dyn FnOnce() -> u8 + Send>> = vec![Box::new(|| 1), Box::new(|| 2)];
    let (jobs, _) = in_one_process::<_, 8>(jobs);
    assert_eq!(Vec::from_iter(jobs.into_iter().map(|job| job())), [1, 2]);
}

#[test]
fn peers_with_other_arguments_are_refused() {
    fn refusal<S: Send + Debug + 'static>(sender: Setup<S>) -> SetupErrorKind {
        link(sender, receiver::net::<u32, 4>(), drop).unwrap_err().kind()
    }
    assert_eq!(refusal(transfer::sender::net::<i32, 4>()), SetupErrorKind::Incompatible);
    assert_eq!(refusal(transfer::sender::net::<u32, 5>()), SetupErrorKind::Incompatible);
}

#[test]
fn two_programs_may_each_declare_the_argument_type() {
    mod theirs {
        #[derive(serde::Serialize, serde::Deserialize)]
        pub struct Reading {
            pub sensor: String,
            pub celsius: f32,
        }
    }
    let receive = |start| assert_eq!(receive_all(start).unwrap().0, readings()[..1]);
    let (sender, receiving) =
        link(transfer::sender::net::<_, 4>(), receiver::net::<Reading, 4>(), receive).unwrap();
    send_all(sender, vec![theirs::Reading { sensor: "s0".into(), celsius: 0.0 }]).unwrap();
    receiving.join().unwrap();
}

#[test]
fn a_session_here_is_checked_against_the_library_s_type() -> Result<(), Error> {
    partita::session! {
        mod bytes: elsewhere::shipping::transfer<u8, 16>;
        role sender = receiver!offer(String, usize) . receiver?{ accept . Give, refuse(Refusal) };
        role receiver = sender?offer(String, usize) . sender!{ accept . Take, refuse(Refusal) };
        Give = receiver!{ batch(Vec<u8>) . Give, single(u8) . Give, done };
        Take = sender?{ batch(Vec<u8>) . Take, single(u8) . Take, done };
    }
    let bytes::Endpoints { sender, receiver } = bytes::connect();
    let _sender = sender.send_offer("log".into(), 3).wait()?;
    assert_eq!(receiver.recv_offer().wait()?.1, 3);
    Ok(())
}

#[test]
fn the_library_s_stubs_work_here() -> Result<(), Error> {
    let transfer::Endpoints { sender, receiver } = transfer::connect::<String, 2>();
    let stub = thread::spawn(|| transfer::sender::stub(sender, 1).wait().map(drop));
    let (items, _) = receive_all(receiver)?;
    assert!(items.iter().all(String::is_empty));
    stub.join().unwrap()
}
