//! The generated code of a buffered protocol: its types, its hygiene, and the options of "reuse".

use std::panic::{RefUnwindSafe, UnwindSafe};

use partita::{Operation, Output};

use crate::{Now, Outcome, members, received, variant};

// Nothing of this is used, which must not draw a warning.
partita::session! {
    mod unused;
    unreliable w;
    role a = w[all]!x(u8) . { w[all]?{ y(u8), _ }, timeout . w[all]?{ y(u8), _ } };
    role w[1..] = a?x(u8) . a!y(u8);
}

partita::session! {
    /// Hands out pieces, and collects what becomes of them.
    pub mod scatter<T: Send + Clone, U: Send, const N: usize>;
    unreliable worker;
    role boss = worker[all]!piece(input: T, weights: [u8; N]) . Gather;
    /// Waits for all workers.
    Gather = worker[all]?{
        /// The piece was fine.
        done(output: U),
        failed(index: usize),
        _,
    };
    role worker[1..] = boss?piece(T, [u8; N]) . boss!{ done(U), failed(usize) };
}

#[test]
fn a_generic_protocol_runs_with_several_arguments() -> Outcome {
    fn run<T: Clone + Send + 'static, U: Send + 'static>(input: T, work: fn(T) -> U) -> U {
        use scatter::boss::{GatherAnswer, GatherBranch};
        let session = scatter::connect::<T, U, 2>(scatter::Sizes { worker: 2 }).unwrap();
        let boss = session.boss.send_piece(input, [1, 2]).now().unwrap();
        let [worker, _] = members(session.worker);
        let (input, weights, worker) = worker.recv_piece().now().unwrap();
        assert_eq!(weights, [1, 2]);
        worker.send_done(work(input)).now().unwrap();
        let answers = variant!(boss.recv().now().unwrap(), GatherBranch::Mixed(it, _) => it);
        variant!(answers.into_values().next().unwrap(), GatherAnswer::Done(output) => output)
    }
    assert_eq!(run(21, |number| number * 2), 42);
    assert_eq!(run("abc", str::to_uppercase), "ABC");
    let session = scatter::connect::<u8, u8, 1>(scatter::Sizes { worker: 1 }).unwrap();
    drop(session.worker);
    scatter::boss::stub(session.boss, 0).wait().map(drop)
}

#[test]
fn methods_can_name_their_peers() -> Outcome {
    partita::session! {
        #[peer_names]
        mod named;
        role boss = worker[all]!task(u8) . worker[all]?result(u8);
        role worker[1] = boss?task(u8) . boss!result(u8);
    }
    let named::Endpoints { boss, worker } = named::connect();
    let boss = boss.send_task_to_worker_each(|_| 1).now()?;
    let [worker] = members(worker);
    let (task, worker) = worker.recv_task_from_boss().now()?;
    worker.send_result_to_boss(task + 1).now()?;
    assert_eq!(boss.recv_result_from_worker().now()?.0[0], 2);
    Ok(())
}

#[test]
fn a_state_is_one_pointer_and_an_operation_is_the_usual_type() -> Outcome {
    fn is_well_behaved<T: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe>(value: T) -> T {
        assert_eq!(size_of::<T>(), size_of::<usize>());
        value
    }
    fn run<T: Output>(operation: Operation<T>) -> Result<T, partita::Error> {
        is_well_behaved(operation).wait()
    }
    // A payload need not be `Sync`, nor have any trait but `Send`.
    struct Opaque(std::cell::Cell<u8>);
    partita::session! { #[buffered] mod plain; role a = b!x(Opaque); role b = a?x(Opaque); }
    let plain::Endpoints { a, b } = plain::connect();
    assert_eq!(format!("{a:?}"), "a::SendX");
    run(is_well_behaved(a).send_x(Opaque(3.into())))?;
    assert_eq!(run(b.recv_x())?.0.0.get(), 3);
    Ok(())
}

#[test]
fn a_role_with_several_families_has_a_method_for_each() -> Outcome {
    partita::session! {
        mod two;
        unreliable left, right;
        role judge = Both;
        Both = { left[all]?{ l . Right, _ . Right }, right[all]?{ r . Left, _ . Left } };
        Left = left[all]?{ l, _ };
        Right = right[all]?{ r, _ };
        role left[1..=2] = judge!l;
        role right[1..=2] = judge!r;
    }
    let two::Endpoints { mut judge, left: _left, right: _right } =
        two::connect(two::Sizes { left: 2, right: 1 }).unwrap();
    assert_eq!(judge.sizes(), two::Sizes { left: 2, right: 1 });
    assert!(judge.give_up_on_right(0));
    judge.ready_count_of_right(1).now()?;
    drop(judge.ready_count_of_left(1).waits());
    let mut judge = variant!(judge.recv().now()?, two::judge::BothBranch::RightMixed(_, it) => it);
    assert!(judge.give_up_on(1));
    assert_eq!(crate::names(judge.waiting_for()), ["left[0]"]);
    Ok(())
}

#[allow(dead_code, non_camel_case_types, non_upper_case_globals)]
mod crowded {
    pub(super) struct Sizes(pub(super) u8);
    #[derive(::core::clone::Clone)]
    pub(super) struct Other(pub(super) u8);
    struct Result;
    struct Option;
    struct Some;
    struct Ok;
    struct Vec;
    struct usize;
    struct bool;
    trait Clone {}
    trait FnMut {}
    mod core {}
    mod std {}
    mod partita {}
    const index: u8 = 0;
    const count: u8 = 0;
    const other: u8 = 0;
    const payload: u8 = 0;
    const timeout: u8 = 0;

    ::partita::session! {
        pub mod names;
        unreliable Selector;
        role Action = Selector[all]!one(Other) . Gather;
        Gather = Selector[all]?{ two(Other) . Pick, _ . Pick };
        Pick = { Selector[any]?three(Sizes) . Pick, Selector[waiting]!four(Other) . Pick, gone Selector[all] };
        role Selector[1..] = Action?one(Other) . Action!two(Other) . Action?four(Other) . Action!three(Sizes) . Action?four(Other);
    }
}

#[test]
fn beside_items_named_like_the_generated_ones() -> Outcome {
    use crowded::names::{Action, Endpoints, Sizes, connect};
    let Endpoints { Action: boss, Selector: family } = connect(Sizes { Selector: 1 }).unwrap();
    let [member] = members(family);
    let boss = boss.send_one(crowded::Other(1)).now()?;
    let (one, member) = member.recv_one().now()?;
    let member = member.send_two(one).now()?;
    let boss = variant!(boss.recv().now()?, Action::GatherBranch::Two(_, boss) => boss);
    let boss = boss.send_four(0, crowded::Other(4)).now()?;
    let (four, member) = member.recv_four().now()?;
    let _member = member.send_three(crowded::Sizes(four.0)).now()?;
    let three = received(boss.recv_or(async {}).now()?);
    variant!(three, Action::PickBranch::Three(0, crowded::Sizes(4), _) => Ok(()))
}

/// The tests turn on the hooks of `inspect` and the simulator, which must take away no auto trait.
const _: () = {
    const fn can_be_shared_with_a_panic<T: RefUnwindSafe>() {}
    can_be_shared_with_a_panic::<partita::Ready<'_>>();
    can_be_shared_with_a_panic::<partita::Waiting<'_>>();
    can_be_shared_with_a_panic::<partita::Joiner<()>>();
};
