//! Pictures of runs with buffers, in which a message may be read long after it was sent, or never.

use std::collections::HashMap;
use std::ops::Range;

use indexmap::IndexMap;
use partita_core::internal::Protocol;
use partita_core::{BufferedRun, Call, Claim, Communication, Event, Witness};

use super::sequence::{Delivery, Row, SHOWN_AT_EACH_END, Sequence, hidden_middle};
use crate::wording::abridged_list;

/// A sequence diagram of a run in which every choice, and the order in which the roles move, is
/// random. Returns `None` if the protocol has errors in its text, or is too large to run.
pub fn sample<'a>(
    call: &Call,
    protocol: &'a Protocol,
    capacity: usize,
    seed: u64,
    max_steps: usize,
) -> Option<Sequence<'a>> {
    let mut random = fastrand::Rng::with_seed(seed);
    // A random `usize` would make the run for a seed differ between 32-bit and 64-bit machines.
    let pick = &mut |count: usize| random.u64(..count as u64) as usize;
    let (run, is_over) = &call.random_run(capacity.try_into().ok()?, max_steps, pick)?;
    let title = format!("A run of {}, from seed {seed}", call.name()?);
    let mut draft = Sequence::new(protocol.as_run(), title);
    draw(&mut draft, &run.events, 0..0);
    if *is_over {
        draw_final_state(&mut draft, run);
    } else {
        draft.banner("and so on");
    }
    Some(with_setting(draft, run))
}

pub fn counterexample<'a>(
    title: String,
    protocol: &'a Protocol,
    witness: &Witness,
    run: &BufferedRun,
) -> Sequence<'a> {
    let mut draft = Sequence::new(protocol.as_run(), title);
    draw(&mut draft, &run.events, hidden_middle(run.events.len()));
    draw_final_state(&mut draft, run);
    if !run.cycle.is_empty() {
        draft.rows.push(Row::BeginLoop);
        draw(&mut draft, &run.cycle, hidden_middle(run.cycle.len()));
        draft.rows.push(Row::EndLoop);
    }
    let fault = match witness.claim {
        Claim::DeadEnd => "has no option for this case",
        Claim::Unread => "never reads a message that was sent to it",
        Claim::Deadlock => "is deadlocked",
        Claim::Locked => "can never act again",
        // `Claim` is non-exhaustive. The title still says what is wrong.
        _ => "cannot go on",
    };
    draft.fault(&witness.role, fault);
    with_setting(draft, run)
}

/// Draws events, except those at the `hidden` positions.
fn draw(draft: &mut Sequence, events: &[Event], hidden: Range<usize>) {
    // The number of unread messages for each sender and receiver. The count is not lowered when a
    // link breaks or a role leaves, since nothing is received over that link afterwards.
    let mut unread = HashMap::<_, usize>::new();
    let mut is_drawn_already = false;
    for (position, event) in events.iter().enumerate() {
        if position == hidden.start && !hidden.is_empty() {
            draft.banner(format!("steps not shown: {}", hidden.len()));
        }
        let is_shown = !std::mem::take(&mut is_drawn_already) && !hidden.contains(&position);
        if let Event::Receive { messages, .. } = event {
            for message in messages {
                unread
                    .entry((&message.sender, &message.receiver))
                    .and_modify(|it| *it = it.saturating_sub(1));
            }
        }
        let Event::Send { message, dropped, .. } = event else {
            if is_shown {
                draw_without_arrow(draft, event);
            }
            continue;
        };
        let in_buffer = unread.entry((&message.sender, &message.receiver)).or_default();
        *in_buffer += 1;
        // A message that is read at once gets a single arrow for both steps.
        is_drawn_already =
            is_shown && *in_buffer == 1 && receives_only(events.get(position + 1), message);
        let delivery = match (*dropped, is_drawn_already) {
            (true, _) => Delivery::Dropped,
            (false, true) => Delivery::Received,
            (false, false) => Delivery::Buffered,
        };
        if is_shown {
            draft.message(message, delivery);
            let received = events.get(position + 1).filter(|_| is_drawn_already);
            [event]
                .into_iter()
                .chain(received)
                .for_each(|event| draw_details(draft, event, message));
        }
    }
}

