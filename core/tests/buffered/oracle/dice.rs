//! Random protocols of two kinds, which find different faults: near misses of protocols that
//! people write, and arbitrary small machines. A few of either break a rule of the language.
//!
//! The runtime's tests include this file too, so it must need nothing but the standard library.

use super::protocol::{Choice, END, Kind, Pick, Protocol, Role, choice};

/// Right as they stand, with plain roles only.
pub const PATTERNS: &[&str] = &[
    // Both speak first, twice.
    "role a = b!x . b!y . b?y . b?x; role b = a!y . a!x . a?x . a?y;",
    // Credit-based flow control.
    "role tap = Pour; Pour = { tub?credit . tub!drop . Pour, tub?enough };
     role tub = tap!credit . Fill; Fill = tap!{ credit . tap?drop . Fill, enough . tap?drop };",
    // A retry after each deadline, until the printer has confirmed.
    "ignore printer; role desk = Try; Try = printer!page . { printer?done, timeout . printer?{ done, jam . Try } };
     role printer = Print; Print = desk?page . desk!{ done . Print, jam . Print };",
    // A race for one seat.
    "role ann = Bid; role bob = Bid; Bid = box!want . box?{ yours, sold };
     role box = { ann?want . ann!yours . bob?want . bob!sold, bob?want . bob!yours . ann?want . ann!sold };",
    // A hedged read from two replicas.
    "unreliable near, far; ignore near, far; role app = near!get . far!get . Both;
     Both = { near?value, far?value, gone near . { far?value, gone far } };
     role near = Copy; role far = Copy; Copy = app?get . app!value;",
    // A watchdog.
    "unreliable job; role job = Beat; Beat = dog!{ alive . Beat, done };
     role dog = Watch; Watch = { job?{ alive . Watch, done . ops!fine }, gone job . ops!dead, timeout . ops!slow . Watch };
     role ops = Hear; Hear = dog?{ slow . Hear, fine, dead };",
    // A proxy that answers by itself once its origin is gone.
    "unreliable origin; ignore proxy, origin; role user = Ask; Ask = proxy!{ get . proxy?{ page . Ask, sorry . Ask }, bye };
     role proxy = Relay; Relay = user?{ get . origin!get . { origin?page . user!page . Relay, gone origin . user!sorry . Relay }, bye };
     role origin = Serve; Serve = proxy?get . proxy!page . Serve;",
    // Either end may hang up.
    "role a = { b!bye . b?{ bye, ok }, b?bye . b!ok }; role b = { a!bye . a?{ bye, ok }, a?bye . a!ok };",
    // Two pairs that never meet, one of which never stops.
    "role a = Ping; Ping = b!x . b?y . Ping; role b = Pong; Pong = a?x . a!y . Pong;
     role c = d!{ x . d?y, y }; role d = c?{ x . c!y, y };",
];

/// Right as they stand, at every size.
pub const FAMILY_PATTERNS: &[&str] = &[
    // A poll, in rounds.
    "role chair = Ask; Ask = voter[all]!{ motion . voter[all]?{ aye . Ask, nay . Ask, _ . Ask }, close };
     role voter[1..] = Vote; Vote = chair?{ motion . chair!{ aye . Vote, nay . Vote }, close };",
    // A health check of those that survive.
    "unreliable node; role probe = Round; Round = node[all]!{ ping . node[all]?{ pong . Round, _ . Round }, stop };
     role node[1..] = Answer; Answer = probe?{ ping . probe!pong . Answer, stop };",
    // A counter for callers that come and go.
    "ignore counter; unreliable caller; role caller[..] = Call; Call = counter!{ next . counter?number . Call, bye };
     role counter = Count; Count = caller[any]?{ next . caller[same]!number . Count, bye . Count };",
    // A taxi rank.
    "unreliable cab; role cab[1..] = Queue; Queue = rank!free . rank?{ fare . Queue, home }; role rank = Call;
     Call = { cab[any]?free . Call, cab[waiting]!{ fare . Call, home . Call }, gone cab[any] . Call, gone cab[all] };",
    // A barrier among equals.
    "role peer[2..] = peer[all]!here . peer[all]?here . peer[all]!{ go . Hear, wait . Hear };
     Hear = peer[all]?{ go, wait, _ };",
    // A door that lets one in at a time.
    "role guest[1..] = door!knock . door?enter . door!left; role door = Shut;
     Shut = { guest[any]?knock . guest[same]!enter . guest[same]?left . Shut, gone guest[all] };",
    // A lookup in one shard at a time.
    "ignore shard; role index = Find; Find = shard[any]!{ find . shard[same]?{ hit, miss . Find } };
     role shard[1..] = Look; Look = index?find . index!{ hit . Look, miss . Look };",
];

