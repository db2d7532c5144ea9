partita::session! {
    #[handle]
    mod relay<T: Send>;
    role a = b!x(T) . Wiat;
    role b = a?x(T) . a!{ y, z };
}

fn main() {
    let mut a: relay::a::Handle<u8> = relay::connect().a.into();
    let _ = a.send_x(1);
    let _ = a.state() == relay::a::HandleState::Start;
}
