//! An ignored role whose peers have all left is released, unless it can still reach something to read.

use partita::prelude::*;
use partita::{Error, ErrorKind};

use crate::{Now, Outcome, members, received, sent, variant};

partita::session! {
    #[allow(all_ignored)]
    mod ticker;
    ignore host, w;
    role w[2] = host!hi;
    role host = w[any]?hi . Loop;
    Loop = { w[same]!tick . Loop, w[same]?hi };
}

#[test]
fn another_members_message_is_no_news_for_same() -> Outcome {
    let ticker::Endpoints { host, w } = ticker::connect();
    w.into_iter().try_for_each(|w| w.send_hi().now().map(drop))?;
    let (_, host) = host.recv_hi().now()?;
    assert_eq!(host.send_tick().now().unwrap_err().kind(), ErrorKind::Finished);
    Ok(())
}

partita::session! {
    #[allow(all_ignored)]
    mod watcher;
    ignore host, w;
    role w[1] = host!hi . host!hi;
    role host = w[any]?hi . Loop;
    Loop = { w[same]!tick . Loop, gone w[same] };
}

#[test]
fn a_gone_that_an_unread_message_blocks_is_no_news() -> Outcome {
    let watcher::Endpoints { host, w } = watcher::connect();
    let [w] = members(w);
    w.send_hi().now()?.send_hi().now()?;
    let (_, host) = host.recv_hi().now()?;
    assert_eq!(host.send_tick().now().unwrap_err().kind(), ErrorKind::Finished);
    Ok(())
}

partita::session! {
    #[allow(all_ignored, needless_ignore)]
    mod chooser;
    ignore host, w;
    role w[2] = host!hi;
    role host = w[any]?hi . Loop;
    Loop = { w[same]!tick . Loop, w[any]!pick . Loop, w[same]?hi };
}

#[test]
fn a_message_is_news_if_a_send_can_make_same_mean_its_sender() -> Outcome {
    let chooser::Endpoints { host, w } = chooser::connect();
    w.into_iter().try_for_each(|w| w.send_hi().now().map(drop))?;
    let (_, host) = host.recv_hi().now()?;
    let host = host.send_tick().now()?.send_pick(1).now()?;
    host.recv_only().now().map(drop)
}

partita::session! {
    #[allow(all_ignored)]
    mod promoter;
    ignore host, w;
    role w[2] = { try host!hi, timeout };
    role host = Loop;
    Loop = { try w[any new]!{ tick . Loop, promote as heard . Loop }, w[any heard]?hi };
}

#[test]
fn a_message_is_news_if_a_send_can_give_its_sender_the_status() -> Outcome {
    let promoter::Endpoints { host, w } = promoter::connect();
    let [quiet, talker] = members(w);
    let _ends = (quiet.timed_out(), sent(talker.try_send_hi()));
    let host = sent(sent(host.try_send_tick(0)).try_send_promote(1));
    assert_eq!(received(host.recv_or(async {}).now()?).0, 1);

    let promoter::Endpoints { host, w } = promoter::connect();
    let _ends = members::<_, 2>(w).map(|w| w.timed_out());
    assert_eq!(host.try_send_tick(0).unwrap_err().kind(), ErrorKind::Finished);
    Ok(())
}

partita::session! {
    mod idler;
    ignore host;
    role w[1] = host!hi;
    role host = Loop;
    Loop = { w[any new]?hi as seen . Loop, no w[new] . Loop };
}

#[test]
fn a_loop_through_no_is_released() -> Outcome {
    let idler::Endpoints { host, w } = idler::connect();
    w.into_iter().try_for_each(|w| w.send_hi().now().map(drop))?;
    let host = variant!(host.recv().now()?, idler::host::LoopBranch::Hi(_, it) => it);
    assert!(matches!(host.recv().now(), Err(Error::Finished { .. })));
    Ok(())
}
