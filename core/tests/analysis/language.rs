//! What the macros read.

use partita_core::Kind;

use crate::support::{codes, compile, global, session};

#[test]
fn spelling_does_not_change_a_term() {
    let plain = session("role p = P; role q = Q; P = q!{ a . P, b }; Q = p?{ a . Q, b };");
    let respelled = "Q2 = (p ? { b . 0, r#a() . Q, }); Q = Q2; role r#q = Q; role idle = end;
                     role p = q!{ b . end, a . P }; P = q!{ a . q!{ a . P, b }, b };";
    assert_eq!(session(respelled), plain);
    assert_ne!(session("role p = P; role q = Q; P = q!{ a . P, b }; Q = p?{ a, b . Q };"), plain);
    assert_eq!(
        global("G = ((a -> b: x || end) || (e -> f: z || c -> d: y));"),
        global("G = (c -> d: y || a -> b: x || e -> f: z);")
    );
    assert_ne!(global("G = a -> b: x;"), global("G = a -> b: y;"));
}

#[test]
fn the_languages_own_words_are_names_too() {
    let text = "mod mod; role role = ignore; role end = role?{ end, self . mod }; ignore = end!{ end, self . end?role }; mod = role!role;";
    assert_eq!(codes(&compile(Kind::Session, text)), [""; 0]);
}

#[test]
fn payloads_print_the_same_whatever_their_layout() {
    for tidy in [
        "Vec<Option<u8>>, (u8, u16)",
        "&'static str, &'static [u8], &'static mut (u8,)",
        "[u8; 4], *const u8",
        "Box<dyn Fn(&str) -> &str + Send>, fn(&u8)",
        "Box<dyn Fn(u8) -> u8 + Send + 'static>",
        "::std::collections::HashMap<String, crate::Item<'static, 3>>",
        "<T as Iterator>::Item, Box<dyn Iterator<Item = u8>>",
        "for<'a> fn(_: &'a u8), my_type!(u8)",
    ] {
        let spaced =
            tidy.replace(['<'], " < ").replace(',', " ,\n").replace('(', " ( ").replace('&', "& ");
        assert_eq!(
            global(&format!("G = a -> b: m({spaced},);")).to_string(),
            format!("G = a -> b: m({tidy});")
        );
    }
}

#[test]
fn a_payload_of_one_word_must_be_a_type() {
    let errors =
        |word| codes(&compile(Kind::Global, &format!("mod m; G = a -> b: m({word});"))).len();
    for word in ["u8", "bool", "usize", "Order", "order", "r#type", "r#v2"] {
        assert_eq!(errors(word), 0, "{word}");
        let text = format!("G = a -> b: m({word});");
        assert_eq!(global(&text).to_string(), text);
    }
    for word in ["Self", "str", "_", "dyn", "impl", "fn", "loop", "32"] {
        assert_eq!(errors(word), 1, "{word}");
    }
}

#[test]
fn a_payload_may_hold_any_constant_expression() {
    let text =
        "mod m; G = a -> b: m([u8; if WIDE { 2 } else { 1 }], Packet<{ let n = 2; n * n }>, u8);";
    let compiled = compile(Kind::Global, text);
    assert_eq!(codes(&compiled), [""; 0]);
    let payload = &compiled.module.unwrap().messages[0].payload;
    assert!(payload.len() == 3 && payload[0].text.contains("WIDE") && payload[2].text == "u8");
    assert_eq!(codes(&compile(Kind::Global, "mod m; G = a -> b: m([u8;]);")), ["P0001"]);
}

#[test]
fn the_order_of_branches_does_not_pick_a_payloads_spelling() {
    for branches in ["l . b!m(Text), r . b!m(String)", "r . b!m(String), l . b!m(Text)"] {
        let text = format!(
            "mod m; role a = b!{{ {branches} }}; role b = a?{{ l . a?m(Alias), r . a?m(Alias) }};"
        );
        let messages = compile(Kind::Session, &text).module.unwrap().messages;
        let message = messages.iter().find(|message| message.label == "m").unwrap();
        assert_eq!(message.payload[0].text, "String");
        assert!(message.respellings.iter().any(|payload| payload[0].text == "Text"));
    }
}

#[test]
fn attributes_are_kept_or_passed_on() {
    let text = "/// Docs.\n#[wire] #[allow(unused_equation, dead_code)] #[cfg(test)] #[allow(all_ignored)] pub(crate) mod m; X = end;";
    let compiled = compile(Kind::Session, text);
    assert_eq!(codes(&compiled), [""; 0]);
    let module = compiled.module.unwrap();
    let attributes: Vec<_> =
        module.attributes.iter().map(|attribute| attribute.to_string().replace(' ', "")).collect();
    assert_eq!(attributes, ["#[doc=\"Docs.\"]", "#[allow(dead_code)]", "#[cfg(test)]"]);
    assert!(module.wire && module.visibility.to_string() == "pub (crate)");
}
