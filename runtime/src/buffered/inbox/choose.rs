//! Decides which of a state's incoming options to take, from what is in the inbox.
//!
//! This file defines what receives, gathers, `gone` and `no` mean at run time, and it must agree with the
//! compile-time checker. Each option is in one of three conditions: it can be taken now; it may
//! become possible when some peer sends or leaves; or it can never be taken. Of the options that
//! can be taken now, the one with the lowest *turn* (roughly, the earliest arrival) wins. The inbox
//! keeps counts, so this takes a few comparisons however large a family is.

use super::state::{InboxState, LinkHead};
use crate::buffered::plan::{FAILED, GONE, IncomingOption, Selection, StatePlan, Wants};

/// Looks up the member that `[same]` refers to in a peer family, which is the one last picked, as
/// an index into the inbox's links.
pub(in crate::buffered) trait Same {
    fn same(&self, group: usize) -> usize;
}

/// What a role that wants to receive should do.
#[derive(Clone, Copy)]
pub(in crate::buffered) enum Choice<'a> {
    /// Take `option`. If it involves a single peer, `slot` is the index of that peer's link.
    Take { option: &'a IncomingOption, slot: usize },
    /// Fail, because the role is waiting for the peer in `slot`, which has failed and was not
    /// declared unreliable.
    Fail { slot: usize },
    /// Wait: an option may become possible.
    Wait,
    /// None of the incoming options can ever be taken.
    Never,
}

enum Availability {
    /// The option can be taken now. The fields are its turn (the lowest wins a race) and, if it
    /// involves a single peer, the index of that peer's link.
    Now(u64, usize),
    Later,
    Never,
}

/// The counts of the classes that an option selects, added up.
#[derive(Default)]
struct Totals {
    present: u32,
    silent: u32,
    admitting: bool,
    turn: u64,
}