/// Notes what the arrow of `message` does not show of an event: a `try`, and a change of status.
fn draw_details(draft: &mut Sequence, event: &Event, message: &Communication) {
    let Communication { sender, receiver, .. } = message;
    let (role, member, becomes) = match event {
        Event::Send { is_try, becomes, .. } => {
            if *is_try {
                draft.note(sender, "sent with try");
            }
            (sender, receiver, becomes)
        }
        Event::Receive { becomes, .. } => (receiver, sender, becomes),
        _ => return,
    };
    if let Some(status) = becomes {
        draft.note(role, format!("marks {member} {status}"));
    }
}

fn receives_only(event: Option<&Event>, message: &Communication) -> bool {
    let Some(Event::Receive { messages, gone, .. }) = event else { return false };
    gone.is_empty() && messages == std::slice::from_ref(message)
}

/// Draws an event other than a send, as a note on the role or link that it happens to.
fn draw_without_arrow(draft: &mut Sequence, event: &Event) {
    // Use the same wording as the error message, so that the picture and the error can be read side
    // by side.
    let words = event.to_string().replace('`', "");
    match event {
        Event::Break { from, to, .. } => {
            let (from, to) = (draft.column(from), draft.column(to));
            draft.rows.push(Row::BrokenLink(from.min(to), from.max(to), words));
        }
        Event::Choose { role, .. }
        | Event::Receive { role, .. }
        | Event::Gone { role, .. }
        | Event::No { role, .. }
        | Event::Timeout { role, .. }
        | Event::Leave { role, .. } => {
            draft.note(role, words.strip_prefix(role).unwrap_or(&words).trim_start());
        }
        // `Event` is non-exhaustive. An unknown kind is still shown, using its `Display` text.
        _ => draft.banner(words),
    }
}

/// Notes what is left in each role's buffers, the statuses that it keeps, and what it is waiting for.
fn draw_final_state(draft: &mut Sequence, run: &BufferedRun) {
    let mut buffers = IndexMap::<_, Vec<_>>::new();
    for Communication { sender, receiver, label } in &run.unread {
        buffers.entry((receiver, sender)).or_default().push(label);
    }
    for ((receiver, sender), labels) in buffers.into_iter().take(SHOWN_AT_EACH_END) {
        let full = if labels.len() >= run.capacity as usize { "full " } else { "" };
        draft.note(
            receiver,
            format!("unread in the {full}buffer from {sender}: {}", abridged_list(labels)),
        );
    }
    for (role, members) in run.statuses.iter().take(SHOWN_AT_EACH_END) {
        let each = members.iter().map(|(member, status)| format!("{member} is {status}"));
        draft.note(role, abridged_list(each));
    }
    for (role, waiting) in run.waiting.iter().take(SHOWN_AT_EACH_END) {
        draft.note(role, waiting.replace('`', ""));
    }
}

/// Adds to the caption the sizes of the buffers and families, and what the arrows mean.
fn with_setting<'a>(mut draft: Sequence<'a>, run: &BufferedRun) -> Sequence<'a> {
    let plural = |count: u32| if count == 1 { "" } else { "s" };
    let mut setting = format!("each buffer holds {} message{}", run.capacity, plural(run.capacity));
    for (family, size) in &run.sizes {
        setting += &format!(", {family} has {size} member{}", plural(*size));
    }
    let has = |wanted| {
        draft
            .rows
            .iter()
            .any(|row| matches!(row, Row::Message { delivery, .. } if *delivery == wanted))
    };
    for (delivery, meaning) in [
        (Delivery::Buffered, "; a dashed arrow ends in a buffer"),
        (Delivery::Dropped, "; a crossed arrow never arrives"),
    ] {
        setting += if has(delivery) { meaning } else { "" };
    }
    draft.caption.push(setting);
    draft
}
