//! The function that plays one role: its loops, blocks and `match`es.
//!
//! [`Layout`] has decided where the code of each state goes. This file writes that code, passing
//! the state along as the value of each block. A branch that must reach a state written elsewhere
//! uses `break`, `continue` or `return`, with a label only if one is needed.

use std::collections::HashMap;

use partita_core::internal::{Action, RoleDef, StateDef, Transition};

use super::calls::{Calls, asks_for_room, may_keep_waiting, options, own_options, waits_for_room};
use super::code::{Block, Value, braced};
use super::generics::GenericsText;
use super::layout::{Layer, Layout, MAX_NESTING};
use crate::names::{Names, snake_case};
use crate::wording::indented;

/// The lints to allow in a generated function. Until the user fills in a `todo!()`, rustc warns
/// that the code after it is unreachable.
const ALLOW: &str =
    "#[allow(unreachable_code, unused_mut, unused_variables, clippy::diverging_sub_expression)]\n";

pub fn function(name: &str, calls: Calls, generics: &GenericsText) -> String {
    let successors = successors(calls.role);
    let structured = Layout::structured(&successors)
        .and_then(|layout| Writer::new(calls, layout).structured().ok());
    let (parameter, body) = structured.unwrap_or_else(|| {
        ("s".to_owned(), Writer::new(calls, Layout::flat(&successors)).flat(generics))
    });
    let GenericsText { parameters, arguments, where_clause } = generics;
    let path = format!("{}::{}", calls.protocol.name, calls.role.ident);
    let end_arguments = if calls.protocol.is_part() { "" } else { arguments };
    let allow = if body.contains("todo!") { ALLOW } else { "" };
    let (keyword, body) = (calls.style.keyword(), indented(&body));
    format!(
        "{allow}{keyword} {name}{parameters}({parameter}: {path}::Start{arguments}) \
         -> Result<{path}::End{end_arguments}, partita::Error>{where_clause} {{\n{body}}}"
    )
}

/// For each state, the states that its branches lead to. A state in which the role may have to keep
/// waiting also lists itself.
fn successors(role: &RoleDef) -> Vec<Vec<usize>> {
    let of_state = |(index, state): (usize, &StateDef)| {
        let by_option = options(state).into_iter().map(|transition| transition.next);
        by_option.chain((may_keep_waiting(state) || can_be_full(state)).then_some(index)).collect()
    };
    role.states.iter().enumerate().map(of_state).collect()
}

/// Whether the code of `state` calls `try_send_…`, which leaves it there if there is no room.
fn can_be_full(state: &StateDef) -> bool {
    state.has_try() && exchange(state).is_none()
}

/// The `try` of `state`, if that is its only option that does not receive, and one method waits for
/// both.
fn exchange(state: &StateDef) -> Option<&Transition> {
    let [only] = own_options(state)[..] else { return None };
    only.or_recv_method.is_some().then_some(only)
}

/// What receives the value of the block that is being written.
#[derive(Clone, Copy, PartialEq)]
enum Destination {
    /// The code of this state, which runs next.
    State(usize),
    /// The caller of the function.
    Caller,
    /// The `match state { … }` of the fallback layout, in which the function is one loop over an
    /// enum of states.
    Dispatch,
}

/// A block or a loop around the code that is being written.
struct Frame {
    /// For a loop, its first state; for a block, the state that is written after it. The label is
    /// named after that state.
    state: usize,
    is_loop: bool,
    /// Where control goes after a `break` out of this block or loop.
    exit: Destination,
    needs_label: bool,
}

/// The error for generated code that would nest deeper than [`MAX_NESTING`].
struct TooDeep;

struct Writer<'a> {
    calls: Calls<'a>,
    states: &'a [StateDef],
    layout: Layout,
    /// The blocks and loops around the code that is being written, outermost first.
    frames: Vec<Frame>,
    names: Names,
    /// Maps a state to the name used for its loop variable and its label. Filled in on demand.
    variables: HashMap<usize, String>,
}

