//! Protocols of the kinds that services are made of. The benchmark times them too.

/// Each is right at every size, and at every capacity from 1 up.
pub const RIGHT: &[(&str, &str)] = &[
    ("two pools in a row", "role scan = Scan; Scan = { parse[any]!file . Scan, parse[all]!eof };
        role parse[1..] = Parse; Parse = scan?{ file . index[any]!terms . Parse, eof };
        role index[1..] = Index; Index = { parse[any]?terms . store!posting . Index, gone parse[all] };
        role store = Store; Store = { index[any]?posting . Store, gone index[all] };"),
    ("pool of eight", "role feed = Feed; Feed = { w[any]!job . Feed, w[all]!stop };
        role w[8] = Work; Work = feed?{ job . sink!{ result . Work, error . Work }, stop };
        role sink = Drain; Drain = { w[any]?{ result . Drain, error . Drain }, gone w[all] };"),
    ("pool of up to 64", "role feed = Feed; Feed = { w[any]!job . Feed, w[all]!stop };
        role w[1..=64] = Work; Work = feed?{ job . sink!result . Work, stop };
        role sink = Drain; Drain = { w[any]?result . Drain, gone w[all] };"),
    ("pool that pulls, with a sink and a log", "unreliable w; role queue = Deal;
        Deal = { w[any]?next . w[same]!{ job . log!dealt . Deal, none . Deal }, gone w[all] };
        role w[1..] = Pull; Pull = queue!next . queue?{ job . sink!result . log!finished . Pull, none };
        role sink = Drain; Drain = { w[any]?result . Drain, gone w[all] };
        role log = Log; Log = { queue?dealt . Log, w[any]?finished . Log, gone queue . Rest }; Rest = { w[any]?finished . Rest, gone w[all] };"),
    ("pool with dead letters", "role feed = Feed; Feed = { w[any]!job . Feed, w[all]!stop };
        role w[1..] = Work; Work = feed?{ job . { done!result . Work, failed!job . Work }, stop };
        role done = Done; Done = { w[any]?result . Done, gone w[all] . report!count };
        role failed = Failed; Failed = { w[any]?job . Failed, gone w[all] . report!count };
        role report = done?count . failed?count;"),
    ("producers and consumers", "role producer[1..] = Make; Make = { consumer[any]!item . Make, consumer[all]!eof };
        role consumer[1..] = Use; Use = { producer[any]?{ item . Use, eof . Use }, gone producer[all] };"),
    ("word count", "role master = Deal; Deal = { mapper[any]!chunk . Deal, mapper[all]!eof . reducer[all]?counts };
        role mapper[1..] = Map; Map = master?{ chunk . Emit, eof . reducer[all]!flush }; Emit = { reducer[any]!word . Emit, reducer[any]!last . Map };
        role reducer[1..] = Fold; Fold = { mapper[any]?{ word . Fold, last . Fold, flush . Fold }, gone mapper[all] . master!counts };"),
    ("logger for clients and their server", "ignore log; unreliable client;
        role client[..] = Use; Use = server!{ get . log!line . server?page . Use, bye };
        role server = Serve; Serve = { client[any]?{ get . log!line . client[same]!page . Serve, bye . Serve }, gone client[all] };
        role log = Log; Log = { client[any]?line . Log, server?line . Log };"),
    ("pipeline with metrics", "ignore stats; role read = Read; Read = decode!{ frame . stats!tick . Read, eof };
        role decode = Decode; Decode = read?{ frame . show!picture . stats!tick . Decode, eof . show!eof };
        role show = Show; Show = decode?{ picture . stats!tick . Show, eof };
        role stats = Count; Count = { read?tick . Count, decode?tick . Count, show?tick . Count };"),
    ("diamond of three", "role split = Split; Split = { audio!packet . Split, video!packet . Split, text!packet . Split, audio!eof . video!eof . text!eof };
        role audio = Code; role video = Code; role text = Code; Code = split?{ packet . mux!packet . Code, eof };
        ignore mux; role mux = Mux; Mux = { audio?packet . Mux, video?packet . Mux, text?packet . Mux };"),
    ("tee and zip", "role tee = Tee; Tee = left!{ item . right!item . Tee, eof . right!eof };
        role left = Pass; role right = Pass; Pass = tee?{ item . zip!item . Pass, eof . zip!eof };
        role zip = Zip; Zip = left?{ item . right?item . Zip, eof . right?eof };"),
    ("three that agree, and an audit", "ignore audit;
        role bank = Pay; Pay = buyer!{ accepted . seller!accepted . audit!entry . Pay, declined . seller!declined . Pay };
        role buyer = Buy; Buy = bank?{ accepted . seller?goods . audit!entry . Buy, declined . seller!sorry . Buy };
        role seller = Sell; Sell = bank?{ accepted . buyer!goods . Sell, declined . buyer?sorry . audit!entry . Sell };
        role audit = Audit; Audit = { bank?entry . Audit, buyer?entry . Audit, seller?entry . Audit };"),
    ("clients and replicas", "unreliable replica; ignore replica;
        role client[1..] = Ask; Ask = { replica[any]!read . { replica[same]?value . Ask, gone replica[same] . Ask }, replica[all]!bye };
        role replica[1..] = Serve; Serve = client[any]?{ read . client[same]!value . Serve, bye . Serve };"),
    ("three tiers", "ignore web, db; role user[1..] = Browse; Browse = web[any]!get . web[same]?page . { web[any]!get . web[same]?page . Browse, web[any]!logout };
        role web[1..] = Serve; Serve = user[any]?{ get . db[any]!query . db[same]?rows . user[same]!page . Serve, logout . Serve };
        role db[1..] = Answer; Answer = web[any]?query . web[same]!rows . Answer;"),
    ("publishers and subscribers", "role publisher[..] = Publish; Publish = broker!{ event . Publish, bye };
        role broker = Relay; Relay = { publisher[any]?{ event . subscriber[all]!event . Relay, bye . Relay }, gone publisher[all] . subscriber[all]!closed };
        role subscriber[1..] = Read; Read = broker?{ event . Read, closed };"),
    ("window of three", "role sender = receiver!data . receiver!data . receiver!data . Slide;
        Slide = receiver?ack . receiver!{ data . log!line . Slide, fin . receiver?ack . receiver?ack };
        role receiver = Take; Take = sender?{ data . log!line . { try sender!ack . Take }, fin };
        ignore log; role log = Log; Log = { sender?line . Log, receiver?line . Log, gone sender . Rest }; Rest = receiver?line . Rest;"),
    ("socket with pings", "role a = A; A = { try b!{ text . A, ping . A, close . AWait }, b?{ text . A, pong . A, ping . APong, close . b!close } };
        APong = { try b!pong . A, b?{ text . APong, pong . APong, ping . APong, close . b!close } }; AWait = b?{ text . AWait, ping . AWait, pong . AWait, close };
        role b = B; B = { try a!{ text . B, ping . B, close . BWait }, a?{ text . B, pong . B, ping . BPong, close . a!close } };
        BPong = { try a!pong . B, a?{ text . BPong, pong . BPong, ping . BPong, close . a!close } }; BWait = a?{ text . BWait, ping . BWait, pong . BWait, close };"),
    ("proxy in both directions", "role client = Talk; Talk = { try proxy!up . Talk, proxy?down . Talk };
        role origin = Answer; Answer = { try proxy!down . Answer, proxy?up . Answer };
        role proxy = Idle; Idle = { client?up . Up, origin?down . Down }; Up = { try origin!up . Idle, origin?down . Both };
        Down = { try client!down . Idle, client?up . Both }; Both = { try origin!up . Down, try client!down . Up };"),
    ("hedged read", "droppable value, cancel; unreliable replica;
        role app = replica[all]!read . { replica[any]?value . replica[all]!cancel, gone replica[all] };
        role replica[1..] = app?read . { app!value, app?cancel };"),
    ("heartbeats among peers", "unreliable node; droppable beat; role node[2..] = Run;
        Run = { node[any]?beat . Run, gone node[any] . Run, timeout . Beat }; Beat = { try node[any]!beat . Beat, node[any]?beat . Beat, timeout . Run };"),
    ("election with terms", "unreliable node; droppable ask, yes, nay, lead; role node[3..] = Follow;
        Follow = { node[any]?{ ask . Vote, yes . Follow, nay . Follow, lead . Follow }, timeout . Stand };
        Vote = { try node[same]!{ yes . Follow, nay . Follow }, timeout . Follow };
        Stand = { try node[any]!ask . Stand, node[any]?{ ask . Vote, yes . Lead, nay . Stand, lead . Follow }, timeout . Follow };
        Lead = { try node[any]!lead . Lead, node[any]?{ ask . Vote, yes . Lead, nay . Lead, lead . Follow } };"),
    ("gateway to a pool", "unreliable client; ignore backend; role client[..] = Ask; Ask = gate!{ request . gate?reply . Ask, bye };
        role gate = Serve; Serve = { client[any new]?{ request as asking . Pass, bye . Serve }, backend[any]?answer . Serve, client[any asking]!reply as new . Serve, gone client[all] . Drain };
        Pass = { try backend[any]!query . Serve, backend[any]?answer . Pass }; Drain = { backend[any]?answer . Drain, timeout };
        role backend[1..] = Work; Work = gate?query . gate!answer . Work; droppable query;"),
    ("lease that expires", "unreliable holder; role lock = Free;
        Free = { holder[any new]?acquire as queued . Free, holder[any queued]!granted as owner . Held, holder[any expired]?{ renew . Free, release as new . Free }, gone holder[all] };
        Held = { holder[any owner]?{ renew . Held, release as new . Free }, holder[any new]?acquire as queued . Held, gone holder[any owner] . Free,
            timeout . holder[any owner]!revoked as expired . Free };
        droppable revoked; role holder[..] = lock!acquire . lock?granted . Hold; Hold = { try lock!{ renew . Hold, release }, lock?revoked . lock!release };"),
    ("scheduler with retries and a sink", "unreliable w; role boss = Run;
        Run = { w[any new]!task as busy . Run, w[any busy]?{ ok as new . Run, failed as new . Run }, gone w[any] . Run, gone w[all], user?quit . Drain };
        Drain = { w[any busy]?{ ok as new . Drain, failed as new . Drain }, gone w[any busy] . Drain, no w[busy] . w[all]!stop };
        role w[1..] = Work; Work = boss?{ task . { sink!output . boss!ok . Work, boss!failed . Work }, stop };
        role sink = Keep; Keep = { w[any]?output . Keep, gone w[all] }; droppable quit; role user = boss!quit;"),
    ("connection pool", "role pool = Lend; role task[..] = Use; Use = pool!{ borrow . pool?conn . pool!return . Use, bye };
        Lend = { task[any new]?{ borrow as queued . Lend, bye . Lend }, task[any queued]!conn as using . Lend, task[any using]?return as new . Lend, gone task[all] };"),
    ("topics with slow readers", "unreliable sub; droppable event, closed; role source = Emit; Emit = hub!{ event . Emit, eof };
        role hub = Idle; Idle = { source?{ event . Fan, eof . sub[all on]!closed . Drain }, sub[any new]?join as on . Idle, gone sub[any] . Idle };
        Fan = { try sub[any on]!event . Fan, timeout . Idle }; Drain = { sub[any new]?join as off . sub[same]!closed . Drain, gone sub[all] };
        role sub[..] = hub!join . Read; Read = hub?{ event . Read, closed };"),
    ("one guest is invited", "role host = guest[any]!invite as invited . guest[all invited]?accept . guest[all]!bye;
        role guest[1..] = host?{ invite . host!accept . host?bye, bye };"),
    ("lock with one holder", "role lock = Free; Free = { user[any]?acquire as holder . user[same]!grant . Held, gone user[all] };
        Held = user[any holder]?release as new . Free; role user[..] = lock!acquire . lock?grant . lock!release;"),
    ("writes go to the primary", "role client = replica[any]!promote as primary . Use;
        Use = { replica[any primary]!write . replica[any primary]?ack . Use, replica[all]!stop };
        role replica[1..] = client?{ promote . Lead, stop }; Lead = client?{ write . client!ack . Lead, stop };"),
    ("token is handed on", "role chair = Give; Give = w[any]!token as speaker . w[any speaker]?{ pass as new . Give, quit . w[all]!stop };
        role w[1..] = Listen; Listen = chair?{ token . chair!{ pass . Listen, quit . Listen }, stop };"),
];

/// Each can go wrong, however large the buffers.
pub const WRONG: &[(&str, &str)] = &[
    ("second pool stops at the first eof", "role scan = Scan; Scan = { parse[any]!file . Scan, parse[all]!eof };
        role parse[1..] = Parse; Parse = scan?{ file . index[any]!terms . Parse, eof . index[all]!eof };
        role index[1..] = Index; Index = parse[any]?{ terms . Index, eof };"),
    ("crawler feeds itself", "role frontier = Deal; Deal = { fetch[any]!url . Deal, fetch[any]?link . Deal };
        role fetch[1..] = Fetch; Fetch = frontier?url . Links; Links = frontier!link . { frontier!link . Links, frontier?url . Links };"),
    ("pool of eight reads late", "role main = Feed; Feed = { w[any]!{ small . Feed, large . Feed }, w[all]!stop . Drain };
        Drain = { w[any]?{ result . Drain, error . Drain }, gone w[all] };
        role w[8] = Work; Work = main?{ small . Reply, large . Reply, stop }; Reply = main!{ result . Work, error . Work };"),
    ("logger leaves with the server", "role client[1..] = Use; Use = server!{ get . server?page . log!line . Use, bye };
        role server = Serve; Serve = { client[any]?{ get . client[same]!page . Serve, bye . Serve }, gone client[all] . log!close };
        role log = Log; Log = { client[any]?line . Log, server?close };"),
    ("logger answers back", "role app = Run; Run = log!{ info . Run, error . Run, flush . log?flushed . Run };
        role log = Log; Log = app?{ info . Log, error . app!alert . Log, flush . app!flushed . Log };"),
    ("filter before a zip", "role tee = Tee; Tee = left!item . right!item . Tee;
        role left = Keep; Keep = tee?item . zip!item . Keep; role right = Filter; Filter = tee?item . { zip!item . Filter, bin!item . Filter };
        role zip = Zip; Zip = left?item . right?item . Zip; role bin = Bin; Bin = right?item . Bin;"),
    ("ring of forwarders", "role a = A; A = { b!{ new_item . A, other . A }, c?{ new_item . A, other . A } };
        role b = B; B = a?{ new_item . c!new_item . B, other . c!other . B }; role c = C; C = b?{ new_item . a!new_item . C, other . a!other . C };"),
    ("child fills its error pipe", "role child = Run; Run = { out!{ line . Run, blank . Run }, err!{ warning . Run, error . Run }, out!eof . err!eof };
        role out = Out; Out = child?{ line . Out, blank . Out, eof . err!go }; role err = out?go . Err; Err = child?{ warning . Err, error . Err, eof };"),
    ("sink never hears of the end", "role feed = Feed; Feed = w[any]!{ small . Feed, large . Feed };
        role w[1..] = Work; Work = feed?{ small . sink!{ result . Work, error . Work }, large . sink!result . Work };
        role sink = Drain; Drain = { w[any]?{ result . Drain, error . Drain }, gone w[all] . user!total }; role user = sink?total;"),
    ("control channel is never read", "role source = Pour; Pour = stage!{ red . Pour, blue . Pour }; role admin = stage!pause;
        role stage = Pass; Pass = source?{ red . left!red . right!red . Pass, blue . left!blue . Pass };
        role left = Side; role right = Side; Side = stage?{ red . sink!red . Side, blue . sink!blue . Side };
        role sink = Sink; Sink = { left?{ red . Sink, blue . Sink }, right?red . Sink, gone left };"),
    ("proxy blocks while it forwards", "role client = Talk; Talk = { proxy!{ get . Talk, put . Talk }, proxy?reply . Talk };
        role proxy = Idle; Idle = { client?{ get . origin!get . Idle, put . origin!put . Idle }, origin?reply . client!reply . Idle };
        role origin = Answer; Answer = proxy?{ get . proxy!reply . Answer, put . proxy!reply . Answer };"),
    ("replicas ask each other", "role replica[2..] = Run; Run = { replica[any]!sync . replica[same]?state . Run, replica[any]?sync . replica[same]!state . Run };"),
    ("votes block", "unreliable node; droppable ask, yes; role node[3..] = Follow;
        Follow = { node[any]?{ ask . node[same]!yes . Follow, yes . Follow }, timeout . node[all]!ask . Follow };"),
    ("broker blocks on a publisher that subscribes", "role hub = Relay; Relay = { user[any new]?join as on . Relay, user[any on]?say . user[all on]!line . Relay, gone user[all] };
        role user[..] = hub!join . Chat; Chat = { hub!say . Chat, hub?line . Chat };"),
    ("lease is renewed after it expired", "role lock = Free;
        Free = { holder[any new]?acquire as queued . Free, holder[any queued]!granted as owner . Held, gone holder[all] };
        Held = { holder[any owner]?{ renew . Held, release as new . Free }, timeout . holder[any owner]!revoked as new . Free };
        droppable revoked; role holder[..] = lock!acquire . lock?granted . Hold; Hold = { try lock!{ renew . Hold, release }, lock?revoked };"),
    ("drain waits for a dead worker", "unreliable w; role boss = Run;
        Run = { w[any new]!task as busy . Run, w[any busy]?ok as new . Run, timeout . Drain };
        Drain = { w[any busy]?ok as new . Drain, no w[busy] . w[all]!stop }; role w[1..] = Work; Work = boss?{ task . boss!ok . Work, stop };"),
];
