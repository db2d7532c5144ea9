//! Decides which of a state's incoming options to take, from what is in the inbox.
//!
//! This is the meaning of receives, gathers and `gone`, and it must agree with the checker's. Each
//! option can be taken now, may become possible when a silent peer speaks or leaves, or can never be
//! taken whatever the others do. That takes a few comparisons, however large the group is.

use super::mail::{Mail, Standing};
use crate::buffered::plan::{Incoming, StatePlan, Wants};

/// Tells, for each group, the slot of the member that `[same]` means.
pub(in crate::buffered) trait Same {
    fn same(&self, group: usize) -> usize;
}

/// What a role that wants to receive should do.
#[derive(Clone, Copy)]
pub(in crate::buffered) enum Choice<'a> {
    /// Take this option. If it involves one member, that is in `slot`.
    Take { option: &'a Incoming, slot: usize },
    /// Fail: it waits for the peer in `slot`, which has failed and was not declared unreliable.
    Fail { slot: usize },
    /// Wait: an option may become possible.
    Wait,
    /// None of the incoming options can ever be taken.
    Never,
}

enum Prospect {
    Now { turn: u64, slot: usize },
    Later,
    Never,
}

impl Mail {
    #[inline]
    pub(in crate::buffered) fn choose<'a>(
        &self,
        state: &'a StatePlan,
        same: &impl Same,
    ) -> Choice<'a> {
        let (mut choice, mut earliest) = (Choice::Never, u64::MAX);
        for option in &state.incoming {
            match self.prospect(option, same) {
                Prospect::Now { turn, slot } if turn < earliest => {
                    (choice, earliest) = (Choice::Take { option, slot }, turn);
                }
                Prospect::Later if earliest == u64::MAX => choice = Choice::Wait,
                Prospect::Now { .. } | Prospect::Later | Prospect::Never => {}
            }
        }
        // A failure waits its turn like a message, so what was sent before it is read first.
        if self.has_failures
            && let Some(slot) = self.first_failure(state, same)
            && self.links[slot].turn < earliest
        {
            return Choice::Fail { slot };
        }
        choice
    }

    /// Whether `option` cannot be taken yet, but may become possible.
    pub(in crate::buffered) fn is_pending(&self, option: &Incoming, same: &impl Same) -> bool {
        matches!(self.prospect(option, same), Prospect::Later)
    }

    /// Of the peers that `state` waits for, the one that failed first without being unreliable.
    #[cold]
    pub(in crate::buffered) fn first_failure(
        &self,
        state: &StatePlan,
        same: &impl Same,
    ) -> Option<usize> {
        let failure = |option: &Incoming| {
            let lane = self.groups[option.group].failed_lane();
            if option.means_same() {
                Some(same.same(option.group))
                    .filter(|&it| self.standing(it) == Standing::InLane(lane))
            } else {
                self.lanes[lane as usize].first()
            }
        };
        state.incoming.iter().filter_map(failure).min_by_key(|&slot| self.links[slot].turn)
    }

    /// Whether at least `count` members of `group` have a message waiting, or no more can have.
    pub(in crate::buffered) fn has_answers(&self, group: usize, count: usize) -> bool {
        let group = &self.groups[group];
        let closed = self.count(group.gone_lane) + self.count(group.failed_lane());
        group.silent == 0 || (group.present - group.silent - closed) as usize >= count
    }

    /// Whether `option` would tell the role something, in a state that it has yet to reach, given
    /// that all its peers have left. A `_` over a family that has nobody left in it would not.
    pub(in crate::buffered) fn has_news_for(&self, option: &Incoming) -> bool {
        let group = &self.groups[option.group];
        match option.wants {
            Wants::Message(lane) | Wants::MessageFromSame(lane) | Wants::Gather(lane) => {
                self.count(lane) > 0
            }
            Wants::Mixed(_) => group.present > 0,
            Wants::GoneAny => self.count(group.gone_lane) > 0,
            Wants::GoneSame | Wants::GoneAll { .. } => true,
        }
    }

    #[inline]
    fn prospect(&self, option: &Incoming, same: &impl Same) -> Prospect {
        let group = &self.groups[option.group];
        let lane = match option.wants {
            Wants::Message(lane) => lane,
            Wants::GoneAny => group.gone_lane,
            Wants::MessageFromSame(_)
            | Wants::GoneSame
            | Wants::Gather(_)
            | Wants::Mixed(_)
            | Wants::GoneAll { .. } => return self.prospect_beyond_one_lane(option, same),
        };
        match self.lanes[lane as usize].first() {
            Some(slot) => Prospect::Now { turn: self.links[slot].turn, slot },
            None if group.silent > 0 || group.admitting => Prospect::Later,
            None => Prospect::Never,
        }
    }

    fn prospect_beyond_one_lane(&self, option: &Incoming, same: &impl Same) -> Prospect {
        let group = &self.groups[option.group];
        let gone = self.count(group.gone_lane);
        // An option that involves all members needs each to be among `fitting`, now or later.
        let of_all = |fitting: u32| {
            if fitting + group.silent < group.present {
                Prospect::Never
            } else if group.silent > 0 || group.admitting {
                Prospect::Later
            } else {
                Prospect::Now { turn: group.turn, slot: 0 }
            }
        };
        match &option.wants {
            Wants::Gather(_) if group.present == 0 => Prospect::Never,
            Wants::Gather(lane) => of_all(self.count(*lane)),
            Wants::Mixed(lanes) => {
                let counts = lanes.iter().map(|&lane| self.count(lane));
                let unanimous = group.present > 0 && counts.clone().any(|it| it == group.present);
                if unanimous { Prospect::Never } else { of_all(gone + counts.sum::<u32>()) }
            }
            Wants::GoneAll { after_reports: true } if group.present > 0 => Prospect::Never,
            Wants::GoneAll { .. } => of_all(gone),
            Wants::MessageFromSame(lane) => {
                let slot = same.same(option.group);
                match self.standing(slot) {
                    Standing::InLane(its) if its == *lane => {
                        Prospect::Now { turn: self.links[slot].turn, slot }
                    }
                    Standing::Silent => Prospect::Later,
                    Standing::InLane(_) | Standing::Absent => Prospect::Never,
                }
            }
            Wants::GoneSame => {
                let slot = same.same(option.group);
                match self.standing(slot) {
                    Standing::Silent => Prospect::Later,
                    Standing::InLane(lane) if lane != group.gone_lane => Prospect::Never,
                    Standing::InLane(_) | Standing::Absent => Prospect::Now {
                        turn: self.links[slot].turn.max(group.gone_same_turn),
                        slot,
                    },
                }
            }
            Wants::Message(_) | Wants::GoneAny => unreachable!("`prospect` decides these itself"),
        }
    }

    fn count(&self, lane: u32) -> u32 {
        self.lanes[lane as usize].len()
    }
}
