//! Decides when an ignored role has nothing left to do.
//!
//! A role under `ignore` may have no end of its own. It is *released* when all its peers have left
//! and no *news* lies ahead of it: in no state that it can reach would it read a message, take a
//! `gone` or meet a failure. It then gets `Error::Finished`, and counts as finished.
//!
//! The inbox cannot change any more, but the role's own sends change which member `[same]` means and
//! which statuses there are. So the search follows one member at a time through those sends.

use super::Machine;
use crate::buffered::inbox::{InboxState, LinkHead, Same};
use crate::buffered::plan::{FAILED, GONE, IncomingOption, Selection, SendOption, Wants};
use crate::common::tables::Selector;
use crate::{Error, ErrorKind, Participant};

/// A state that the role can reach, and what may have changed on the way.
#[derive(Clone, Copy, PartialEq)]
struct SearchPoint {
    state: usize,
    has_picked: bool,
    has_set_status: bool,
    member: Option<FollowedMember>,
}

/// All that an option can tell of one member.
#[derive(Clone, Copy, PartialEq)]
struct FollowedMember {
    group: usize,
    head: LinkHead,
    class: Option<u32>,
    is_same: bool,
    is_waiting: bool,
}

impl FollowedMember {
    fn is_in(&self, members: &Selection) -> bool {
        let has_status = self.class.is_some_and(|class| members.classes.contains(&class));
        self.group == members.group && (has_status || !members.by_status)
    }

    /// Whether this member may let `option` be taken or fail. If the option needs all the members
    /// with some status, the others are assumed to fit.
    fn may_enable(&self, option: &IncomingOption) -> bool {
        let is_meant = self.is_in(&option.from) && (self.is_same || !option.means_same());
        is_meant
            && match (&option.wants, self.head) {
                (Wants::Nobody, _) => false,
                (Wants::Mixed(_), _) | (_, LinkHead::InLane(FAILED)) => true,
                (Wants::GoneSame, LinkHead::Absent) => true,
                (_, head) => head == LinkHead::InLane(option.lane().unwrap_or(GONE)),
            }
    }

    fn can_be_sent(&self, send: &SendOption) -> bool {
        self.is_in(&send.to)
            && match send.selector {
                Selector::Only | Selector::Same => self.is_same,
                Selector::Waiting => self.is_waiting,
                Selector::All | Selector::Any => true,
            }
    }

    fn after_being_sent(self, send: &SendOption) -> Self {
        let class = self.class.map(|class| send.becomes.unwrap_or(class));
        Self { class, is_same: self.is_same || send.picks(), is_waiting: false, ..self }
    }
}

impl Machine {
    /// Whether the role is ignored, and is to be released.
    #[inline]
    pub(super) fn has_nothing_left(&self, inbox: &InboxState) -> bool {
        self.role.table.ignored && inbox.all_have_left() && !self.has_news_ahead(inbox)
    }

    /// Called after a send that reached nobody, since the role could otherwise send for ever.
    #[cold]
    pub(super) fn release_if_idle(&mut self, peer: Participant) {
        if !self.is_at_end() && self.has_nothing_left(&self.inbox.lock()) {
            self.fail(Error::new(ErrorKind::Finished, self.participant(), peer), self.who());
        }
    }

    #[cold]
    fn has_news_ahead(&self, inbox: &InboxState) -> bool {
        // Most news is found without following anyone. Members that are alike need only one search.
        let mut followed = Vec::new();
        self.finds_news(inbox, None)
            || self.peers.entries.iter().enumerate().any(|(slot, peer)| {
                let group = peer.group as usize;
                let member = FollowedMember {
                    group,
                    head: inbox.head(slot),
                    class: self.peers.class_of(slot),
                    is_same: self.peers.same(group) == slot,
                    is_waiting: self.peers.is_waiting(slot),
                };
                let is_new = self.peers.slot_of(group, peer.index) == Some(slot)
                    && !followed.contains(&member);
                followed.extend(is_new.then_some(member));
                is_new && self.finds_news(inbox, Some(member))
            })
    }

    fn finds_news(&self, inbox: &InboxState, member: Option<FollowedMember>) -> bool {
        let mut reached = vec![Vec::new(); self.role.states.len()];
        let state = self.state as usize;
        let mut to_visit =
            vec![SearchPoint { state, has_picked: false, has_set_status: false, member }];
        while let Some(point) = to_visit.pop() {
            if reached[point.state].contains(&point) {
                continue;
            }
            reached[point.state].push(point);
            let state = &self.role.states[point.state];
            for option in &state.incoming {
                let may_differ = point.has_set_status && option.from.by_status;
                let may_be_about_nobody = if may_differ || (point.has_picked && option.means_same())
                {
                    let is_gone_all = matches!(option.wants, Wants::GoneAll { .. });
                    let may_enable = |it: FollowedMember| {
                        it.may_enable(option) || (is_gone_all && !it.is_in(&option.from))
                    };
                    if point.member.is_some_and(may_enable) {
                        return true;
                    }
                    matches!(option.wants, Wants::Mixed(_) | Wants::Nobody)
                } else if inbox.is_about_nobody(option) {
                    true
                } else if inbox.failed_peer(option, &self.peers).is_some()
                    || inbox.can_take(option, &self.peers)
                {
                    return true;
                } else {
                    false
                };
                to_visit.extend(
                    may_be_about_nobody.then_some(SearchPoint { state: option.next, ..point }),
                );
            }
            state.sends.iter().for_each(|send| self.follow_send(point, send, &mut to_visit));
            to_visit.extend(state.timeout.map(|state| SearchPoint { state, ..point }));
        }
        false
    }

    /// Adds the points after `send`: one where it went to the followed member, and one where not.
    fn follow_send(&self, point: SearchPoint, send: &SendOption, to_visit: &mut Vec<SearchPoint>) {
        let mut after = SearchPoint {
            state: send.next,
            has_picked: point.has_picked || send.picks(),
            has_set_status: point.has_set_status || send.becomes.is_some(),
            member: point.member,
        };
        if let Some(member) = point.member.filter(|member| member.can_be_sent(send)) {
            to_visit.push(SearchPoint { member: Some(member.after_being_sent(send)), ..after });
            if !send.picks() {
                return;
            }
        }
        if let Some(member) = after.member.as_mut().filter(|it| it.group == send.to.group) {
            member.is_same &= !send.picks();
        }
        if self.is_possible(send) || (point.has_set_status && send.to.by_status) {
            to_visit.push(after);
        }
    }
}
