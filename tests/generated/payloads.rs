//! Any `Send + 'static` type is a payload.

use std::cell::Cell;

use crate::Outcome;

struct Bare(u8);

#[repr(align(4096))]
struct Aligned(u8);

mod inner {
    pub(super) struct Here(pub(super) u8);
    partita::global! { #[allow(unused_qualifications)] pub mod relative; G = a -> b: { x(self::Here, super::Bare), y }; }
}

#[test]
fn types_without_the_usual_traits() -> Outcome {
    partita::global! {
        mod odd;
        G = a -> b: text(&'static str)
            . a -> b: call(Box<dyn Fn(u8) -> u8 + Send>, for<'x> fn(&'x str) -> &'x str)
            . a -> b: bare(Bare, Cell<u8>)
            . a -> b: unit(())
            . a -> b: pair((u8, u16));
    }
    let odd::Endpoints { a, b } = odd::connect();
    let a = a.send_text("hi").wait()?.send_call(Box::new(|n| n + 1), str::trim).wait()?;
    a.send_bare(Bare(1), Cell::new(2)).wait()?.send_unit(()).wait()?.send_pair((3, 4)).wait()?;

    let (text, b) = b.recv_text().wait()?;
    let (increment, trim, b) = b.recv_call().wait()?;
    let (Bare(one), two, b) = b.recv_bare().wait()?;
    let ((), b) = b.recv_unit().wait()?;
    let (pair, _) = b.recv_pair().wait()?;
    assert_eq!(
        (text, increment(1), trim(" x "), one, two.get(), pair),
        ("hi", 2, "x", 1, 2, (3, 4))
    );
    Ok(())
}

#[test]
fn large_aligned_and_small_ones_share_a_buffer() -> Outcome {
    partita::global! {
        mod sizes;
        G = a -> b: large([u64; 1024]) . a -> b: aligned(Aligned) . a -> b: small(u8) . G;
    }
    let sizes::Endpoints { mut a, mut b } = sizes::connect_with(partita::Config::new().capacity(3));
    for round in 0..10 {
        let next =
            a.send_large([round.into(); 1024]).wait()?.send_aligned(Aligned(round)).wait()?;
        a = next.send_small(round).wait()?;
        let (large, next) = b.recv_large().wait()?;
        let (aligned, next) = next.recv_aligned().wait()?;
        let small;
        (small, b) = next.recv_small().wait()?;
        assert_eq!((large, aligned.0, small), ([round.into(); 1024], round, round));
    }
    Ok(())
}

#[test]
fn relative_paths_start_where_the_macro_is() -> Outcome {
    let session = inner::relative::connect();
    session.a.send_x(inner::Here(1), Bare(2)).wait()?;
    let received = session.b.recv().wait()?;
    assert!(matches!(received, inner::relative::b::GBranch::X(inner::Here(1), Bare(2), _)));
    Ok(())
}

#[test]
fn an_endpoint_is_a_payload() -> Outcome {
    partita::global! { mod job; G = boss -> worker: task(u8); }
    partita::global! { mod hire; G = agency -> temp: assign(job::worker::Start); }
    let (job, hire) = (job::connect(), hire::connect());
    job.boss.send_task(7).wait()?;
    hire.agency.send_assign(job.worker).wait()?;
    let (worker, _) = hire.temp.recv_assign().wait()?;
    assert_eq!(worker.recv_task().wait()?.0, 7);
    Ok(())
}

#[test]
fn a_stub_needs_defaults_only_for_what_it_sends() -> Outcome {
    partita::global! {
        mod wide;
        G = a -> b: ask(Bare) . b -> a: answer(u8, u8, u8, u8, u8, u8, u8, u8, u8, u8, u8, u8, String);
    }
    let wide::Endpoints { a, b } = wide::connect();
    let a = a.send_ask(Bare(1)).wait()?;
    wide::b::stub(b, 0).wait()?;
    let (first, .., last, _) = a.recv_answer().wait()?;
    assert_eq!((first, last.as_str()), (0, ""));
    Ok(())
}

#[test]
fn types_that_print_alike_are_kept_apart() -> Outcome {
    macro_rules! with_our_item {
        () => {
            elsewhere::item_or!($crate::Item);
        };
    }
    with_our_item!();
    let either::Endpoints { a, b } = either::connect();
    a.send_other(crate::Item(7)).wait()?;
    assert!(matches!(b.recv().wait()?, either::b::ItemOrOther::Other(crate::Item(7), _)));
    Ok(())
}

#[test]
fn a_fragment_of_a_macro_stays_one_piece() -> Outcome {
    macro_rules! protocol {
        ($size:expr, $object:ty) => {
            partita::global! {
                mod pieces;
                G = a -> b: { four([u8; $size * 2]), three([u8; 1 + 1 * 2]), shown(&'static $object) };
            }
        };
    }
    protocol!(1 + 1, dyn std::fmt::Debug + Sync);
    let pieces::Endpoints { a, b } = pieces::connect();
    a.send_three([1, 2, 3]).wait()?;
    assert!(matches!(b.recv().wait()?, pieces::b::GBranch::Three([1, 2, 3], _)));
    let _ = pieces::a::Start::send_four as fn(_, [u8; 4]) -> _;
    assert!(pieces::GLOBAL_TYPE.contains("(1 + 1)"));
    Ok(())
}

#[test]
fn a_stub_that_sends_one_type_also_sends_labels_without_it() -> Outcome {
    #[derive(Debug, PartialEq)]
    struct Seven(u8);
    impl Default for Seven {
        fn default() -> Self {
            Self(7)
        }
    }
    partita::global! { mod mixed; G = a -> b: hi . a -> b: number(Seven) . a -> b: bye; }
    let mixed::Endpoints { a, b } = mixed::connect();
    mixed::a::stub(a, 0).wait()?;
    let (number, b) = b.recv_hi().wait()?.recv_number().wait()?;
    b.recv_bye().wait()?;
    assert_eq!(number, Seven(7));
    Ok(())
}
