//! The structs of `module` are exhaustive, so a new field would break programs that take them apart.

use partita_core::module::{Action, Branch, Choice, Message, Module, PayloadType, Role, State};

use crate::support::compile_against;

#[test]
fn a_module_can_be_taken_apart_with_patterns_that_name_every_field() {
    let compiled = compile_against(
        "mod g; G = a -> b: { no, yes(u8) };",
        "mod m: g; role a = b!{ no, yes(u8) }; role b = a?{ no, yes(u8) };",
    );
    let Module { attributes: _, visibility: _, name: _, wire: _, roles, messages } =
        compiled.module.unwrap();
    let Role { name: _, ident: _, ignored: _, states } = &roles[1];
    let State { name: _, aliases: _, action } = &states[0];
    let Action::Receive { peer: _, branches, choice: Some(Choice { name, aliases: _ }) } = action
    else {
        panic!("`b` starts with a choice, not {action:?}");
    };
    let Branch { message, method: _, variant: _, next: _ } = branches[1];
    let Message { sender, receiver, label, payload, respellings: _, in_global } =
        &messages[message];
    let PayloadType { tokens: _, text, identity: _ } = &payload[0];

    assert_eq!(name, "NoOrYes");
    assert_eq!((*sender, *receiver, *in_global), (0, 1, Some(1)));
    assert_eq!([label, text], ["yes", "u8"]);
}
