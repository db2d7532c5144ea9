//! The function that plays one role.

use std::collections::HashMap;

use partita_core::internal::{MessageDef, Protocol, RoleDef, StateKind, Transition};

use super::Style;
use super::code::{Block, Value, braced};
use super::layout::{DEEPEST, Layer, Layout};
use crate::names::{Names, snake_case};
use crate::wording::{applied, indented, list};

/// Until the `todo!()`s are filled in, rustc takes all that follows one for dead code.
const ALLOW: &str =
    "#[allow(unreachable_code, unused_mut, unused_variables, clippy::diverging_sub_expression)]\n";

pub fn function(name: &str, module: &Protocol, role: &RoleDef, style: Style) -> String {
    let structured = Layout::structured(&role.states)
        .and_then(|layout| Writer::new(module, role, style, layout).structured().ok());
    let (parameter, body) = structured.unwrap_or_else(|| {
        ("s".to_owned(), Writer::new(module, role, style, Layout::flat(&role.states)).flat())
    });
    let path = format!("{}::{}", module.name, role.ident);
    let allow = if body.contains("todo!") { ALLOW } else { "" };
    let (keyword, body) = (style.keyword(), indented(&body));
    format!(
        "{allow}{keyword} {name}({parameter}: {path}::Start) -> Result<{path}::End, partita::Error> {{\n{body}}}"
    )
}

/// Where the value of a block goes.
#[derive(Clone, Copy, PartialEq)]
enum Target {
    State(usize),
    /// Out of the function.
    Caller,
    /// To the `match` of a flat function.
    Dispatch,
}

/// An open block or loop.
struct Frame {
    /// The state that names it: the one after a block, or the first in a loop.
    state: usize,
    is_loop: bool,
    /// Where `break` goes.
    exit: Target,
    needs_label: bool,
}

struct TooDeep;

struct Writer<'a> {
    module: &'a Protocol,
    role: &'a RoleDef,
    style: Style,
    layout: Layout,
    frames: Vec<Frame>,
    names: Names,
    /// By state, its loop variable and label.
    variables: HashMap<usize, String>,
}

impl<'a> Writer<'a> {
    fn new(module: &'a Protocol, role: &'a RoleDef, style: Style, layout: Layout) -> Self {
        Self {
            module,
            role,
            style,
            layout,
            frames: Vec::new(),
            names: Names::without(["s"]),
            variables: HashMap::new(),
        }
    }

    /// The parameter and the body.
    fn structured(mut self) -> Result<(String, String), TooDeep> {
        let starts_with_loop = self.layout.layers[0].contains(&Layer::Loop);
        let variable = if starts_with_loop { self.variable(0) } else { "s".to_owned() };
        let parameter = if starts_with_loop { format!("mut {variable}") } else { variable.clone() };
        let body = self.sequence(0, 0, Value::Variable(variable), Target::Caller, 0)?;
        Ok((parameter, body.statements + &body.result))
    }

    fn flat(mut self) -> String {
        let (mut variants, mut arms) = (String::new(), String::new());
        for (index, state) in self.role.states.iter().enumerate() {
            if !self.layout.is_inline[index] && !state.transitions.is_empty() {
                // A flat layout nests one choice deep.
                let block = self
                    .sequence(index, 0, Value::current(), Target::Dispatch, 0)
                    .unwrap_or_else(|TooDeep| unreachable!());
                variants += &format!("{}({}),\n", state.name, self.path(&state.name));
                arms += &block.arm(&format!("State::{}(s)", state.name));
            }
        }
        let dispatch = format!("state = match state {};", braced(&arms));
        let (variants, start) = (braced(&variants), &self.role.states[0].name);
        format!(
            "enum State {variants}\nlet mut state = State::{start}(s);\nloop {}",
            braced(&dispatch)
        )
    }