impl<'a> Writer<'a> {
    fn new(calls: Calls<'a>, layout: Layout) -> Self {
        let (frames, names, variables) =
            (Vec::new(), Names::without(["s", "index"]), HashMap::new());
        Self { calls, states: &calls.role.states, layout, frames, names, variables }
    }

    /// The function's parameter and its body, made of ordinary loops and blocks.
    fn structured(mut self) -> Result<(String, String), TooDeep> {
        let starts_with_loop = self.layout.layers[0].contains(&Layer::Loop);
        let variable = if starts_with_loop { self.variable(0) } else { "s".to_owned() };
        let parameter = if starts_with_loop { format!("mut {variable}") } else { variable.clone() };
        let body = self.sequence(0, 0, Value::Variable(variable), Destination::Caller, 0)?;
        Ok((parameter, body.statements + &body.result))
    }

    /// The function's body as one loop over an enum of states, which works for any machine.
    fn flat(mut self, generics: &GenericsText) -> String {
        let GenericsText { parameters, where_clause, .. } = generics;
        let (mut variants, mut arms) = (String::new(), String::new());
        for (index, state) in self.states.iter().enumerate() {
            if !self.layout.is_inline[index] && !state.transitions.is_empty() {
                let block = self
                    .sequence(index, 0, Value::current(), Destination::Dispatch, 0)
                    .unwrap_or_else(|TooDeep| unreachable!("a flat layout nests one choice deep"));
                variants += &format!("{}({}),\n", state.name, self.calls.parts.types[index]);
                let is_changed = can_be_full(state)
                    && (waits_for_room(state)
                        || (state.incoming().next().is_none()
                            && state.transitions.iter().any(asks_for_room)));
                let binding = if is_changed { "mut s" } else { "s" };
                arms += &block.arm(&format!("State::{}({binding})", state.name));
            }
        }
        let dispatch = braced(&format!("state = match state {};", braced(&arms)));
        let (variants, start) = (braced(&variants), &self.states[0].name);
        format!(
            "enum State{parameters}{where_clause} {variants}\nlet mut state = State::{start}(s);\nloop {dispatch}"
        )
    }

    /// Writes the code from `state` on, where `value` is the expression that holds that state.
    /// `layer` counts the blocks and loops starting at `state` that are already open. Consecutive
    /// messages without a choice are handled by iteration, so this recurses only where the
    /// generated code nests.
    fn sequence(
        &mut self,
        mut state: usize,
        mut layer: usize,
        mut value: Value,
        target: Destination,
        depth: usize,
    ) -> Result<Block, TooDeep> {
        if depth > MAX_NESTING {
            return Err(TooDeep);
        }
        let mut statements = String::new();
        loop {
            let at = &self.states[state];
            let rest = match (self.layout.layers[state].get(layer).copied(), &options(at)[..]) {
                (Some(Layer::Before(later)), _) => {
                    statements += &self.before(later, state, layer, value, depth)?;
                    (state, layer, value) = (later, 0, Value::current());
                    continue;
                }
                (Some(Layer::Loop), _) => self.repeat(state, layer, &value, target, depth)?,
                (None, []) => self.jump(state, &value, target),
                (None, [only]) if !at.has_try() => {
                    let variable = value.bind(&mut statements);
                    statements += &self.calls.preparation(at, only, &variable);
                    value = self.calls.take(at, only, &variable, &mut statements);
                    if self.is_written_here(only.next) {
                        (state, layer) = (only.next, 0);
                        continue;
                    }
                    self.jump(only.next, &value, target)
                }
                (None, _) => {
                    let variable = value.bind(&mut statements);
                    self.choice(state, &variable, target, depth)?
                }
            };
            return Ok(rest.after(statements));
        }
    }

