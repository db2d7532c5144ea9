//! Random protocols of two roles, `a` and `b`, that call parts; and their text, with the calls and without.

use crate::oracle::dice::Dice;

const ROLES: [&str; 2] = ["a", "b"];
const ENDINGS: [&str; 3] = ["end", "good", "bad"];

pub struct Random {
    pub name: String,
    is_part: bool,
    /// Only at the top: `b` is a family, which `a` addresses as `b[any]`.
    has_family: bool,
    declarations: String,
    /// Each `use`: the part, and whether its roles are swapped.
    pub uses: Vec<(Random, bool)>,
    /// For each role, the options of each state.
    states: [Vec<Vec<Choice>>; 2],
}

#[derive(Clone)]
enum Choice {
    /// `mark` is `!` or `?`.
    Message {
        mark: char,
        label: usize,
        next: Next,
    },
    Timeout(Next),
    Gone(Next),
    /// What follows each of `ENDINGS`.
    Call {
        used: usize,
        after: [Next; 3],
    },
}

#[derive(Clone, Copy)]
enum Next {
    State(usize),
    Ending(usize),
}

/// A role at some depth of calls.
#[derive(Clone)]
struct Frame<'a> {
    protocol: &'a Random,
    role: usize,
    /// What the labels start with, and what the equations do.
    label: String,
    equation: String,
    caller: Option<(Box<Frame<'a>>, [Next; 3])>,
}

impl Random {
    /// The roles mirror each other, but for a few changes.
    pub fn new(dice: &mut Dice, name: String, depth: usize) -> Self {
        let (is_part, count) = (depth > 0, 1 + dice.below(3));
        let parts = [1 + dice.below(2), dice.below(2), 0][depth];
        let uses = Vec::from_iter(
            (0..parts)
                .map(|it| (Self::new(dice, format!("{name}{it}"), depth + 1), dice.one_in(2))),
        );
        let mut states = [Vec::new(), Vec::new()];
        for state in 0..count {
            let next = |dice: &mut Dice| match dice.below(count + 2) {
                _ if state + 1 < count && dice.one_in(2) => Next::State(state + 1),
                next if next < count => Next::State(next),
                _ => Next::Ending(if is_part { dice.below(3) } else { 0 }),
            };
            // A part begins in a way that lets it be called from anywhere.
            let is_first = is_part && state == 0;
            let (sender, calls) = (dice.below(2), parts > 0 && !dice.one_in(3));
            let messages = if !calls {
                1 + dice.below(2)
            } else if is_first {
                0
            } else {
                dice.below(3) / 2
            };
            let mut options = [Vec::new(), Vec::new()];
            for label in 0..messages {
                let next = next(dice);
                options[sender].push(Choice::Message { mark: '!', label, next });
                options[1 - sender].push(Choice::Message { mark: '?', label, next });
            }
            let first = dice.below(parts.max(1));
            for used in (first..parts).take(if calls {
                1 + usize::from(!is_first && dice.one_in(3))
            } else {
                0
            }) {
                let after = [(); 3].map(|()| next(dice));
                options.iter_mut().for_each(|options| options.push(Choice::Call { used, after }));
            }
            match dice.below(16) {
                0 if messages > 0 && !is_first => {
                    options[1 - sender].push(Choice::Timeout(next(dice)))
                }
                1 | 2 if !is_first => options[1 - sender].push(Choice::Gone(Next::Ending(0))),
                3 if options[sender].len() > 1 => drop(options[dice.below(2)].pop()),
                4 if calls => {
                    options[sender] =
                        vec![Choice::Call { used: first, after: [(); 3].map(|()| next(dice)) }]
                }
                _ => {}
            }
            states.iter_mut().zip(options).for_each(|(states, options)| states.push(options));
        }
        let declarations = dice.pick(&["", "", "", "", "ignore a;", "unreliable b;"]).to_owned();
        Self { name, is_part, has_family: !is_part && dice.one_in(3), declarations, uses, states }
    }

    /// The text of every part, at any depth.
    pub fn parts(&self) -> Vec<String> {
        self.uses.iter().flat_map(|(part, _)| [vec![part.text()], part.parts()].concat()).collect()
    }

    fn heading(&self) -> String {
        let (part, size) = (
            if self.is_part { "#[part]" } else { "" },
            if self.has_family { "[1..=2]" } else { "" },
        );
        let Self { name, declarations, .. } = self;
        format!(
            "{part} #[buffered] #[budget(4000)] mod {name}; {declarations} role a = A_0; role b{size} = B_0;\n"
        )
    }