/// Right as they stand, at every size. They have streams that merge or cross, `try`, `droppable`, or
/// members that talk one to one.
pub const STREAM_PATTERNS: &[&str] = &[
    // A pool between a source and a sink.
    "role walk = Find; Find = { hash[any]!path . Find, hash[all]!done };
     role hash[1..] = Hash; Hash = walk?{ path . print!digest . Hash, done };
     role print = Print; Print = { hash[any]?digest . Print, gone hash[all] };",
    // Both ends talk at will, and each closes its own half.
    "role near = Open; Open = { try far!{ byte . Open, fin . Hear }, far?{ byte . Open, fin . Say } };
     Hear = far?{ byte . Hear, fin }; Say = far!{ byte . Say, fin };
     role far = Up; Up = { try near!{ byte . Up, fin . Drain }, near?{ byte . Up, fin . Flush } };
     Drain = near?{ byte . Drain, fin }; Flush = near!{ byte . Flush, fin };",
    // Requests run ahead of their replies.
    "role app = Ask; Ask = { try db!{ query . Ask, last . Rest }, db?row . Ask }; Rest = db?{ row . Rest, bye };
     role db = Serve; Serve = app?{ query . app!row . Serve, last . app!bye };",
    // Samples are thrown away while there is no room.
    "droppable sample; unreliable chart; role probe = Read; Read = { try chart!sample . Read, timeout . Read, chart?enough, gone chart };
     role chart = Plot; Plot = { probe?sample . Plot, probe!enough };",
    // The quickest mirror wins.
    "droppable file; role app = mirror[all]!get . mirror[any]?file; role mirror[1..] = app?get . app!file;",
    // Peers pass on what they hear.
    "droppable news; role peer[2..] = Chat; Chat = { try peer[any]!news . Chat, peer[any]?news . Chat, timeout };",
    // Peers ask each other, and answer if there is room.
    "droppable ping, ack; unreliable node; role node[2..] = Idle;
     Idle = { try node[any]!ping . Idle, node[any]?{ ping . Reply, ack . Idle } }; Reply = { try node[same]!ack . Idle, timeout . Idle };",
    // Two stages write to one log.
    "ignore log; role cut = Cut; Cut = sew!{ piece . log!line . Cut, done }; role sew = Sew; Sew = cut?{ piece . log!line . Sew, done };
     role log = Log; Log = { cut?line . Log, sew?line . Log };",
    // Two open families.
    "role buyer[1..] = Shop; Shop = { stall[any]!price . stall[same]?tag . Shop, stall[all]!bye };
     role stall[1..] = Sell; Sell = { buyer[any]?{ price . buyer[same]!tag . Sell, bye . Sell }, gone buyer[all] };",
];