    /// Writes the statements that take the role from `state` to the state `later`, and store the
    /// new state in the variable `s`.
    fn before(
        &mut self,
        later: usize,
        state: usize,
        layer: usize,
        value: Value,
        depth: usize,
    ) -> Result<String, TooDeep> {
        let (label, Block { statements, result }) =
            self.inside(later, false, Destination::State(later), |writer| {
                writer.sequence(state, layer + 1, value, Destination::State(later), depth + 1)
            })?;
        Ok(match label.as_str() {
            "" => format!("{statements}let s = {result};\n"),
            label => format!("let s = {label}{};\n", Block { statements, result }.braced()),
        })
    }

    /// Writes the `loop` that starts at `state`. Each iteration ends by assigning the state back to
    /// the loop's variable.
    fn repeat(
        &mut self,
        state: usize,
        layer: usize,
        value: &Value,
        target: Destination,
        depth: usize,
    ) -> Result<Block, TooDeep> {
        let variable = self.variable(state);
        let (label, Block { statements, result }) = self.inside(state, true, target, |writer| {
            let value = Value::Variable(variable.clone());
            writer.sequence(state, layer + 1, value, Destination::State(state), depth + 1)
        })?;
        let round = braced(&format!("{statements}{variable} = {result};"));
        let whole = Block::of(format!("{label}loop {round}"));
        // The variable of a loop at the very start is the function's parameter.
        Ok(if state == 0 {
            whole
        } else {
            whole.after(format!("let mut {variable} = {};\n", value.code()))
        })
    }

    /// Calls `write` to produce the inside of a new block or loop. Returns that code with the label
    /// to put in front: `'label: ` if a `break` or `continue` used it, and otherwise an empty
    /// string.
    fn inside(
        &mut self,
        state: usize,
        is_loop: bool,
        exit: Destination,
        write: impl FnOnce(&mut Self) -> Result<Block, TooDeep>,
    ) -> Result<(String, Block), TooDeep> {
        self.frames.push(Frame { state, is_loop, exit, needs_label: false });
        let block = write(self)?;
        let needs_label = self.frames.pop().is_some_and(|frame| frame.needs_label);
        let label =
            if needs_label { format!("'{}: ", self.variable(state)) } else { String::new() };
        Ok((label, block))
    }

    /// Writes a state with several options: a `match` on the received message if the state can
    /// receive, and otherwise a chain of `if`s.
    fn choice(
        &mut self,
        state: usize,
        variable: &str,
        target: Destination,
        depth: usize,
    ) -> Result<Block, TooDeep> {
        let (at, calls) = (&self.states[state], self.calls);
        let wait = calls.style.wait();
        if let Some(send) = exchange(at) {
            let (method, arguments) =
                (send.or_recv_method.as_ref().expect("it was checked"), calls.arguments(send));
            let sent = self.arrive(send.next, Value::current(), target, depth)?;
            let arms = sent.arm("partita::Exchanged::Sent(s)")
                + &self.receive_arms(
                    at,
                    "partita::Exchanged::Received(_unsent, ",
                    target,
                    depth,
                )?;
            return Ok(Block::of(format!(
                "match {variable}.{method}({arguments}){wait}? {}",
                braced(&arms)
            )));
        }
        let block = if at.incoming().next().is_none() {
            self.decision(state, variable, target, depth)?
        } else {
            let is_race = !own_options(at).is_empty();
            let wrapper = if is_race { "partita::Raced::Received(" } else { "" };
            let mut arms = self.receive_arms(at, wrapper, target, depth)?;
            if is_race {
                let binding = if at.transitions.iter().any(asks_for_room) { "mut s" } else { "s" };
                let pattern = format!("partita::Raced::Other((), {binding})");
                arms += &self.decision(state, "s", target, depth)?.arm(&pattern);
            }
            Block::of(format!("match {} {}", calls.receive(at, variable), braced(&arms)))
        };
        Ok(if waits_for_room(at) {
            block.after(format!("{variable}.ready(){wait}?;\n"))
        } else {
            block
        })
    }

