//! Code that plays each role of a protocol, with `todo!()` for its decisions and values.

mod calls;
mod code;
mod function;
mod generics;
mod layout;
mod parts;
mod runner;

use partita_core::internal::Protocol;

use crate::names::{Names, snake_case};
use calls::Calls;
pub use code::Style;
use generics::GenericsText;
use parts::RoleWithoutParts;
pub use runner::main_function;

pub struct Skeleton {
    /// The source of one function per role, followed by the runner: the function that starts a
    /// session and runs all the roles.
    pub functions: Vec<String>,
    /// How to call the runner function, without the parentheses: `run_shop`, or `run_shop::<T>`.
    pub runner: String,
    /// Whether the runner has generic parameters, which the user must fill in with types or
    /// constants.
    pub is_generic: bool,
}

impl Skeleton {
    /// Generates the functions for `protocol`. Each role's function is named `{prefix}_{role}`.
    pub fn new(protocol: &Protocol, prefix: &str, style: Style, names: &mut Names) -> Self {
        let generics = GenericsText::new(&protocol.generics);
        let (mut functions, mut players) = (Vec::new(), Vec::new());
        for role in &protocol.roles {
            let name = names.fresh(&format!("{prefix}_{}", snake_case(&role.name)));
            let parts = &RoleWithoutParts::new(protocol, role, &generics);
            let calls = Calls { protocol, role: &parts.role, parts, style };
            functions.push(function::function(&name, calls, &generics));
            players.push(name);
        }
        let name = names.fresh(&format!("run_{}", snake_case(&protocol.name.to_string())));
        functions.push(runner::runner(&name, protocol, &players, style, &generics));
        let is_generic = !protocol.generics.parameters.is_empty();
        Self { functions, runner: name + &generics.turbofish(), is_generic }
    }
}
