//! A wrong protocol for each shortcut that the local proof is tempted to take. Each test is named
//! after the fact that the shortcut overlooks.

use partita_buffered::outcome::Method;
use partita_core::Code;

use super::proved_by;
use crate::oracle::judge::{Answer, Reach, judge};
use crate::oracle::protocol::Protocol;
use crate::support::within_deadline;

/// The local proof must fail, and the whole check must show a run, which `judge` plays again.
fn is_caught(protocol: Protocol) {
    within_deadline(move || {
        assert_eq!(proved_by(Method::Local, &protocol, 100_000), None);
        let answer = judge(&protocol, Reach { members: 3, states: 500 });
        assert!(matches!(answer, Answer::Rejected(code) if code != Code::Undecided), "{answer:?}");
    });
}

macro_rules! wrong {
    ($($name:ident: $items:literal;)*) => {$(
        #[test]
        fn $name() {
            is_caught(Protocol::parse($items));
        }
    )*};
}

#[test]
fn a_queue_of_exactly_the_capacity_may_be_full() {
    let items = "role ann = bob!name . bob!key . bob?name . bob?key . bob!thanks;
        role bob = ann!name . ann!key . ann?name . ann?key . ann?thanks;";
    is_caught(Protocol { pinned: Some(1), ..Protocol::parse(items) });
}

// Queues and runs.
wrong! {
    queues_fill: "ignore ann, bob; role ann = Talk; Talk = bob!{ this . Talk, that . Talk }; role bob = Rant; Rant = ann!this . Rant;";
    a_run_may_be_of_any_length: "ignore peer; role peer[2..] = Shout; Shout = peer[any]!hey . Shout;";
    a_long_queue_may_still_have_room: "ignore tray; droppable note; role boss = end;
        role desk = tray!note . { try tray!note . boss!alarm, timeout }; role tray = Nap; Nap = { desk?wake, timeout . Nap };";
    a_read_may_leave_some_of_a_run: "droppable red, blue; role referee = end;
        role ann = { try bob!red . { try bob!red . { try bob!red . Count, timeout }, timeout }, timeout };
        Count = { bob?blue . { bob?blue . { bob?blue . { try bob!red, timeout }, timeout }, timeout }, timeout };
        role bob = { try ann!blue . { try ann!blue . { try ann!blue . Tally, timeout }, timeout }, timeout };
        Tally = { ann?red . { ann?red . { ann?red . { ann?red . referee!foul, timeout }, timeout }, timeout }, timeout };";
    a_read_may_use_up_a_run: "ignore drain; role drain = Gulp; Gulp = tap?drop . Gulp;
        role tap = drain!drop . drain!drop . Drip; Drip = { try drain!drop . Drip, timeout . drain?thanks };";
    any_label_may_head_a_run: "ignore fussy; droppable apple, pear; role cart = Sell; Sell = fussy!{ apple . Sell, pear . Sell };
        role fussy = Eat; Eat = { cart?pear . Eat, timeout . Eat };";
    a_run_is_owed_if_any_label_is: "ignore deaf; droppable chat; role clock = Tick; Tick = crier!tick . Tick;
        role crier = Cry; Cry = { try deaf!{ chat . Cry, warning . Cry }, clock?tick . Cry };
        role deaf = Nap; Nap = { crier?wake, timeout . Nap };";
    a_message_behind_the_head_may_be_owed: "ignore box; droppable advert;
        role post = box!advert . { try box!bill, timeout }; role box = Check; Check = { post?bill, timeout . Check };";
}

// What a role remembers of members.
wrong! {
    a_role_may_pick_a_member_that_is_out_of_view: "role raffle = guest[any]!prize; role guest[1..] = raffle?prize . raffle!thanks; droppable thanks;";
    a_family_may_have_a_third_member: "role dancer[2..] = dancer[any]!hand . dancer[any]?hand . band!ready;
        role band = Play; Play = { dancer[any]?ready . Play, gone dancer[all] };";
    picking_another_member_moves_same: "ignore clerk; role caller[1..] = clerk!ring . clerk?answer;
        role clerk = Idle; Idle = caller[any]?ring . Busy; Busy = { caller[same]!answer . Idle, caller[any]?ring . caller[same]!answer . Idle };";
    reporting_a_member_moves_same: "role caller[1..] = { clerk!ring . clerk?answer, gone void }; role void = end;
        role clerk = Idle; Idle = { caller[any]?ring . { gone caller[any] . Reply, timeout . Reply }, gone caller[all] };
        Reply = caller[same]!answer . Idle;";
    an_answered_member_is_not_waiting: "ignore bar; role bar = Serve; Serve = { guest[any]?order . Serve, guest[waiting]!drink . Serve };
        role guest[1..] = bar!order . bar?drink . bar?drink;";
    a_gather_reports_those_that_are_gone: "role absent[1..] = end; role teacher = absent[all]?{ here, _ . { gone absent[any] . log!noted } };
        role log = { teacher?noted, gone teacher };";
    a_member_is_reported_only_once: "role leaf[1..] = end; role tree = Fall; Fall = { gone leaf[any] . Fall };";
    gone_waits_for_unread_messages: "droppable farewell; role guest = host!farewell . host!farewell; role host = guest?farewell . { gone guest };";
    a_family_may_be_empty: "role fan[..] = star!cheer; role star = fan[any]?cheer . Bow; Bow = { fan[any]?cheer . Bow, gone fan[all] }; droppable cheer;";
}

