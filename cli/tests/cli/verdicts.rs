//! `check`, `infer`, `explain` and `project`.

use partita_core::{GlobalType, Session};
use serde_json::json;

use crate::support::{Folder, HELLO, SHOP, bodies, run};

fn starving_shop() -> String {
    SHOP.replace("ignore seller, carrier;", "")
}

#[test]
fn check_gives_one_object_for_each_call_in_source_order() {
    let rows = run("check --json", format!("{SHOP}{HELLO}")).exits(0).rows();
    let shop = json!({
        "name": "shop", "accepted": true, "ignored": ["carrier", "seller"],
        "global_type": "Browse = buyer -> seller: { add(String) . Browse, pay(u32) };",
        "method": "typing", "min_capacity": 0,
        "errors": [], "warnings": [], "notes": [], "file": "<stdin>", "line": 2,
    });
    assert_eq!(rows[0], shop);
    assert_eq!((rows.len(), &rows[1]["name"]), (2, &json!("hello")));
}

#[test]
fn check_names_the_method_and_the_least_capacity() {
    let roles = "role a = b!x . b!x . b?x . b?x; role b = a!x . a!x . a?x . a?x;";
    let source = format!(
        "session! {{ #[buffered] mod m; {roles} }} session! {{ #[buffered(5)] mod n; {roles} }}
         session! {{ #[model_check] mod o; role a = b!x; role b = a?x; }}"
    );
    let rows = run("check --json", source).exits(0).rows();
    let found = Vec::from_iter(rows.iter().map(|row| json!([row["method"], row["min_capacity"]])));
    assert_eq!(json!(found), json!([["buffered", 2], ["buffered", 5], ["model_check", 0]]));
}

#[test]
fn a_label_that_is_never_sent_gets_a_note_and_changes_no_verdict() {
    let source = "session! { mod m; role a = b?{ x, timeout }; role b = a!x; }";
    let row = &run("check --json", source).exits(0).rows()[0];
    assert_eq!((&row["accepted"], &row["warnings"]), (&json!(true), &json!([])));
    assert_eq!(
        (&row["notes"][0]["code"], &row["notes"][0]["column"]),
        (&json!("P0504"), &json!(35))
    );
}

#[test]
fn an_error_has_a_code_a_position_and_its_run() {
    let row = &run("check --json", starving_shop()).exits(1).rows()[0];
    assert_eq!((&row["accepted"], &row["global_type"]), (&json!(false), &json!(null)));
    let error = &row["errors"][0];
    assert_eq!(
        (&error["code"], &error["line"], &error["column"]),
        (&json!("P0204"), &json!(7), &json!(20))
    );
    assert_eq!((&error["trace"], &error["cycle"]), (&json!([]), &json!(["buyer -> seller: add"])));
}

#[test]
fn columns_count_characters() {
    let source = "/* é日 */ partita::session! { mod s; role a = Nope; }";
    let row = &run("check --json", source).exits(1).rows()[0];
    assert_eq!(
        row["errors"][0]["column"],
        source.split("Nope").next().unwrap().chars().count() + 1
    );
}

#[test]
fn people_get_a_snippet_a_patch_and_a_verdict() {
    run("check", starving_shop())
        .exits(1)
        .reports("error[P0204]")
        .reports("--> <stdin>:7:20")
        .reports("++++")
        .prints("<stdin>:2: shop: rejected");
}

#[test]
fn a_warning_does_not_reject() {
    let source = "session! { mod s; role a = b!x; role b = a?x; Spare = end; }";
    run("check", source).exits(0).reports("warning[P0502]").prints("accepted, ignoring no role");
    assert_eq!(run("check --json", source).exits(0).rows()[0]["warnings"][0]["code"], "P0502");
}

#[test]
fn an_empty_call_is_blamed_where_it_stands() {
    let row = &run("check --json", "\n\nsession! {}").exits(1).rows()[0];
    assert_eq!((&row["name"], &row["errors"][0]["line"]), (&json!(null), &json!(3)));
}

#[test]
fn infer_disregards_ignore_and_passes_over_globals() {
    let rows = run("infer --json", starving_shop() + HELLO).exits(0).rows();
    assert_eq!(rows.len(), 1);
    assert_eq!(rows[0]["typings"][0]["ignored"], json!(["carrier", "seller"]));
}

#[test]
fn infer_fails_on_a_session_that_it_cannot_read_or_decide() {
    let undecided = SHOP.replace("mod shop", "#[budget(1)] mod shop");
    for (source, code) in [("session! { mod s; role a = Nope; }", "P0101"), (&undecided, "P0401")] {
        let row = &run("infer --json", source).exits(1).rows()[0];
        assert_eq!((&row["typings"], &row["errors"][0]["code"]), (&json!([]), &json!(code)));
    }
}

#[test]
fn each_enumerated_type_can_be_pasted_and_types_the_session() {
    let inferred =
        run("infer --all --limit 3", SHOP).exits(0).prints("ignoring carrier, seller").out;
    let types: Vec<GlobalType> =
        bodies(&inferred).iter().map(|body| body.parse().unwrap()).collect();
    assert_eq!(types.len(), 3);
    assert!(types[0] != types[1] && types[1] != types[2] && types[0] != types[2]);
    for name in ["shop_type", "shop_type_2", "shop_type_3"] {
        let session = SHOP
            .replace("mod shop;", &format!("mod shop: {name};"))
            .replace("ignore ", "ignore buyer, ");
        run("check", format!("{inferred}{session}")).exits(0);
    }
}

#[test]
fn an_inferred_type_comes_with_the_ignore_line_that_it_needs_itself() {
    let source = "session! { mod s;
        role a = b!{ left, right }; role b = a?{ left . r!y, right };
        role r = s!x . b?y; role s = r?x; }";
    let inferred = run("infer", source).exits(0).prints("    ignore r;\n").out;
    run("check", inferred).exits(0);
}

#[test]
fn explain_prints_the_derivation_or_says_why_there_is_none() {
    run("explain", SHOP).exits(0).prints("Weak").prints("Comm").prints("End").prints("back to (");
    run("explain", starving_shop()).exits(1).reports("P0204");
    let explored = starving_shop().replace("mod shop", "#[model_check] mod shop");
    run("explain", explored).exits(0).prints("shop has no derivation");
}

#[test]
fn project_keeps_the_heading_and_gives_the_same_session() {
    let global = "global! {
        /// Docs.
        #[model_check] pub(crate) mod cart;
        G = b -> s: { add(Vec<u8>) . G, pay . s -> c: ship };
    }";
    let projected = run("project", format!("{SHOP}{global}"))
        .exits(0)
        .prints("    /// Docs.\n    #[model_check] pub(crate) mod cart;\n")
        .prints("add(Vec<u8>)")
        .out;
    let expected = "role b = B; role s = S; role c = s?ship;
        B = s!{ add . B, pay }; S = b?{ add . S, pay . c!ship };";
    let sessions: Vec<Session> =
        bodies(&projected).iter().map(|body| body.parse().unwrap()).collect();
    assert_eq!(sessions, [expected.parse().unwrap()]);
    run("check", projected).exits(0);
}

