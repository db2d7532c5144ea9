//! One example for each rule.

use partita_core::internal::{Analysis, GlobalDefNode};
use partita_core::{Claim, Kind};

use crate::support::{apply, call};

const BALANCER: &str = "
    Serve = client -> front: ask . { front -> one: ask . one -> client: answer . Serve,
                                     front -> two: ask . two -> client: answer . Serve };";

const COMMIT: &str = "role w[1..];
    Ask = c -> w[all]: prepare(u64) . w[all] -> c: { yes . c -> w[all]: commit, no . Abort, _ . Abort };
    Abort = c -> w[all]: abort;";

fn global(body: &str) -> Analysis {
    call(Kind::Global, &format!("mod g; {body}")).analyse(None)
}

fn session(global: &str, text: &str) -> Analysis {
    call(Kind::Session, text).analyse(Some(&call(Kind::Global, &format!("mod g; {global}"))))
}

fn codes(analysis: &Analysis) -> Vec<&'static str> {
    analysis.diagnostics.iter().map(|found| found.code.as_str()).collect()
}

#[track_caller]
fn assert_accepted(analysis: &Analysis) {
    assert!(analysis.accepted() && analysis.min_capacity > 0, "{:#?}", analysis.diagnostics);
}

#[test]
fn a_role_may_wait_for_whichever_peer_was_chosen() {
    let analysis = global(BALANCER);
    assert_accepted(&analysis);
    let client = &analysis.protocol.unwrap().roles[0];
    let variants: Vec<_> =
        client.states[1].transitions.iter().map(|it| it.variant.to_string()).collect();
    assert_eq!(variants, ["OneAnswer", "TwoAnswer"]);
}

#[test]
fn many_choices_of_a_receiver_do_not_multiply() {
    let workers: Vec<_> =
        (0..40).map(|k| format!("f -> w{k}: job . w{k} -> c: done . G")).collect();
    assert_accepted(&global(&format!("G = c -> f: ask . {{ {} }};", workers.join(", "))));
}

#[test]
fn a_type_that_only_needs_buffers_is_offered_them() {
    let offers = |later: &str| {
        let text = format!(
            "mod g; G = a -> b: {{ l . b -> p: x . b -> c: l, r . b -> c: r . c -> p: y {later} }};"
        );
        let analysis = call(Kind::Global, &text).analyse(None);
        assert_eq!(codes(&analysis), ["P0303"]);
        let offer = analysis.diagnostics[0].helps.iter().find(|help| !help.edits.is_empty());
        offer.map(|help| call(Kind::Global, &apply(&text, &help.edits)).analyse(None))
    };
    assert_accepted(&offers("").unwrap());
    assert!(offers(". b -> p: x").is_none());
}

#[test]
fn a_message_of_the_next_round_can_overtake() {
    // Without the client's question, the front does not wait for it between rounds.
    let analysis = global(&BALANCER.replace("client -> front: ask . ", ""));
    assert_eq!(codes(&analysis), ["P0305"]);
    let witness = analysis.diagnostics[0].witness.as_ref().unwrap();
    assert_eq!((witness.role.as_str(), witness.claim), ("client", Claim::OutOfTurn));
    let trace: Vec<_> = witness.trace.iter().map(ToString::to_string).collect();
    let expected = [
        "front -> two: ask",
        "two -> client: answer",
        "front -> one: ask",
        "one -> client: answer",
    ];
    assert_eq!(trace, expected);
}

#[test]
fn a_message_behind_another_cannot_overtake() {
    let text = |later| {
        format!(
            "G = {{ a -> b: l . b -> p: y . a -> c: l, a -> c: r . c -> p: x . a -> b: r . {later} }};"
        )
    };
    assert_eq!(codes(&global(&text("b -> p: y"))), ["P0305"]);
    assert_accepted(&global(&text("b -> p: z . b -> p: y")));
    assert_accepted(&global(&text("p -> b: go . b -> p: y")));
}

#[test]
fn a_role_that_sends_must_know_the_branch() {
    assert_eq!(codes(&global("G = { a -> b: l . c -> b: x, a -> d: r . c -> b: y };")), ["P0303"]);
    assert_eq!(codes(&global("G = { a -> b: l . c -> b: x, a -> c: r . a -> b: r };")), ["P0303"]);
}

