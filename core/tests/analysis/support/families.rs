//! Protocols that grow with `n`. Each has a type linear in `n`, and most a state space exponential in it.

/// The items of a `session!`, given `n`.
pub type Family = fn(usize) -> Vec<String>;

fn sequence(steps: impl Iterator<Item = String>) -> String {
    steps.collect::<Vec<_>>().join(" . ")
}

/// Two roles take turns at `n` messages, written as one sequence.
pub fn chain(n: usize) -> Vec<String> {
    let side = |role, peer, first: usize| {
        format!(
            "role {role} = {};",
            sequence((0..n).map(|k| format!("{peer}{}m{k}", ['!', '?'][(k + first) % 2])))
        )
    };
    vec![side("a", "b", 0), side("b", "a", 1)]
}

fn ring_but_for(n: usize, forgetful: Option<usize>) -> Vec<String> {
    let last = n - 1;
    let mut items = vec![
        "role r0 = R0;".to_owned(),
        format!("R0 = r1!{{ go . r{last}?go . R0, stop . r{last}?stop }};"),
    ];
    for k in 1..n {
        let (before, after) = (k - 1, (k + 1) % n);
        let pass_on =
            if forgetful == Some(k) { String::new() } else { format!(" . r{after}!stop") };
        items.push(format!("role r{k} = R{k};"));
        items.push(format!("R{k} = r{before}?{{ go . r{after}!go . R{k}, stop{pass_on} }};"));
    }
    items
}

/// A token circles `n` roles until the first stops it.
pub fn ring(n: usize) -> Vec<String> {
    ring_but_for(n, None)
}

/// A ring whose middle role keeps `stop` to itself.
pub fn broken_ring(n: usize) -> Vec<String> {
    ring_but_for(n, Some(n / 2))
}

/// `n` stages, each of which forwards what it is sent.
pub fn pipeline(n: usize) -> Vec<String> {
    let mut items =
        vec!["role r0 = R0;".to_owned(), "R0 = r1!{ x . R0, y . R0, stop };".to_owned()];
    for k in 1..n {
        let forward = |label: &str| {
            if k + 1 < n { format!("{label} . r{}!{label}", k + 1) } else { label.to_owned() }
        };
        items.push(format!("role r{k} = R{k};"));
        items.push(format!(
            "R{k} = r{}?{{ {} . R{k}, {} . R{k}, {} }};",
            k - 1,
            forward("x"),
            forward("y"),
            forward("stop")
        ));
    }
    items
}

fn pairs(n: usize, at_stop: &str) -> Vec<String> {
    let pair = |k| {
        [
            format!("role a{k} = starter?go . A{k};"),
            format!("A{k} = b{k}!{{ job . b{k}?done . A{k}, stop{at_stop} }};"),
            format!("role b{k} = B{k};"),
            format!("B{k} = a{k}?{{ job . a{k}!done . B{k}, stop }};"),
        ]
    };
    (0..n).flat_map(pair).collect()
}

/// One role starts `n` pairs, which then loop and stop on their own.
pub fn workers(n: usize) -> Vec<String> {
    let starter = format!("role starter = {};", sequence((0..n).map(|k| format!("a{k}!go"))));
    [vec![starter], pairs(n, "")].concat()
}

/// The workers, with a starter that waits for all of them: lock-free, but it can starve.
pub fn fork_join(n: usize) -> Vec<String> {
    let steps = (0..n).map(|k| format!("a{k}!go")).chain((0..n).map(|k| format!("a{k}?finished")));
    [vec![format!("role starter = {};", sequence(steps))], pairs(n, " . starter!finished")].concat()
}

/// Rounds of two-phase commit among `n` nodes, each of which consults a disk of its own.
pub fn commit(n: usize) -> Vec<String> {
    let tell_all = |label: &str| sequence((0..n).map(|k| format!("n{k}!{label}")));
    let mut items = vec![
        "role lead = Round;".to_owned(),
        format!("Round = {} . Yes0;", tell_all("prepare")),
        format!("Yes{n} = {} . Round;", tell_all("commit")),
        format!("No{n} = {} . Round;", tell_all("abort")),
    ];
    for k in 0..n {
        let next = k + 1;
        items.extend([
            format!("Yes{k} = n{k}?{{ yes . Yes{next}, no . No{next} }};"),
            format!("role n{k} = N{k};"),
            format!("role d{k} = D{k};"),
            format!("N{k} = lead?prepare . d{k}!write . d{k}?{{ ok . lead!yes . W{k}, full . lead!no . W{k} }};"),
            format!("W{k} = lead?{{ commit . N{k}, abort . N{k} }};"),
            format!("D{k} = n{k}?write . n{k}!{{ ok . D{k}, full . D{k} }};"),
        ]);
        items.extend((k > 0).then(|| format!("No{k} = n{k}?{{ yes . No{next}, no . No{next} }};")));
    }
    items
}

/// A client asks each of `n` everlasting, ignored servers once.
pub fn servers(n: usize) -> Vec<String> {
    let mut items = vec![
        format!("ignore {};", (0..n).map(|k| format!("s{k}")).collect::<Vec<_>>().join(", ")),
        format!("role client = {};", sequence((0..n).map(|k| format!("s{k}!ask . s{k}?answer")))),
        "S = client?ask . client!answer . S;".to_owned(),
    ];
    items.extend((0..n).map(|k| format!("role s{k} = S;")));
    items
}

/// `n` pairs each toss a coin, and the results are collected only after all have been tossed.
/// Every global type has to remember all of them, so none is smaller than 2ⁿ.
pub fn coins(n: usize) -> Vec<String> {
    let steps =
        (0..n).map(|k| format!("b{k}?tossed")).chain((0..n).map(|k| format!("Ask{k}")).take(1));
    let mut items = vec![format!("role judge = {};", sequence(steps)), format!("Ask{n} = end;")];
    for k in 0..n {
        items.extend([
            format!("Ask{k} = b{k}?{{ heads . Ask{0}, tails . Ask{0} }};", k + 1),
            format!("role a{k} = b{k}!{{ heads, tails }};"),
            format!("role b{k} = a{k}?{{ heads . judge!tossed . judge!heads, tails . judge!tossed . judge!tails }};"),
        ]);
    }
    items
}
