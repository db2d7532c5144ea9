// No method waits for one option while the proof counts on another.
use partita::prelude::*;

partita::session! {
    #[handle]
    mod feed;
    droppable value, enough;
    role sensor = Measure;
    Measure = { try log!value(u8) . Measure, log?enough, timeout };
    role log = Write;
    Write = { sensor?value(u8) . Write, sensor!enough, gone sensor };
}

fn exchanges(state: feed::sensor::Measure) {
    let _ = state.send_value_or_recv(1);
}

fn only_receives(state: feed::sensor::Measure) {
    let _ = state.recv_only();
}

fn commits(mut handle: feed::sensor::Handle) {
    let _ = handle.send_value(1);
}

fn allowed(state: feed::log::Write) {
    let _ = state.recv_only();
}

fn main() {}
