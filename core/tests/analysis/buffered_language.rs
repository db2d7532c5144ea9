//! The language beyond the paper's calculus: what it resolves to, and the names that it generates.

use partita_core::internal::{Action, Method, Protocol, Selector, Size, StateDef};
use partita_core::{Code, GlobalType, Kind, Session};

use crate::support::{call, compile, text_errors};

/// The protocol of a `session!` whose text has no error, whatever the verdict on its behaviour.
fn protocol(text: &str) -> Protocol {
    let analysis = call(Kind::Session, text).analyse(None);
    assert!(text_errors(&analysis.diagnostics).is_empty(), "{:?}", analysis.diagnostics);
    analysis.protocol.unwrap()
}

/// The first state of the role `me`, as `Name/Enum: method>Variant …`.
fn first_state(attributes: &str, process: &str) -> String {
    let protocol = protocol(&format!(
        "{attributes} mod m; role me = {process};
         role a = end; role b = end; role w[1..] = end; role v[2] = end;"
    ));
    let state = &protocol.roles.iter().find(|role| role.name == "me").unwrap().states[0];
    let mut text = state.name.to_string();
    text.extend(state.choice.iter().map(|choice| format!("/{}", choice.name)));
    text += ":";
    for transition in &state.transitions {
        text += &format!(" {}", transition.method);
        text.extend(transition.each_method.iter().map(|each| format!("+{each}")));
        if state.choice.is_some() && transition.action.is_incoming() {
            text += &format!(">{}", transition.variant);
        }
        if let Some(answers) = &transition.answers {
            let variants = answers.variants.iter().map(|(name, at)| format!("{name}={at}"));
            text += &format!("({} {})", answers.name, Vec::from_iter(variants).join(" "));
        }
    }
    text
}

#[test]
fn a_name_has_the_peer_in_it_only_where_the_label_is_not_enough() {
    for (process, expected) in [
        ("{ a?x, b?{ x, y } }", "RecvAXOrBXOrBY/AXOrBXOrBY: recv>AX recv>BX recv>BY"),
        ("{ a?x, a?y }", "RecvXOrY/XOrY: recv>X recv>Y"),
        ("{ a?x, gone b }", "RecvXOrBGone/XOrBGone: recv>X recv>BGone"),
        ("{ gone a }", "RecvAGone/AGone: recv>AGone"),
        ("{ a!x, b!{ x, y } }", "SendXToAOrXToBOrY: send_x_to_a send_x_to_b send_y"),
        ("{ a?x, timeout }", "RecvXOrTimeout: recv_or timed_out"),
        ("{ a?{ x, y }, a!x }", "RecvXOrYOrSendX/XOrY: recv_or>X recv_or>Y send_x"),
        ("w[any]?x", "RecvX: recv_x"),
        ("w[all]!{ x(u8), y }", "SendXOrY: send_x+send_x_each send_y"),
        (
            "{ gone w[any], gone w[all] }",
            "RecvWGoneOrAllWGone/WGoneOrAllWGone: recv>WGone recv>AllWGone",
        ),
        (
            "Vote; Vote = w[all]?{ x, _, y }",
            "Vote/VoteBranch: recv>X recv>Mixed(VoteAnswer X=0 Y=2) recv>Y",
        ),
        (
            "S; S = { w[all]?{ x, _ }, v[all]?{ x, _ } }",
            "S/SBranch: recv>WX recv>WMixed(SWAnswer X=0) recv>VX recv>VMixed(SVAnswer X=2)",
        ),
    ] {
        assert_eq!(first_state("", process), expected);
    }
    let picked = protocol("mod m; role a = w[any]?x . { gone w[same] }; role w[3] = a!x;");
    assert_eq!(picked.roles[0].states[1].transitions[0].variant, "SameWGone");
}

#[test]
fn peer_names_puts_the_peer_in_every_method_that_has_a_label() {
    for (process, expected) in [
        ("a!{ x, y }", "SendXOrY: send_x_to_a send_y_to_a"),
        ("a?x", "RecvX: recv_x_from_a"),
        ("a?{ x, y }", "RecvXOrY/XOrY: recv>X recv>Y"),
        ("w[all]!x(u8)", "SendX: send_x_to_w+send_x_to_w_each"),
    ] {
        assert_eq!(first_state("#[peer_names]", process), expected);
    }
}

