//! `import` of the dialects of Scribble that have clocks and crashes.

use crate::import::types;
use crate::support::run;

#[test]
fn clocks_are_left_out_with_one_warning() {
    let source = "timed global protocol P(role A, role B) { rec X { choice at A { @< n <= 3 >
        x(int) from A to B within [0;1] using a and resetting (); continue X
        } or { y() from A to B within (1.5;2] using a and resetting (a); } } }";
    let outcome = run("import", source).exits(0).reports("this annotation is left out");
    assert_eq!(outcome.err.matches("the clocks are left out").count(), 1);
    assert_eq!(types(&outcome.out), ["G = A -> B: { x . G, y };".parse().unwrap()]);
}

#[test]
fn crashes_are_never_taken_for_messages_in_silence() {
    let body = "{ choice at B { hi from B to A; } or { crash from B to A; } }";
    run("import", format!("protocol P(reliable role A, role B) {body}"))
        .exits(1)
        .reports("this role is not `reliable`")
        .reports("a `crash` branch")
        .reports("`unreliable ROLE;`, and a `gone ROLE`");
    run("import", format!("(*# ErrorHandlingCrashBranch #*) protocol P(role A, role B) {body}"))
        .exits(1)
        .reports("a `crash` branch cannot be imported");
    run("import", format!("protocol P(role A, role B) {body}"))
        .exits(0)
        .reports("`crash` is imported as an ordinary message");
    run("import", "protocol P(reliable role A, reliable role B) { hi from A to B; }").exits(0);
}