#[test]
fn a_role_that_cannot_tell_that_it_is_done_must_be_ignored() {
    let text = "G = { a -> b: job, a -> c: job };";
    let analysis = global(text);
    assert_eq!(codes(&analysis), ["P0304", "P0304"]);
    let witness = analysis.diagnostics[0].witness.as_ref().unwrap();
    assert_eq!(
        (witness.role.as_str(), witness.trace[0].to_string()),
        ("b", "a -> c: job".to_owned())
    );
    let analysis = global(&format!("ignore b, c; {text}"));
    assert_accepted(&analysis);
    assert_eq!(analysis.ignored, ["b", "c"]);
}

#[test]
fn an_ignored_role_may_send_on_only_if_nobody_can_take_it() {
    let with =
        |body| call(Kind::Global, &format!("#[buffered] mod g; ignore s; {body}")).analyse(None);
    assert_accepted(&with("G = a -> b: { l . s -> b: x, r };"));
    assert_eq!(codes(&with("G = a -> c: { l . s -> b: x, r . c -> b: y };")), ["P0305"]);
}

#[test]
fn a_gather_is_proved_for_every_size() {
    assert_accepted(&global(COMMIT));
    assert_eq!(codes(&global(&COMMIT.replace(", _ . Abort", ""))), ["P0306"]);
    assert_accepted(&global(&COMMIT.replace(", _ . Abort", "").replace("1..", "1")));
}

#[test]
fn a_member_knows_only_its_own_label() {
    let text = "role w[2..]; G = w[all] -> c: { yes . w[all] -> c: data, no, _ };";
    assert_eq!(codes(&global(text)), ["P0304"]);
    let text = "role w[2..]; G = w[all] -> c: { yes . w[all] -> c: data, no . Stop, _ . Stop };
        Stop = c -> w[all]: stop;";
    assert_eq!(codes(&global(text)), ["P0303"]);
}

#[test]
fn members_that_all_talk_to_each_other_learn_the_same_branch() {
    let text = "role w[2..]; G = w[all] -> w[all]: { yes . w[all] -> c: go, no . Stop, _ . Stop };
        Stop = w[all] -> c: stop;";
    assert_accepted(&global(text));
    assert_eq!(codes(&global(&text.replace("2..", "1.."))), ["P0116"]);
}

#[test]
fn members_that_have_ended_must_not_pass_for_mixed_answers() {
    let text = |votes| {
        format!(
            "role w[2]; G = a -> w[all]: {{ vote . w[all] -> c: {votes}, stop . a -> c: stop }};"
        )
    };
    assert_accepted(&global(&text("x")));
    assert_eq!(codes(&global(&text("{ x, y, _ }"))), ["P0305"]);
}

#[test]
fn mistakes_in_the_text_are_reported_once() {
    for (text, code) in [
        ("role w[2]; G = a -> w: x;", "P0112"),
        ("G = a -> w[all]: x;", "P0112"),
        ("role w[..]; G = w[all] -> a: x;", "P0117"),
        ("role w[2]; G = w[all] -> a: { _ };", "P0115"),
        ("role w[2]; G = w[all] -> a: { x, _, _ };", "P0105"),
        ("role w[2]; G = { w[all] -> a: x, w[all] -> b: x };", "P0306"),
        ("G = { a -> b: x, a -> b: x };", "P0105"),
        ("G = { a -> b: x, a -> a: y };", "P0104"),
        ("G = a -> b: { x, _ };", "P0001"),
    ] {
        assert_eq!(codes(&global(text)), [code], "{text}");
    }
}

#[test]
fn a_printed_type_reads_back_as_itself() {
    for text in [
        BALANCER,
        COMMIT,
        "ignore b, c; G = ({ a -> b: x . L, a -> c: x } || d -> e: y); L = a -> b: x;",
    ] {
        let printed = global(text).global.unwrap().to_string();
        let again = call(Kind::Global, &format!("mod g; {printed}")).written_global().unwrap();
        assert_eq!(again.to_string(), printed);
        assert_eq!(again.nodes(), global(text).global.unwrap().nodes());
    }
    let commit = global(COMMIT).global.unwrap();
    assert!(
        commit
            .to_string()
            .starts_with("role w[1..];\nAsk = c -> w[all]: prepare(u64) . w[all] -> c: {")
    );
    let GlobalDefNode::Choice { sender, branches } = &commit.nodes()[1] else { panic!("{commit}") };
    let messages: Vec<_> = branches.iter().map(|branch| branch.message.as_str()).collect();
    assert_eq!((sender.as_str(), messages), ("w[all]", vec!["no", "yes", "_"]));
}

