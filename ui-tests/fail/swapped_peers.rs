partita::global! {
    #[peer_names]
    mod deal;
    Deal = dealer -> alice: share(u64) . dealer -> bob: share(u64);
}

async fn deal(s: deal::dealer::Start, for_bob: u64) {
    let _ = s.send_share_to_bob(for_bob).await;
}

fn main() {}
