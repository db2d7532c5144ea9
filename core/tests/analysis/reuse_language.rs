//! Generics, named values and doc comments.

use partita_core::Kind;
use partita_core::internal::{Protocol, Transition};
use proc_macro2::TokenStream;

use crate::support::{call, compile};

fn accepted(text: &str, global: Option<&str>) -> Protocol {
    let global = global.map(|global| call(Kind::Global, global));
    let analysis = call(Kind::Session, text).analyse(global.as_ref());
    assert!(analysis.accepted(), "{:?}", analysis.diagnostics);
    analysis.protocol.unwrap()
}

fn compact(tokens: &TokenStream) -> String {
    tokens.to_string().replace(' ', "")
}

fn words(docs: &[TokenStream]) -> String {
    docs.iter().map(|line| line.to_string().split('"').nth(1).unwrap().to_owned()).collect()
}

fn names(transition: &Transition) -> Vec<String> {
    let spell = |name: &Option<_>| name.as_ref().map_or("-".to_owned(), ToString::to_string);
    transition.value_names.iter().map(spell).collect()
}

#[test]
fn a_mod_line_takes_parameters_arguments_and_a_where_clause() {
    let global = "mod g<A, const M: usize>; G = a -> b: x(A);";
    for path in ["lib::g", "lib::g::"] {
        let text = format!(
            "pub mod m<T: Into<Vec<u8>> + 'static, F: Fn(u8, u8) -> u8, U, const N: usize,>:
                 {path}<Result<T, U>, {{ N }}> where T: Send, for<'a> &'a U: Into<(u8, u8)>,;
             role a = b!x(Result<T, U>); role b = a?x(Result<T, U>);"
        );
        let Protocol { generics, global_arguments, .. } = accepted(&text, Some(global));
        let parameters = generics.parameters.iter().map(|parameter| {
            format!("{} {} {}", parameter.name, parameter.is_const, compact(&parameter.bounds))
        });
        assert_eq!(
            Vec::from_iter(parameters),
            ["T false Into<Vec<u8>>+'static", "F false Fn(u8,u8)->u8", "U false ", "N true usize"]
        );
        let predicates = Vec::from_iter(generics.predicates.iter().map(compact));
        assert_eq!(predicates, ["T:Send", "for<'a>&'aU:Into<(u8,u8)>"]);
        assert_eq!(Vec::from_iter(global_arguments.iter().map(compact)), ["Result<T,U>", "{N}"]);
        assert_eq!(compact(call(Kind::Session, &text).global_path().unwrap()), "lib::g");
    }
}

#[test]
fn a_generic_protocol_has_a_verdict_but_no_released_module() {
    let compiled = compile(Kind::Session, "mod m<T>; role a = b!x(T); role b = a?x(T);");
    assert!(compiled.accepted() && compiled.module.is_none());
}

#[test]
fn a_parameter_with_an_error_is_kept_so_that_its_uses_get_none() {
    let text = "mod m<'a, T: Into<Box<dyn Iterator<Item = u8>>> = u8, const N: usize = 4>;";
    let analysis = call(Kind::Session, text).analyse(None);
    assert_eq!(analysis.diagnostics.len(), 3);
    let parameters = analysis.protocol.unwrap().generics.parameters;
    let bounds = Vec::from_iter(parameters.iter().map(|parameter| compact(&parameter.bounds)));
    assert_eq!(bounds, ["Into<Box<dynIterator<Item=u8>>>", "usize"]);
}

#[test]
fn values_are_named_where_they_are_written_or_else_as_the_sender_names_them() {
    let protocol = accepted(
        "mod m; role a = b!x(order: u64, std::string::String, type: ::std::primitive::u8, _: u8) . b!y(sent: u8) . b!z(u8);
         role b = a?x(u64, String, u8, u8) . a?y(got: u8) . a?z(u8);",
        None,
    );
    let [sent, received] =
        [0, 1].map(|role| Vec::from_iter(protocol.roles[role].transitions().map(names)));
    assert_eq!(sent, [vec!["order", "-", "r#type", "-"], vec!["sent"], vec!["-"]]);
    assert_eq!(received, [vec!["order", "-", "r#type", "-"], vec!["got"], vec!["-"]]);
    let types = Vec::from_iter(protocol.messages[0].payload.iter().map(|it| it.text.as_str()));
    assert_eq!(types, ["u64", "std::string::String", "::std::primitive::u8", "u8"]);
}

#[test]
fn doc_comments_reach_roles_states_and_both_ends_of_a_message() {
    let protocol = accepted(
        "mod m;
         /// Buys.
         role a = Ask;
         role b = a?{ /** Heard. */ x . a!z, y };
         /// Asks.
         /// Twice.
         Ask = b!{
             /// An x.
             x .
                 /// A z.
                 b?z,
             /// A y.
             y,
         };",
        None,
    );
    let [a, b] = &protocol.roles[..] else { panic!("two roles") };
    assert_eq!([words(&a.docs), words(&a.states[0].docs)], [" Buys.", " Asks. Twice."]);
    let [sent, received] =
        [a, b].map(|role| Vec::from_iter(role.transitions().map(|it| words(&it.docs))));
    assert_eq!(sent, [" An x.", " A y.", " A z."]);
    assert_eq!(received, [" Heard. ", " A y.", " A z."]);
}

#[test]
fn a_session_borrows_the_words_of_its_global_type() {
    let global = "mod g; G = /** Books it. */ a -> b: book(order: u64);";
    let protocol = accepted("mod m: g; role a = b!book(u64); role b = a?book(u64);", Some(global));
    let book = &protocol.roles[1].states[0].transitions[0];
    assert_eq!((words(&book.docs), names(book)), (" Books it. ".into(), vec!["order".into()]));
}
