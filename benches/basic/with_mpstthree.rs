//! The protocols in mpstthree, which runs on threads only.
//!
//! It announces each choice to every other role in messages of its own. Those are counted, which is
//! in its favour: it does the same work in more messages.

#![expect(clippy::type_complexity, reason = "this is how the library spells a protocol")]

use std::error::Error;

use mpstthree::binary::struct_trait::{end::End, recv::Recv, send::Send};
use mpstthree::generate;
use mpstthree::role::{broadcast::RoleBroadcast, end::RoleEnd};

type Outcome = Result<(), Box<dyn Error>>;

// Its roles are plain functions, which cannot capture this.
static ROUNDS: std::sync::atomic::AtomicU64 = std::sync::atomic::AtomicU64::new(0);

fn set_rounds(rounds: u64) {
    ROUNDS.store(rounds, std::sync::atomic::Ordering::Relaxed);
}

fn rounds() -> u64 {
    ROUNDS.load(std::sync::atomic::Ordering::Relaxed)
}

pub mod ping_pong {
    use super::*;

    generate!("recursive", MeshedChannels, A, B);

    enum Round {
        Go(
            MeshedChannels<
                Recv<u64, Send<u64, Recv<Round, End>>>,
                RoleA<RoleA<RoleA<RoleEnd>>>,
                NameB,
            >,
        ),
        Stop(MeshedChannels<End, RoleEnd, NameB>),
    }

    fn ask(mut s: MeshedChannels<Send<Round, End>, RoleBroadcast, NameA>) -> Outcome {
        let mut count = 0;
        for _ in 0..rounds() {
            (count, s) = choose_mpst_a_to_all!(s, Round::Go).send(count).recv();
        }
        assert_eq!(count, rounds());
        choose_mpst_a_to_all!(s, Round::Stop).close()
    }

    fn answer(mut s: MeshedChannels<Recv<Round, End>, RoleA<RoleEnd>, NameB>) -> Outcome {
        loop {
            let (round, rest) = s.recv();
            drop(rest);
            match round {
                Round::Go(next) => {
                    let (count, next) = next.recv();
                    s = next.send(count + 1);
                }
                Round::Stop(end) => return end.close(),
            }
        }
    }

    pub fn run(rounds: u64) -> u64 {
        set_rounds(rounds);
        let (a, b) = fork_mpst(ask, answer);
        a.join().and(b.join()).unwrap();
        3 * rounds
    }
}

pub mod ring {
    use super::*;

    generate!("recursive", MeshedChannels, A, B, C);

    enum ForB {
        Go(
            MeshedChannels<
                Recv<u64, Recv<ForB, End>>,
                Send<u64, End>,
                RoleA<RoleC<RoleA<RoleEnd>>>,
                NameB,
            >,
        ),
        Stop(MeshedChannels<End, End, RoleEnd, NameB>),
    }

    enum ForC {
        Go(
            MeshedChannels<
                Send<u64, Recv<ForC, End>>,
                Recv<u64, End>,
                RoleB<RoleA<RoleA<RoleEnd>>>,
                NameC,
            >,
        ),
        Stop(MeshedChannels<End, End, RoleEnd, NameC>),
    }

    type Going = MeshedChannels<
        Send<u64, Send<ForB, End>>,
        Recv<u64, Send<ForC, End>>,
        RoleB<RoleC<RoleBroadcast>>,
        NameA,
    >;

    fn first(
        mut s: MeshedChannels<Send<ForB, End>, Send<ForC, End>, RoleBroadcast, NameA>,
    ) -> Outcome {
        let mut count = 0;
        for _ in 0..rounds() {
            let going: Going = choose_mpst_a_to_all!(s, ForB::Go, ForC::Go);
            (count, s) = going.send(count).recv();
        }
        assert_eq!(count, 2 * rounds());
        choose_mpst_a_to_all!(s, ForB::Stop, ForC::Stop).close()
    }

    fn second(mut s: MeshedChannels<Recv<ForB, End>, End, RoleA<RoleEnd>, NameB>) -> Outcome {
        loop {
            let (round, rest) = s.recv();
            drop(rest);
            match round {
                ForB::Go(next) => {
                    let (count, next) = next.recv();
                    s = next.send(count + 1);
                }
                ForB::Stop(end) => return end.close(),
            }
        }
    }

    fn third(mut s: MeshedChannels<Recv<ForC, End>, End, RoleA<RoleEnd>, NameC>) -> Outcome {
        loop {
            let (round, rest) = s.recv();
            drop(rest);
            match round {
                ForC::Go(next) => {
                    let (count, next) = next.recv();
                    s = next.send(count + 1);
                }
                ForC::Stop(end) => return end.close(),
            }
        }
    }

    pub fn run(rounds: u64) -> u64 {
        set_rounds(rounds);
        let (a, b, c) = fork_mpst(first, second, third);
        a.join().and(b.join()).and(c.join()).unwrap();
        5 * rounds
    }
}
