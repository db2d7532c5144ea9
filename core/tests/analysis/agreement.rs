//! The fast paths against the plain solver.

use std::collections::BTreeSet;

use partita_core::{Budget, CheckError, Depth, Kind};

use crate::support::plain::{has, ignore_item, names};
use crate::support::{compile, compile_against, for_all, generate, global, session};

#[test]
fn lock_and_deadlock_freedom_are_exact() {
    for_all(1500, 20, generate::session, |plain| {
        let real = session(&format!("{plain:?}"));
        let (lockable, deadlockable) = (plain.lockable(), plain.deadlockable());
        assert_eq!(real.lockable(Budget::default()).unwrap(), names(lockable));
        for role in 0..plain.start.len() {
            let others = names(plain.everyone() & !(1 << role));
            assert_eq!(real.is_lock_free(&others, Budget::default()), Ok(!has(lockable, role)));
            assert_eq!(
                real.is_deadlock_free(&others, Budget::default()),
                Ok(!has(deadlockable, role))
            );
        }
        lockable != 0 && lockable != plain.everyone()
    });
}

#[test]
fn inference_finds_exactly_the_minimal_ignore_sets() {
    for_all(1200, 10, generate::session, |plain| {
        let real = session(&format!("{plain:?}"));
        let typings = real.minimal_typings(Budget::default()).unwrap();
        let minimal = plain.minimal_ignore_sets();
        let expected: BTreeSet<_> = minimal.iter().map(|&roles| names(roles)).collect();
        assert!(
            typings.iter().map(|typing| &typing.ignored).eq(&expected),
            "{typings:?}, not {expected:?}"
        );
        for typing in typings {
            let printed = global(&typing.global_type.to_string());
            assert_eq!(printed.check(&real, Budget::default()), Ok(typing.ignored));
        }
        minimal != [plain.lockable()]
    });
}

#[test]
fn a_session_compiles_exactly_when_it_is_typable() {
    for_all(1200, 25, generate::session_and_ignore, |(plain, ignore)| {
        let compiled = compile(Kind::Session, &format!("mod m; {} {plain:?}", ignore_item(ignore)));
        assert_eq!(compiled.accepted(), plain.typable(ignore), "{:?}", compiled.diagnostics);
        if compiled.accepted() {
            let ignored = BTreeSet::from_iter(compiled.ignored.clone());
            assert!(ignored.is_subset(&names(ignore)));
            assert!(plain.minimal_ignore_sets().into_iter().any(|roles| names(roles) == ignored));
        }
        let explored = compile(
            Kind::Session,
            &format!("#[model_check] mod m; {} {plain:?}", ignore_item(ignore)),
        );
        assert_eq!(explored.accepted(), plain.lockable() & !ignore == 0);
        compiled.accepted()
    });
}

#[test]
fn boundedness_and_depth_follow_their_definitions() {
    for_all(1500, 20, generate::global, |plain| {
        let real = global(&format!("{plain:?}"));
        assert_eq!(real.is_bounded(), plain.bounded());
        assert_eq!(real.participants(), names(plain.prt(1)));
        for role in 0..6 {
            let depth =
                if has(plain.prt(1), role) { plain.depth(1, role, plain.0.len()) } else { Some(0) };
            assert_eq!(
                real.depth(&format!("r{role}")),
                depth.map_or(Depth::Infinite, Depth::Finite)
            );
        }
        !plain.bounded()
    });
}

#[test]
fn checking_gives_the_least_ignored_set() {
    for_all(2000, 30, generate::global_and_session, |(plain_type, plain)| {
        let (global_type, real) =
            (global(&format!("{plain_type:?}")), session(&format!("{plain:?}")));
        let least = plain_type.least_ignored(&plain);
        assert_eq!(global_type.check_unbounded(&real, Budget::default()).ok(), least.map(names));
        match global_type.check(&real, Budget::default()) {
            Ok(ignored) => {
                assert_eq!(Some(ignored), least.filter(|_| plain_type.bounded()).map(names))
            }
            Err(CheckError::Unbounded(_)) => assert!(!plain_type.bounded()),
            Err(_) => assert_eq!(least, None),
        }
        least.is_some()
    });
}

#[test]
fn a_session_with_a_given_type_compiles_exactly_when_it_has_it() {
    let cases = || (generate::global_and_session(), 0..64_u32);
    for_all(1200, 20, cases, |((plain_type, plain), ignore)| {
        let (ignore, least) = (ignore & plain.everyone(), plain_type.least_ignored(&plain));
        let verdict = |attribute| {
            let text = format!("{attribute} mod m: g; {} {plain:?}", ignore_item(ignore));
            compile_against(&format!("mod g; {plain_type:?}"), &text).accepted()
        };
        let typed = plain_type.bounded() && least.is_some_and(|least| least & !ignore == 0);
        assert_eq!(verdict(""), typed);
        assert_eq!(
            verdict("#[model_check]"),
            least.is_some_and(|least| (least | plain.lockable()) & !ignore == 0)
        );
        typed
    });
}

#[test]
fn a_global_type_compiles_exactly_when_its_projection_has_it() {
    for_all(
        1200,
        20,
        || (generate::global(), 0..64_u32),
        |(plain, ignore)| {
            let ignore = ignore & plain.prt(1);
            let (projection, exact) = plain.project(6);
            let projected = global(&format!("{plain:?}")).project(Budget::default());
            assert_eq!(projected.ok(), exact.then(|| session(&format!("{projection:?}"))));
            let least = plain.least_ignored(&projection).filter(|_| exact);
            let verdict = |attribute| {
                compile(
                    Kind::Global,
                    &format!("{attribute} mod g; {} {plain:?}", ignore_item(ignore)),
                )
                .accepted()
            };
            let typed = plain.bounded() && least.is_some_and(|least| least & !ignore == 0);
            assert_eq!(verdict(""), typed);
            assert_eq!(
                verdict("#[model_check]"),
                least.is_some_and(|least| (least | projection.lockable()) & !ignore == 0)
            );
            typed
        },
    );
}