#[test]
fn project_gives_the_projection_of_any_type() {
    let awkward = "partita::global! { mod names; r#type = r#loop -> gone: { end(&'static str) . timeout, _0 . r#type };
        timeout = gone -> r#loop: { Self . r#type, ignore(()) };\n}";
    let globals = crate::skeleton::random_protocols().replace("end; }", "end;\n}") + awkward;
    let globals = globals.replace("! { ", "! {\n");
    let projected = run("project", globals.clone()).exits(0).out;
    let (types, sessions) = (bodies(&globals), bodies(&projected));
    assert_eq!(types.len(), sessions.len());
    for (global, session) in types.iter().zip(sessions) {
        let expected = global.parse::<GlobalType>().unwrap().project(Default::default()).unwrap();
        assert!(session.parse::<Session>().unwrap() == expected, "{global}\n{session}");
    }
    run("check", projected).exits(0);
}

#[test]
fn project_keeps_the_ignore_line() {
    let global =
        "global! { mod g; ignore c; G = a -> b: { x . b -> c: m . b -> c: n, y . b -> c: m }; }";
    let global = global.replace("mod g", "#[model_check] mod g");
    run("project", global).exits(0).prints("ignore c;");
}

#[test]
fn one_protocol_can_be_chosen() {
    let both = starving_shop() + HELLO;
    assert_eq!(run("check --json --protocol hello", both.clone()).exits(0).names(), ["hello"]);
    run("check -p nope", both).exits(2).reports("found `shop`, `hello`");
}

#[test]
fn unusable_arguments_exit_with_2() {
    let folder = Folder::with(&[("a.rs", HELLO)]);
    for arguments in [
        "",
        "check",
        "chek a.rs",
        "infer --limit 3 a.rs",
        "infer --all --limit 0 a.rs",
        "draw --run --role a a.rs",
        "draw --seed 1 a.rs",
        "draw --role a --seed 1 a.rs",
        "draw --run --format dot a.rs",
    ] {
        assert_eq!(folder.run(arguments).exits(2).out, "");
    }
}
