//! What `#[wire]` adds trips no lint, used or not, and minds no name beside it.

#![forbid(warnings, unsafe_code, missing_docs, unused, dead_code, nonstandard_style, deprecated)]
#![forbid(private_interfaces, private_bounds, unused_imports)]

#[derive(serde::Serialize, serde::Deserialize)]
struct Codec;

partita::global! { #[wire] pub mod whole; net = Alice -> r#fn: { Hello(Codec) . net, r#loop }; }

partita::session! {
    #[wire]
    mod parts: whole;
    role Alice = net;
    role r#fn = Setup;
    net = r#fn!{ Hello(Codec) . net, r#loop };
    Setup = Alice?{ Hello(Codec) . Setup, r#loop };
}

partita::session! { #[wire] mod pool<T: Send>; role str = r#in[all]!x(T); role r#in[1..] = str?x(T); }

fn main() {
    #[derive(serde::Serialize, serde::Deserialize)]
    struct Local;
    partita::global! { #[wire] mod local; G = net -> partita: x(Local); }
    assert_eq!(local::partita::net().serve().unwrap_err().role(), "partita");
    assert!(pool::str::net::<u8>().sizes(pool::Sizes { r#in: 0 }).serve().is_err());
    assert_eq!(parts::r#fn::net().serve().unwrap_err().role(), "fn");
}
