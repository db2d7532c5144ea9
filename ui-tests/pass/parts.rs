//! Parts need nothing in scope, cause no lint, and may have private payloads of any kind.

#![no_implicit_prelude]
#![forbid(warnings, missing_docs, unsafe_code, unused_qualifications)]

struct Opaque;

::partita::session! {
    #[part]
    pub mod carry<T: ::core::marker::Send, const N: usize> where T: ::core::marker::Sized;
    role from = to!{ some([T; N]) . end full, none(Opaque) };
    role to = from?{ some([T; N]) . end full, none(Opaque) };
}

::partita::session! {
    #[part]
    pub mod relay<T: ::core::marker::Send>;
    /// The first leg.
    use self::carry<T, 1> as first { from: a, to: b };
    use carry<Opaque, { 1 + 1 }> as second { from: b, to: a };
    role a = do first { full . do second . end both, end };
    role b = { do first { full . do second, end }, a?never };
}

fn main() {
    struct Local;
    ::partita::session! {
        mod local;
        use relay<Local> as it { a: x, b: y };
        role x = do it;
        role y = { do it, gone x };
    }
    let session = local::connect();
    let _second = session.x.do_it().do_first().send_some([Local]).wait().unwrap().resume().do_second();
    ::core::assert!(::core::matches!(session.y.recv().wait(), ::core::result::Result::Ok(local::y::XGoneOrIt::It(_))));
    let _ = Opaque;
}
