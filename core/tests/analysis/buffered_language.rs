//! The language beyond the paper's calculus: what it resolves to, and the names that it generates.

use partita_core::internal::{Action, Method, Protocol, Selector, Size, StateDef};
use partita_core::{Code, GlobalType, Kind, Session};

use crate::support::{call, compile, range, text_errors};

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
        text.extend(transition.or_recv_method.iter().map(|either| format!("+{either}")));
        text.extend(transition.merged_into.iter().map(|first| format!("={first}")));
        if state.choice.is_some() && transition.action.is_incoming() {
            text += &format!(">{}", transition.variant);
        }
        if let Some(answers) = &transition.answers {
            let variants = answers.variants.iter().map(|(name, at)| format!("{name}={at}"));
            text += &format!("({} {})", answers.name, Vec::from_iter(variants).join(" "));
        }
    }
    text.extend(state.with_room.iter().map(|(_, method)| format!(" {method}")));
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

#[test]
fn a_try_has_the_methods_that_cannot_wait_for_one_option_alone() {
    for (process, expected) in [
        ("{ try a!x }", "TrySendX: try_send_x"),
        ("{ try a!x, timeout }", "TrySendXOrTimeout: try_send_x timed_out"),
        ("{ try a!x, b?y }", "TrySendXOrRecvY: try_send_x+send_x_or_recv recv_or"),
        ("{ try a!x, b?y, timeout }", "TrySendXOrRecvYOrTimeout: try_send_x recv_or timed_out"),
        ("S; S = { try a!x, try b!x, b?y }", "S: try_send_x_to_a try_send_x_to_b recv_or"),
        ("S; S = { try a!x, a!y, b?y }", "S: try_send_x send_y recv_or"),
        ("S; S = { try w[any]!x, a?y }", "S: try_send_x recv_or any_with_room"),
        (
            "S; S = { try w[any]!x, try v[waiting]!y }",
            "S: try_send_x try_send_y any_with_room_in_w any_with_room_in_v",
        ),
    ] {
        assert_eq!(first_state("", process), expected);
    }
}

#[test]
fn options_that_differ_in_their_statuses_share_a_name_only_if_they_go_on_alike() {
    for (options, expected) in [
        ("w[any new]?x . G, w[any p | q]?x as new . G", "S: recv_x recv_x=0"),
        ("w[any new]?x . G, w[any q | p]?x", "S/SBranch: recv>XIfNew recv>XIfQOrP"),
        ("w[any new]?x . G, w[any p]?y", "S/SBranch: recv>X recv>Y"),
        ("w[any p]!x . G, w[any q]!x . G", "S: send_x send_x=0"),
        ("w[any p | q]!x . G, w[any q]!x . G", "S: send_x_if_p_or_q send_x_if_q"),
        ("w[any]!x . G, w[any q]!x", "S: send_x send_x_if_q"),
        ("w[all p]!x . G, w[all q]!x . G", "S: send_x_if_p send_x_if_q"),
        ("gone w[any p] . G, gone w[any q]", "S/SBranch: recv>WGoneIfP recv>WGoneIfQ"),
        ("gone w[any p] . G, gone w[any q] . G", "S/SBranch: recv>WGone recv=0>WGone"),
        ("no w[p] . G, no w[q | new] . G", "S/SBranch: recv>NoWP recv>NoWQOrNew"),
    ] {
        let process = format!("S; S = {{ {options} }}; G = w[any]!{{ p as p, q as q }}");
        assert_eq!(first_state("", &process), expected);
    }
}

#[test]
fn states_that_differ_in_try_or_in_statuses_are_different() {
    let state_count = |option: &str| {
        let text = format!(
            "mod m; role a = P; role w[2] = end; P = {{ w[any]!x as p . Q }}; Q = {{ {option} . P }};"
        );
        protocol(&text).roles[0].states.len()
    };
    assert_eq!(state_count("w[any]!x as p"), 2);
    for unlike in ["try w[any]!x as p", "w[any]!x", "w[any]!x as new", "w[any p]!x as p"] {
        assert_eq!(state_count(unlike), 3, "{unlike}");
    }
}

#[test]
fn a_role_has_an_enum_of_the_statuses_that_it_gives() {
    let protocol = protocol(
        "mod m; role w[2] = end; role v[2] = end; droppable x;
         role a = w[any]!x as in . w[all]!y as self . v[any new]!x; role b = w[any]!x as busy;",
    );
    let enums = protocol.roles.iter().flat_map(|role| &role.status_enums).map(|it| {
        let variants = it.variants.iter().map(|(name, status)| format!(" {name}={}", status.0));
        format!(
            "{} {} {}{}",
            it.name,
            it.status_method,
            it.members_method,
            String::from_iter(variants)
        )
    });
    let expected = [
        "VStatus status_in_v members_in_v New=0",
        "WStatus status_in_w members_in_w New=0 In=2 Self_=3",
        "Status status members New=0 Busy=1",
    ];
    assert_eq!(Vec::from_iter(enums), expected);
    assert!(protocol.messages.iter().all(|it| it.droppable == (it.label == "x")));
}