/// Right as they stand, at every size. A role keeps statuses.
pub const STATUS_PATTERNS: &[&str] = &[
    // Each cook has one order at a time, and all finish before closing.
    "role chef = Open; Open = { cook[any new]!order as busy . Open, cook[any busy]?dish as new . Open, timeout . Close };
     Close = { cook[any busy]?dish as new . Close, no cook[busy] . cook[all]!home };
     role cook[1..] = Cook; Cook = chef?{ order . chef!dish . Cook, home };",
    // A job that can be called off.
    "unreliable hand; role lead = Run; Run = { hand[any new]!{ task as busy . Run, leave as off . Run }, hand[any busy]!halt as halting . Run,
        hand[any busy | halting]?over as new . Run, gone hand[any] . Run, gone hand[all] };
     role hand[1..] = Rest; Rest = lead?{ task . Work, halt . Rest, leave }; Work = { lead!over . Rest, lead?halt . lead!over . Rest };",
    // A feed that pushes to those who follow it.
    "unreliable fan; role feed = Post; Post = { fan[any new]?follow as following . Post, fan[any following]?quit as off . fan[same]!bye . Post,
        fan[all following]!news . Post, gone fan[all] };
     role fan[..] = feed!follow . Read; Read = { try feed!quit . Last, feed?news . Read }; Last = feed?{ news . Last, bye };",
    // A key that comes back when its holder dies.
    "unreliable user; role desk = Free; Free = { user[any new]?ask as queued . Free, user[any queued]!key as holder . Lent, gone user[all] };
     Lent = { user[any holder]?back as served . Free, user[any new]?ask as queued . Lent, gone user[any holder] . Free };
     role user[..] = desk!ask . desk?key . desk!back;",
    // Only those on the jury vote.
    "role judge = Pick; Pick = { juror[any new]!sworn as jury . Pick, juror[all new]!excused . juror[all jury]?{ guilty, free, _ } };
     role juror[1..] = judge?{ sworn . judge!{ guilty, free }, excused };",
    // Each peer greets each other one, and reads meanwhile.
    "droppable hi; role peer[2..] = Greet; Greet = { try peer[any new]!hi as greeted . Greet, peer[any]?hi . Greet, no peer[new] };",
];

pub struct Dice(pub u64);

impl Dice {
    pub fn below(&mut self, limit: usize) -> usize {
        self.0 =
            self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (self.0 >> 33) as usize % limit
    }

    pub fn one_in(&mut self, count: usize) -> bool {
        self.below(count) == 0
    }

    pub fn pick<T: Copy>(&mut self, items: &[T]) -> T {
        items[self.below(items.len())]
    }

    /// One of `patterns`, with one to three small changes.
    pub fn near_miss(&mut self, patterns: &[&str]) -> Protocol {
        let mut protocol = Protocol::parse(self.pick(patterns));
        for _ in 0..self.pick(&[1, 1, 2, 3]) {
            self.change(&mut protocol);
        }
        protocol
    }

    /// One of `patterns`, with one or two changes, which may be to its `try`, `droppable` or statuses.
    pub fn near_miss_of_a_stream(&mut self, patterns: &[&str]) -> Protocol {
        let mut protocol = Protocol::parse(self.pick(patterns));
        for _ in 0..self.pick(&[1, 1, 2]) {
            if self.one_in(2) {
                self.change(&mut protocol)
            } else {
                self.change_a_feature(&mut protocol)
            }
        }
        protocol
    }

    /// As [`machines`](Self::machines), with `try`, `droppable`, statuses and members that talk.
    pub fn stream_machines(&mut self, families: usize) -> Protocol {
        let mut protocol = self.machines(families);
        for _ in 0..2 + self.below(8) {
            self.change_a_feature(&mut protocol);
        }
        protocol
    }