impl InboxState {
    #[inline(always)]
    pub(in crate::buffered) fn choose<'a>(
        &self,
        state: &'a StatePlan,
        same: &impl Same,
    ) -> Choice<'a> {
        let (mut choice, mut earliest) = (None, u64::MAX);
        for option in &state.incoming {
            if let Some((turn, slot)) = self.turn_of(option, same)
                && turn < earliest
            {
                (choice, earliest) = (Some(Choice::Take { option, slot }), turn);
            }
        }
        // A peer's failure is ordered like a message, so messages that arrived before it are
        // received first.
        if self.has_failures
            && let Some(slot) = self.first_failure(state, same)
            && self.links[slot].turn < earliest
        {
            return Choice::Fail { slot };
        }
        match choice {
            Some(choice) => choice,
            None if state.incoming.iter().any(|it| self.is_pending(it, same)) => Choice::Wait,
            None => Choice::Never,
        }
    }

    /// Whether `option` cannot be taken yet, but may become possible.
    pub(in crate::buffered) fn is_pending(
        &self,
        option: &IncomingOption,
        same: &impl Same,
    ) -> bool {
        matches!(self.availability(option, same), Availability::Later)
    }

    /// The link index of the first peer to fail among those that `state` waits for. Unreliable
    /// peers do not count, as their failure is just `gone`.
    #[cold]
    pub(in crate::buffered) fn first_failure(
        &self,
        state: &StatePlan,
        same: &impl Same,
    ) -> Option<usize> {
        let failed = state.incoming.iter().filter_map(|option| self.failed_peer(option, same));
        failed.min_by_key(|&slot| self.links[slot].turn)
    }

    /// The link index of the first reliable peer to fail among those that `option` waits for.
    pub(in crate::buffered) fn failed_peer(
        &self,
        option: &IncomingOption,
        same: &impl Same,
    ) -> Option<usize> {
        if option.means_same() {
            // For an option of a later state, no member may have been picked yet.
            let slot = same.same(option.from.group);
            return (self.links.get(slot)?.head == LinkHead::InLane(FAILED)).then_some(slot);
        }
        let failed =
            option.from.classes.iter().filter_map(|&class| self.lane(class, FAILED).first());
        failed
            .min_by_key(|&slot| self.links[slot].turn)
            .filter(|_| !matches!(option.wants, Wants::Nobody))
    }

    /// Whether at least `count` of `members` have an unread message, or no further one can send any.
    pub(in crate::buffered) fn has_answers(&self, members: &Selection, count: usize) -> bool {
        let Totals { present, silent, .. } = self.totals(members);
        let closed = self.count(members, GONE) + self.count(members, FAILED);
        silent == 0 || (present - silent - closed) as usize >= count
    }

    pub(in crate::buffered) fn can_take(&self, option: &IncomingOption, same: &impl Same) -> bool {
        matches!(self.availability(option, same), Availability::Now(..))
    }

    /// Whether `option` is a `no`, or the `_` branch of a gather, and selects no member.
    pub(in crate::buffered) fn is_about_nobody(&self, option: &IncomingOption) -> bool {
        matches!(option.wants, Wants::Mixed(_) | Wants::Nobody)
            && self.totals(&option.from).present == 0
    }

    /// If `option` can be taken now, its turn (the lowest wins a race) and the index of its peer's
    /// link. This runs for every option of every receive, so it handles the common cases before
    /// calling [`Self::availability`].
    #[inline(always)]
    fn turn_of(&self, option: &IncomingOption, same: &impl Same) -> Option<(u64, usize)> {
        if let Wants::Message { in_inbox, .. } = option.wants {
            return self.lanes[in_inbox as usize].first().map(|slot| (self.links[slot].turn, slot));
        }
        if option.needs_all() {
            let class = &self.classes[option.from.classes[0] as usize];
            let some_stay = || self.lanes[(class.first_lane + GONE) as usize].len() < class.present;
            if class.silent > 0 || (matches!(option.wants, Wants::GoneAll { .. }) && some_stay()) {
                return None;
            }
        }
        let Availability::Now(turn, slot) = self.availability(option, same) else { return None };
        Some((turn.max(option.repeatable.map_or(0, |number| self.repeated_at[number])), slot))
    }

    #[inline(always)]
    fn availability(&self, option: &IncomingOption, same: &impl Same) -> Availability {
        let from = &option.from;
        let now = |slot: usize| Availability::Now(self.links[slot].turn, slot);
        let of_any = |lane: u32| {
            let class = &self.classes[from.classes[0] as usize];
            match self.lane(from.classes[0], lane).first() {
                Some(slot) => now(slot),
                None if class.silent > 0 || class.admitting => Availability::Later,
                None => Availability::Never,
            }
        };
        let of_same = |lane: u32| {
            let slot = same.same(from.group);
            match self.head(slot) {
                LinkHead::Silent => Availability::Later,
                LinkHead::InLane(its) if its == lane => now(slot),
                LinkHead::Absent if lane == GONE => now(slot),
                LinkHead::InLane(_) | LinkHead::Absent => Availability::Never,
            }
        };
        match option.wants {
            Wants::Message { lane, .. } => of_any(lane),
            Wants::GoneAny => of_any(GONE),
            Wants::MessageFromSame(lane) => of_same(lane),
            Wants::GoneSame => of_same(GONE),
            _ => self.availability_of_all(option),
        }
    }

    /// For an option that needs every selected member. Some fit it already, and it stays possible
    /// only if all the others have yet to send or leave.
    fn availability_of_all(&self, option: &IncomingOption) -> Availability {
        let (from, count) = (&option.from, |lane: u32| self.count(&option.from, lane));
        let Totals { present, silent, admitting, turn } = self.totals(from);
        let fitting = match &option.wants {
            Wants::Gather(lane) if present > 0 => count(*lane),
            Wants::Mixed(lanes) if present == 0 || lanes.iter().all(|&it| count(it) < present) => {
                count(GONE) + lanes.iter().map(|&lane| count(lane)).sum::<u32>()
            }
            Wants::GoneAll { reported_first }
                if reported_first
                    .iter()
                    .all(|&class| self.classes[class as usize].present == 0) =>
            {
                count(GONE)
            }
            Wants::Nobody if present == 0 => 0,
            _ => return Availability::Never,
        };
        match fitting + silent == present {
            true if silent > 0 || admitting => Availability::Later,
            true => Availability::Now(turn, 0),
            false => Availability::Never,
        }
    }

    fn totals(&self, members: &Selection) -> Totals {
        let mut totals = Totals::default();
        for &class in members.classes {
            let class = &self.classes[class as usize];
            totals.present += class.present;
            totals.silent += class.silent;
            totals.admitting |= class.admitting;
            totals.turn = totals.turn.max(class.turn);
        }
        totals
    }

    /// How many of `members` are in the lane `lane` of their class.
    fn count(&self, members: &Selection, lane: u32) -> u32 {
        members.classes.iter().map(|&class| self.lane(class, lane).len()).sum()
    }
}