    /// The code from `state` on, inside its first `layer` layers. It recurses only where the code nests.
    fn sequence(
        &mut self,
        mut state: usize,
        mut layer: usize,
        mut value: Value,
        target: Target,
        depth: usize,
    ) -> Result<Block, TooDeep> {
        if depth > DEEPEST {
            return Err(TooDeep);
        }
        let mut statements = String::new();
        loop {
            let rest = match (
                self.layout.layers[state].get(layer).copied(),
                self.role.states[state].transitions.as_slice(),
            ) {
                (Some(Layer::Before(later)), _) => {
                    statements += &self.before(later, state, layer, value, depth)?;
                    (state, layer, value) = (later, 0, Value::current());
                    continue;
                }
                (Some(Layer::Loop), _) => self.repeat(state, layer, &value, target, depth)?,
                (None, []) => self.jump(state, &value, target),
                (None, [only]) => {
                    let receiver = value.bind(&mut statements);
                    value = self.take(state, only, &receiver, &mut statements);
                    if self.is_written_here(only.next) {
                        (state, layer) = (only.next, 0);
                        continue;
                    }
                    self.jump(only.next, &value, target)
                }
                (None, _) => {
                    let receiver = value.bind(&mut statements);
                    Block::of(self.choice(state, &receiver, target, depth)?)
                }
            };
            return Ok(Block { statements: statements + &rest.statements, ..rest });
        }
    }

    /// Statements that lead from `state` to `later`, which they leave in `s`.
    fn before(
        &mut self,
        later: usize,
        state: usize,
        layer: usize,
        value: Value,
        depth: usize,
    ) -> Result<String, TooDeep> {
        let (label, Block { statements, result }) =
            self.inside(later, false, Target::State(later), |writer| {
                writer.sequence(state, layer + 1, value, Target::State(later), depth + 1)
            })?;
        Ok(match label.as_str() {
            "" => format!("{statements}let s = {result};\n"),
            label => format!("let s = {label}{};\n", Block { statements, result }.braced()),
        })
    }

    fn repeat(
        &mut self,
        state: usize,
        layer: usize,
        value: &Value,
        target: Target,
        depth: usize,
    ) -> Result<Block, TooDeep> {
        let variable = self.variable(state);
        let (label, Block { statements, result }) = self.inside(state, true, target, |writer| {
            writer.sequence(
                state,
                layer + 1,
                Value::Variable(variable.clone()),
                Target::State(state),
                depth + 1,
            )
        })?;
        let is_parameter = state == 0;
        Ok(Block {
            statements: if is_parameter {
                String::new()
            } else {
                format!("let mut {variable} = {};\n", value.code())
            },
            result: format!(
                "{label}loop {}",
                braced(&format!("{statements}{variable} = {result};"))
            ),
        })
    }

    /// Writes the inside of a frame, and gives its `'label: ` if that is needed.
    fn inside(
        &mut self,
        state: usize,
        is_loop: bool,
        exit: Target,
        write: impl FnOnce(&mut Self) -> Result<Block, TooDeep>,
    ) -> Result<(String, Block), TooDeep> {
        self.frames.push(Frame { state, is_loop, exit, needs_label: false });
        let block = write(self)?;
        let needs_label = self.frames.pop().is_some_and(|frame| frame.needs_label);
        Ok((
            if needs_label { format!("'{}: ", self.variable(state)) } else { String::new() },
            block,
        ))
    }

    fn choice(
        &mut self,
        state: usize,
        receiver: &str,
        target: Target,
        depth: usize,
    ) -> Result<String, TooDeep> {
        let at = &self.role.states[state];
        let mut code = String::new();
        if let Some(choice) = &at.choice {
            for branch in &at.transitions {
                let variant = format!("{}::{}", self.path(&choice.name), branch.variant);
                let pattern = applied(&variant, self.bindings(branch));
                code += &self.arrive(branch.next, Value::current(), target, depth)?.arm(&pattern);
            }
            return Ok(format!("match {receiver}.recv(){}? {}", self.style.wait(), braced(&code)));
        }
        for (index, branch) in at.transitions.iter().enumerate() {
            if index + 1 < at.transitions.len() {
                code += &format!(
                    "if todo!(\"whether to send {}\") ",
                    self.module.messages[branch.message()].label
                );
            }
            let value = self.take(state, branch, receiver, &mut String::new());
            code += &self.arrive(branch.next, value, target, depth)?.braced();
            code += if index + 1 < at.transitions.len() { " else " } else { "" };
        }
        Ok(code)
    }