    fn change_a_feature(&mut self, protocol: &mut Protocol) {
        let me = self.below(protocol.roles.len());
        let nodes = Vec::from_iter(protocol.nodes_of(me));
        let node = self.pick(&nodes);
        let mut choices = protocol.nodes[node].clone();
        let at = self.below(choices.len());
        let old = choices[at];
        if protocol.statuses.is_empty() {
            protocol.statuses = vec!["s".to_owned(), "t".to_owned()];
        }
        // Some of the statuses that the role gives to this peer.
        let given =
            nodes.iter().flat_map(|&it| &protocol.nodes[it]).filter(|it| it.peer == old.peer);
        let given = given.filter_map(|it| it.becomes).fold(1, |given, status| given | 1 << status);
        let among = given & self.below(1 << 16) as u16;
        let has_label = matches!(old.kind, Kind::Send | Kind::Try | Kind::Receive);
        let is_gather =
            |it: &Choice| matches!(it.kind, Kind::Receive | Kind::Mixed) && it.pick == Pick::All;
        match (self.below(8), old.kind, old.pick) {
            (0..=2, _, Pick::All | Pick::Any | Pick::Same)
                if has_label && (given == 1 || self.one_in(2)) =>
            {
                choices[at].becomes = self.below(protocol.statuses.len() + 2).checked_sub(1);
            }
            (0..=3, _, Pick::All | Pick::Any)
                if given > 1 && (among != 0 || old.kind != Kind::No) =>
            {
                let together = |it: &&mut Choice| {
                    **it == old || is_gather(&old) && is_gather(it) && it.peer == old.peer
                };
                choices.iter_mut().filter(together).for_each(|it| it.among = among);
            }
            (4, _, Pick::All | Pick::Any) if given > 1 && among != 0 => {
                let next = if self.one_in(3) { END } else { self.pick(&nodes) };
                choices.push(Choice { among, ..choice(Kind::No, old.peer, Pick::All, 0, next) });
            }
            (_, _, Pick::All) if old.peer == me && old.kind != Kind::No && self.one_in(2) => {
                choices.retain(|it| it.kind != Kind::Mixed || it.peer != me);
                let own = choices.iter_mut().filter(|it| it.peer == me && it.kind == old.kind);
                own.for_each(|it| it.pick = Pick::Any);
            }
            (0..=6, Kind::Send, pick) if pick != Pick::All => choices[at].kind = Kind::Try,
            (0..=6, Kind::Try, _) => choices[at].kind = Kind::Send,
            _ if has_label && !protocol.droppable.remove(&old.label) => {
                _ = protocol.droppable.insert(old.label)
            }
            _ => {}
        }
        protocol.nodes[node] = well_formed(choices, old);
    }

    fn change(&mut self, protocol: &mut Protocol) {
        let me = self.below(protocol.roles.len());
        let nodes = Vec::from_iter(protocol.nodes_of(me));
        let node = self.pick(&nodes);
        let at = self.below(protocol.nodes[node].len());
        let old = protocol.nodes[node][at];
        let next = if self.one_in(4) { END } else { self.pick(&nodes) };
        let mut choices = protocol.nodes[node].clone();
        match self.below(9) {
            0 => protocol.roles[me].ignored ^= true,
            1 => protocol.roles[me].unreliable ^= true,
            2 => choices[at].next = next,
            3 if choices.len() > 1 => drop(choices.remove(at)),
            3 | 4 if matches!(old.kind, Kind::Send | Kind::Try | Kind::Receive) => {
                choices[at].label = self.below(protocol.labels.len());
            }
            5 if old.next != END => choices = protocol.nodes[old.next].clone(),
            // Two actions in a row change places.
            6 if choices.len() == 1 && old.next != node && protocol.nodes[old.next].len() == 1 => {
                let second = protocol.nodes[old.next][0];
                protocol.nodes.push(vec![Choice { next: second.next, ..old }]);
                choices = vec![Choice { next: protocol.nodes.len() - 1, ..second }];
            }
            _ => {
                let kind = self.pick(&[Kind::Send, Kind::Receive, Kind::Gone, Kind::Timeout]);
                let (peer, pick) = self.peer(protocol, me, kind);
                choices.push(choice(kind, peer, pick, self.below(protocol.labels.len()), next));
            }
        }
        protocol.nodes[node] = well_formed(choices, old);
    }

