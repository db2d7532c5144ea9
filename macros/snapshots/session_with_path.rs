// partita::session! {
//     mod parts: library::whole; role a = b!x; role b = a?x;
// }

use library::whole::__declared_by_partita_global as __partita_request;
const _: () = {
    use library::whole::*;
};
__partita_request! {
    mod parts : library::whole; role a = b! x; role b = a ? x;
}
