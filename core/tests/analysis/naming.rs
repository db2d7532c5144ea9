//! The names of generated states, which programs depend on.

use partita_core::Kind;
use partita_core::module::Action;

use crate::support::compile;

/// Each state of `role` as `Name=Alias/Enum[methods or variants]`.
fn states(kind: Kind, items: &str, role: &str) -> Vec<String> {
    let compiled = compile(kind, &format!("#[model_check] mod m; {items}"));
    let role = compiled.module.unwrap().roles.into_iter().find(|found| found.name == role).unwrap();
    let join = |names: Vec<&proc_macro2::Ident>, joint| {
        names.iter().map(ToString::to_string).collect::<Vec<_>>().join(joint)
    };
    let describe = |state: &partita_core::module::State| {
        let names = join([&state.name].into_iter().chain(&state.aliases).collect(), "=");
        match &state.action {
            Action::Receive { branches, choice: Some(choice), .. } => {
                let variants = join(branches.iter().map(|branch| &branch.variant).collect(), " ");
                format!(
                    "{names}/{}[{variants}]",
                    join([&choice.name].into_iter().chain(&choice.aliases).collect(), "=")
                )
            }
            Action::Send { branches, .. } | Action::Receive { branches, .. } => {
                format!(
                    "{names}[{}]",
                    join(branches.iter().map(|branch| &branch.method).collect(), " ")
                )
            }
            Action::End | Action::Unknown => names,
        }
    };
    role.states.iter().map(describe).collect()
}

#[test]
fn a_state_is_named_by_its_equation_or_by_what_it_does() {
    let expected = [
        "P=Start[recv_hello]",
        "SendReq[send_req]",
        "RecvDndOrGrtd/DndOrGrtd[Dnd Grtd]",
        "SendHello[send_hello]",
        "End",
    ];
    assert_eq!(states(Kind::Session, crate::paper::SOCIAL, "p"), expected);
}

#[test]
fn numbers_appear_only_on_a_clash() {
    let items = "role a = b!m . b!m . SendM2; role b = end; SendM2 = b!{ yes . b!x, no . b!x };";
    assert_eq!(
        states(Kind::Session, items, "a"),
        [
            "SendM=Start[send_m]",
            "SendM3[send_m]",
            "SendM2[send_yes send_no]",
            "SendX[send_x]",
            "End"
        ]
    );
}

#[test]
fn equations_for_one_process_name_one_state() {
    let items = "role a = Alias; role b = end; Alias = Odd; Odd = b?{ m . Even, stop . Done }; Even = b?{ m . Odd, stop }; Done = end;";
    assert_eq!(
        states(Kind::Session, items, "a"),
        ["Even=Odd=Alias=Start/EvenBranch=OddBranch=AliasBranch[M Stop]", "End=Done"]
    );
    let items = "role a = Start; role b = end; Start = b?{ m . Start, stop . End }; End = end;";
    assert_eq!(states(Kind::Session, items, "a"), ["Start/StartBranch[M Stop]", "End"]);
}

#[test]
fn any_label_gives_a_method_and_a_variant() {
    let labels = "{ self, r#type, add_item, InfoBC, _250, größe }";
    let items = format!("role a = loop; role b = B; loop = b!{labels}; B = a?{labels};");
    assert_eq!(
        states(Kind::Session, &items, "a")[0],
        "r#loop=Start[send_self send_type send_add_item send_InfoBC send__250 send_größe]"
    );
    assert_eq!(
        states(Kind::Session, &items, "b")[0],
        "B=Start/BBranch[Self_ Type AddItem InfoBC _250 Größe]"
    );
}

#[test]
fn a_global_types_equations_name_the_states_of_its_roles() {
    let items = "Main = a -> b: open . Work; Work = a -> c: { job . Work, done . c -> b: report };";
    assert_eq!(
        states(Kind::Global, items, "a"),
        ["Main=Start[send_open]", "Work[send_job send_done]", "End"]
    );
    assert_eq!(
        states(Kind::Global, items, "b"),
        ["Main=Start[recv_open]", "RecvReport=Work[recv_report]", "End"]
    );
    assert_eq!(
        states(Kind::Global, items, "c"),
        ["Work=Main=Start/WorkBranch=MainBranch[Job Done]", "SendReport[send_report]", "End"]
    );
}

#[test]
fn an_inferred_type_is_not_named_after_an_equation_that_several_roles_run() {
    let inferred = |lead: &str| {
        let text = format!(
            "mod m; role a = P; role b = P; P = lead?prepare . lead!vote;
             role lead = {lead} a!prepare . a?vote . b!prepare . b?vote;"
        );
        compile(Kind::Session, &text).global_type.unwrap().to_string()
    };
    assert!(inferred("").starts_with("G = lead -> a: prepare"));
    assert!(inferred("Commit; Commit =").starts_with("Commit = lead -> a: prepare"));
}
