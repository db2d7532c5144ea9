//! Random Scribble protocols are imported, and compared with what plain interpreters make of them.

mod generate;
mod global_type;
mod in_sequence;
mod role_by_role;
