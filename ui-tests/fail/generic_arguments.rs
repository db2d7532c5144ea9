partita::global! { mod careless<T>; G = a -> b: x(T) . b -> a: y(T); }

partita::global! { mod copies<T: Send + Copy>; G = a -> b: x(Vec<T>); }
partita::session! { mod other: copies<u8>; role a = b!x(Vec<u16>); role b = a?x(Vec<u16>); }

partita::global! { mod plain; G = a -> b: x; }
partita::session! { mod too_many: plain<u8>; role a = b!x; role b = a?x; }

fn main() {
    let _ = copies::connect::<String>();
}
