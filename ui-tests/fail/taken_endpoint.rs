// All of this is in the module that calls the macro, where the states' field is visible.
partita::global! {
    mod shop;
    Order = buyer -> seller: item(String) . seller -> buyer: { price(u32), sold_out };
}

use partita::Output;
use shop::buyer::{End, Start};

fn by_moving_the_field(s: Start) -> End {
    End { __endpoint: s.__endpoint }
}

fn by_swapping_fields(s: &mut Start, end: &mut End) {
    std::mem::swap(&mut s.__endpoint, &mut end.__endpoint);
}

fn by_the_hidden_constructor(s: Start) -> End {
    End::open(s.__endpoint)
}

fn by_naming_the_key(s: Start) -> End {
    End::open(s.__endpoint.open(__KEY))
}

fn by_making_a_key(s: Start) -> End {
    End::open(s.__endpoint.open(shop::__Key(())))
}

fn by_asking_for_the_key(s: Start) -> End {
    End::open(s.__endpoint.open(shop::__Key::issue(Default::default())))
}

fn from_the_tables() -> End {
    End::open(shop::__PROTOCOL.connect(partita::Config::new()).next_role())
}

fn main() {}