const SESSION: &str = "mod s: g;
    role c = w[all]!prepare(u64) . w[all]?{ yes . w[all]!commit, no . w[all]!abort, _ . w[all]!abort };
    role w[2..] = c?prepare(u64) . c!{ yes . c?{ commit, abort }, no . c?abort };";

#[test]
fn a_session_follows_the_projection_role_by_role() {
    let analysis = session(COMMIT, SESSION);
    assert_accepted(&analysis);
    assert_eq!(analysis.global.unwrap().to_string(), global(COMMIT).global.unwrap().to_string());
    assert_accepted(&session(COMMIT, &SESSION.replace("c?abort", "c?{ abort, commit, other }")));
    for (right, wrong) in [
        ("c?{ commit, abort }", "c?commit"),
        (", no . c?abort", ""),
        ("no . c?abort", "no"),
        ("no . c?abort", "no . c?abort, maybe"),
        ("c?abort", "{ c?abort, timeout }"),
        ("c?abort", "{ c?abort, gone c }"),
        (", _ . w[all]!abort", ""),
        ("w[all]!commit", "w[any]!commit"),
        ("mod s: g;", "mod s: g; unreliable w;"),
    ] {
        assert_eq!(codes(&session(COMMIT, &SESSION.replace(right, wrong))), ["P0301"], "{wrong}");
    }
    assert_eq!(codes(&session(COMMIT, &SESSION.replace("c?abort", "c?abort . c!bye"))), ["P0304"]);
}

#[test]
fn a_family_keeps_within_the_sizes_of_its_type() {
    let narrow = COMMIT.replace("1..", "2..=4");
    let analysis = session(&narrow, SESSION);
    assert_eq!(codes(&analysis), ["P0301"]);
    assert_accepted(&session(&narrow, &apply(SESSION, &analysis.diagnostics[0].helps[0].edits)));
}

#[test]
fn a_family_in_a_type_cannot_be_empty() {
    // With no member, `b` would take `_` at once, and its `y` could overtake the `x`.
    let text = "ignore a; role w[0..];
        G = c -> a: { l . a -> p: x . p -> w[all]: go . Ask, r . c -> w[all]: skip . Ask };
        Ask = w[all] -> b: { yes . Tell, no . Tell, _ . Tell };
        Tell = b -> p: y;";
    assert_eq!(codes(&global(text)), ["P0116"]);
    assert_eq!(codes(&global(&text.replace("0..", "0..=3"))), ["P0116"]);
    assert_accepted(&global(&text.replace("0..", "1..")));
}

#[test]
fn a_failure_can_lead_an_ignored_role_to_a_stray_message() {
    // The type has nothing for `z`, but once the members fail it takes `_` and sends.
    let endless = "role w[1..]; G = w[all] -> p: x . p -> w[all]: ok . G;";
    let text = "mod s: g; ignore z, p; unreliable w;
        role w[1..] = W; W = p!x . p?ok . W;
        role p = P; P = { w[all]?x . w[all]!ok . P, z?stray };
        role z = w[all]?{ never, _ . p!stray };";
    assert_eq!(codes(&session(endless, text)), ["P0305"]);
    assert_accepted(&session(endless, &text.replace("unreliable w;", "")));
}

#[test]
fn a_buffered_session_is_held_to_a_type_of_the_calculus() {
    let relay = "G = a -> c: first . b -> c: second;";
    let with =
        |c| format!("#[buffered] mod s: g; role a = c!first; role b = c!second; role c = {c};");
    assert_accepted(&session(relay, &with("a?first . b?second")));
    assert_eq!(codes(&session(relay, &with("b?second . a?first"))), ["P0301"]);
    assert_eq!(
        codes(&session(relay, &with("{ a?first . b?second, b?second . a?first }"))),
        ["P0305"]
    );
    assert_eq!(
        codes(&session(relay, "#[buffered] mod s: g; role a = c!first; role c = a?first;")),
        ["P0301"]
    );
}

#[test]
fn a_session_that_names_a_buffered_type_is_buffered() {
    let text = "mod s: g; role a = b!x; role b = a?x;";
    assert_accepted(&session("G = { a -> b: x };", text));
}

#[test]
fn a_stray_message_counts_only_after_a_path_on_which_it_can_be_sent() {
    // `b` may send once too often after the loop, but in the other branch it never starts.
    let text = "ignore a, b, c, d;
        G = { a -> b: y . Loop, a -> d: y . d -> c: x };
        Loop = b -> d: x . { d -> c: y . Loop, d -> a: y };";
    assert_accepted(&global(text));
}
