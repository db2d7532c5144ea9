// As `taken_endpoint.rs`, for a buffered protocol and for a handle.
partita::global! {
    #[buffered]
    #[handle]
    mod shop;
    Order = buyer -> seller: item(String);
}

use partita::Output;
use shop::buyer::{End, Handle, Start};

fn by_moving_the_field(s: Start) -> End {
    End { __endpoint: s.__endpoint }
}

fn by_the_hidden_constructor(s: Start) -> End {
    End::open_buffered(s.__endpoint)
}

fn out_of_a_handle(handle: Handle) -> Option<End> {
    handle.__endpoint.open(shop::__Key(())).into_state(0).ok()
}

fn main() {}
