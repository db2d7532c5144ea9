//! The paper's theorems, and the laws of printing and projection.

use partita_core::{Budget, GlobalType, Session, Typing};

use crate::support::plain::{self, names};
use crate::support::{for_all, generate, global, session};

/// The session with its minimal typings and a few of the others.
fn typed(plain: &plain::Session) -> (Session, Vec<Typing>) {
    let real = session(&format!("{plain:?}"));
    let typings = real.typings(Budget::states(3000)).take(4).map_while(Result::ok).collect();
    (real, typings)
}

/// What both theorems conclude: the stepped type fits the stepped session and ignores no more.
/// It stays bounded when neither party is ignored; `paper.rs` has the case where it does not.
fn still_typed(typing: &Typing, parties: [&String; 2], stepped: &GlobalType, after: &Session) {
    let ignored = stepped.check_unbounded(after, Budget::default()).unwrap();
    assert!(ignored.is_subset(&typing.ignored));
    assert!(stepped.is_bounded() || parties.iter().any(|&party| typing.ignored.contains(party)));
}

#[test]
fn subject_reduction() {
    for_all(500, 60, generate::session, |plain| {
        let (real, typings) = typed(&plain);
        let mut type_stepped = false;
        for typing in &typings {
            let roles = typing.global_type.participants();
            for (step, after) in real.transitions() {
                assert_eq!(roles.contains(&step.sender), roles.contains(&step.receiver));
                if roles.contains(&step.sender) {
                    let stepped =
                        typing.global_type.step(&step).expect("the type mimics the session");
                    still_typed(typing, [&step.sender, &step.receiver], &stepped, &after);
                    type_stepped = true;
                } else {
                    assert!(
                        typing
                            .global_type
                            .check(&after, Budget::default())
                            .unwrap()
                            .is_subset(&typing.ignored)
                    );
                }
            }
        }
        type_stepped
    });
}

#[test]
fn session_fidelity() {
    for_all(500, 20, generate::session, |plain| {
        let (real, typings) = typed(&plain);
        let mut used_icomm = false;
        for typing in &typings {
            let transitions = typing.global_type.transitions();
            used_icomm |=
                transitions.iter().any(|(step, _)| step.sender != transitions[0].0.sender);
            for (step, stepped) in transitions {
                let after = real.step(&step).expect("the session does what the type says");
                still_typed(typing, [&step.sender, &step.receiver], &stepped, &after);
            }
        }
        used_icomm
    });
}

#[test]
fn transitions_are_those_of_comm_t() {
    for_all(500, 60, generate::session, |plain| {
        let transitions = session(&format!("{plain:?}")).transitions();
        assert_eq!(
            transitions.len(),
            plain.enabled(&plain.start).iter().map(|enabled| enabled.after.len()).sum()
        );
        for (step, after) in &transitions {
            let start = plain.run(&plain.start, std::slice::from_ref(step)).unwrap();
            assert_eq!(
                *after,
                session(&format!("{:?}", plain::Session { start, ..plain.clone() }))
            );
        }
        !transitions.is_empty()
    });
}

#[test]
fn typable_implies_lock_free_but_for_the_ignored() {
    for_all(2000, 25, generate::global_and_session, |(plain_type, plain)| {
        let (real, typings) = typed(&plain);
        let given = global(&format!("{plain_type:?}")).check(&real, Budget::default()).ok();
        let lockable = names(plain.lockable());
        for ignored in typings.iter().map(|typing| &typing.ignored).chain(&given) {
            assert!(lockable.is_subset(ignored));
        }
        given.is_some()
    });
}

#[test]
fn print_then_parse_is_the_identity() {
    for_all(1000, 10, generate::global_and_session, |(plain_type, plain)| {
        let (global_type, real) =
            (global(&format!("{plain_type:?}")), session(&format!("{plain:?}")));
        let printed = global_type.to_string();
        assert_eq!(global(&printed), global_type);
        assert_eq!(global(&printed).to_string(), printed);
        assert_eq!(session(&real.to_string()), real);
        printed.contains("||")
    });
}

#[test]
fn a_projection_has_its_global_type() {
    for_all(1500, 25, generate::global, |plain| {
        let global_type = global(&format!("{plain:?}"));
        let Ok(projection) = global_type.project(Budget::default()) else { return false };
        assert!(global_type.check_unbounded(&projection, Budget::default()).is_ok());
        assert_eq!(
            global_type.check(&projection, Budget::default()).is_ok(),
            global_type.is_bounded()
        );
        global_type.is_bounded()
    });
}
