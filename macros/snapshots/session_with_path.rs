// partita::session! {
//     mod parts: library::whole; role a = b!x; role b = a?x;
// }

use library::whole::__declared_by_partita_global as __partita_request;
#[__partita_request(
    library::whole::__partita_reply!{mod
    parts:library::whole;role
    a = b!x;role
    b = a?x;}
)]
const _: () = {
    use library::whole::*;
};