// Statuses and their counts.
wrong! {
    no_can_hold_a_role_up: "role boss = hand[any]!task as busy . hand[all]!home . { no hand[busy] };
        role hand[1..] = Work; Work = boss?{ task . Work, home };";
    taking_one_from_many_may_leave_many: "role guest[1..] = Stay; Stay = { host?{ seat . Stay, bill . Stay }, gone host };
        role host = { guest[any new]!seat as seated . Second, no guest[new] }; Second = { guest[any new]!seat as seated . Third, no guest[new] };
        Third = { guest[any new]!seat as seated . guest[any seated]!bill as paid . guest[any seated]!bill as paid . Last, no guest[new] };
        Last = { guest[any seated]!insult, no guest[seated] };";
    taking_one_from_many_may_leave_one: "role guest[2..] = Stay; Stay = { host?{ seat . Stay, bill . Stay }, gone host };
        role host = { guest[any new]!seat as seated . { guest[any new]!seat as seated . Bill, no guest[new] }, no guest[new] };
        Bill = guest[any seated]!bill as paid . guest[any seated]!bill as paid . guest[any seated]!bill as paid;";
    a_broadcast_changes_the_counts: "role runner[1..] = marshal?start; role marshal = runner[all new]!start as running . { runner[any running]!stop, no runner[running] };";
    a_reported_member_leaves_the_counts: "droppable key, recall; role user[1..] = { desk?key, gone desk };
        role desk = user[any new]!key as holder . { gone user[any holder] . user[any holder]!recall };";
    a_gather_changes_the_counts: "droppable ask, nudge; role voter[1..] = { chair?ask, gone chair };
        role chair = voter[any new]!ask as asked . voter[all asked]?{ aye, _ . voter[any asked]!nudge };";
    two_members_may_have_one_status: "role boss = w[any]!job as busy . { w[any new]!job as busy . Wait, no w[new] . Wait };
        Wait = w[any busy]?done . w[all]!stop; role w[2..] = Work; Work = boss?{ job . boss!done . Work, stop };";
    two_statuses_may_have_a_member_each: "role boss = w[any]!job as first . { w[any new]!job as second . Wait, no w[new] . Wait };
        Wait = w[any first | second]?done . w[all]!stop; role w[2..] = Work; Work = boss?{ job . boss!done . Work, stop };";
    a_pick_may_repeat_a_member: "droppable job, ping; role w[2..] = Work; Work = { boss?{ job . Work, ping . Work }, gone boss };
        role boss = w[any]!job as busy . w[any]!job as busy . w[any busy]!ping as pinged . w[any busy]!ping;";
    a_report_is_remembered: "droppable wreath, card, notice; role elder[1..] = end;
        role town = { gone elder[any] . elder[all]!notice as told . elder[any]!wreath as mourned . elder[any mourned]!card };";
    a_reported_member_gets_no_status: "droppable wreath, card; role elder[1..] = end;
        role town = { gone elder[any] . elder[same]!wreath as mourned . elder[any mourned]!card };";
}