    /// Two to four roles of up to three states each, the last `families` of them families.
    pub fn machines(&mut self, families: usize) -> Protocol {
        let count = if families == 0 { 2 + self.below(3) } else { 2 + self.below(2) };
        // Most arbitrary machines are plainly wrong. These two habits make many right, or nearly so.
        let (mostly_ignored, is_receptive) = (self.one_in(2), !self.one_in(4));
        let roles = (0..count).map(|role| Role {
            name: format!("r{role}"),
            size: (role + families >= count).then(|| {
                self.pick(&[(1, None), (1, None), (2, None), (0, None), (1, Some(3)), (2, Some(2))])
            }),
            ignored: mostly_ignored != self.one_in(5),
            unreliable: self.one_in(5),
            start: END,
        });
        let roles = roles.collect();
        let labels = ["x", "y"][..1 + self.below(2)].iter().map(|it| it.to_string()).collect();
        let mut protocol =
            Protocol { roles, labels, nodes: vec![Vec::new()], ..Protocol::default() };
        for me in 0..count {
            let (first, states) = (protocol.nodes.len(), 1 + self.below(3));
            protocol.roles[me].start = first;
            for state in 0..states {
                let next = |dice: &mut Self| match dice.below(6) {
                    0 => END,
                    1 | 2 => first + dice.below(states),
                    _ => first + (state + 1) % states,
                };
                let mut choices = Vec::new();
                for _ in 0..self.pick(&[1, 1, 1, 2, 2, 3]) {
                    use Kind::{Gone, Receive, Send, Timeout};
                    let kind = self.pick(&[
                        Send, Send, Send, Receive, Receive, Receive, Receive, Gone, Timeout,
                    ]);
                    let kind = if kind == Timeout && choices.is_empty() { Receive } else { kind };
                    let (peer, pick) = self.peer(&protocol, me, kind);
                    let pick = if pick == Pick::Same && state == 0 { Pick::Any } else { pick };
                    let label = self.below(protocol.labels.len());
                    choices.push(choice(kind, peer, pick, label, next(self)));
                    if kind == Receive && is_receptive {
                        let labels = 0..protocol.labels.len();
                        choices.extend(
                            labels.map(|label| choice(kind, peer, pick, label, next(self))),
                        );
                    }
                    if kind == Receive && self.one_in(2) {
                        let kind = if pick == Pick::All { Kind::Mixed } else { Gone };
                        choices.push(choice(kind, peer, pick, 0, next(self)));
                    }
                }
                let first = choices[0];
                protocol.nodes.push(well_formed(choices, first));
            }
        }
        protocol
    }

    /// Someone whom `me` may address with an option of this kind.
    fn peer(&mut self, protocol: &Protocol, me: usize, kind: Kind) -> (usize, Pick) {
        let talks_to_itself = protocol.roles[me].size.is_some_and(|(least, _)| least >= 2);
        let peers = (0..protocol.roles.len()).filter(|&peer| peer != me || talks_to_itself);
        let peer = self.pick(&peers.collect::<Vec<_>>());
        let picks: &[Pick] = match (protocol.roles[peer].size, kind) {
            (None, _) => &[Pick::Plain],
            _ if peer == me => &[Pick::All],
            (Some((0, _)), Kind::Send) => &[Pick::Waiting, Pick::Waiting, Pick::Same],
            (Some((0, _)), Kind::Receive) => &[Pick::Any],
            (_, Kind::Send) => {
                &[Pick::All, Pick::All, Pick::Any, Pick::Waiting, Pick::Waiting, Pick::Same]
            }
            _ => &[Pick::All, Pick::All, Pick::All, Pick::Any, Pick::Any, Pick::Any, Pick::Same],
        };
        (peer, self.pick(picks))
    }
}

/// Drops the options that the language forbids beside earlier ones; `otherwise` if none is left.
fn well_formed(choices: Vec<Choice>, otherwise: Choice) -> Vec<Choice> {
    let receives = |it: &Choice| matches!(it.kind, Kind::Receive | Kind::Mixed);
    let sends = |it: &Choice| matches!(it.kind, Kind::Send | Kind::Try);
    let mut kept: Vec<Choice> = Vec::new();
    for new in choices {
        let clashes = |old: &Choice| {
            let is_alike =
                (old.kind == new.kind || sends(old) && sends(&new)) && old.label == new.label;
            let are_apart = old.among != 0 && new.among != 0 && old.among & new.among == 0;
            old.peer == new.peer
                && (is_alike && !are_apart && (old.pick == new.pick || sends(&new))
                    || receives(old) && receives(&new) && old.pick != new.pick)
        };
        if !kept.iter().any(clashes) {
            kept.push(new);
        }
    }
    let all = kept.clone();
    kept.retain(|it| match it.kind {
        Kind::Mixed => all.iter().any(|other| other.kind == Kind::Receive && other.peer == it.peer),
        Kind::Timeout => {
            all.iter().any(|other| matches!(other.kind, Kind::Receive | Kind::Gone | Kind::Try))
        }
        Kind::Send | Kind::Try | Kind::Receive | Kind::Gone | Kind::No => true,
    });
    if kept.is_empty() { vec![otherwise] } else { kept }
}
