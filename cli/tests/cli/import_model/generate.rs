//! Random Scribble protocols, and their imports.

use fastrand::Rng;

use crate::support::{bodies, run};

pub const ROLES: [&str; 5] = ["A", "B", "C", "D", "E"];

/// An order of all the roles of a protocol, each a position in [`ROLES`].
pub type Roles = Vec<usize>;

pub type Block = Vec<Statement>;

pub enum Statement {
    Message { label: u32, sender: usize, receivers: Vec<usize> },
    Choice(usize, Vec<Block>),
    Rec(u32, Block),
    Continue(u32),
    Do(usize, Roles),
    Par(Vec<Block>),
}

/// A protocol to import, followed by two `aux` protocols that it can call.
pub struct Sample {
    pub protocols: Vec<Block>,
    pub scribble: String,
    /// The text inside its `global!`.
    pub imported: String,
}

/// Generates `count` protocols, and gives those that the import accepts.
pub fn imported_samples(count: usize, role_count: usize) -> Vec<Sample> {
    let mut generator = Generator { random: Rng::with_seed(1), labels: 0, role_count };
    let in_order = Roles::from_iter(0..role_count);
    let declared = in_order.iter().map(|&role| format!("role {}", ROLES[role]));
    let declared = declared.collect::<Vec<_>>().join(", ");
    let sample = |number| {
        let protocols: Vec<_> = (0..3).map(|_| generator.block(&in_order, 3, &[])).collect();
        let spelled = protocols.iter().enumerate().map(|(index, body)| {
            let aux = if index > 0 { "aux" } else { "" };
            format!("{aux} protocol p{number}_{index}({declared}) {}\n", spell(body, number))
        });
        Sample { scribble: spelled.collect(), protocols, imported: String::new() }
    };
    let mut samples: Vec<_> = (0..count).map(sample).collect();
    let file: String = samples.iter().map(|sample| sample.scribble.as_str()).collect();
    for body in bodies(&run("import", file).exits(1).out) {
        let number = body.split_once("mod p").unwrap().1.split_once('_').unwrap().0;
        samples[number.parse::<usize>().unwrap()].imported = body.to_owned();
    }
    samples.retain(|sample| !sample.imported.is_empty());
    samples
}

struct Generator {
    random: Rng,
    labels: u32,
    role_count: usize,
}

impl Generator {
    /// Whether there are enough roles for two pairs to be independent of each other.
    fn has_two_pairs(&self) -> bool {
        self.role_count >= 4
    }

    /// The roles for a statement; the first two talk. If there are two pairs, the roles mostly keep
    /// to theirs, since otherwise hardly any loop would leave a pair alone.
    fn roles(&mut self, around: &Roles) -> Roles {
        let mut roles = around.clone();
        match if self.has_two_pairs() { self.random.u8(..12) } else { 0 } {
            0 => self.random.shuffle(&mut roles),
            1..=3 => roles[..4].rotate_left(2),
            4..=6 => roles.swap(0, 1),
            _ => {}
        }
        roles
    }

    fn message(&mut self, roles: &Roles) -> Statement {
        self.labels += 1;
        let is_multicast = self.random.u8(..if self.has_two_pairs() { 30 } else { 5 }) == 0;
        let receivers = roles[1..2 + usize::from(is_multicast)].to_vec();
        Statement::Message { label: self.labels, sender: roles[0], receivers }
    }

    /// Most blocks open with a message, as most that do not are rejected.
    fn block(&mut self, opening: &Roles, depth: u32, recs: &[u32]) -> Block {
        let mut block = Vec::from_iter((self.random.u8(..8) > 0).then(|| self.message(opening)));
        for _ in 0..self.random.u8(..3) {
            let roles = if block.is_empty() { opening.clone() } else { self.roles(opening) };
            block.push(match self.random.u8(..if self.has_two_pairs() { 9 } else { 6 }) {
                0 | 1 if depth > 0 => Statement::Choice(
                    roles[0],
                    (0..2).map(|_| self.branch(&roles, depth - 1, recs)).collect(),
                ),
                2 if depth > 0 => {
                    let name = self.random.u32(..2);
                    Statement::Rec(name, self.block(&roles, depth - 1, &[recs, &[name]].concat()))
                }
                3 if !recs.is_empty() => Statement::Continue(recs[self.random.usize(..recs.len())]),
                4 => Statement::Do(self.random.usize(1..3), roles),
                6 | 7 => self.small_loop(&roles),
                8 if depth > 0 => {
                    let mut others = roles.clone();
                    others[..4].rotate_left(2);
                    Statement::Par([roles, others].map(|it| self.block(&it, 0, recs)).into())
                }
                _ => self.message(&roles),
            });
        }
        block
    }

    /// A branch of a choice, which now and then starts with a message to another receiver.
    fn branch(&mut self, roles: &Roles, depth: u32, recs: &[u32]) -> Block {
        let mut roles = roles.clone();
        if self.random.u8(..8) == 0 {
            roles.swap(1, 2);
        }
        self.block(&roles, depth, recs)
    }

    /// A loop of one message, which may or may not have a way out.
    fn small_loop(&mut self, roles: &Roles) -> Statement {
        let mut branches = vec![vec![self.message(roles), Statement::Continue(2)]];
        if self.random.bool() {
            branches.push(vec![self.message(roles)]);
        }
        Statement::Rec(2, vec![Statement::Choice(roles[0], branches)])
    }
}

fn spell(block: &[Statement], sample: usize) -> String {
    let names =
        |roles: &[usize]| roles.iter().map(|&role| ROLES[role]).collect::<Vec<_>>().join(", ");
    let blocks = |blocks: &[Block], between| {
        blocks.iter().map(|block| spell(block, sample)).collect::<Vec<_>>().join(between)
    };
    let statements = block.iter().map(|statement| match statement {
        Statement::Message { label, sender, receivers } => {
            format!("l{label}() from {} to {};", ROLES[*sender], names(receivers))
        }
        Statement::Choice(chooser, branches) => {
            format!("choice at {} {}", ROLES[*chooser], blocks(branches, " or "))
        }
        Statement::Rec(name, body) => format!("rec X{name} {}", spell(body, sample)),
        Statement::Continue(name) => format!("continue X{name};"),
        Statement::Do(protocol, roles) => format!("do p{sample}_{protocol}({});", names(roles)),
        Statement::Par(parts) => format!("par {}", blocks(parts, " and ")),
    });
    format!("{{ {} }}", statements.collect::<Vec<_>>().join(" "))
}
