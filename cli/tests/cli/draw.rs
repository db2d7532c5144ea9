//! `draw`

use partita_core::{Communication, Session};

use crate::support::{HELLO, SHOP, run};

#[test]
fn the_global_type_in_dot() {
    run("draw", SHOP)
        .exits(0)
        .prints(r#"n0 [label="buyer → seller*"];"#)
        .prints(r#"n0 -> n0 [label="  add(String)  "];"#)
        .prints(r#"n0 -> n1 [label="  pay(u32)  "];"#)
        .prints("* ignored, so may be left waiting: carrier, seller");
}

#[test]
fn a_role_in_mermaid() {
    let expected = r##"flowchart TD
    start((" ")) --> n0
    n0("Serve")
    n0 --- again0["buyer ? add(String)"] --> n0
    style again0 fill:none,stroke:none
    n0 -->|"buyer ? pay(u32)"| n1
    n1("SendShip")
    n1 -->|"carrier#42; ! ship(Vec#60;String#62;)"| n2
    n2((("End")))
    caption["The role seller#42; of shop<br>! sends, ? receives<br>#42; ignored, so may be left waiting#58; carrier, seller"]
    style caption fill:none,stroke:none
"##;
    assert_eq!(run("draw --role seller --format mermaid", SHOP).exits(0).out, expected);
    run("draw --role nobody", SHOP).exits(2).reports("its roles are `buyer`, `carrier`, `seller`");
}

#[test]
fn an_end_that_nothing_leads_to_is_not_drawn() {
    let picture = run("draw --role a", "global! { mod g; G = a -> b: x . G; }").exits(0).out;
    assert!(!picture.contains("End"), "{picture}");
}

#[test]
fn parallel_parts_fork_and_parallel_branches_share_an_arrow() {
    run("draw", "global! { mod g; G = (a -> b: { x, y } || c -> d: z); }")
        .exits(0)
        .prints(r#"n0 [label="in parallel""#)
        .prints(r#"n1 -> n3 [label="  x  \n  y  "];"#);
}

#[test]
fn names_and_payloads_stay_text() {
    let source = r#"global! { mod g; G = end -> graph: _x_(&'static [u8; 4], m!("\n")); }"#;
    run("draw", source).exits(0).prints(r#"_x_(&amp;'static [u8; 4], m!(\"\\n\"))"#);
    let escaped = "#95;x#95;(#38;#39;static #91;u8#59; 4#93;, m!(#34;#92;n#34;))";
    run("draw --format mermaid", source).exits(0).prints(escaped);
    run("draw --run", source)
        .exits(0)
        .prints("participant r0 as end")
        .prints(&format!("r0->>r1: {escaped}"));
}

#[test]
fn a_counterexample_shows_the_loop_and_who_starves() {
    run("draw --counterexample", SHOP.replace("ignore seller, carrier;", "") + HELLO)
        .exits(1)
        .reports("P0204")
        .prints("    loop for ever\n    r0->>r1: add(String)\n    end\n")
        .prints("Note over r2: all that time waits to<br>receive ship from seller");
    run("draw --counterexample", SHOP).exits(2).reports("it is accepted");
}

#[test]
fn a_counterexample_shows_both_ways_that_a_role_cannot_tell_apart() {
    let source = "partita::global! { mod g; G = a -> b: { l . c -> b: x, r . c -> b: y }; }";
    run("draw --counterexample", source)
        .exits(1)
        .reports("P0303")
        .prints("one way\n    r0->>r1: l\n")
        .prints("from the start again\n    r0->>r1: r\n");
}

#[test]
fn a_long_counterexample_is_abridged_and_still_ends_in_the_right_states() {
    let (sends, receives) = ("b!x . ".repeat(300), "a?x . ".repeat(300));
    let source = format!("session! {{ mod s; role a = {sends} b?y; role b = {receives} a?z; }}");
    let picture = run("draw --counterexample", source)
        .exits(1)
        .prints("messages not shown#58; 200")
        .prints("waits to receive z from a")
        .prints("waits to receive y");
    assert_eq!(picture.out.matches("->>").count(), 100);
}

#[test]
fn a_sample_is_a_bounded_run_that_depends_only_on_the_seed() {
    let roles =
        "role a = A; role b = B; A = b!{ x . A, y . b?z . A }; B = a?{ x . B, y . a!z . B };";
    let sample = |seed| {
        run(
            &format!("draw --run --steps 12 --seed {seed}"),
            format!("session! {{ mod s; {roles} }}"),
        )
        .exits(0)
        .prints("and so on")
        .out
    };
    let messages = |picture: String| -> Vec<Communication> {
        let role = |column: &str| if column == "r0" { "a" } else { "b" }.to_owned();
        let arrows = picture.lines().filter_map(|line| line.trim().split_once("->>"));
        arrows
            .map(|(sender, rest)| Communication {
                sender: role(sender),
                receiver: role(&rest[..2]),
                label: rest[4..].to_owned(),
            })
            .collect()
    };
    assert_eq!(sample(1), sample(1));
    assert_ne!(messages(sample(1)), messages(sample(2)));
    let steps = messages(sample(1));
    assert_eq!(steps.len(), 12);
    assert!(
        steps
            .iter()
            .try_fold(roles.parse::<Session>().unwrap(), |session, step| session.step(step))
            .is_some()
    );
}

#[test]
fn a_rejected_global_type_is_still_drawn() {
    let unbounded = "global! { mod g; G = a -> b: { x . G, y . b -> c: z }; }";
    run("draw", unbounded).exits(1).reports("P0302").prints("b → c");
    run("draw", SHOP.replace("ignore seller, carrier;", ""))
        .exits(1)
        .reports("try `--counterexample`");
}

#[test]
fn one_of_several_protocols_must_be_chosen() {
    run("draw", format!("{SHOP}{HELLO}")).exits(2).reports("--protocol NAME");
    let typed = format!("{HELLO} session! {{ mod s: hello; role a = b!hi; role b = a?hi; }}");
    run("draw", typed).exits(0).prints("The global type of s");
}
