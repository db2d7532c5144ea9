//! `import` of protocols that call each other, within a file and across files.

use partita_core::GlobalType;

use crate::import::{AUCTION, types};
use crate::support::{Folder, run};

#[test]
fn a_do_reaches_into_imported_modules() {
    let main =
        "module shop.front.Main; import shop.lib.Pay; import shop.lib.Pay as P; import far.Log;
        type <rust> \"u8\" as Sum;
        protocol Main(role A, role B) {
            a(Sum, P.Sum) from A to B; do shop.lib.Pay.Ask<Sum>(B, A); do Log.Note(A, B); }
        aux protocol Bye(role A, role B) { bye() from A to B; }";
    let pay = "module shop.lib.Pay; import shop.front.Main as Back; type <rust> \"u64\" as Sum;
        aux protocol Ask<type T>(role X, role Y) { ask(T, Sum) from X to Y; do Back.Bye(X, Y); }";
    let log = "module far.Log; aux protocol Note(role X, role Y) { note() from X to Y; }";
    let folder = Folder::with(&[
        ("src/shop/front/Main.scr", main),
        ("src/shop/lib/Pay.scr", pay),
        ("other/far/Log.scr", log),
    ]);
    // Pay.scr has nothing to translate, which is no error since another file imports it.
    let outcome = folder.run("import src -I other").exits(0).prints("pub type Sum2 = u64;");
    let expected =
        "Main = A -> B: a(Sum, Sum2) . B -> A: ask(Sum, Sum2) . B -> A: bye . A -> B: note;";
    assert_eq!(types(&outcome.out), [expected.parse().unwrap()]);
    outcome.prints("a(Sum, Sum2)").prints("ask(Sum, Sum2)");
    folder
        .run("import src")
        .exits(1)
        .reports("cannot find the module `far.Log`")
        .reports("--import-path");
}

#[test]
fn an_alias_names_one_module() {
    let protocol = "protocol P(role A, role B) { x() from A to B; }";
    run("import", format!("module a.M; import b.N as M; {protocol}"))
        .exits(1)
        .reports("`M` is already the name of this module");
    run("import", format!("import b.N as M; import b.O as M; {protocol}"))
        .exits(1)
        .reports("`M` already names another module");
    run("import", format!("import b.N; {protocol}")).exits(0).reports("this import is left out");
}

#[test]
fn a_protocol_with_parameters_needs_no_aux() {
    let generic = "protocol Say<sig Said as M>(role A, role B) { M from A to B; }";
    let both = format!("{generic} protocol P(role A, role B) {{ do Say<hi()>(B, A); }}");
    let outcome = run("import", both).exits(0);
    assert_eq!(
        (types(&outcome.out), outcome.err),
        (vec!["G = B -> A: hi;".parse().unwrap()], "".into())
    );
    run("import", generic).exits(0).reports("is not imported by itself");
}

#[test]
fn parameters_take_their_arguments() {
    let source = "module a.b;
        protocol P(role A, role B) { do a.b.Ask<get(int), bool>(A, B); do Ask<put(), int>(B, A); }
        aux protocol Ask<sig M, type T>(role X, role Y) { M from X to Y; do Tell<reply(T)>(Y, X); }
        aux protocol Tell<sig M>(role X, role Y) { M from X to Y; }";
    let expected = "P = A -> B: get(i64) . B -> A: reply(bool) . B -> A: put . A -> B: reply(i64);";
    let imported = types(&run("import", source).exits(0).out);
    assert_eq!(imported[0].to_string(), expected.parse::<GlobalType>().unwrap().to_string());
}

#[test]
fn several_files_give_one_rust_file() {
    let folder =
        Folder::with(&[("a.scr", AUCTION), ("b.nuscr", &AUCTION.replace("Vec<u8>", "String"))]);
    let outcome = folder
        .run("import .")
        .exits(0)
        .prints("pub mod auction_2;")
        .prints("pub type Photo2 = String;");
    assert_eq!(outcome.out.matches("pub struct Lot").count(), 1);
}
