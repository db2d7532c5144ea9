// Apart from `taken_endpoint.rs`, since rustc checks the privacy of fields only if all types are right.
partita::global! { mod shop; Order = buyer -> seller: item(String); }

type Bearer = <shop::__Key as partita::__private::IssuedTo>::Bearer;

fn main() {
    let _ = Bearer { 0: () };
    let _ = shop::__Key { 0: () };
}