// Failures, dead ends and dropped messages.
wrong! {
    one_failed_end_breaks_a_link: "unreliable bank; role shop = bank!charge . bank?paid; role bank = shop?charge . shop!paid;";
    a_failed_role_may_go_on: "unreliable leader; ignore lease; role lease = leader!renewed;
        role leader = { lease?renewed . disk!write, gone lease . disk!stale }; role disk = { leader?write, gone leader };";
    a_role_leaves_at_an_excused_dead_end: "ignore agent; role office = end; role agent = office?brief . client?order; role client = agent!order;";
    a_promised_role_may_not_be_abandoned: "role date = end; role hopeful = date?hello . date!hello;";
    an_ignored_role_may_not_be_surprised: "ignore tourist, kiosk; role tourist = kiosk!{ tea, soup }; role kiosk = tourist?tea;";
    a_label_needs_a_member_to_gather_from: "role juror[1..] = judge?{ sworn . judge!verdict, excused };
        role judge = Pick; Pick = { juror[any new]!{ sworn as jury . Pick, excused as out . Pick }, no juror[new] . juror[all jury]?verdict };";
    members_may_gather_different_things: "role general[2..] = general[all]!{ attack . Hear, retreat . general[all]?{ attack, retreat, _ } };
        Hear = general[all]?{ attack . general[all]!charge . general[all]?charge, retreat };";
    a_send_may_come_after_its_receiver_has_left: "role guest = inn!book . inn?room; role inn = guest?book . guest!room . guest!survey;";
}

// Deadlocks.
wrong! {
    ignored_roles_may_not_deadlock: "ignore hen, egg; role hen = egg?hatch . egg!lay; role egg = hen?lay . hen!hatch;";
    a_deadlock_need_not_last: "ignore teacher; role teacher = pupil[any new]!dismissed as out . pupil[all]?essay;
        role pupil[1..] = { teacher?dismissed . office!bye, gone teacher . office!bye };
        role office = Sit; Sit = { pupil[any]?bye . Sit, gone pupil[all] };";
    one_unwelcome_label_blocks_a_run: "ignore cart, fussy; role cart = Sell; Sell = fussy!{ apple . Sell, pear . Sell };
        role fussy = Eat; Eat = { cart?pear . Eat, try cart!coin . Eat };";
}

// Locks and unread messages.
wrong! {
    a_role_may_be_locked_without_a_deadlock: "role child = parent?dinner; role parent = Chat; Chat = friend!news . friend?news . Chat;
        role friend = Reply; Reply = parent?news . parent!news . Reply;";
    a_busy_role_may_leave_a_message_unread: "role child = parent!question; role parent = Chat; Chat = friend!news . friend?news . Chat;
        role friend = Reply; Reply = parent?news . parent!news . Reply;";
    a_timeout_is_not_progress: "role bus = end; role rider = Wait; Wait = { bus?here, timeout . { bus?here, timeout . Wait } };";
    a_broadcast_to_nobody_is_not_progress: "role listener[1..] = end; role radio = Air; Air = listener[all tuned]!song as tuned . listener[all tuned]!advert . Air;";
    one_member_may_be_locked_while_others_act: "ignore oracle; role oracle = pilgrim[any]?plea . Teach; Teach = pilgrim[same]!riddle . Teach; droppable plea;
        role pilgrim[1..] = oracle!plea . Learn; Learn = oracle?riddle . Learn;";
    one_member_may_be_owed_while_others_are_not: "ignore flat; droppable flyer; role void = end;
        role post = flat[any new]!flyer as done . { flat[any new]!summons . Idle, no flat[new] }; Idle = { gone void . Idle };
        role flat[1..] = Sleep; Sleep = { void?alarm, timeout . Sleep };";
    a_suspect_is_not_its_own_neighbour: "droppable call; role void = end;
        role twin[2..] = twin[all]!{ sleep . twin[all]?{ work . Sleep, sleep . Call, _ . Call }, work . twin[all]?{ sleep . Work, work . Call, _ . Call } };
        Sleep = { twin[any]?call, timeout . Sleep }; Work = { gone void . Work }; Call = twin[all]!call;";
    one_welcome_label_does_not_ensure_a_read: "ignore cart; role cart = Sell; Sell = { try fussy!{ apple . Sell, pear . Sell }, timeout . Sell };
        role fussy = Eat; Eat = cart?pear . Eat;";
    one_ready_member_does_not_complete_a_gather: "ignore guide; droppable photo; role void = end;
        role guide = hiker[all]?here . hiker[all]!onward; role hiker[1..] = { guide!here . guide?onward, void!photo . Dawdle }; Dawdle = void!photo . Dawdle;";
    a_choice_that_some_view_allows_may_be_blocked: "droppable bid; role void = end;
        role seller = Wait; Wait = { buyer[any]?bid . buyer[same]!sold, timeout . Wait }; droppable sold; role buyer[1..] = { seller!bid, gone void };";
    reads_of_a_run_may_go_on_for_ever: "role north = dry!rain . Flow; role south = dry!rain . Flow; Flow = wet!rain . Flow;
        role dry = Soak; role wet = Soak; Soak = { north?rain . Soak, south?rain . Soak, gone north };";
}