#[test]
fn states_that_behave_alike_are_one_whatever_the_order_of_their_options() {
    let names = |states: &[StateDef]| -> Vec<String> {
        let all = states.iter().map(|state| [&state.name].into_iter().chain(&state.aliases));
        all.map(|names| Vec::from_iter(names.map(ToString::to_string)).join("=")).collect()
    };
    let machine = |equations: &str| {
        let text = format!("mod m; role a = P; role b = end; role c = end; {equations}");
        protocol(&text).roles.remove(0).states
    };
    let alike = machine("P = { b?x . Q, gone c }; Q = { gone c, b?x . P };");
    assert_eq!(names(&alike), ["P=Q=Start", "End"]);
    for unlike in [
        "{ gone b, b?x . P }",
        "{ gone c, c?x . P }",
        "{ gone c, b!x . P }",
        "{ gone c . P, b?x . P }",
    ] {
        let states = machine(&format!("P = {{ b?x . Q, gone c }}; Q = {unlike};"));
        assert_eq!(names(&states), ["P=Start", "Q", "End"], "{unlike}");
    }
    let [one, other] = ["b?x . X, c?y . Y", "c?y . Y, b?x . X"]
        .map(|options| names(&machine(&format!("P = {{ {options} }}; X = b!x; Y = c!y;"))));
    assert_eq!(one, other);
}

#[test]
fn a_protocol_has_its_families_and_numbers_its_transitions_through_each_role() {
    let protocol = protocol(
        "mod queue; unreliable worker; role boss = Serve; role worker[1..] = boss!ready . Idle;
         Serve = { worker[any]?{ ready . Serve, done . Serve }, worker[waiting]!{ job . Serve, stop . Serve },
                   gone worker[any] . Serve, gone worker[all] };
         Idle = boss?{ job . boss!done . Idle, stop };",
    );
    let [boss, worker] = &protocol.roles[..] else { panic!("two roles") };
    assert!(worker.unreliable && !boss.unreliable && boss.family.is_none());
    assert_eq!(worker.family.unwrap().size, Size::AtLeast(1));
    assert_eq!(Vec::from_iter(worker.transitions().map(|it| it.number)), [0, 1, 2, 3]);
    let job = &boss.states[0].transitions[2];
    let Action::Send(to, message) = job.action else { panic!("{job:?}") };
    assert_eq!((to.role.index(), to.selector, job.next), (1, Selector::Waiting, 0));
    assert_eq!(protocol.messages[message].label, "job");
}

#[test]
fn sizes_are_read_as_written() {
    for size in ["4", "0..", "2..", "1..=16", ".."] {
        let family = protocol(&format!("mod m; role w[{size}] = end;")).roles[0].family;
        assert_eq!(family.unwrap().size.to_string(), size);
    }
}

#[test]
fn anything_beyond_the_calculus_makes_a_protocol_buffered_and_no_value() {
    let plain = "role a = b!x; role b = a?x;";
    for (text, pinned_capacity) in [
        (format!("#[buffered] mod m; {plain}"), None),
        (format!("#[model_check] #[buffered(3)] mod m; {plain}"), Some(3)),
        (format!("mod m; unreliable a; {plain}"), None),
        (format!("mod m; role w[2] = end; {plain}"), None),
        ("mod m; role a = { b!x }; role b = a?x;".to_owned(), None),
    ] {
        assert_eq!(protocol(&text).method, Method::Buffered { pinned_capacity });
        let compiled = compile(Kind::Session, &text);
        assert!(compiled.module.is_none() && compiled.session.is_none());
        assert_eq!(call(Kind::Session, &text).session().unwrap_err()[0].code, Code::BeyondCalculus);
        assert!(text.parse::<Session>().unwrap_err().to_string().contains("beyond the paper's"));
    }
    for text in ["role w[2..]; G = a -> w[all]: x;", "G = { a -> b: x, a -> c: x };"] {
        assert!(text.parse::<GlobalType>().unwrap_err().to_string().starts_with("[P0119]"));
    }
}

#[test]
fn the_new_words_are_still_names() {
    let released = "mod unreliable; role gone = unreliable; role timeout = all;
         unreliable = timeout!{ gone . timeout, timeout, any . waiting }; timeout = timeout?same; waiting = end;
         all = gone?{ gone . gone!same, timeout, any };";
    assert!(compile(Kind::Session, released).accepted());
    assert_eq!(protocol(released).method, Method::Typing);

    let buffered = protocol(
        "mod m; unreliable unreliable; role unreliable = end; role timeout = end; role gone[2] = end;
         role a = { gone[any]?gone, gone gone[all], timeout?timeout, gone timeout, timeout . timeout!x };",
    );
    let variants = buffered.roles[0].states[0].transitions.iter().map(|it| it.variant.to_string());
    assert_eq!(
        Vec::from_iter(variants),
        ["GoneGone", "AllGoneGone", "TimeoutTimeout", "TimeoutGone", "Timeout"]
    );
}
