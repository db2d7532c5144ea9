//! Programs that must compile, and programs that must not, with what rustc says about them.

#[test]
fn programs() {
    let cases = trybuild::TestCases::new();
    cases.pass("ui-tests/pass/*.rs");
    cases.compile_fail("ui-tests/fail/*.rs");
    cases.compile_fail("ui-tests/errors/*.rs");
}

#[test]
fn wire() {
    let cases = trybuild::TestCases::new();
    if cfg!(feature = "net") {
        cases.pass("ui-tests/net/pass/*.rs");
        cases.compile_fail("ui-tests/net/fail/*.rs");
    } else {
        cases.compile_fail("ui-tests/without-net/*.rs");
    }
}