    /// Sends or receives the message of a branch, and gives the next state.
    fn take(
        &self,
        state: usize,
        branch: &Transition,
        receiver: &str,
        statements: &mut String,
    ) -> Value {
        let MessageDef { sender, receiver: peer, payload, .. } =
            &self.module.messages[branch.message()];
        let call =
            |arguments| format!("{receiver}.{}({arguments}){}", branch.method, self.style.wait());
        if matches!(self.role.states[state].kind, StateKind::Send { .. }) {
            let todo =
                |text: &str| format!("todo!({:?})", text.replace('{', "{{").replace('}', "}}"));
            return Value::Operation(call(list(
                payload.iter().map(|payload| todo(&self.naming(&payload.text, "for", *peer))),
            )));
        }
        if payload.is_empty() {
            return Value::Operation(call(String::new()));
        }
        let statement =
            format!("let ({}) = {}?;", list(self.bindings(branch)), call(String::new()));
        statements.extend([&self.naming(&statement, "// from", *sender), "\n"]);
        Value::current()
    }

    /// Adds which peer is meant, where there could be doubt.
    fn naming(&self, text: &str, preposition: &str, peer: usize) -> String {
        match self.module.roles.len() {
            ..=2 => text.to_owned(),
            _ => format!("{text} {preposition} {}", self.module.roles[peer].name),
        }
    }

    /// Names for what a branch receives: the payload, then the next state.
    fn bindings(&self, branch: &Transition) -> Vec<String> {
        let message = &self.module.messages[branch.message()];
        let stem = snake_case(&message.label);
        let name = |number| {
            if message.payload.len() == 1 {
                format!("_{stem}")
            } else {
                format!("_{stem}_{number}")
            }
        };
        (1..=message.payload.len()).map(name).chain(["s".to_owned()]).collect()
    }

    fn arrive(
        &mut self,
        state: usize,
        value: Value,
        target: Target,
        depth: usize,
    ) -> Result<Block, TooDeep> {
        if self.is_written_here(state) {
            return self.sequence(state, 0, value, target, depth + 1);
        }
        Ok(self.jump(state, &value, target))
    }

    /// The first state of a loop is written where the loop is entered, not where it repeats.
    fn is_written_here(&self, state: usize) -> bool {
        self.layout.is_inline[state] && self.frames.iter().all(|frame| frame.state != state)
    }

    /// Hands a state to the place where it is written.
    fn jump(&mut self, state: usize, value: &Value, target: Target) -> Block {
        if self.role.states[state].transitions.is_empty() {
            let keyword = if target == Target::Caller { "" } else { "return " };
            return Block::of(match value {
                Value::Variable(variable) => format!("{keyword}Ok({variable})"),
                Value::Operation(operation) => format!("{keyword}{operation}"),
            });
        }
        let (wanted, code) = (Target::State(state), value.code());
        let leads_there = |frame: &Frame| frame.exit == wanted || frame.state == state;
        let Some(at) = self.frames.iter().rposition(leads_there) else {
            return Block::of(format!("State::{}({code})", self.role.states[state].name));
        };
        if target == wanted {
            return Block::of(code);
        }
        let is_innermost_loop = self.frames[at].is_loop && at + 1 == self.frames.len();
        self.frames[at].needs_label |= !is_innermost_loop;
        let label = if is_innermost_loop {
            String::new()
        } else {
            format!(" '{}", self.variable(self.frames[at].state))
        };
        if self.frames[at].exit == wanted {
            return Block::of(format!("break{label} {code}"));
        }
        Block {
            statements: format!("{} = {code};\n", self.variable(state)),
            result: format!("continue{label}"),
        }
    }

    fn variable(&mut self, state: usize) -> String {
        let wanted = || self.names.fresh(&snake_case(&self.role.states[state].name.to_string()));
        self.variables.entry(state).or_insert_with(wanted).clone()
    }

    fn path(&self, item: &proc_macro2::Ident) -> String {
        format!("{}::{}::{item}", self.module.name, self.role.ident)
    }
}
