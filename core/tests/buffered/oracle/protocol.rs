//! A buffered protocol as a value that tests can change and print.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

/// The node without options.
pub const END: usize = 0;

#[derive(Clone, Default)]
pub struct Protocol {
    pub roles: Vec<Role>,
    pub labels: Vec<String>,
    pub nodes: Vec<Vec<Choice>>,
    pub pinned: Option<usize>,
    pub droppable: BTreeSet<usize>,
    /// The names of the statuses after `new`, which is number 0.
    pub statuses: Vec<String>,
}

#[derive(Clone, Default)]
pub struct Role {
    pub name: String,
    pub start: usize,
    /// For a family, its least size and its largest, if it has one. `(0, None)` is `[..]`.
    pub size: Option<(usize, Option<usize>)>,
    pub ignored: bool,
    pub unreliable: bool,
}

/// One option. `peer` and `label` are 0 where its kind has none.
#[derive(Clone, Copy, PartialEq)]
pub struct Choice {
    pub kind: Kind,
    pub peer: usize,
    pub pick: Pick,
    pub label: usize,
    pub next: usize,
    /// A bit for each status of the selector; 0 if it has none.
    pub among: u16,
    /// The status after `as`.
    pub becomes: Option<usize>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Send,
    Receive,
    /// The `_` of a gather.
    Mixed,
    Gone,
    Timeout,
    Try,
    /// Its pick is `All`.
    No,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Pick {
    Plain,
    All,
    Any,
    Same,
    Waiting,
}

pub const SELECTORS: [(Pick, &str); 4] =
    [(Pick::All, "all"), (Pick::Any, "any"), (Pick::Same, "same"), (Pick::Waiting, "waiting")];

pub fn choice(kind: Kind, peer: usize, pick: Pick, label: usize, next: usize) -> Choice {
    let choice = Choice { kind, peer, pick, label, next, among: 0, becomes: None };
    match kind {
        Kind::Send | Kind::Try | Kind::Receive => choice,
        Kind::Mixed | Kind::Gone | Kind::No => Choice { label: 0, ..choice },
        Kind::Timeout => Choice { peer: 0, pick: Pick::Plain, label: 0, ..choice },
    }
}

impl Protocol {
    pub fn status_name(&self, status: usize) -> &str {
        status.checked_sub(1).map_or("new", |it| &self.statuses[it])
    }

    /// The nodes that `role` can come to, other than its end.
    pub fn nodes_of(&self, role: usize) -> BTreeSet<usize> {
        let (mut found, mut todo) = (BTreeSet::new(), vec![self.roles[role].start]);
        while let Some(node) = todo.pop() {
            if node != END && found.insert(node) {
                todo.extend(self.nodes[node].iter().map(|choice| choice.next));
            }
        }
        found
    }

    /// Every way to give the families sizes in their ranges, up to `largest` where the range has a
    /// choice. A plain role has size 1.
    pub fn sizes_up_to(&self, largest: usize) -> Vec<Vec<usize>> {
        self.roles.iter().fold(vec![Vec::new()], |earlier, role| {
            let (least, most) = role.size.unwrap_or((1, Some(1)));
            let range = least..=most.unwrap_or(largest).min(largest).max(least);
            let longer =
                earlier.iter().flat_map(|it| range.clone().map(|n| [it, &[n][..]].concat()));
            longer.collect()
        })
    }

    /// Such as `worker[any]` or `worker[any new | idle]`.
    pub fn peer_text(&self, choice: &Choice) -> String {
        let name = &self.roles[choice.peer].name;
        let among = (0..=self.statuses.len()).filter(|status| choice.among >> status & 1 == 1);
        let mut among = Vec::from_iter(among.map(|status| self.status_name(status)));
        among.sort_by_key(|&name| (name != "new", name));
        match SELECTORS.iter().find(|(pick, _)| *pick == choice.pick) {
            Some(_) if choice.kind == Kind::No => format!("{name}[{}]", among.join(" | ")),
            Some((_, word)) if among.is_empty() => format!("{name}[{word}]"),
            Some((_, word)) => format!("{name}[{word} {}]", among.join(" | ")),
            None => name.clone(),
        }
    }

    fn node_text(&self, node: usize) -> String {
        // Labels of one send or receive go in one pair of braces, as `_` must.
        let mut groups: BTreeMap<String, Vec<String>> = BTreeMap::new();
        let mut options = Vec::new();
        for choice in &self.nodes[node] {
            let (peer, next) = (self.peer_text(choice), node_name(choice.next));
            let (mark, label) = match choice.kind {
                Kind::Send | Kind::Try => ('!', self.labels[choice.label].as_str()),
                Kind::Receive => ('?', self.labels[choice.label].as_str()),
                Kind::Mixed => ('?', "_"),
                Kind::Gone => {
                    options.push(format!("gone {peer} . {next}"));
                    continue;
                }
                Kind::No => {
                    options.push(format!("no {peer} . {next}"));
                    continue;
                }
                Kind::Timeout => {
                    options.push(format!("timeout . {next}"));
                    continue;
                }
            };
            let word = if choice.kind == Kind::Try { "try " } else { "" };
            let becomes = choice.becomes.map(|it| format!(" as {}", self.status_name(it)));
            let branch = format!("{label}{} . {next}", becomes.unwrap_or_default());
            groups.entry(format!("{word}{peer}{mark}")).or_default().push(branch);
        }
        let is_bare =
            options.is_empty() && groups.len() == 1 && self.nodes[node][0].kind != Kind::Try;
        let groups =
            groups.iter().map(|(head, labels)| format!("{head}{{ {} }}", labels.join(", ")));
        let text = groups.chain(options).collect::<Vec<_>>().join(", ");
        if is_bare { text } else { format!("{{ {text} }}") }
    }
}

fn node_name(node: usize) -> String {
    if node == END { "end".to_owned() } else { format!("N{node}") }
}

/// The inside of a `session!`.
impl fmt::Display for Protocol {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let capacity = self.pinned.map_or(String::new(), |capacity| format!("({capacity})"));
        writeln!(f, "#[buffered{capacity}] mod m;")?;
        for Role { name, start, size, ignored, unreliable } in &self.roles {
            let size = match size {
                None => String::new(),
                Some((0, None)) => "[..]".to_owned(),
                Some((least, None)) => format!("[{least}..]"),
                Some((least, Some(most))) if least == most => format!("[{least}]"),
                Some((least, Some(most))) => format!("[{least}..={most}]"),
            };
            write!(f, "role {name}{size} = {};", node_name(*start))?;
            for (word, _) in
                [("ignore", ignored), ("unreliable", unreliable)].iter().filter(|it| *it.1)
            {
                write!(f, " {word} {name};")?;
            }
            writeln!(f)?;
        }
        let used: BTreeSet<_> =
            (0..self.roles.len()).flat_map(|role| self.nodes_of(role)).collect();
        for &label in &self.droppable {
            let is_sent =
                |it: &Choice| matches!(it.kind, Kind::Send | Kind::Try) && it.label == label;
            if used.iter().any(|&node| self.nodes[node].iter().any(is_sent)) {
                writeln!(f, "droppable {};", self.labels[label])?;
            }
        }
        used.into_iter().try_for_each(|node| writeln!(f, "N{node} = {};", self.node_text(node)))
    }
}

impl fmt::Debug for Protocol {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "\n{self}")
    }
}
