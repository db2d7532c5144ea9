//! Reads a [`Protocol`] from text, so that tests can write theirs in the macro's own language.

use std::collections::{BTreeMap, VecDeque};

use super::protocol::{Choice, END, Kind, Pick, Protocol, Role, SELECTORS, choice};

impl Protocol {
    /// Reads the items of a `session!` that has no payloads, no parentheses and no mistakes, and
    /// in which no equation is just the name of another.
    pub fn parse(text: &str) -> Self {
        let spaced = text.chars().map(|it| {
            if it.is_alphanumeric() || it == '_' { it.to_string() } else { format!(" {it} ") }
        });
        let words: VecDeque<_> =
            spaced.collect::<String>().split_whitespace().map(String::from).collect();
        let declared = words.iter().zip(words.iter().skip(1)).filter(|(word, _)| *word == "role");
        let roles =
            declared.map(|(_, name)| Role { name: name.clone(), ..Role::default() }).collect();
        let protocol = Self { roles, nodes: vec![Vec::new()], ..Self::default() };
        let mut parser = Parser { words, protocol, equations: BTreeMap::new() };
        while !parser.words.is_empty() {
            parser.item();
        }
        parser.protocol
    }
}

struct Parser {
    words: VecDeque<String>,
    protocol: Protocol,
    equations: BTreeMap<String, usize>,
}

impl Parser {
    fn word(&mut self) -> String {
        self.words.pop_front().expect("the text goes on")
    }

    fn eat(&mut self, word: &str) -> bool {
        self.words.front().is_some_and(|it| it == word) && self.words.pop_front().is_some()
    }

    fn expect(&mut self, word: &str) {
        assert_eq!(self.word(), word, "before {:?}", self.words);
    }

    fn role(&mut self) -> usize {
        let name = self.word();
        self.protocol.roles.iter().position(|role| role.name == name).expect(&name)
    }

    fn label(&mut self) -> usize {
        let name = self.word();
        position(&mut self.protocol.labels, name)
    }

    fn status(&mut self) -> usize {
        let name = self.word();
        if name == "new" { 0 } else { 1 + position(&mut self.protocol.statuses, name) }
    }

    fn number(&mut self) -> Option<usize> {
        self.words[0].parse().ok().inspect(|_| drop(self.word()))
    }

    fn item(&mut self) {
        match self.word().as_str() {
            "role" => {
                let role = self.role();
                if self.eat("[") {
                    let least = self.number().unwrap_or(0);
                    let is_range = self.eat(".") && self.eat(".");
                    let most = if self.eat("=") { self.number() } else { None };
                    self.protocol.roles[role].size =
                        Some((least, if is_range { most } else { Some(least) }));
                    self.expect("]");
                }
                self.expect("=");
                self.protocol.roles[role].start = self.process();
            }
            word @ ("ignore" | "unreliable") => loop {
                let role = self.role();
                let role = &mut self.protocol.roles[role];
                *(if word == "ignore" { &mut role.ignored } else { &mut role.unreliable }) = true;
                if !self.eat(",") {
                    break;
                }
            },
            "droppable" => loop {
                let label = self.label();
                self.protocol.droppable.insert(label);
                if !self.eat(",") {
                    break;
                }
            },
            name => {
                let node = self.equation(name);
                self.expect("=");
                let body = self.process();
                self.protocol.nodes[node] = self.protocol.nodes[body].clone();
            }
        }
        self.expect(";");
    }

    fn equation(&mut self, name: &str) -> usize {
        let nodes = &mut self.protocol.nodes;
        *self.equations.entry(name.to_owned()).or_insert_with(|| {
            nodes.push(Vec::new());
            nodes.len() - 1
        })
    }

    fn process(&mut self) -> usize {
        if self.words[0] != "{" && !["!", "?", "["].contains(&self.words[1].as_str()) {
            let name = self.word();
            return if name == "end" { END } else { self.equation(&name) };
        }
        let choices = self.one_or_several(&mut Self::option);
        self.protocol.nodes.push(choices);
        self.protocol.nodes.len() - 1
    }

    fn one_or_several(&mut self, one: &mut dyn FnMut(&mut Self) -> Vec<Choice>) -> Vec<Choice> {
        if !self.eat("{") {
            return one(self);
        }
        let mut all = Vec::new();
        while !self.eat("}") {
            all.extend(one(self));
            self.eat(",");
        }
        all
    }

    fn option(&mut self) -> Vec<Choice> {
        if self.eat("timeout") {
            return vec![self.then(choice(Kind::Timeout, 0, Pick::Plain, 0, END))];
        }
        let words = [("gone", Kind::Gone), ("no", Kind::No), ("try", Kind::Try)];
        let kind = words.into_iter().find(|(word, _)| self.eat(word)).map(|(_, kind)| kind);
        let mut option = choice(kind.unwrap_or(Kind::Send), self.role(), Pick::Plain, 0, END);
        if self.eat("[") {
            let selector = SELECTORS.iter().find(|(_, word)| self.eat(word));
            option.pick = selector.map_or(Pick::All, |(pick, _)| *pick);
            while !self.eat("]") {
                option.among |= 1 << self.status();
                self.eat("|");
            }
        }
        if matches!(option.kind, Kind::Gone | Kind::No) {
            return vec![self.then(option)];
        }
        if self.word() == "?" {
            option.kind = Kind::Receive;
        }
        self.one_or_several(&mut |parser| {
            let mut branch = option;
            if parser.eat("_") {
                branch.kind = Kind::Mixed;
            } else {
                branch.label = parser.label();
            }
            branch.becomes = parser.eat("as").then(|| parser.status());
            vec![parser.then(branch)]
        })
    }

    /// Reads what follows an option.
    fn then(&mut self, choice: Choice) -> Choice {
        Choice { next: if self.eat(".") { self.process() } else { END }, ..choice }
    }
}

/// The index of `name` in `names`, where it is added if need be.
fn position(names: &mut Vec<String>, name: String) -> usize {
    names.iter().position(|it| *it == name).unwrap_or_else(|| {
        names.push(name);
        names.len() - 1
    })
}
