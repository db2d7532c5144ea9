//! The protocols in Partita, on an executor and on threads.

use std::thread;

use partita::Error;

use crate::{Executor, sum_below};

partita::session! {
    pub mod ping_pong;
    role a = A;
    role b = B;
    A = b!{ ping(u64) . b?pong(u64) . A, stop };
    B = a?{ ping(u64) . a!pong(u64) . B, stop };
}

partita::session! {
    pub mod ring;
    role a = A;
    role b = B;
    role c = C;
    A = b!{ go(u64) . c?go(u64) . A, stop };
    B = a?{ go(u64) . c!go(u64) . B, stop . c!stop };
    C = b?{ go(u64) . a!go(u64) . C, stop };
}

partita::session! {
    pub mod stream;
    role a = A;
    role b = B;
    A = b!{ item(u64) . A, stop };
    B = a?{ item(u64) . B, stop };
}

/// Defines the three benchmarks, given how to complete an operation and how to run a role.
macro_rules! benchmarks {
    ($ping_pong:ident, $ring:ident, $stream:ident, ($($executor:ident)?), $run:ident, $spawn:ident, $finish:ident) => {
        pub fn $ping_pong($($executor: &Executor,)? rounds: u64) -> u64 {
            let ping_pong::Endpoints { mut a, mut b } = ping_pong::connect();
            $spawn!($($executor,)? {
                while let ping_pong::b::BBranch::Ping(count, next) = $run!(b.recv()) {
                    b = $run!(next.send_pong(count + 1));
                }
            });
            let count = $finish!($($executor,)? {
                let mut count = 0;
                for _ in 0..rounds {
                    (count, a) = $run!($run!(a.send_ping(count)).recv_pong());
                }
                $run!(a.send_stop());
                count
            });
            assert_eq!(count, rounds);
            2 * rounds
        }

        pub fn $ring($($executor: &Executor,)? rounds: u64) -> u64 {
            let ring::Endpoints { mut a, mut b, mut c } = ring::connect();
            $spawn!($($executor,)? {
                loop {
                    match $run!(b.recv()) {
                        ring::b::BBranch::Go(count, next) => b = $run!(next.send_go(count + 1)),
                        ring::b::BBranch::Stop(next) => break $run!(next.send_stop()),
                    }
                }
            });
            $spawn!($($executor,)? {
                while let ring::c::CBranch::Go(count, next) = $run!(c.recv()) {
                    c = $run!(next.send_go(count + 1));
                }
            });
            let count = $finish!($($executor,)? {
                let mut count = 0;
                for _ in 0..rounds {
                    (count, a) = $run!($run!(a.send_go(count)).recv_go());
                }
                $run!(a.send_stop());
                count
            });
            assert_eq!(count, 2 * rounds);
            3 * rounds
        }

        pub fn $stream($($executor: &Executor,)? rounds: u64) -> u64 {
            let stream::Endpoints { mut a, mut b } = stream::connect();
            $spawn!($($executor,)? {
                for item in 0..rounds {
                    a = $run!(a.send_item(item));
                }
                $run!(a.send_stop())
            });
            let sum = $finish!($($executor,)? {
                let mut sum = 0;
                while let stream::b::BBranch::Item(item, next) = $run!(b.recv()) {
                    (sum, b) = (sum + item, next);
                }
                sum
            });
            assert_eq!(sum, sum_below(rounds));
            rounds
        }
    };
}

macro_rules! awaited {
    ($operation:expr) => {
        $operation.await?
    };
}
macro_rules! spawn_task {
    ($on:ident, $role:block) => {
        $on.spawn(async move { Ok::<_, Error>($role) })
    };
}
macro_rules! finish_task {
    ($on:ident, $role:block) => {
        $on.finish(async move { Ok::<_, Error>($role) }).unwrap()
    };
}
benchmarks!(ping_pong, ring, stream, (executor), awaited, spawn_task, finish_task);

macro_rules! waited {
    ($operation:expr) => {
        $operation.wait().unwrap()
    };
}
macro_rules! spawn_thread {
    ($role:block) => {
        thread::spawn(move || $role)
    };
}
macro_rules! finish_here {
    ($role:block) => {
        $role
    };
}
benchmarks!(
    ping_pong_on_threads,
    ring_on_threads,
    stream_on_threads,
    (),
    waited,
    spawn_thread,
    finish_here
);
