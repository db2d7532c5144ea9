partita::session! {
    mod route;
    role front = { cache!get . cache?value, db!get . db?value . cache!skip };
    role cache = front?{ get . front!value, skip };
    role db = front?get . front!value;
}

fn main() {}
