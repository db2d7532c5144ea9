//! Protocols with families that lean on different parts of the proof. The constants are right at
//! every size.

/// A boss keeps idle workers waiting, so that it can hand a dead worker's job to another.
pub const WORK_QUEUE: &str = "
    unreliable worker;
    role boss = Serve;
    Serve = {
        worker[any]?{ ready . Serve, done . Serve },
        worker[waiting]!{ job . Serve, stop . Serve },
        gone worker[any] . Serve,
        gone worker[all],
    };
    role worker[1..] = boss!ready . Idle;
    Idle = boss?{ job . boss!done . Idle, stop };";

/// Clients come, go and crash, and can cancel a subscription while its event is on the way.
pub const STORE: &str = "
    unreliable client;
    role store = Serve;
    Serve = {
        client[any]?{
            get . client[same]!value . Serve,
            put . client[same]!stored . Serve,
            watch . Serve,
            cancel . client[same]!cancelled . Serve,
            bye . client[same]!bye . Serve,
        },
        client[waiting]!changed . Serve,
        gone client[any] . Serve,
        gone client[all],
    };
    role client[..] = Use;
    Use = store!{ get . store?value . Use, put . store?stored . Use, watch . Watch, bye . store?bye };
    Watch = { store?changed . Use, store!cancel . store?{ changed . store?cancelled . Use, cancelled . Use } };";

/// Key generation among signers that may fail, and then signing by whichever of them answer.
pub const THRESHOLD_SIGNING: &str = "
    unreliable signer;
    role leader = signer[all]?{ key . signer[all]!confirmed . Sign, complaint . Reject, _ . Reject };
    Reject = signer[all]!rejected;
    Sign = {
        signer[any]?{ commitment . Sign, share . Sign },
        signer[waiting]!package . Sign,
        gone signer[any] . Sign,
        signer[all]!stop . Drain,
    };
    Drain = { signer[any]?{ commitment . Drain, share . Drain }, gone signer[all] };
    role signer[2..] = signer[all]!commitment . signer[all]?{ commitment . Deal, _ . signer[all]!complaint . Skip };
    Deal = signer[all]!{ share . Check, complaint . Skip };
    Check = signer[all]?{ share . leader!{ key . Verdict, complaint . Verdict }, complaint . Complain, _ . Complain };
    Skip = signer[all]?{ share . Complain, complaint . Complain, _ . Complain };
    Complain = leader!complaint . Verdict;
    Verdict = leader?{ confirmed . leader!commitment . Ready, rejected };
    Ready = leader?{ package . leader!share . Ready, stop };";

/// Small enough for the plain explorer, with three or four members.
pub const SMALL: &[&str] = &[
    // Each guest comes once, and is let in when the host likes.
    "role guest[1..] = host!knock . host?enter; role host = Open;
     Open = { guest[any]?knock . Open, guest[waiting]!enter . Open, gone guest[all] };",
    // A tally of reports, each of which may be lost with its sender.
    "unreliable probe; role probe[..] = desk!{ fine, alarm }; role desk = Count;
     Count = { probe[any]?{ fine . Count, alarm . Count }, gone probe[any] . Count, gone probe[all] };",
    // Requests of several kinds, one of which takes a second message.
    "ignore shop; role buyer[1..] = shop!{ look . shop?price, buy . shop!pay, leave }; role shop = Sell;
     Sell = buyer[any]?{ look . buyer[same]!price . Sell, buy . buyer[same]?pay . Sell, leave . Sell };",
    // Equals that agree on whether to hold a second round.
    "role peer[2..] = peer[all]!{ yes . peer[all]?{ yes . Again, no, _ }, no . peer[all]?{ yes, no, _ } };
     Again = peer[all]!yes . peer[all]?yes;",
    // Equals that drop out of the rounds one by one.
    "ignore peer; role peer[2..] = Round; Round = peer[all]!{ stay . peer[all]?{ stay . Round, out, _ . Round }, out };",
    // Heartbeats among equals that may be cut off from each other.
    "unreliable node; role node[2..] = Beat; Beat = node[all]!alive . node[all]?{ alive . Beat, _ . Beat };",
    // The same for one round, with a report to an observer.
    "unreliable node; role node[2..] = node[all]!hello . node[all]?{ hello . log!whole, _ . log!split };
     role log = node[all]?{ whole, split, _ };",
    // An open family that talks to a closed one.
    "ignore mirror; role reader[1..] = mirror[any]!get . mirror[same]?file;
     role mirror[1..=2] = Serve; Serve = reader[any]?get . reader[same]!file . Serve;",
    // Two open families that meet only through a plain role.
    "role maker[1..] = belt!part; role taker[1..] = belt?part;
     role belt = Take; Take = { maker[any]?part . Take, gone maker[all] . taker[all]!part };",
    // Members that deal with two plain roles, one of which may crash.
    "unreliable cache; ignore cache, disk; role app[1..] = cache!get . { cache?hit, gone cache . disk!get . disk?hit };
     role cache = Cache; Cache = app[any]?get . app[same]!hit . Cache;
     role disk = Disk; Disk = app[any]?get . app[same]!hit . Disk;",
];

/// A server whose clients can make so many kinds of request.
pub fn many_requests(kinds: usize) -> String {
    let each = |branch: fn(usize) -> String| Vec::from_iter((0..kinds).map(branch)).join(", ");
    let serve = each(|k| format!("ask{k} . client[same]!{{ answer{k} . Serve, sorry . Serve }}"));
    let ask = each(|k| format!("ask{k} . server?{{ answer{k} . Use, sorry . Use }}"));
    format!(
        "ignore server; unreliable client; role server = Serve; role client[..] = Use;
         Serve = {{ client[any]?{{ {serve} }}, gone client[any] . Serve }}; Use = server!{{ {ask} }};"
    )
}

/// A host that greets all but the `n`th guest.
pub fn one_guest_too_many(n: u32, range: &str) -> String {
    let greetings = vec!["w[any]?hi . w[same]!hi"; n as usize - 1].join(" . ");
    format!("ignore host; role host = {greetings}; role w[{range}] = host!hi . host?hi;")
}
