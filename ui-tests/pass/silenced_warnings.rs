#![deny(warnings)]

partita::session! {
    #[allow(needless_ignore, all_ignored, unused_equation)]
    mod by_name;
    ignore a, b;
    role a = b!hi;
    role b = a?hi;
    Spare = a!hi;
}

partita::session! {
    #[allow(deprecated)]
    mod all_at_once;
    ignore a;
    role a = b!hi;
    role b = a?hi;
}

partita::session! {
    mod spare_input;
    role a = b!hi;
    role b = a?{ hi, bye };
    _Draft = a!hi;
}

partita::session! {
    #[cfg(false)]
    mod configured_out;
    role a = b?hi;
    role b = a?hi;
}

fn main() {}
