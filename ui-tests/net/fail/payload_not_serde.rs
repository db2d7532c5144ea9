struct Plain;

#[derive(serde::Serialize)]
struct OneWay;

partita::global! {
    #[wire]
    mod shop;
    Shop = buyer -> seller: { add(Plain), pay(u32, OneWay), leave(String) };
}

fn main() {
    let _ = shop::buyer::net();
}
