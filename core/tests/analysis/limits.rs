//! Large and deep input gives a result or a limit error, on a small stack.

use partita_core::{Budget, Kind};

use crate::support::{codes, compile, compile_against, families, session, within_deadline};

const NONE: [&str; 0] = [];

fn session_codes(items: &str) -> Vec<&'static str> {
    codes(&compile(Kind::Session, &format!("mod m; {items}")))
}

fn nested(open: &str, inner: &str, close: &str, depth: usize) -> String {
    format!("{}{inner}{}", open.repeat(depth), close.repeat(depth))
}

#[test]
fn long_sequences_need_no_stack() {
    within_deadline(|| {
        let (sends, receives) = ("b!m . ".repeat(20_000), "a?m . ".repeat(20_000));
        let items = format!("role a = {sends}end; role b = {receives}end;");
        let compiled = compile(Kind::Session, &format!("mod m; {items}"));
        let global_type = compiled.global_type.unwrap();
        let pasted = format!("mod g; {global_type}");
        assert_eq!(codes(&compile(Kind::Global, &pasted)), NONE);
        assert_eq!(codes(&compile_against(&pasted, &format!("mod m: g; {items}"))), NONE);
        let derivation = global_type.derive(&compiled.session.unwrap(), Budget::default()).unwrap();
        assert_eq!(derivation.to_string().lines().count(), 20_001);
    });
}

#[test]
fn long_chains_of_aliases_and_of_choices_need_no_stack() {
    within_deadline(|| {
        let aliases: String = (0..10_000).map(|k| format!("A{k} = A{};", k + 1)).collect();
        assert_eq!(
            session_codes(&format!("role a = A0; role b = a?m; {aliases} A10000 = b!m;")),
            NONE
        );
        assert_eq!(session_codes(&format!("role a = A0; {aliases} A10000 = A0;")), ["P0106"]);
        let choices: String =
            (0..3_000).map(|k| format!("G{k} = a -> b: {{ on . G{}, off }};", k + 1)).collect();
        let printed =
            compile(Kind::Global, &format!("mod g; {choices} G3000 = end;")).global_type.unwrap();
        assert_eq!(codes(&compile(Kind::Global, &format!("mod g; {printed}"))), NONE);
    });
}

#[test]
fn nesting_works_up_to_its_limit_and_is_refused_past_it() {
    within_deadline(|| {
        let choices = |depth| {
            format!(
                "role a = {}; role b = B; B = a?{{ m . B, stop }};",
                nested("b!{ stop, m . ", "b!stop", "}", depth)
            )
        };
        assert_eq!(session_codes(&choices(128)), NONE);
        assert_eq!(session_codes(&choices(129)), ["P0003"]);
        assert_eq!(session_codes(&choices(20_000)), ["P0003"]);
        assert_eq!(
            session_codes(&format!("role a = {};", nested("(", "end", ")", 20_000))),
            ["P0003"]
        );
    });
}

#[test]
fn options_nest_up_to_the_same_limit() {
    within_deadline(|| {
        for (open, close, levels) in [("{ b!m . ", "}", 1), ("{ b!{ m . ", "} }", 2)] {
            let options = |depth: usize| {
                let process = nested(open, "end", close, depth / levels);
                session_codes(&format!("ignore b; role a = {process}; role b = B; B = a?m . B;"))
            };
            assert_eq!(options(128), NONE);
            assert_eq!(options(130), ["P0003"]);
            assert_eq!(options(20_000), ["P0003"]);
        }
    });
}

#[test]
fn too_many_families_or_parameters_are_refused() {
    within_deadline(|| {
        let is_refused = |text: String| codes(&compile(Kind::Session, &text)).contains(&"P0003");
        let families =
            |count| (0..count).map(|k| format!("role w{k}[1] = end;")).collect::<String>();
        let parameters = |count| (0..count).map(|k| format!("T{k},")).collect::<String>();
        for (count, expected) in [(64, false), (65, true)] {
            assert_eq!(is_refused(format!("mod m; {}", families(count))), expected);
            assert_eq!(is_refused(format!("mod m<{}>;", parameters(count))), expected);
        }
        assert!(is_refused(format!("mod m<T: {}>;", nested("Into<", "u8", ">", 20_000))));
    });
}

#[test]
fn payloads_work_up_to_their_limit_and_are_refused_past_it() {
    within_deadline(|| {
        for (open, inner, close) in [
            ("Vec<", "u8", ">"),
            ("&'static ", "u8", ""),
            ("(", "u8", ",)"),
            ("[", "u8", "; 1]"),
            ("<", "T", " as A>::B"),
        ] {
            let carrying = |depth| {
                session_codes(&format!(
                    "role a = b!m({}); role b = a?m(T);",
                    nested(open, inner, close, depth)
                ))
            };
            assert_eq!(carrying(24), NONE, "{open}");
            assert_eq!(carrying(25), ["P0003"]);
            assert_eq!(carrying(20_000), ["P0003"]);
        }
        let length = nested("(", "1", ")", 23);
        assert_eq!(session_codes(&format!("role a = b!m([u8; {length}]); role b = a?m(T);")), NONE);
    });
}

#[test]
fn too_many_roles_or_states_are_refused() {
    within_deadline(|| {
        let roles = |count| (0..count).map(|k| format!("role r{k} = end;")).collect::<String>();
        assert_eq!(session_codes(&roles(2_000)), NONE);
        assert_eq!(session_codes(&roles(2_001)), ["P0003"]);
        let sharing: String = (0..101).map(|k| format!("role r{k} = Long;")).collect();
        assert_eq!(
            session_codes(&format!(
                "role a = end; {sharing} Long = {}end;",
                "a!m . ".repeat(1_000)
            )),
            ["P0003"]
        );
    });
}

#[test]
fn past_the_budget_a_protocol_is_undecided_until_the_budget_is_raised() {
    within_deadline(|| {
        let items = families::coins(8).concat();
        for attribute in ["", "#[model_check]"] {
            let compiled =
                compile(Kind::Session, &format!("{attribute} #[budget(500)] mod m; {items}"));
            assert_eq!(codes(&compiled), ["P0401"]);
            assert_eq!(
                compiled.diagnostics[0].message,
                "undecided: the analysis passed its budget of 500 states"
            );
            assert!(
                compiled.diagnostics[0].helps[0].message.contains("#[budget(5000)]")
                    && compiled.module.is_some()
            );
            assert_eq!(
                codes(&compile(
                    Kind::Session,
                    &format!("{attribute} #[budget(5000)] mod m; {items}")
                )),
                NONE
            );
        }
        assert_eq!(session(&items).minimal_typings(Budget::states(500)).unwrap_err().states, 500);
    });
}

#[test]
fn the_default_budget_stops_an_exponential_session() {
    within_deadline(|| assert_eq!(session_codes(&families::coins(40).concat()), ["P0401"]));
}

#[test]
fn an_exponential_projection_stops_at_the_budget() {
    within_deadline(|| {
        // `c` has to remember the last 30 labels to know where the conversation may be.
        let steps: String =
            (0..30).map(|k| format!("X{k} = b -> c: {{ l . X{0}, r . X{0} }};", k + 1)).collect();
        let text = format!(
            "#[budget(20_000)] mod g; G = a -> b: {{ wait . b -> c: {{ l . G, r . G }}, go . b -> c: l . X0 }}; {steps} X30 = end;"
        );
        let compiled = compile(Kind::Global, &text);
        assert_eq!(codes(&compiled), ["P0401"]);
        assert_eq!(compiled.module.unwrap().roles.len(), 3);
    });
}