    /// Writes a `match` arm for each thing that can be received. `wrapper` is the start of a pattern
    /// around its own, or empty.
    fn receive_arms(
        &mut self,
        at: &StateDef,
        wrapper: &str,
        target: Destination,
        depth: usize,
    ) -> Result<String, TooDeep> {
        let (mut arms, close) = (String::new(), if wrapper.is_empty() { "" } else { ")" });
        for option in options(at).into_iter().filter(|it| it.action.is_incoming()) {
            let pattern = format!("{wrapper}{}{close}", self.calls.pattern(at, option));
            arms += &self.arrive(option.next, Value::current(), target, depth)?.arm(&pattern);
        }
        Ok(arms)
    }

    /// Writes the options that the role chooses by itself (sends and `timeout`) as a chain of
    /// `if`s.
    fn decision(
        &mut self,
        state: usize,
        variable: &str,
        target: Destination,
        depth: usize,
    ) -> Result<Block, TooDeep> {
        let (at, calls) = (&self.states[state], self.calls);
        let mut asked = own_options(at);
        let otherwise = if may_keep_waiting(at) { None } else { asked.pop() };
        let mut take = |option: &Transition| {
            let value = calls.take(at, option, variable, &mut String::new());
            if !matches!(option.action, Action::Try(..)) {
                return self.arrive(option.next, value, target, depth);
            }
            let sent = self.arrive(option.next, Value::current(), target, depth)?;
            let full = self.jump(state, &Value::current(), target);
            let arms =
                sent.arm("partita::Tried::Sent(s)") + &full.arm("partita::Tried::Full(_unsent, s)");
            Ok(Block::of(format!("match {} {}", value.code(), braced(&arms))))
        };
        let mut chain = String::new();
        for option in asked {
            chain += &format!(
                "if {} {} else ",
                calls.condition(at, option, variable),
                take(option)?.braced()
            );
        }
        let last = match otherwise {
            Some(option) => take(option)?.after(calls.preparation(at, option, variable)),
            None => self.jump(state, &Value::Variable(variable.to_owned()), target),
        };
        Ok(if chain.is_empty() { last } else { Block::of(chain + &last.braced()) })
    }

    /// Writes the rest of a branch that has reached `state`: that state's code if it belongs here,
    /// and otherwise a jump to it.
    fn arrive(
        &mut self,
        state: usize,
        value: Value,
        target: Destination,
        depth: usize,
    ) -> Result<Block, TooDeep> {
        if self.is_written_here(state) {
            return self.sequence(state, 0, value, target, depth + 1);
        }
        Ok(self.jump(state, &value, target))
    }

    /// Whether a state's code goes into the branch that has just reached it. A branch that leads
    /// back to the start of a loop around it jumps there instead.
    fn is_written_here(&self, state: usize) -> bool {
        self.layout.is_inline[state] && self.frames.iter().all(|frame| frame.state != state)
    }

    /// Writes the `break`, `continue`, `return` or block value that passes `value` to the place
    /// where the code of `state` is written.
    fn jump(&mut self, state: usize, value: &Value, target: Destination) -> Block {
        if self.states[state].transitions.is_empty() {
            let keyword = if target == Destination::Caller { "" } else { "return " };
            return Block::of(format!("{keyword}{}", value.as_result()));
        }
        let (wanted, code) = (Destination::State(state), value.code());
        let leads_there = |frame: &Frame| frame.exit == wanted || frame.state == state;
        let Some(at) = self.frames.iter().rposition(leads_there) else {
            // No enclosing block or loop leads to the state. That happens only in the fallback
            // layout, which is one loop over a `State` enum.
            return Block::of(format!("State::{}({code})", self.states[state].name));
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
        Block::of(format!("continue{label}")).after(format!("{} = {code};\n", self.variable(state)))
    }

    fn variable(&mut self, state: usize) -> String {
        let wanted = || self.names.fresh(&snake_case(&self.states[state].name.to_string()));
        self.variables.entry(state).or_insert_with(wanted).clone()
    }
}
