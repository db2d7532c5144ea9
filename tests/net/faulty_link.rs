//! A transport in memory that goes wrong at a chosen frame, and records what it delivered.

use std::convert::Infallible;
use std::sync::{Arc, Mutex};

use futures::StreamExt;
use futures::channel::mpsc::{UnboundedSender, unbounded};
use partita::net::Link;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fault {
    /// Both directions end.
    Cut,
    /// This frame and all later ones in its direction never arrive, and nor does the link's end.
    Stall,
    Drop,
    Repeat,
    /// The frame arrives after the next one.
    Swap,
}

impl Fault {
    pub const ALL: [Self; 5] = [Self::Cut, Self::Stall, Self::Drop, Self::Repeat, Self::Swap];
}

/// One direction of a link.
#[derive(Default)]
pub struct Lane {
    to: Option<UnboundedSender<Vec<u8>>>,
    /// The fault, and how many frames other than heartbeats pass before it. The hello is the first.
    plan: Option<(usize, Fault)>,
    stalled: bool,
    held_back: Option<Vec<u8>>,
    /// Whether the planned fault has happened, and whether it hit a message or a part of one.
    pub struck: bool,
    pub struck_message: bool,
    /// How many messages were delivered whole before any frame was lost or out of place.
    pub intact_messages: usize,
    spoilt: bool,
}

/// Indexed by the end that sends.
pub type Lanes = Arc<Mutex<[Lane; 2]>>;

impl Lane {
    fn deliver(&mut self, frame: Vec<u8>) {
        if let Some(to) = &self.to {
            self.intact_messages += usize::from(kind(&frame) == Some(MESSAGE) && !self.spoilt);
            let _ = to.unbounded_send(frame);
        }
    }
}

const HEARTBEAT: u8 = 0;
const PART: u8 = 6;
const MESSAGE: u8 = 7;

/// `None` for a hello.
fn kind(frame: &[u8]) -> Option<u8> {
    (!frame.starts_with(b"partita")).then(|| frame[4])
}

fn carry(lanes: &mut [Lane; 2], from: usize, frame: Vec<u8>) {
    let lane = &mut lanes[from];
    let mut fault = None;
    if kind(&frame) != Some(HEARTBEAT) {
        fault = lane.plan.take_if(|(passing, _)| *passing == 0).map(|(_, fault)| fault);
        lane.plan.iter_mut().for_each(|(passing, _)| *passing -= 1);
    }
    lane.struck |= fault.is_some();
    lane.struck_message |= fault.is_some() && matches!(kind(&frame), Some(PART | MESSAGE));
    match fault {
        _ if lane.stalled => {}
        None => {
            lane.deliver(frame);
            lane.held_back.take().into_iter().for_each(|earlier| lane.deliver(earlier));
        }
        Some(Fault::Cut) => lanes.iter_mut().for_each(|lane| lane.to = None),
        Some(Fault::Stall) => lane.stalled = true,
        Some(Fault::Drop) => lane.spoilt = true,
        Some(Fault::Repeat) => {
            lane.deliver(frame.clone());
            lane.spoilt = true;
            lane.deliver(frame);
        }
        Some(Fault::Swap) => (lane.spoilt, lane.held_back) = (true, Some(frame)),
    }
}

/// Ends its lane when its link is closed or dropped.
struct Mouth(Lanes, usize);

impl Drop for Mouth {
    fn drop(&mut self) {
        let lane = &mut self.0.lock().unwrap()[self.1];
        if !lane.stalled {
            lane.to = None;
        }
    }
}

/// The two ends of a link, each of whose directions may have a plan to go wrong.
pub fn faulty_link(plans: [Option<(usize, Fault)>; 2]) -> ([Link; 2], Lanes) {
    let lanes = Lanes::default();
    let end = |end: usize| {
        let (to, incoming) = unbounded();
        lanes.lock().unwrap()[1 - end] =
            Lane { to: Some(to), plan: plans[1 - end], ..Lane::default() };
        let sink = futures::sink::unfold(Mouth(lanes.clone(), end), |mouth, frame| async move {
            carry(&mut mouth.0.lock().unwrap(), mouth.1, Vec::from(frame));
            Ok::<_, Infallible>(mouth)
        });
        Link::frames(sink, incoming.map(Ok::<_, Infallible>))
    };
    ([end(0), end(1)], lanes)
}
