//! The paper's examples.

use partita_core::{Budget, CheckError, Communication, Depth};

use crate::support::{global, session, set};

pub const SOCIAL: &str = "
    role p = P; role q = Q; role u = U;
    P = q?hello . u!req . u?{ dnd . P, grtd . q!hello };
    Q = p!hello . u?{ dnd . Q, grtd . p?hello };
    U = p?req . p!{ dnd . q!dnd . U, grtd . q!grtd . U };";

const GREETING: &str = "G = q -> p: hello . p -> u: req . u -> p: { dnd . u -> q: dnd . G, grtd . u -> q: grtd . p -> q: hello };";

fn message(sender: &str, label: &str, receiver: &str) -> Communication {
    Communication { sender: sender.into(), receiver: receiver.into(), label: label.into() }
}

#[test]
fn social_media_has_the_type_that_the_paper_gives() {
    let typings = session(SOCIAL).minimal_typings(Budget::default()).unwrap();
    assert_eq!(typings.len(), 1);
    assert_eq!((&typings[0].global_type, &typings[0].ignored), (&global(GREETING), &set(&["u"])));
    assert_eq!(
        ["q", "u", "nobody"].map(|role| global(GREETING).depth(role)),
        [1, 2, 0].map(Depth::Finite)
    );
}

#[test]
fn the_derivation_is_figure_1() {
    let derivation =
        global(GREETING).derive(&session(SOCIAL), Budget::default()).unwrap().to_string();
    let outline: Vec<_> =
        derivation.lines().map(|line| line.trim().split("  ").next().unwrap()).collect();
    let rules = ["(1) Comm", "(2) Comm", "(3) Comm", "dnd of (3):", "(4) Comm", "back to (1)"];
    assert_eq!(
        outline,
        [&rules[..], &["grtd of (3):", "(5) Comm", "(6) Weak", "(7) Comm", "(8) End"]].concat()
    );
    assert!(
        derivation.contains("(6) Weak  p -> q: hello  ⊢{u}  p[q!hello] ‖ q[p?hello] ‖ u[U]"),
        "{derivation}"
    );
    assert!(
        derivation.contains("(7) Comm  p -> q: hello  ⊢{}  p[q!hello] ‖ q[p?hello]\n"),
        "{derivation}"
    );
}

#[test]
fn buyer_seller_carrier_is_lock_free_but_needs_two_roles_ignored() {
    let shop = session(
        "role b = B; role s = S; role c = s?ship; B = s!{ add . B, pay }; S = b?{ add . S, pay . c!ship };",
    );
    assert_eq!(shop.lockable(Budget::default()), Ok(set(&[])));
    assert_eq!(shop.infer(["c"], Budget::default()), Ok(None));
    assert_eq!(
        global("G = b -> s: { add . G, pay };").check(&shop, Budget::default()),
        Ok(set(&["c", "s"]))
    );
    let whole = global("G = b -> s: { add . G, pay . s -> c: ship };");
    assert_eq!(whole.check(&shop, Budget::default()), Err(CheckError::Unbounded("c".into())));
    assert_eq!(whole.depth("c"), Depth::Infinite);
}

#[test]
fn a_private_talk_is_left_out_of_the_type() {
    let family = session(
        "role a = c?present . P; role b = c?present . Q; role c = a!present . b!present;
         P = b!{ bla . b?blah . P, ok }; Q = a?{ bla . a!blah . Q, ok };",
    );
    assert_eq!(
        global("G = c -> a: present . c -> b: present;").check(&family, Budget::default()),
        Ok(set(&["a", "b"]))
    );
    assert_eq!(family.top_partner("b"), Some("c"));
}

#[test]
fn a_bystander_is_deadlock_free_but_not_lock_free() {
    let bystander = session("role p = P; role q = Q; role r = p?x; P = q!m . P; Q = p?m . Q;");
    assert_eq!(bystander.is_deadlock_free(set(&[]), Budget::default()), Ok(true));
    assert_eq!(bystander.lockable(Budget::default()), Ok(set(&["r"])));
}

#[test]
fn nothing_fires_unless_every_output_is_offered() {
    let spare_output = session("role p = q!{ a, b }; role q = p?a;");
    assert!(
        spare_output.transitions().is_empty()
            && spare_output.step(&message("p", "a", "q")).is_none()
    );
    let spare_input = session("role p = q!a; role q = p?{ a, b };");
    assert_eq!(spare_input.step(&message("p", "a", "q")), Some(session("")));
    assert_eq!(spare_input.step(&message("p", "b", "q")), None);
}

#[test]
fn icomm_cannot_reach_past_a_loop() {
    let early = message("r", "m", "s");
    assert_eq!(global("G = p -> q: { one . r -> s: m, two . G };").step(&early), None);
    let in_both = global("G = p -> q: { one . r -> s: m, two . r -> s: m };");
    assert_eq!(in_both.step(&early), Some(global("G = p -> q: { one, two };")));
}

#[test]
fn the_loop_of_the_bounded_type_must_not_repeat_the_message() {
    let pairs = session(
        "role p = P; role q = Q; role r = s!m; role s = r?m; P = q!{ one, two . P }; Q = p?{ one, two . Q };",
    );
    assert!(
        global("G = r -> s: m . p -> q: { one, two . G };")
            .check(&pairs, Budget::default())
            .is_err()
    );
    assert_eq!(
        global("G = r -> s: m . L; L = p -> q: { one, two . L };").check(&pairs, Budget::default()),
        Ok(set(&[]))
    );
}

/// As stated, Subject Reduction also promises boundedness, which an ignored role can lose.
#[test]
fn a_step_of_an_ignored_role_can_leave_no_bounded_type() {
    let before = session(
        "role r = s!x . b?y; role s = r?x; role a = b!{ left, right }; role b = a?{ left . r!y, right };",
    );
    let global_type = global("G = a -> b: { left . r -> s: x . b -> r: y, right . r -> s: x };");
    assert_eq!(global_type.check(&before, Budget::default()), Ok(set(&["r"])));
    let step = message("r", "x", "s");
    let after = before.step(&step).unwrap();
    assert!(!global_type.step(&step).unwrap().is_bounded());
    assert_eq!(after.infer(["r"], Budget::default()), Ok(None));
    assert_eq!(after.is_lock_free(["r"], Budget::default()), Ok(true));
}