#[test]
fn the_words_of_streams_and_statuses_are_still_names() {
    let released = "mod try; role try = droppable; role no = as; role as = no; role droppable = new;
         droppable = no!{ try . as!as, no . as!as . try }; as = try?{ try, no }; no = try?as; try = end; new = end;";
    assert!(compile(Kind::Session, released).accepted());
    assert_eq!(protocol(released).method, Method::Typing);

    let process = "S; role try = end; role no[2] = end; role as[2] = end;
         S = { try try!try, try?no, no[any]?{ no as no, try as as, gone as try }, no no[no], no as[new] }";
    let names = "S/SBranch: try_send_try+send_try_or_recv recv_or>TryNo recv_or>NoNo recv_or>NoTry recv_or>NoGone recv_or>NoNoNo recv_or>NoAsNew";
    assert_eq!(first_state("", process), names);
}

#[test]
fn a_misused_stream_or_status_gives_one_error_at_the_mistake() {
    let many = String::from_iter((1..64).map(|status| format!("w[any]!x as s{status} . ")));
    for (process, code, at) in [
        ("try a!x", "P0001", "try"),
        ("{ try a?x }", "P0001", "try"),
        ("a?{ x, try a!y }", "P0001", "try"),
        ("{ try w[all]!x }", "P0112", "w[all]"),
        ("{ try a!x, a!x }", "P0105", "x"),
        ("{ no w }", "P0001", "}"),
        ("{ no a[new] }", "P0112", "a[new]"),
        ("w[busy]!x", "P0001", "[busy]"),
        ("w[any p, q]!x", "P0001", ","),
        ("{ gone w[any] as p }", "P0001", "as"),
        ("w[any bussy]!x as busy", "P0120", "bussy"),
        ("w[any]!x as same", "P0120", "same"),
        ("w[any all]!x", "P0120", "all"),
        ("a!x as p", "P0120", "p"),
        ("w[any]!x as p . w[same p]!x", "P0112", "[same p]"),
        ("w[waiting new]!x", "P0112", "[waiting new]"),
        ("{ w[any]?x as p, w[any p]?x(u8) }", "P0113", "x(u8)"),
        ("{ w[any p | new]?x as p, w[any new | p]?x }", "P0105", "x"),
        ("{ w[any]?x as p, gone w[any], gone w[any p] }", "P0113", "gone w[any p]"),
        ("{ w[all new]?x as p, w[all p]?y }", "P0113", "w[all p]"),
        ("c[any]?x as p . c[all p | new]!y", "P0117", "c[all p | new]"),
        ("{ try c[any]!y }", "P0117", "c[any]"),
        ("{ no c[new] }", "P0117", "c[new]"),
        ("a!ping; droppable pong", "P0121", "pong"),
        ("Status; Status = w[any]!x as p", "P0108", "Status"),
        ("w[any]!{ x as a_b, y as aB }", "P0108", "a_b"),
        ("{ w[any]?no_w_new, no w[new] }", "P0108", "no"),
        ("end; role n[2] = n[same]!x", "P0114", "n[same]"),
        ("end; role n[2] = n[waiting]!x", "P0104", "n[waiting]"),
        ("end; role n[..] = n[any]?x", "P0116", "[..]"),
        (&(many + "w[any]!x as last"), "P0003", "last"),
    ] {
        let text =
            format!("mod m; role me = {process}; role a = end; role w[2] = end; role c[..] = end;");
        let errors = text_errors(&compile(Kind::Session, &text).diagnostics);
        let found = errors.iter().map(|it| (it.code.as_str(), &text[range(it.place)]));
        assert_eq!(Vec::from_iter(found), [(code, at)], "{process}");
    }
}

#[test]
fn a_global_type_is_told_that_streams_and_statuses_are_for_sessions() {
    for items in [
        "droppable x; G = a -> b: x",
        "G = try a -> b: x",
        "G = { try a -> b: x }",
        "G = { a -> b: x, no w[new] }",
        "G = a -> w[all new]: x",
        "G = a -> w[all]: x as told",
    ] {
        let errors = compile(Kind::Global, &format!("mod g; role w[2]; {items};")).diagnostics;
        assert_eq!(Vec::from_iter(errors.iter().map(|it| it.code)), [Code::LocalOnly], "{items}");
    }
}
