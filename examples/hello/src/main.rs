//! The program in Partita's README: a customer, a shop and a bank, each on a thread.

partita::session! {
    mod checkout;
    role customer = shop!order(u32) . shop?{ shipped, refused };
    role shop = customer?order(u32) . bank!charge(u32) . bank?{
        paid . customer!shipped,
        declined . customer!refused,
    };
    role bank = shop?charge(u32) . shop!{ paid, declined };
}

use checkout::{bank, customer, shop};

fn run_shop(s: shop::Start) -> Result<shop::End, partita::Error> {
    let (price, s) = s.recv_order().wait()?;
    match s.send_charge(price).wait()?.recv().wait()? {
        shop::PaidOrDeclined::Paid(s) => s.send_shipped().wait(),
        shop::PaidOrDeclined::Declined(s) => s.send_refused().wait(),
    }
}

fn run_bank(s: bank::Start) -> Result<bank::End, partita::Error> {
    let (price, s) = s.recv_charge().wait()?;
    if price <= 100 { s.send_paid().wait() } else { s.send_declined().wait() }
}

fn main() -> Result<(), partita::Error> {
    let checkout::Endpoints { customer, shop, bank } = checkout::connect();
    std::thread::spawn(|| run_shop(shop));
    std::thread::spawn(|| run_bank(bank));
    match customer.send_order(250).wait()?.recv().wait()? {
        customer::ShippedOrRefused::Shipped(_) => println!("on its way"),
        customer::ShippedOrRefused::Refused(_) => println!("card declined"),
    }
    Ok(())
}