    fn peer(&self, role: usize) -> &'static str {
        if self.has_family && role == 0 { "b[any]" } else { ROLES[1 - role] }
    }

    /// The endings that `role` can come to, as positions in `ENDINGS`.
    fn endings(&self, role: usize) -> Vec<usize> {
        let (mut endings, mut seen, mut pending) = (Vec::new(), Vec::new(), vec![Next::State(0)]);
        while let Some(next) = pending.pop() {
            match next {
                Next::Ending(ending) if !endings.contains(&ending) => endings.push(ending),
                Next::State(state) if !seen.contains(&state) => {
                    seen.push(state);
                    for choice in &self.states[role][state] {
                        match *choice {
                            Choice::Message { next, .. }
                            | Choice::Timeout(next)
                            | Choice::Gone(next) => pending.push(next),
                            Choice::Call { used, after } => pending
                                .extend(self.endings_of(used, role).iter().map(|&it| after[it])),
                        }
                    }
                }
                _ => {}
            }
        }
        endings
    }

    fn endings_of(&self, used: usize, role: usize) -> Vec<usize> {
        let (part, is_swapped) = &self.uses[used];
        part.endings(role ^ usize::from(*is_swapped))
    }

    pub fn text(&self) -> String {
        let mut text = self.heading();
        for (used, (part, is_swapped)) in self.uses.iter().enumerate() {
            let [a, b] = if *is_swapped { [self.peer(0), "a"] } else { ["a", self.peer(0)] };
            text += &format!("use {} as u{used} {{ a: {a}, b: {b} }};\n", part.name);
        }
        for (role, prefix) in ["A", "B"].into_iter().enumerate() {
            let spell = |next| match next {
                Next::State(state) => format!("{prefix}_{state}"),
                Next::Ending(0) => "end".to_owned(),
                Next::Ending(ending) => format!("end {}", ENDINGS[ending]),
            };
            let option = |choice: &Choice| match *choice {
                Choice::Message { mark, label, next } => {
                    format!("{}{mark}m{label} . {}", self.peer(role), spell(next))
                }
                Choice::Timeout(next) => format!("timeout . {}", spell(next)),
                Choice::Gone(next) => format!("gone {} . {}", self.peer(role), spell(next)),
                Choice::Call { used, after } => match &self.endings_of(used, role)[..] {
                    [] => format!("do u{used}"),
                    [only] => format!("do u{used} . {}", spell(after[*only])),
                    endings => {
                        let endings = endings
                            .iter()
                            .map(|&it| format!("{} . {}", ENDINGS[it], spell(after[it])));
                        format!("do u{used} {{ {} }}", Vec::from_iter(endings).join(", "))
                    }
                },
            };
            for (state, options) in self.states[role].iter().enumerate() {
                text += &format!(
                    "{prefix}_{state} = {{ {} }};\n",
                    Vec::from_iter(options.iter().map(option)).join(", ")
                );
            }
        }
        text
    }

    /// The same protocol without parts, in which the label `u0.m1` is `u0_m1`.
    pub fn text_by_hand(&self) -> String {
        let mut text = self.heading();
        for (role, equation) in ["A", "B"].into_iter().enumerate() {
            let frame = Frame {
                protocol: self,
                role,
                label: String::new(),
                equation: equation.to_owned(),
                caller: None,
            };
            frame.write(self.peer(role), &mut text);
        }
        text
    }
}

impl<'a> Frame<'a> {
    fn write(&self, peer: &str, text: &mut String) {
        for (state, options) in self.protocol.states[self.role].iter().enumerate() {
            *text += &format!("{}_{state} = {{ {} }};\n", self.equation, self.options(state, peer));
            for choice in options {
                if let Choice::Call { used, after } = *choice {
                    self.callee(state, used, after).write(&peer.replace("any", "same"), text);
                }
            }
        }
    }

    fn callee(&self, state: usize, used: usize, after: [Next; 3]) -> Self {
        let (protocol, is_swapped) = &self.protocol.uses[used];
        Self {
            protocol,
            role: self.role ^ usize::from(*is_swapped),
            label: format!("{}u{used}_", self.label),
            equation: format!("{}_{state}u{used}", self.equation),
            caller: Some((Box::new(self.clone()), after)),
        }
    }

    fn options(&self, state: usize, peer: &str) -> String {
        let option = |choice: &Choice| match *choice {
            Choice::Message { mark, label, next } => {
                format!("{peer}{mark}{}m{label} . {}", self.label, self.target(next))
            }
            Choice::Timeout(next) => format!("timeout . {}", self.target(next)),
            Choice::Gone(next) => format!("gone {peer} . {}", self.target(next)),
            Choice::Call { used, after } => self.callee(state, used, after).options(0, peer),
        };
        Vec::from_iter(self.protocol.states[self.role][state].iter().map(option)).join(", ")
    }

    fn target(&self, next: Next) -> String {
        match (next, &self.caller) {
            (Next::State(state), _) => format!("{}_{state}", self.equation),
            (Next::Ending(ending), Some((caller, after))) => caller.target(after[ending]),
            (Next::Ending(_), None) => "end".to_owned(),
        }
    }
}
